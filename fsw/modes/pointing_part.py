"""The part `pointing`: the plan that several modes share, its commands, monitors and packet."""

from fsw.axes import AxesTable
from fsw.control.design_rules import slew_warnings
from fsw.control.goals import ProfileTable
from fsw.control.slew_limits import SlewTable
from fsw.control.structural_filter import StructuralFilterTable
from fsw.control.tilt_twist import PoseFrame
from fsw.control.tracking import Reference, Tracking
from fsw.devices.wheels.drive import Wheels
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

    def error_on_wheels() -> Finding:
        return None if Need.THRUSTERS in modes.current.needs else error()

    def error_on_thrusters() -> Finding:
        return error() if Need.THRUSTERS in modes.current.needs else None

    def error() -> Finding:
        following = Need.ATTITUDE in modes.current.needs and pointing.active
        return {"": norm(pointing.tracking.error) / DEGREE} if following else None

    def status() -> ControlStatus:
        reference = pointing.reference if pointing.active else None
        return control_status(reference, pointing.tracking, wheels)

    modes.sun_limit_waived = pointing.sun_limit_waived
    services.fdc.watch({ATTITUDE_ERROR: error_on_wheels, THRUSTER_ERROR: error_on_thrusters})
    services.trial.symptoms.append(straying(error_on_wheels))
    services.housekeeping.offer(ControlStatus, status)


def straying(error: Measure) -> Symptom:
    """The symptom of a bad patch, from the measure of the monitor `attitude_error`."""

    def share(proven: Tables) -> float | None:
        finding, limit_deg = error(), _STRAYING * proven.named("fdc").attitude_error_limit_deg
        return float(finding[""] / limit_deg) if finding and limit_deg else None

    return Symptom("the attitude is straying from its plan", share)


def control_status(
    reference: Reference | None, tracking: Tracking, wheels: Wheels
) -> ControlStatus:
    """`reference` is None while no plan is being followed."""
    return ControlStatus(
        planned_q_body_from_gci=reference.q_body_from_gci if reference else UNKNOWN_ATTITUDE,
        error_deg=scale(tracking.error, 1 / DEGREE) if reference else UNKNOWN,
        saturated=wheels.saturated,
    )


def _warnings(tables: Tables) -> list[str]:
    slew, frame = tables.of(SlewTable), PoseFrame(IDENTITY, tables.of(AxesTable).q_array_from_body)
    warnings = slew_warnings(tables, slew, frame, "slews")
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
