"""A spacecraft's list of parts, and the parts that such a list stands for."""

import importlib
import json
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from fsw.catalogue import COMES_WITH, COMMON, LAB_MODES, NOT_IN_A_LAB, Catalogue
from fsw.part import Part
from fsw.services.status import Identity
from tlm_cmd.fields import FieldError, unknown_name


class Design(NamedTuple):
    """Names from the catalogue. It boots in the first of `modes`.

    `parts` are those that it has by their tables, such as its devices. `mission` names the one
    whose own parts are in the catalogue too, if any.
    """

    name: str
    mission: str
    estimator: str
    modes: tuple[str, ...]
    parts: tuple[str, ...]


def identity_of(design: Design) -> Identity:
    return Identity(
        name=design.name,
        mission=design.mission,
        estimator=design.estimator,
        modes=" ".join(design.modes),
        parts=" ".join(design.parts),
    )


def design_of(identity: Identity) -> Design:
    modes, parts = tuple(identity.modes.split()), tuple(identity.parts.split())
    return Design(identity.name, identity.mission, identity.estimator, modes, parts)


def design_as_text(design: Design) -> str:
    return json.dumps(design)


def design_from_text(text: str) -> Design:
    name, mission, estimator, modes, parts = json.loads(text)
    return Design(name, mission, estimator, tuple(modes), tuple(parts))


def parts_of(design: Design, catalogue: Catalogue) -> dict[str, Part]:
    """With those that support them, in the order in which they are installed."""
    listed = [
        *_in_order("part", design.parts, catalogue.by_table),
        *_in_order("estimator", [design.estimator], catalogue.estimators),
        *_in_order("mode", design.modes, catalogue.modes),
    ]
    parts: dict[str, Part] = {}
    in_lab = "lab" in design.parts

    def add(name: str, user: str) -> None:
        if in_lab and name in NOT_IN_A_LAB:
            if user in catalogue.modes:
                raise FieldError(f"{user} needs the Sun, and with the table lab there is none")
            return
        if name not in listed and name not in catalogue.supporting:
            raise FieldError(f"{user} needs {_how_to_add(name, catalogue)}")
        if name not in parts:
            part = part_named(LAB_MODES.get(name, name) if in_lab else name, catalogue)
            for needed in part.requires:
                add(needed, name if name in listed else user)
                if _is_common(name, catalogue) and not _is_common(needed, catalogue):
                    raise FieldError(f"{user} cannot fly on {design.mission}'s own {needed}")
            parts[name] = part

    for name in listed:
        add(name, name)
    for name, others in COMES_WITH.items():
        if all(other in parts and _is_common(other, catalogue) for other in others):
            add(name, name)
    _check_modes({name: parts[name] for name in design.modes}, catalogue)
    return parts


def _check_modes(modes: Mapping[str, Part], catalogue: Catalogue) -> None:
    if not any(part.safehold for part in modes.values()):
        raise FieldError("modes: must include safehold")
    starts = [name for name, part in modes.items() if part.can_boot or part.safehold]
    if (first := next(iter(modes))) not in starts:
        raise FieldError(f"modes: it cannot boot in {first}; put {' or '.join(starts)} first")
    # The common modes that cannot boot are entered only from those that can.
    others = [name for name in modes if name not in starts and _is_common(name, catalogue)]
    if others and not any(part.can_boot for part in modes.values()):
        raise FieldError(f"modes: none leads to {others[0]}; add one such as sun_acquisition")


def part_named(name: str, catalogue: Catalogue) -> Part:
    module = next(kind[name] for kind in catalogue if name in kind)
    part: Part = importlib.import_module(module).PART
    return part


def _is_common(name: str, catalogue: Catalogue) -> bool:
    """A mission's part of the same name shares other objects, which no common part can use."""
    kinds = zip(COMMON, catalogue, strict=True)
    return any(name in common and common[name] == own[name] for common, own in kinds)


def _in_order(what: str, names: Iterable[str], known: Mapping[str, str]) -> list[str]:
    for name in names:
        if name not in known:
            raise FieldError(unknown_name(what, name, known))
    return [name for name in known if name in names]


def _how_to_add(name: str, catalogue: Catalogue) -> str:
    if name in catalogue.by_table:
        return f"the table {name}"
    return f"{name} among the modes" if name in catalogue.modes else f"the estimator {name}"
