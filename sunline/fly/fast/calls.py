"""Calls that mypyc would leave to the interpreter, rewritten into equals that it compiles."""

import ast
import math
from collections.abc import Iterator, Mapping

from tlm_cmd.declarations import Table

# What the rewritten calls need, at the top of each module.
PREAMBLE = """
from collections.abc import Sized as _Sized
from typing import Any as _Any, Final as _Final, NoReturn as _NoReturn
from typing import TypeVar as _TypeVar, cast as _cast
_new_tuple: _Final[_Any] = tuple.__new__
_Items = _TypeVar("_Items", bound=_Sized)
"""
ZIP_CHECKS = """
def _zip_fails() -> _NoReturn:
    raise ValueError("zip() arguments differ in length")
def _zip_argument(items: _Items, length: int) -> _Items:
    return items if len(items) == length else _zip_fails()
"""

_READ_TO_THE_END = ("dict", "list", "max", "min", "set", "sorted", "sum", "tuple")
_ITERATORS = ("enumerate", "filter", "iter", "map", "reversed", "zip")


def build_named_tuple(call: ast.Call, names: Mapping[str, object]) -> ast.expr:
    """`Pair(a, b)` becomes `tuple.__new__(Pair, (a, b))`, which is all its constructor does."""
    name = ast.unparse(call.func)
    kind = names.get(name)
    # A subclass of a named tuple may have a constructor of its own.
    own = vars(kind) if isinstance(kind, type) else {}
    fields, defaults = own.get("_fields", ()), own.get("_field_defaults", {})
    if not fields or _has_star(call) or len(call.args) > len(fields):
        return call
    rest = fields[len(call.args) :]
    given = {keyword.arg: ast.unparse(keyword.value) for keyword in call.keywords}
    # Keywords out of the fields' order would be evaluated in another.
    if list(given) != [field for field in rest if field in given]:
        return call
    if not all(field in given or _is_literal(defaults.get(field, ...)) for field in rest):
        return call
    others = [given[field] if field in given else repr(defaults[field]) for field in rest]
    items = ", ".join([*map(ast.unparse, call.args), *others])
    return expression(f"_cast({name}, _new_tuple({name}, ({items},)))")


def look_up_table(call: ast.Call, names: Mapping[str, object]) -> ast.expr | None:
    """`tables.of(ScanTable)` becomes `tables[ScanTable]`: a dict's subclass has no quick calls."""
    match call:
        case ast.Call(ast.Attribute(tables, "of"), [ast.Name(name)], []):
            kind, owner = names.get(name), ast.unparse(tables)
            if owner.endswith("tables") and isinstance(kind, type) and issubclass(kind, Table):
                return expression(f"_cast({name}, {owner}[{name}])")
    return None


def check_zips_by_length(tree: ast.AST) -> None:
    """mypyc inlines only a `zip` with no keyword, so `strict=True` becomes a test of lengths.

    That raises before the first item rather than after the last, so a loop that may be left early
    keeps its `zip` as written. So does one over an iterator, which has no length.
    """
    iterators = _iterator_names(tree)
    for node in ast.walk(tree):
        for iterated in _iterated_to_the_end(node):
            match iterated:
                case ast.Call(ast.Name("enumerate"), [inner, *_]):
                    _check_by_length(inner, iterators)
                case _:
                    _check_by_length(iterated, iterators)


def expression(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


def _iterated_to_the_end(node: ast.AST) -> Iterator[ast.expr]:
    match node:
        case ast.For(iter=iterated):
            exits = ast.Break | ast.Return | ast.Yield | ast.YieldFrom
            if not any(isinstance(each, exits) for each in ast.walk(node)):
                yield iterated
        case ast.ListComp() | ast.SetComp() | ast.DictComp():
            yield from (loop.iter for loop in node.generators)
        case ast.Call(ast.Name(name), [ast.GeneratorExp(_, loops), *_]) if name in _READ_TO_THE_END:
            yield from (loop.iter for loop in loops)


def _check_by_length(call: ast.expr, iterators: set[str]) -> None:
    if not (isinstance(call, ast.Call) and ast.unparse(call.func) == "zip") or _has_star(call):
        return
    keywords = [ast.unparse(keyword) for keyword in call.keywords]
    if keywords == ["strict=False"]:
        call.keywords = []
    computed = [each for each in call.args if not _is_look_up(each)]
    if keywords != ["strict=True"] or len(call.args) < 2 or len(computed) > 1:
        return
    if any(_is_iterator(each) or ast.unparse(each) in iterators for each in call.args):
        return
    # Only a look-up may be evaluated twice, so the test goes round the argument that is not one.
    tested = computed[0] if computed else call.args[0]
    text = ast.unparse(tested)
    lengths = [f"len({ast.unparse(each)})" for each in call.args if each is not tested]
    if computed:
        for length in lengths:
            text = f"_zip_argument({text}, {length})"
    else:
        text = f"{text} if len({text}) == {' == '.join(lengths)} else _zip_fails()"
    call.args[call.args.index(tested)] = expression(text)
    call.keywords = []


def _is_look_up(node: ast.expr) -> bool:
    match node:
        case ast.Attribute(owner):
            return _is_look_up(owner)
        case ast.Subscript(owner, index):
            return _is_look_up(owner) and _is_look_up(index)
    return isinstance(node, ast.Name | ast.Constant)


def _iterator_names(tree: ast.AST) -> set[str]:
    names = set()
    for node in ast.walk(tree):
        match node:
            case ast.arg(name, ast.Subscript(ast.Name("Iterable" | "Iterator"))):
                names.add(name)
            case ast.Assign([ast.Name(name)], value) if _is_iterator(value):
                names.add(name)
    return names


def _is_iterator(node: ast.expr) -> bool:
    """Any other that has no length is refused by the build's type check."""
    is_call = isinstance(node, ast.Call) and ast.unparse(node.func) in _ITERATORS
    return is_call or isinstance(node, ast.GeneratorExp)


def _has_star(call: ast.Call) -> bool:
    return any(isinstance(each, ast.Starred) for each in call.args)


def _is_literal(value: object) -> bool:
    if type(value) is float:
        return math.isfinite(value)
    return type(value) in (bool, int, str, bytes, type(None)) or (
        type(value) is tuple and not value
    )
