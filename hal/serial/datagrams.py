"""What streaming drivers share: finding datagrams in a stream, and averaging them."""

from collections.abc import Callable, Sequence

from hal.records import Sample
from hal.serial.driver import Health
from hal.serial.line import NoAnswerError

# Enough bytes to tell a datagram's length from.
_HEAD_BYTES = 4


class Scanner:
    """For formats with no frame marks: a datagram is a known head with a good CRC after it.

    `length_of` gives 0 for what is not a head. A run of skipped bytes counts as one bad frame.
    """

    def __init__(
        self, length_of: Callable[[bytes], int], is_sound: Callable[[bytes], bool], health: Health
    ) -> None:
        self._length_of = length_of
        self._is_sound = is_sound
        self._health = health
        self._partial = b""
        self._in_step = False

    def feed(self, data: bytes) -> list[bytes]:
        data, at, found = self._partial + data, 0, []
        while at + _HEAD_BYTES <= len(data):
            end = at + self._length_of(data[at : at + _HEAD_BYTES])
            if end > len(data):
                break
            if end > at and self._is_sound(data[at:end]):
                found.append(data[at:end])
                at, self._in_step = end, True
                continue
            if self._in_step and data[at] not in b"\r\n":
                self._health.bad_frames += 1
                self._in_step = False
            at += 1
        self._partial = data[at:]
        return found


class Mean:
    """The mean of the chosen axes of the vectors added since it was last taken."""

    def __init__(self, axes: str, scale: float) -> None:
        self._indices = axis_indices(axes)
        self._scale = scale
        self._sums = [0.0, 0.0, 0.0]
        self._count = 0
        self._valid = True

    def add(self, vector: Sequence[float], valid: bool = True) -> None:
        self._sums = [total + value for total, value in zip(self._sums, vector, strict=True)]
        self._count += 1
        self._valid &= valid

    def take(self) -> Sample:
        if not self._count:
            raise NoAnswerError("no datagram came")
        scale = self._scale / self._count
        sample = Sample(tuple(self._sums[index] * scale for index in self._indices), self._valid)
        self._sums, self._count, self._valid = [0.0, 0.0, 0.0], 0, True
        return sample


def axis_indices(axes: str) -> list[int]:
    if not 1 <= len(axes) <= 4 or set(axes) - set("xyz"):
        raise ValueError('options.axes: needs one to four of x, y and z, such as "xz"')
    return ["xyz".index(axis) for axis in axes]


def positive_option(name: str, value: float) -> float:
    if not 1e-9 <= value <= 1e9:
        raise ValueError(f"options.{name}: {value} is outside 1e-09 to 1e+09")
    return value
