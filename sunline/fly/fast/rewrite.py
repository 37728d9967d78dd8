"""The mechanical changes that let mypyc take a module. None alters what it computes.

| The source has | The compiler is given |
|---|---|
| A class marked `@plain_data` | Its constructor written out |
| A class's `a = b = value`, or `b = a` | One default to a line, of the type that a base declares |
| A `Record` or a `Section` | A shell, and the class itself stays interpreted |
| Packets, frames and headers being packed | The equals in `packing` |
| A constant that is bound once | `Final` |
| A plain enum | A hash that is not interpreted |
| A constant vector or quaternion | Its numbers, at each use |
| `(a, b), (c, d) = u, v`, or `f(*(a, b))` | The equals in `unpacking` |
| A named tuple's constructor, `tables.of`, or `zip(strict=True)` | The equals in `calls` |
"""

import ast
import importlib
import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import is_dataclass
from enum import Enum, EnumType
from inspect import get_annotations
from pathlib import Path
from typing import get_args, get_origin

from hal.plain_data import plain_data
from sim_bridge.parameters import Section
from sunline.fly.fast import calls, unpacking
from sunline.fly.fast.cache import PACKAGES, SOURCE_ROOT, BuildError, module_name
from sunline.fly.fast.calls import expression
from sunline.fly.fast.interpreted import SOURCE_ATTRIBUTE
from sunline.fly.fast.packing import write_bytes_directly
from tlm_cmd.record import Record

_TYPE_IGNORE = re.compile(r"# type: ignore\[([^]]+)\]")
_IMMUTABLE = (int, float, str, bytes, tuple, frozenset, Enum, type(None))
_PREAMBLE = f"""{calls.PREAMBLE}
from mypy_extensions import mypyc_attr as _mypyc_attr
from sunline.fly.fast.interpreted import metaclass_for as _metaclass_for
_anything: _Any = None
"""


def rewritten(source: Path) -> str:
    module = importlib.import_module(module_name(source))
    try:
        return rewrite((SOURCE_ROOT / source).read_text(encoding="utf-8"), vars(module))
    except BuildError as error:
        raise BuildError(f"{source}: {error}") from error


def rewrite(text: str, names: Mapping[str, object]) -> str:
    """`names` are the module's globals, once it has run."""
    tree = ast.parse(text)
    rebound = _rebound_names(tree)
    write_bytes_directly(tree, names, rebound)
    body: list[ast.stmt] = []
    for node in tree.body:
        if isinstance(node, ast.ClassDef):
            if _is_declaration(names[node.name]):
                body += _kept_interpreted(node)
                continue
            node.body = _as_attribute_defaults(node.body, names[node.name])
            if any(names.get(ast.unparse(each)) is plain_data for each in node.decorator_list):
                _write_out_constructor(node)
        calls.check_zips_by_length(node)
        unpacking.keep_unboxed(node)
        body.append(_final_if_constant(_Expressions(names, rebound).visit(node), names, rebound))
        body += _hashed_by_identity(node, names)
    # Comments are lost, so what one line was excused from, the whole module is.
    excused = ",".join(sorted({"metaclass", *_TYPE_IGNORE.findall(text)})).replace(" ", "")
    text = ast.unparse(ast.Module(body, []))
    checks = calls.ZIP_CHECKS if "_zip_" in text else ""
    return f'# mypy: disable-error-code="{excused}"{_PREAMBLE}{checks}{text}'


class _Expressions(ast.NodeTransformer):
    def __init__(self, names: Mapping[str, object], rebound: set[str]) -> None:
        self._names, self._rebound = names, rebound

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        return calls.look_up_table(node, self._names) or calls.build_named_tuple(node, self._names)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        """mypyc would look `ZERO` up and unbox its floats at each use."""
        value = self._names.get(node.id)
        is_constant = node.id.isupper() and node.id not in self._rebound
        if is_constant and isinstance(node.ctx, ast.Load) and _is_vector(value):
            return expression(repr(value))
        return node


def _is_vector(value: object) -> bool:
    """Or a quaternion."""
    if type(value) is not tuple or len(value) not in (3, 4):
        return False
    return all(type(each) is float and math.isfinite(each) for each in value)


def _hashed_by_identity(node: ast.stmt, names: Mapping[str, object]) -> list[ast.stmt]:
    """A plain enum's member equals only itself, but `Enum.__hash__` is interpreted."""
    if not isinstance(node, ast.ClassDef) or getattr(names[node.name], "__bases__", ()) != (Enum,):
        return []
    if {"__eq__", "__hash__"} & vars(names[node.name]).keys():
        return []
    return ast.parse(f"setattr({node.name}, '__hash__', object.__hash__)").body


def _is_declaration(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, Record | Section)


def _kept_interpreted(node: ast.ClassDef) -> list[ast.stmt]:
    """A shell with the class's types for the compiler, and its source for the interpreter."""
    source, metaclass = ast.unparse(node), f"_Meta{node.name}"
    for member in node.body:
        if isinstance(member, ast.AnnAssign) and member.value:
            member.value = expression("_anything")
        elif isinstance(member, ast.FunctionDef):
            member.body = ast.parse("raise NotImplementedError").body
            member.decorator_list = [d for d in member.decorator_list if isinstance(d, ast.Name)]
    node.keywords.append(ast.keyword("metaclass", expression(metaclass)))
    node.decorator_list.append(expression("_mypyc_attr(native_class=False)"))
    node.body += ast.parse(f"{SOURCE_ATTRIBUTE} = {source!r}").body
    return [*ast.parse(f"{metaclass} = _metaclass_for({ast.unparse(node.bases[0])})").body, node]


def _write_out_constructor(node: ast.ClassDef) -> None:
    """mypyc would leave a dataclass's constructor interpreted, and so box every value."""
    fields = [each for each in node.body if isinstance(each, ast.AnnAssign)]
    declared = ", ".join(map(ast.unparse, fields))
    methods = [each.name for each in node.body if isinstance(each, ast.FunctionDef)]
    if (
        node.bases
        or len(node.decorator_list) > 1
        or "__post_init__" in methods
        or any(word in declared for word in ("= field(", "ClassVar", "InitVar", "KW_ONLY"))
    ):
        raise BuildError(f"{node.name}: is more than fields and methods, so is not @plain_data")
    names = [ast.unparse(field.target) for field in fields]
    constructor = ast.parse(
        f"def __init__(self, {declared}) -> None: "
        + "; ".join(f"self.{name} = {name}" for name in names)
    ).body
    node.body = [each for each in node.body if each not in fields] + constructor
    node.decorator_list = []


def _as_attribute_defaults(body: list[ast.stmt], cls: object) -> list[ast.stmt]:
    """mypyc works out each default of a class by itself, outside the class's scope."""
    earlier: dict[str, str] = {}
    statements: list[ast.stmt] = []
    for node in body:
        if not isinstance(node, ast.Assign) or isinstance(cls, EnumType):
            statements.append(node)
            continue
        targets, value = list(map(ast.unparse, node.targets)), ast.unparse(node.value)
        is_shared = len(targets) > 1 or value in earlier
        if is_shared and not isinstance(getattr(cls, targets[0]), _IMMUTABLE):
            raise BuildError(f"{targets[0]}: a class's attributes can share only a constant")
        for target in targets:
            earlier[target] = earlier.get(value, value)
            # mypyc would take the type from the value, and a tuple's type has its length.
            is_open = _is_open_tuple(cls, target) and not is_dataclass(cls)
            annotation = ": tuple[_Any, ...]" if is_open else ""
            statements += ast.parse(f"{target}{annotation} = {earlier[target]}").body
    return statements


def _is_open_tuple(cls: object, name: str) -> bool:
    """Whether a base declares it as `tuple[X, ...]`."""
    declared = (get_annotations(base).get(name) for base in getattr(cls, "__mro__", ()))
    return any(get_origin(each) is tuple and get_args(each)[-1] is ... for each in declared)


def _rebound_names(tree: ast.Module) -> set[str]:
    stores = Counter(
        node.id
        for node in ast.walk(tree)
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load)
    )
    arguments = {node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)}
    imported = {node.asname or node.name for node in ast.walk(tree) if isinstance(node, ast.alias)}
    return {name for name, count in stores.items() if count > 1 or name in imported} | arguments


def _final_if_constant(node: ast.stmt, values: Mapping[str, object], rebound: set[str]) -> ast.stmt:
    """mypyc then holds its value itself, rather than look it up and unbox it each time."""
    match node:
        case ast.Assign([ast.Name(name)], value) if name.isupper() and name not in rebound:
            # mypyc 2.5 takes a final tuple of floats for one that was never set.
            constant = values[name]
            if not (type(constant) is tuple and float in map(type, constant)):
                final = f"_Final{_stated_type(value, constant, values)}"
                return ast.parse(f"{name}: {final} = {ast.unparse(value)}").body[0]
    return node


def _stated_type(value: ast.expr, constant: object, values: Mapping[str, object]) -> str:
    """Among modules that import each other, mypy may need a type before it has inferred it."""
    name = ast.unparse(value.func) if isinstance(value, ast.Call) else ""
    kind = type(constant)
    is_ours = kind.__module__.partition(".")[0] in PACKAGES
    is_exact = values.get(name) is kind and not getattr(kind, "__parameters__", ())
    return f"[{name}]" if is_ours and is_exact else ""
