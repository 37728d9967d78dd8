"""The part `pointing`: the plan that several modes share, its commands, monitors and packet."""

from fsw.axes import AxesTable
from fsw.control.design_rules import wheel_load
from fsw.control.goals import ProfileTable
from fsw.control.guidance import SlewTable
from fsw.control.structural_filter import StructuralFilterTable
from fsw.control.tilt_twist import SunFrame
from fsw.devices.wheels.drive import Wheels
from fsw.devices.wheels.table import WheelTable
from fsw.environment.sun import SunEphemeris
from fsw.maths.quaternions import IDENTITY, UNKNOWN_ATTITUDE, Quaternion
from fsw.maths.units import DEGREE
from fsw.maths.vectors import UNKNOWN, Vector, norm, scale
from fsw.modes.pointing import Pointing
from fsw.modes.slews import FollowQuaternions, PointAtStar, SlewGci, SlewRsr, Slews, SlewToSun
from fsw.part import Part
from fsw.services.modes import Need
from fsw.services.monitors import Finding, Measure, Monitor
from fsw.services.tables import Tables
from fsw.services.trial import Symptom
from fsw.vehicle import Vehicle
from tlm_cmd.declarations import Telemetry
from tlm_cmd.fields import flag, reading

# A share of the `attitude_error` monitor's limit. By then a reversed loop has built up speed.
_STRAYING = 0.25

ATTITUDE_ERROR = Monitor("attitude_error", "deg", "From the planned attitude, on wheels")
THRUSTER_ERROR = Monitor(
    "thruster_error", "deg", "From the planned attitude, on thrusters", only_with=("thrusters",)
)


class ControlStatus(Telemetry, name="control", structure=12):
    """Guidance, in the modes that follow a plan."""

    planned_q_body_from_gci: Quaternion = reading("The reference attitude", shape=(4,))
    error_deg: Vector = reading("From the estimate to the reference", "deg", shape=(3,))
    saturated: bool = flag("Whether wheel torques were scaled down")


def _install(vehicle: Vehicle) -> None:
    services, modes, wheels = vehicle.services, vehicle.modes, vehicle.the(Wheels)
    pointing = vehicle.share(Pointing(services, vehicle.the(SunEphemeris)))
    vehicle.share(Slews(services, pointing))

    def error(on_thrusters: bool) -> Finding:
        needs = modes.current.needs
        if (Need.THRUSTERS in needs) != on_thrusters or Need.ATTITUDE not in needs:
            return None
        return {"": norm(pointing.tracking.error) / DEGREE} if pointing.active else None

    modes.sun_limit_waived = lambda: pointing.sun_limit_waived
    services.fdc.watch({ATTITUDE_ERROR: lambda: error(False), THRUSTER_ERROR: lambda: error(True)})
    services.trial.symptoms.append(straying(lambda: error(False)))
    services.housekeeping.offer(ControlStatus, lambda: _status(pointing, wheels))


def straying(error: Measure) -> Symptom:
    """From the measure of the monitor `attitude_error`."""

    def share(proven: Tables) -> float | None:
        finding, limit_deg = error(), _STRAYING * proven.named("fdc").attitude_error_limit_deg
        return float(finding[""] / limit_deg) if finding and limit_deg else None

    return Symptom("the attitude is straying from its plan", share)


def _status(pointing: Pointing, wheels: Wheels) -> ControlStatus:
    reference = pointing.reference if pointing.active else None
    return ControlStatus(
        planned_q_body_from_gci=reference.q_body_from_gci if reference else UNKNOWN_ATTITUDE,
        error_deg=scale(pointing.tracking.error, 1 / DEGREE) if reference else UNKNOWN,
        saturated=wheels.saturated,
    )


def _warnings(tables: Tables) -> list[str]:
    slew, limit = tables.of(SlewTable), tables.of(WheelTable).torque_limit_nm
    tilt, twist = slew.tilt_acceleration_deg_s2 * DEGREE, slew.twist_acceleration_deg_s2 * DEGREE
    frame, warnings = SunFrame(IDENTITY, tables.of(AxesTable).q_array_from_body), []
    accelerations = [frame.to_body((tilt, 0.0, twist)), frame.to_body((0.0, tilt, twist))]
    if (torque := max(wheel_load(tables, each) for each in accelerations)) > limit:
        warnings.append(f"slews need {torque:.3g} Nm from a wheel limited to {limit:g}")
    rules = tables.named("fdc")
    if rules.sun_angle_enabled and rules.sun_angle_limit_deg < slew.sun_limit_deg:
        warnings.append(
            "fdc.sun_angle_limit_deg is inside slew.sun_limit_deg, so allowed slews would trip it"
        )
    return warnings


PART = Part(
    _install,
    (
        *(SlewTable, ProfileTable, StructuralFilterTable, ControlStatus),
        *(SlewGci, SlewRsr, SlewToSun, FollowQuaternions, PointAtStar),
    ),
    monitors=(ATTITUDE_ERROR, THRUSTER_ERROR),
    requires=("sun", "protection"),
    warnings=_warnings,
)
