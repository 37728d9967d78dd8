"""The logs of earlier flights, each in a numbered folder beside the present flight's."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from fsw.executive.log_file import rotated_logs

EARLIER = "earlier"


def set_aside(folder: Path, names: Sequence[str]) -> None:
    """If an earlier flight left the first of these logs, they all move to a new folder."""
    if not (folder / names[0]).is_file():
        return
    number = max((int(each.name) for each in _flights(folder)), default=0) + 1
    place = folder / EARLIER / f"{number:04}"
    place.mkdir(parents=True)
    for path in _logs(folder, names):
        path.rename(place / path.name)


def prune(folder: Path, names: Sequence[str], most_bytes: int) -> list[Path]:
    """Delete the oldest flights' logs until the rest fit, and return those flights' folders.

    The last flight always stays, as does any other file, and any folder that has been renamed.
    """
    flights = {flight: _logs(flight, names) for flight in _flights(folder)}
    sizes = {flight: sum(log.stat().st_size for log in logs) for flight, logs in flights.items()}
    excess, pruned = sum(sizes.values()) - most_bytes, []
    for flight in list(flights)[:-1]:
        if excess > 0 and flights[flight]:
            # Logs that cannot be deleted are no reason not to fly.
            with contextlib.suppress(OSError):
                for log in flights[flight]:
                    log.unlink()
                excess -= sizes[flight]
                pruned.append(flight)
                flight.rmdir()
    return pruned


def _flights(folder: Path) -> list[Path]:
    """Oldest first."""
    numbered = (each for each in (folder / EARLIER).glob("*") if each.name.isdecimal())
    return sorted(numbered, key=lambda each: int(each.name))


def _logs(folder: Path, names: Sequence[str]) -> list[Path]:
    parts = (part for name in names for part in (*rotated_logs(folder / name), folder / name))
    return [part for part in parts if part.is_file()]
