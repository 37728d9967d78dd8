"""Prints what each of `shortcut_cases` gives or raises, for common and awkward arguments."""

import collections
import functools
import gc
import math
import sys
import time
import types
import weakref

import shortcut_cases as cases


def show(function, *arguments):
    """Twice, since the first call teaches the caches."""
    for _ in range(2):
        try:
            print(function.__name__, function(*arguments))
        except Exception as error:
            print(function.__name__, type(error).__name__)


def made(*bases, **members):
    return type("Made", bases, members)


def holding(kind, **own):
    instance = kind()
    for name, value in own.items():
        object.__setattr__(instance, name, value)
    return instance


def attributes():
    module = types.ModuleType("module")
    module.gain = abs
    shadowed = made(gain=property(lambda self: 1))()
    vars(shadowed)["gain"] = 2
    owners = [
        module,
        shadowed,
        types.SimpleNamespace(gain=str),
        made(gain=5),
        made(gain=5)(),
        made()(),
        made(__slots__=("gain",))(),
        made(gain=lambda self, x: x + 1)(),
        made(gain=staticmethod(float))(),
        made(gain=functools.cached_property(lambda self: 8))(),
        made(gain=property(lambda self: self.lacking), __getattr__=lambda self, name: name)(),
        holding(made(__slots__=("gain",)), gain=3),
        holding(made(gain=lambda self, x: 0), gain=float),
        holding(made(), **{f"field{n}": n for n in range(40)}, gain=4),
        holding(made(__getattr__=lambda self, name: 9), gain=6),
        holding(made(__getattribute__=lambda self, name: 9), gain=6),
        holding(made(tuple), gain=7),
    ]
    for owner in owners:
        show(cases.method, owner)
        show(lambda owner: str(cases.attribute(owner))[:13], owner)
    base = made()
    owner = holding(made(base), gain=1)
    for change in (
        lambda: setattr(owner, "gain", 2),
        lambda: vars(owner).update(gain=3),
        lambda: setattr(base, "gain", property(lambda self: 4)),
        lambda: setattr(base, "gain", 5),
        lambda: delattr(owner, "gain"),
        lambda: delattr(base, "gain"),
    ):
        change()
        show(cases.attribute, owner)


def dicts():
    like_a = made(__hash__=lambda self: hash("a"), __eq__=lambda self, other: other == "a")
    like_a.__repr__ = lambda self: "like_a"
    tables = [{}, {1: 2, int: 3, "a": 4}, {like_a(): 1}, collections.defaultdict(int, a=1)]
    tables += [vars(holding(made(), a=1, key1=2)), made(dict, __getitem__=lambda *_: 9)(a=1)]
    for table in tables:
        for key in ("a", "key1", 1.0, int, float, like_a(), []):
            show(cases.search, table, key)
            show(cases.item, table, key)
        show(cases.walk, table)
    for size in (5, 85, 86, 300, 30_000):
        table = {f"key{n}": n for n in range(size)}
        for n in range(0, size, 3):
            del table[f"key{n}"]
        equals = {f"key{n}" for n in range(size + 50)}
        print(all(cases.search(table, k)[:2] == (k in table, table.get(k)) for k in equals))
        print(hash(repr(cases.walk(table))))
    show(cases.grow_while_walking, {"a": 1})


def sequences():
    backwards = made(tuple, __iter__=lambda self: iter(self[::-1]))((1, 2))
    for items in ((), ("a", "bc"), ["b" + "c" * len("x"), 1], backwards, "abc", {"bc": 1}, None):
        show(cases.gather, items)
        for wanted in ("bc", "z", 1):
            show(cases.contains, items, wanted)
    show(cases.gather, (1 / n for n in (1, 0)))
    show(cases.shrink_while_walking, [1, 2, 3, 4, 5])
    for index in (0, 1, 2, -1, -2, -3, 2**70):
        show(cases.at, [1, 2], index)
    for number in (1.5, -1.0, -113.0, -1, 2**53 + 1, True, made(float)(2.5), None):
        show(cases.twice, number)


def calls():
    pair = collections.namedtuple("Pair", "a b")
    for function in (math.atan2, abs, divmod, sorted, max, complex, pair, lambda a, b: a - b):
        show(cases.call, function, 1.0, 2.0)
        show(cases.call_with_one, function, -1.0)
    for kind in (pair, tuple, list, time.struct_time, 3):
        show(cases.call, tuple.__new__, kind, (1, 2))


def lifetimes():
    payload = made(__repr__=lambda self: "payload")()
    finalised = made(tuple, __slots__=(), __del__=lambda self: print("finalised"))
    for kind in (made(tuple, __slots__=()), made(tuple), finalised):
        gc.collect()
        before = sys.getrefcount(payload), sys.getrefcount(kind)
        for size in (0, 1, 5, 6, 16, 17, 42, 43, 65, 3000, 2):
            print(hash(tuple(cases.churn(tuple.__new__, kind, payload, size))))
        print(before == (sys.getrefcount(payload), sys.getrefcount(kind)))
    cases.nest(300_000)
    cases.make_cycles(payload)
    alive = weakref.ref(payload)
    del payload
    gc.collect()
    print(alive())


for part in (attributes, dicts, sequences, calls, lifetimes):
    part()
