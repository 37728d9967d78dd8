"""Tuples that are made only to be taken apart, rewritten so that their floats stay unboxed."""

import ast
from itertools import count


def keep_unboxed(tree: ast.AST) -> None:
    """Changes the functions in it, in place."""
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            _Unpacking().generic_visit(node)


class _Unpacking(ast.NodeTransformer):
    def __init__(self) -> None:
        self._numbers = count()

    def visit_Assign(self, node: ast.Assign) -> ast.AST | list[ast.stmt]:
        """`(a, b), (c, d) = u, v` becomes `_items = u, v` and `(a, b), (c, d) = _items`.

        mypy gives the tuple a type only once it has a name. Without one, mypyc would iterate it.
        """
        self.generic_visit(node)
        unpacked = [each for each in node.targets if isinstance(each, ast.Tuple)]
        is_nested = any(isinstance(part, ast.Tuple) for each in unpacked for part in each.elts)
        if not (_is_display(node.value) and unpacked and (is_nested or len(node.targets) > 1)):
            return node
        name = f"_items_{next(self._numbers)}"
        targets = " = ".join(map(ast.unparse, node.targets))
        return ast.parse(f"{name} = {ast.unparse(node.value)}\n{targets} = {name}").body

    def visit_Call(self, node: ast.Call) -> ast.AST:
        """`f(*(a, b), *(c, d))` becomes `f(a, b, c, d)`."""
        self.generic_visit(node)
        node.args = [each for argument in node.args for each in _written_out(argument)]
        return node


def _is_display(node: ast.expr) -> bool:
    return isinstance(node, ast.Tuple) and not any(isinstance(e, ast.Starred) for e in node.elts)


def _written_out(argument: ast.expr) -> list[ast.expr]:
    match argument:
        case ast.Starred(ast.Tuple(items)):
            return items
    return [argument]
