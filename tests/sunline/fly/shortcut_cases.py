"""Functions that reach each of the build's short cuts. They are run compiled, and as they stand."""

from collections.abc import Callable, Iterable
from typing import Any


class Link:
    def __init__(self, following: object) -> None:
        self.following = following


def attribute(owner: Any) -> object:
    return owner.gain


def method(owner: Any) -> object:
    return owner.gain(2)


def call(function: Callable[..., object], first: object, second: object) -> object:
    return function(first, second)


def call_with_one(function: Callable[..., object], argument: object) -> object:
    return function(argument)


def item(table: dict[Any, Any], key: object) -> object:
    return table[key]


def search(table: dict[Any, Any], key: object) -> object:
    return key in table, table.get(key), table.get(key, 7), len(table)


def walk(table: dict[Any, Any]) -> object:
    keys, values = [[key] for key in table], [[value] for value in table.values()]
    return keys, values, [[key, value] for key, value in table.items()]


def grow_while_walking(table: dict[Any, Any]) -> None:
    for key in table:
        table[key, key] = 0


def contains(items: Any, wanted: object) -> object:
    return wanted in items, len(items)


def at(items: list[Any], index: int) -> object:
    return items[index]


def gather(items: Iterable[Any]) -> object:
    found: list[Any] = []
    for each in items:
        found.append(each)
        found.extend(found[-2:])
    found.extend(found)
    return found


def shrink_while_walking(items: Any) -> object:
    return [(each, items.pop()) for each in items]


def twice(number: Any) -> float:
    value: float = number
    return 2.0 * value


def churn(new: Any, kind: Any, payload: object, size: int) -> object:
    """Frees containers of this size, and then makes others."""
    shown = []
    for step in range(3):
        names = {f"key{step}{n}": (payload, n + 0.5) for n in range(size)}
        names.pop(f"key{step}0", None)
        numbers = {n: [payload] for n in range(size)}
        record = new(kind, tuple([payload for _ in range(size)]))
        shown.append(repr((names, numbers, type(record), tuple(record), [step, payload])))
    return shown


def nest(depth: int) -> None:
    for kind in range(4):
        inner: object = None
        for _ in range(depth):
            if kind == 0:
                inner = Link(inner)
            else:
                inner = [inner] if kind == 1 else (inner, 1.5) if kind == 2 else {"in": inner}


def make_cycles(payload: object) -> None:
    for _ in range(3):
        items: list[object] = [payload]
        table: dict[str, object] = {"items": items}
        items.append((table, payload))
