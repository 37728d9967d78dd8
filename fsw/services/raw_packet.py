"""The packet `raw`: samples and commands before any table acts on them, for calibration."""

import math

from fsw.estimate import Estimate
from fsw.maths.quaternions import UNKNOWN_ATTITUDE, Quaternion
from fsw.maths.vectors import UNKNOWN, Vector, scale
from fsw.services.devices import Devices
from hal.records import Values, device_kind
from tlm_cmd.declarations import Telemetry
from tlm_cmd.fields import flag, integer, reading

_CHANNELS, _COILS, _WHEELS, _BARS = 9, 4, 6, 3


class RawSamples(Telemetry, name="raw", structure=99, period_s=0.0):
    """This cycle's samples and the last one's commands. `sunline calibrate` needs every cycle's."""

    gyro_counts_s: Values = reading("Unit after unit, of those in use", "counts/s", up_to=_CHANNELS)
    tracker: int = integer("The first that has an attitude; 0 for none", 0, 255)
    tracker_quaternion: Quaternion = reading("As it reports it", shape=(4,))
    tracker_age_s: float = reading("Its time tag", "s")
    tam_counts: Values = reading("Each coil", "counts", up_to=_COILS)
    acc_m_s2: Values = reading("Specific force, on its own axes", "m/s^2", up_to=3)
    wheel_speed_rad_s: Values = reading("Each tachometer, before its scale", "rad/s", up_to=_WHEELS)
    wheel_torque_nm: Values = reading("Commanded to each wheel", "Nm", up_to=_WHEELS)
    dipole_a_m2: Values = reading("Commanded to each bar", "A m^2", up_to=_BARS)
    firing: bool = flag("Whether a thruster was commanded on")
    field_gci_nt: Vector = reading("By the onboard model", "nT", shape=(3,))


def raw_samples(devices: Devices, estimate: Estimate) -> RawSamples:
    samples, applied, orbit = devices.samples, devices.applied, estimate.surroundings

    def named(kind: str) -> list[str]:
        return [name for name in devices.names if device_kind(name) == kind]

    def values(kind: str, most: int) -> Values:
        return tuple([v for n in named(kind) if n in samples for v in samples[n].values][:most])

    def commanded(kind: str) -> Values:
        return tuple([applied.get(name, (0.0,))[0] for name in named(kind)])

    trackers = [name for name in named("ast") if name in samples and len(samples[name].values) == 4]
    tracker = samples[trackers[0]] if trackers else None
    # A dropped wheel still holds momentum, so its tachometer is sent all the same.
    speeds = [devices.answers.get(name) for name in named("rwa")]
    return RawSamples(
        gyro_counts_s=values("tara", _CHANNELS),
        tracker=int(trackers[0].removeprefix("ast")) if trackers else 0,
        tracker_quaternion=tracker.values if tracker else UNKNOWN_ATTITUDE,  # type: ignore[arg-type]
        tracker_age_s=tracker.age_s if tracker else math.nan,
        tam_counts=values("tam", _COILS),
        acc_m_s2=values("acc", 3),
        wheel_speed_rad_s=tuple(
            [each.values[0] if each and each.valid and each.values else math.nan for each in speeds]
        ),
        wheel_torque_nm=commanded("rwa"),
        dipole_a_m2=commanded("mtb"),
        firing=any(commanded("rem")),
        field_gci_nt=scale(orbit.field_gci, 1e9) if orbit else UNKNOWN,
    )
