"""mypyc's C, recast so that each module's text changes only when its machine code must.

As mypyc writes them, all modules share two headers and one numbering of literals, so that any edit
changes every one. Here a module carries just the declarations that it uses, and numbers its own
literals. A mistake in that cannot pass unseen, since the C compiler is given exactly this text.
"""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

# A maths module's functions are offered to their callers for inlining, up to this many lines of C.
INLINED_LINES = 150

_WORD = re.compile(r"[A-Za-z_]\w*")
_DECLARATION = re.compile(
    r"^extern .*?(?P<extern>\w+)(?:\(.*\)|\[\d*\])?;\n"
    r"|^#ifndef MYPYC_DECLARED_(?P<tuple>\w+)\n#define \w+\n(?:[^#].*\n)+#endif\n"
    r"|^typedef struct \{\n(?: .*\n)*\} (?P<object>\w+);\n",
    re.M,
)
_FUNCTION = re.compile(r"^\w[^\n(]*?\b(CPyDef_\w+)\(.*\) \{\n(?:(?!\}).*\n)*\}\n", re.M)
_GROUP_INCLUDE = re.compile(r'^#include "__native_.*\n', re.M)
_LIBRT_INCLUDE = re.compile(r'^#include "(?:strings/librt_|byteswriter_).*\n', re.M)
_LITERAL = re.compile(r"\bCPyStatics\[(\d+)\]")
_TEMPORARY = re.compile(r"\b(__tmp|__LL)(\d+)\b")
_TOP_LEVEL = re.compile(r"^(?=char CPyDef_\w+___top_level__\(void\) \{)", re.M)

# A module's top level runs once, and optimising it would take a large part of the build.
_UNOPTIMISED = """\
#ifdef __clang__
__attribute__((optnone))
#else
__attribute__((optimize("O0")))
#endif
"""
# This definition serves only for inlining. The module that owns the function still emits it.
_FOR_INLINING = "extern __inline__ __attribute__((gnu_inline)) "


class _Piece(NamedTuple):
    text: str
    uses: frozenset[str]


class Splitter:
    """`headers` are the group's, in the order of inclusion. `maths` is C to inline from."""

    def __init__(self, headers: Iterable[str], maths: Iterable[str]) -> None:
        shared = _LITERAL.sub("CPyStatics[]", _GROUP_INCLUDE.sub("", "".join(headers)))
        self._shared = shared
        self._declarations = {
            found[found.lastgroup or 0]: _piece(found[0]) for found in _DECLARATION.finditer(shared)
        }
        # Whatever is not recognised goes to every module.
        self._common = re.sub(r"\n+", "\n", _DECLARATION.sub("", shared))
        self._inlined = {
            found[1]: _piece(_FOR_INLINING + found[0])
            for text in maths
            for found in _FUNCTION.finditer(text)
            if found[0].count("\n") <= INLINED_LINES and not _is_of_a_class(found[0])
        }
        self._literal_tables: list[str] = []

    def unit(self, name: str, text: str) -> str:
        """The module's C, complete in itself."""
        text = _TOP_LEVEL.sub(_UNOPTIMISED, _GROUP_INCLUDE.sub("", text))
        own = {found[1] for found in _FUNCTION.finditer(text)}
        used = set(_WORD.findall(self._common + text))
        inlined = _needed(used, {k: v for k, v in self._inlined.items() if k not in own})
        declarations = _needed(used, self._declarations)
        table = f"literals_of_{name}"
        code = self._with_own_literals(table, _with_own_temporaries(inlined + text))
        common = self._common if "import_librt" in text else _LIBRT_INCLUDE.sub("", self._common)
        return f"{common}{declarations}extern const int {table}[];\n{code}"

    def group(self, text: str) -> str:
        """The C that all modules share, with the places of their literals. Ask for it last."""
        return "".join([self._shared, _GROUP_INCLUDE.sub("", text), *self._literal_tables])

    def _with_own_literals(self, table: str, code: str) -> str:
        places: dict[str, int] = {}
        code = _LITERAL.sub(
            lambda found: f"CPyStatics[{table}[{places.setdefault(found[1], len(places))}]]", code
        )
        self._literal_tables.append(f"const int {table}[] = {{{', '.join([*places, '0'])}}};\n")
        return code


def _with_own_temporaries(code: str) -> str:
    """mypyc counts its local variables and labels on from one module to the next."""
    numbers: dict[str, int] = {}
    return _TEMPORARY.sub(lambda at: f"{at[1]}{numbers.setdefault(at[2], len(numbers))}", code)


def _piece(text: str) -> _Piece:
    return _Piece(text, frozenset(_WORD.findall(text)))


def _is_of_a_class(function: str) -> bool:
    """It may use what is private to its file."""
    return "Object *)" in function.replace("PyObject *)", "") or "_template" in function


def _needed(used: set[str], pieces: Mapping[str, _Piece]) -> str:
    """The pieces that are used, and those that they use. `used` grows to match."""
    waiting = list(used & pieces.keys())
    while waiting:
        fresh = pieces[waiting.pop()].uses - used
        used |= fresh
        waiting += fresh & pieces.keys()
    return "".join(piece.text for name, piece in pieces.items() if name in used)
