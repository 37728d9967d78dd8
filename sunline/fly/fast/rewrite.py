"""The mechanical changes that let mypyc take a module. None alters what it computes."""

import ast
import importlib
from pathlib import Path

from sim_bridge.parameters import Section
from sunline.fly.fast.cache import SOURCE_ROOT, module_name
from sunline.fly.fast.interpreted import SOURCE_ATTRIBUTE
from tlm_cmd.record import Record

_PLAIN_DATA = "plain_data"


def rewritten(source: Path) -> str:
    """The module with its declarations kept interpreted, and its constants marked final."""
    module = importlib.import_module(module_name(source))
    tree = ast.parse((SOURCE_ROOT / source).read_text(encoding="utf-8"))
    tree = _CheaperCalls(vars(module)).visit(tree)
    body = ast.parse(
        "from typing import Any as _Any, Final as _Final, cast as _cast\n"
        "_anything: _Any = None\n"
        "_new_tuple: _Any = tuple.__new__\n"
        "from mypy_extensions import mypyc_attr as _mypyc_attr\n"
        "from sunline.fly.fast.interpreted import metaclass_for as _metaclass_for"
    ).body
    for node in tree.body:
        if isinstance(node, ast.ClassDef):
            node.body = [each for statement in node.body for each in _one_target_each(statement)]
        if isinstance(node, ast.ClassDef) and _is_declaration(getattr(module, node.name)):
            body += _kept_interpreted(node)
        elif isinstance(node, ast.ClassDef) and _is_plain_data(node):
            body.append(_with_native_init(node))
        else:
            body.append(_final_if_constant(node, vars(module)))
    return "# mypy: disable-error-code=metaclass\n" + ast.unparse(ast.Module(body, []))


class _CheaperCalls(ast.NodeTransformer):
    """Builds named tuples directly. Their constructors are interpreted."""

    def __init__(self, names: dict[str, object]) -> None:
        self._names = names

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        return node if _is_declaration(self._names.get(node.name)) else self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        name = ast.unparse(node.func)
        if name == "zip":
            # mypyc inlines zip only without `strict`, which the tests on the source have checked.
            node.keywords = []
        kind = self._names.get(name)
        fields, defaults = getattr(kind, "_fields", ()), getattr(kind, "_field_defaults", {})
        rest = [defaults.get(field, ...) for field in fields[len(node.args) :]]
        plain = not node.keywords and not any(isinstance(each, ast.Starred) for each in node.args)
        if not (fields and plain and all(isinstance(each, bool | float | str) for each in rest)):
            return node
        items = ", ".join([*map(ast.unparse, node.args), *map(repr, rest)])
        return _expression(f"_cast({name}, _new_tuple({name}, ({items},)))")


def _is_declaration(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, Record | Section)


def _kept_interpreted(node: ast.ClassDef) -> list[ast.stmt]:
    """A shell with the class's types for the compiler, and its source for the interpreter."""
    source, metaclass = ast.unparse(node), f"_Meta{node.name}"
    for member in node.body:
        if isinstance(member, ast.AnnAssign) and member.value:
            member.value = _expression("_anything")
        elif isinstance(member, ast.FunctionDef):
            member.body = ast.parse("raise NotImplementedError").body
            member.decorator_list = [d for d in member.decorator_list if isinstance(d, ast.Name)]
    node.keywords.append(ast.keyword("metaclass", _expression(metaclass)))
    node.decorator_list.append(_expression("_mypyc_attr(native_class=False)"))
    node.body += ast.parse(f"{SOURCE_ATTRIBUTE} = {source!r}").body
    return [*ast.parse(f"{metaclass} = _metaclass_for({ast.unparse(node.bases[0])})").body, node]


def _is_plain_data(node: ast.ClassDef) -> bool:
    return [ast.unparse(each) for each in node.decorator_list] == [_PLAIN_DATA]


def _with_native_init(node: ast.ClassDef) -> ast.ClassDef:
    """mypyc would leave a dataclass's constructor interpreted, and so box every value."""
    fields = [each for each in node.body if isinstance(each, ast.AnnAssign)]
    names = [ast.unparse(field.target) for field in fields]
    constructor = ast.parse(
        f"def __init__(self, {', '.join(map(ast.unparse, fields))}) -> None: "
        + "; ".join(f"self.{name} = {name}" for name in names)
    ).body
    node.body = [each for each in node.body if each not in fields] + constructor
    node.decorator_list = []
    return node


def _one_target_each(node: ast.stmt) -> list[ast.stmt]:
    """mypyc takes no `a = b = value` in a class body."""
    if not isinstance(node, ast.Assign):
        return [node]
    return [ast.copy_location(ast.Assign([target], node.value), node) for target in node.targets]


def _final_if_constant(node: ast.stmt, values: dict[str, object]) -> ast.stmt:
    """mypyc then holds its value itself, rather than look it up and unbox it each time."""
    match node:
        case ast.Assign([ast.Name(name)], value) if _can_be_final(name, values):
            return ast.parse(f"{name}: _Final = {ast.unparse(value)}").body[0]
    return node


def _can_be_final(name: str, values: dict[str, object]) -> bool:
    """mypyc 2.5 takes a final tuple of floats for one that was never set."""
    value = values[name]
    return name.isupper() and not (isinstance(value, tuple) and float in map(type, value))


def _expression(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body
