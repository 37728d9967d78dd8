"""Keeps a declaration class interpreted inside a compiled module.

mypyc drops class keywords, annotations and docstrings, which are what tables, packets and
parameter models are made of. The build gives such a class this metaclass and its own source.
"""

import sys
from typing import Any

SOURCE_ATTRIBUTE = "__source__"


def _from_source(name: str, namespace: dict[str, Any]) -> Any:
    module_globals = vars(sys.modules[namespace["__module__"]])
    exec(namespace[SOURCE_ATTRIBUTE], module_globals)
    return module_globals[name]


def metaclass_for(base: type) -> Any:
    """One that cannot conflict with the base's own."""

    def new(
        cls: type, name: str, bases: tuple[type, ...], namespace: dict[str, Any], /, **keywords: Any
    ) -> Any:
        return _from_source(name, namespace)

    return type("FromSource", (type(base),), {"__new__": new})
