"""SAMPEX's own devices: magnetometer, torquer bars, Gray-coded Sun sensor and eyes with albedo."""

import math
from typing import Annotated

from pydantic import Field

from hal.records import Sample, Values
from sim_bridge.devices.base import Device, Sensor
from sim_bridge.devices.sun_sensors import CoarseSunEye, CoarseSunParameters
from sim_bridge.maths import NOTHING, Vec, dot, plus, turn_back, vec
from sim_bridge.noise import Outliers
from sim_bridge.parameters import (
    WORST_TIME_TAG_S,
    Attitude,
    Axis,
    Positive,
    Section,
    Share,
    Size,
    Switch,
    Triple,
    within,
)
from sim_bridge.sampex.environment import Environment
from sim_bridge.world import World

_TAM_FULL_SCALE = 32767
_DSS_BITS = 8
_DSS_CODES = 1 << _DSS_BITS


class MagnetometerParameters(Section):
    """The coils are x, y, z and the spare x. `offset_nt` is a field fixed in the body.

    `torquer_coupling_nt_a_m2` is the field, in the body frame, of 1 A m^2 in each bar.
    """

    coil_axes: tuple[Axis, Axis, Axis, Axis]
    noise_nt: Size
    count_nt: Positive
    offset_nt: Triple
    torquer_coupling_nt_a_m2: tuple[Triple, Triple, Triple] = (NOTHING, NOTHING, NOTHING)
    wild_share: Share = 0.0


class TorquerParameters(Section):
    axes: Annotated[list[Axis], Field(min_length=3, max_length=3)]
    max_dipole_a_m2: Positive
    command_delay_cycles: Share = 0.0


class GraySunParameters(Section):
    """The head looks along its own y axis. Its 256 counts span the field of view."""

    q_head_from_body: Attitude
    count_deg: Annotated[float, Field(strict=True, ge=0.01, le=0.69)]
    noise_deg: Size
    time_tag_error_s: Annotated[float, within(-WORST_TIME_TAG_S, WORST_TIME_TAG_S)] = 0.0
    aberration: Switch = False
    wild_share: Share = 0.0


class TorquerBar(Device):
    def __init__(self, name: str, seed: int, axis: Vec, max_dipole_a_m2: float) -> None:
        super().__init__(name, seed)
        self.axis = axis
        self.dipole = 0.0
        self._limit = max_dipole_a_m2

    def command(self, values: Values | None) -> None:
        if values is None or "dead" in self.faults:
            self.dipole = 0.0
        else:
            self.dipole = max(-self._limit, min(values[0], self._limit))


class Magnetometer(Sensor):
    """`bias`, in tesla, and `dead_coil`, which reads zero, strike the primary x coil."""

    fault_kinds = (*Sensor.fault_kinds, "dead_coil")

    def __init__(
        self,
        name: str,
        seed: int,
        parameters: MagnetometerParameters,
        environment: Environment,
        bars: list[TorquerBar],
    ) -> None:
        super().__init__(name, seed)
        self._noise_nt, self._count_nt = parameters.noise_nt, parameters.count_nt
        self._environment = environment
        self._coils = [(axis, dot(axis, parameters.offset_nt)) for axis in parameters.coil_axes]
        self._felt = [
            (bar, field_nt)
            for bar, field_nt in zip(bars, parameters.torquer_coupling_nt_a_m2, strict=True)
            if any(field_nt)
        ]
        self._outliers = Outliers(seed, name, parameters.wild_share)
        self._stray_nt = NOTHING

    def measure(self, world: World) -> Sample:
        self._stray_nt = NOTHING
        if self._outliers.strikes():
            full_scale_nt = _TAM_FULL_SCALE * self._count_nt
            self._stray_nt = vec(self._outliers.error(3, self._noise_nt, full_scale_nt))
        for bar, field_nt in self._felt:
            self._stray_nt = plus(self._stray_nt, field_nt, bar.dipole)
        x, y, z, spare = self._sense(0), self._sense(1), self._sense(2), self._sense(3)
        if self.faults:
            x = 0.0 if "dead_coil" in self.faults else x + 1e9 * self.bias
        return Sample((self._count(x), self._count(y), self._count(z), self._count(spare)))

    def wild_values(self) -> Values:
        return tuple(round(self.noise.wild(-1, 1) * _TAM_FULL_SCALE) for _ in self._coils)

    def _sense(self, coil: int) -> float:
        """In nT."""
        axis, offset_nt = self._coils[coil]
        along_nt = 1e9 * dot(axis, self._environment.field_body) + dot(axis, self._stray_nt)
        return along_nt + offset_nt + self._noise_nt * self.noise.normal()

    def _count(self, reading_nt: float) -> int:
        count = math.floor(reading_nt / self._count_nt + 0.5)
        return max(-_TAM_FULL_SCALE, min(count, _TAM_FULL_SCALE))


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
        self._age_s, self._aberration = parameters.time_tag_error_s, parameters.aberration
        self._outliers = Outliers(seed, name, parameters.wild_share)

    def measure(self, world: World) -> Sample:
        errors = (self._noise * self.noise.normal(), self._noise * self.noise.normal())
        exact = not (self._age_s or self._aberration)
        sun = world.sun_body if exact else world.sun_seen(self._age_s, self._aberration)
        x, y, z = turn_back(self._mount, sun)
        toward_x, toward_z = math.atan2(x, y), math.atan2(z, y)
        if not world.sunlit or max(abs(toward_x), abs(toward_z)) > self._count * _DSS_CODES / 2:
            return Sample((0, 0), False)
        if self._outliers.strikes():
            wild = self._outliers.error(2, self._noise, self._count * _DSS_CODES)
            errors = (wild[0], wild[1])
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
        index: int,
        environment: Environment,
    ) -> None:
        super().__init__(name, seed, parameters, index)
        self._environment = environment

    def light(self, world: World) -> float:
        return super().light(world) + self._environment.earthshine(self.normal)
