"""SAMPEX's own devices: magnetometer, torquer bars, Gray-coded Sun sensor and eyes with albedo."""

import math
from typing import Annotated

from pydantic import Field

from hal.records import Sample, Values
from sim_bridge.devices.base import Device, Sensor
from sim_bridge.devices.sun_sensors import CoarseSunEye, CoarseSunParameters
from sim_bridge.maths import Vec, dot, turn_back
from sim_bridge.parameters import Attitude, Axis, Positive, Section, Size, Triple
from sim_bridge.sampex.environment import Environment
from sim_bridge.world import World

_TAM_FULL_SCALE = 32767
_DSS_BITS = 8
_DSS_CODES = 1 << _DSS_BITS


class MagnetometerParameters(Section):
    """The coils are x, y, z and the spare x. `offset_nt` is a field fixed in the body."""

    coil_axes: tuple[Axis, Axis, Axis, Axis]
    noise_nt: Size
    count_nt: Positive
    offset_nt: Triple


class TorquerParameters(Section):
    axes: Annotated[list[Axis], Field(min_length=3, max_length=3)]
    max_dipole_a_m2: Positive


class GraySunParameters(Section):
    """The head looks along its own y axis. Its 256 counts span the field of view."""

    q_head_from_body: Attitude
    count_deg: Annotated[float, Field(strict=True, ge=0.01, le=0.69)]
    noise_deg: Size


class Magnetometer(Sensor):
    """`bias`, in tesla, and `dead_coil`, which reads zero, strike the primary x coil."""

    fault_kinds = (*Sensor.fault_kinds, "dead_coil")

    def __init__(
        self, name: str, seed: int, parameters: MagnetometerParameters, environment: Environment
    ) -> None:
        super().__init__(name, seed)
        self._noise_nt, self._count_nt = parameters.noise_nt, parameters.count_nt
        self._environment = environment
        self._coils = [(axis, dot(axis, parameters.offset_nt)) for axis in parameters.coil_axes]

    def measure(self, world: World) -> Sample:
        x, y, z, spare = self._sense(0), self._sense(1), self._sense(2), self._sense(3)
        if self.faults:
            x = 0.0 if "dead_coil" in self.faults else x + 1e9 * self.bias
        return Sample((self._count(x), self._count(y), self._count(z), self._count(spare)))

    def wild_values(self) -> Values:
        return tuple(round(self.noise.wild(-1, 1) * _TAM_FULL_SCALE) for _ in self._coils)

    def _sense(self, coil: int) -> float:
        """In nT."""
        axis, offset_nt = self._coils[coil]
        along_nt = 1e9 * dot(axis, self._environment.field_body)
        return along_nt + offset_nt + self._noise_nt * self.noise.normal()

    def _count(self, reading_nt: float) -> int:
        count = math.floor(reading_nt / self._count_nt + 0.5)
        return max(-_TAM_FULL_SCALE, min(count, _TAM_FULL_SCALE))


class TorquerBar(Device):
    def __init__(self, name: str, seed: int, axis: Vec, max_dipole_a_m2: float) -> None:
        super().__init__(name, seed)
        self.axis = axis
        self._limit = max_dipole_a_m2

    def dipole(self, command: Values | None) -> float:
        if command is None or "dead" in self.faults:
            return 0.0
        return max(-self._limit, min(command[0], self._limit))


class GraySunSensor(Sensor):
    """Two 8-bit Gray codes: the Sun's angle from the boresight toward x, then toward z.

    `bias` and `stuck_bit` strike the first.
    """

    fault_kinds = (*Sensor.fault_kinds, "stuck_bit")

    def __init__(self, name: str, seed: int, parameters: GraySunParameters) -> None:
        super().__init__(name, seed)
        self._mount = parameters.q_head_from_body
        self._count = math.radians(parameters.count_deg)
        self._noise = math.radians(parameters.noise_deg)

    def measure(self, world: World) -> Sample:
        errors = (self._noise * self.noise.normal(), self._noise * self.noise.normal())
        x, y, z = turn_back(self._mount, world.sun_body)
        toward_x, toward_z = math.atan2(x, y), math.atan2(z, y)
        if not world.sunlit or max(abs(toward_x), abs(toward_z)) > self._count * _DSS_CODES / 2:
            return Sample((0, 0), False)
        first = self._code(toward_x + errors[0] + self.bias)
        if stuck := self.faults.get("stuck_bit"):
            mask = 1 << (_DSS_BITS - stuck.bit)
            first = first | mask if stuck.value else first & ~mask
        return Sample((first, self._code(toward_z + errors[1])))

    def wild_values(self) -> Values:
        return (int(self.noise.wild(0, _DSS_CODES)), int(self.noise.wild(0, _DSS_CODES)))

    def _code(self, angle: float) -> int:
        count = max(0, min(math.floor(angle / self._count) + _DSS_CODES // 2, _DSS_CODES - 1))
        return count ^ (count >> 1)


class AlbedoEye(CoarseSunEye):
    def __init__(
        self,
        name: str,
        seed: int,
        parameters: CoarseSunParameters,
        normal: Vec,
        environment: Environment,
    ) -> None:
        super().__init__(name, seed, parameters, normal)
        self._environment = environment

    def light(self, world: World) -> float:
        return super().light(world) + self._environment.earthshine(self.normal)
