"""One value of a scenario, named by a path such as `fault[1].at_s`. Lists count from 1."""

import re
from typing import Any

from tlm_cmd.fields import FieldError, unknown_name

_PATH = re.compile(r"[a-z_]\w*(\.[a-z_]\w*|\[\d{1,4}\])*", re.ASCII)
_FIXED = ("format", "description", "spacecraft", "seed", "as_built", "campaign")


def locate(values: dict[str, Any], path: str) -> tuple[Any, str | int]:
    """The section or list that holds the value, and its key there. A last key may be new."""
    if not _PATH.fullmatch(path):
        raise FieldError(f"{path!r} is not a path such as truth.gyros.scale or fault[1].at_s")
    *steps, last = re.findall(r"\w+", path)
    if [*steps, last][0] in _FIXED:
        raise FieldError(f"{path} cannot be varied")
    holder: Any = values
    for step in steps:
        holder = value_at(holder, _key(holder, step))
    return holder, _key(holder, last)


def value_at(holder: Any, key: str | int) -> Any:
    if isinstance(holder, dict) and key not in holder:
        raise FieldError(unknown_name("key", key, holder))
    return holder[key]


def _key(holder: Any, step: str) -> str | int:
    if isinstance(holder, dict) and not step.isdigit():
        return step
    if not isinstance(holder, list):
        raise FieldError(f"there is no {step} in {holder!r:.40}")
    if step.lstrip("0") not in map(str, range(1, len(holder) + 1)):
        raise FieldError(f"there is no entry {step:.40} in a list of {len(holder)}, counted from 1")
    return int(step.lstrip("0")) - 1
