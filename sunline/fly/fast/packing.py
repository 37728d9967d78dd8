"""Packing that mypyc would leave to the interpreter or to `struct`, rewritten to write its bytes.

| The source has | The compiler is given |
|---|---|
| A function in `EQUALS` | Its equal in `bytewise`, and its own body should that raise |
| `HEADER.pack(a, b)`, of unsigned integers | A write for each, and the call should one raise |
| A telemetry record's constructor | `bytewise.telemetry` |
"""

import ast
import re
import struct
from collections.abc import Mapping

from sunline.fly.fast.calls import expression
from tlm_cmd.declarations import Telemetry

EQUALS = {
    "fsw.executive.changes.encode_changes": "encode_changes",
    "fsw.services.downlink._packet_data": "packet_data",
    "hal.bridge.frames.encode_actuators": "encode_actuators",
    "hal.bridge.frames.encode_sensors": "encode_sensors",
    "tlm_cmd.packets._seal": "seal",
}
_WRITES = {
    "B": "out.append({})",
    "H": "_strings.write_u16_be(out, {})",
    "I": "_strings.write_u32_be(out, {})",
    "L": "_strings.write_u32_be(out, {})",
    "Q": "_strings.write_u64_be(out, {})",
}


def write_bytes_directly(tree: ast.Module, names: Mapping[str, object], rebound: set[str]) -> None:
    """`names` are the module's globals. Those in `rebound` may change, or be shadowed."""
    rewriter = _Rewriter(names, rebound)
    rewriter.visit(tree)
    for node in tree.body:
        if isinstance(node, ast.FunctionDef):
            rewriter.try_equal_first(node)
    tree.body[:0] = ast.parse("\n".join(rewriter.needs)).body


class _Rewriter(ast.NodeTransformer):
    def __init__(self, names: Mapping[str, object], rebound: set[str]) -> None:
        self._names, self._rebound = names, rebound
        # What must precede the module's code, in order and once each.
        self.needs: dict[str, None] = {}

    def try_equal_first(self, function: ast.FunctionDef) -> None:
        if equal := EQUALS.get(f"{self._names.get('__name__')}.{function.name}"):
            arguments = ", ".join(each.arg for each in function.args.args)
            call = f"{self._imported(equal)}({arguments})"
            function.body[:0] = ast.parse(f"try: return {call}\nexcept Exception: pass").body

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        match node:
            case ast.Call(ast.Name(name), [], keywords) if self._is_telemetry(name):
                if all(each.arg for each in keywords):
                    values = ", ".join(f"{k.arg!r}: ({ast.unparse(k.value)})" for k in keywords)
                    return expression(f"{self._imported('telemetry')}({name}, {{{values}}})")
            case ast.Call(ast.Attribute(ast.Name(name), "pack"), arguments, []):
                codes = self._unsigned_codes(name)
                has_star = any(isinstance(each, ast.Starred) for each in arguments)
                if codes and len(codes) == len(arguments) and not has_star:
                    node.func = expression(self._packer(name, codes))
        return node

    def _is_telemetry(self, name: str) -> bool:
        kind = None if name in self._rebound else self._names.get(name)
        return isinstance(kind, type) and issubclass(kind, Telemetry)

    def _unsigned_codes(self, name: str) -> str:
        layout = None if name in self._rebound else self._names.get(name)
        if isinstance(layout, struct.Struct) and re.fullmatch(">[BHILQ]+", layout.format):
            return layout.format[1:]
        return ""

    def _imported(self, name: str) -> str:
        self.needs[f"from sunline.fly.fast.bytewise import {name} as _bytewise_{name}"] = None
        return f"_bytewise_{name}"

    def _packer(self, layout: str, codes: str) -> str:
        values = [f"value_{n}" for n in range(len(codes))]
        writes = [_WRITES[code].format(value) for code, value in zip(codes, values, strict=True)]
        self.needs["import librt.strings as _strings"] = None
        self.needs[
            f"def _pack_{layout}({', '.join(f'{value}: int' for value in values)}) -> bytes:\n"
            f"    try: out = _strings.BytesWriter(); {'; '.join(writes)}; return out.getvalue()\n"
            f"    except Exception: return {layout}.pack({', '.join(values)})"
        ] = None
        return f"_pack_{layout}"
