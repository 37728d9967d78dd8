"""WMAP's housekeeping packets."""

import math

from fsw.devices.gyros import GyroTable
from fsw.devices.thrusters import MAX_THRUSTERS, VALVE
from fsw.devices.trackers import MAX_TRACKERS, TrackerTable
from fsw.devices.wheels.table import MAX_WHEELS
from fsw.estimation.rates import RATE_SOURCES
from fsw.maths.quaternions import UNKNOWN_ATTITUDE, Quaternion
from fsw.maths.units import ARCSEC, DEG_PER_HOUR, DEGREE
from fsw.maths.vectors import UNKNOWN, Z_AXIS, Vector, angle_between, scale
from fsw.missions.wmap.state import State
from fsw.services.status import Attitude
from tlm_cmd.declarations import Telemetry
from tlm_cmd.fields import choice, flag, integer, reading


class FilterStatus(Telemetry, name="filter", structure=10):
    """The Kalman filter after this cycle's update, with body-frame residuals from before it."""

    updating: bool = flag("Whether the submode lets it update")
    accepted: int = integer("Measurements that passed the gate", high=255)
    rate_source: str = choice("Where rates come from", RATE_SOURCES)
    sigma_arcsec: Vector = reading("Attitude uncertainty", "arcsec", shape=(3,))
    bias_deg_h: Vector = reading("Gyro bias, beyond the table's", "deg/h", shape=(3,))
    bias_sigma_deg_h: Vector = reading("Its uncertainty", "deg/h", shape=(3,))
    dss_residual_arcsec: Vector = reading("As a rotation", "arcsec", shape=(3,))
    tracker_residual_arcsec: tuple[Vector, ...] = reading(
        "Each tracker's", "arcsec", shape=(3,), up_to=MAX_TRACKERS
    )
    table_bias_deg_h: Vector = reading("The gyro table's bias", "deg/h", shape=(3,))


class WheelStatus(Telemetry, name="wheels", structure=11):
    """The reaction wheels."""

    speed_rad_s: tuple[float, ...] = reading(
        "Tachometer, after its scale", "rad/s", up_to=MAX_WHEELS
    )
    torque_nm: tuple[float, ...] = reading("Commanded in the last cycle", "Nm", up_to=MAX_WHEELS)
    in_use: tuple[bool, ...] = flag("Neither dropped nor marked failed", up_to=MAX_WHEELS)
    tach_scale: tuple[float, ...] = reading("The table's, for each tachometer", up_to=MAX_WHEELS)


class ControlStatus(Telemetry, name="control", structure=12):
    """Guidance, in the modes that follow a plan."""

    planned_q_body_from_gci: Quaternion = reading("The reference attitude", shape=(4,))
    error_deg: Vector = reading("From the estimate to the reference", "deg", shape=(3,))
    saturated: bool = flag("Whether wheel torques were scaled down")


class SensorStatus(Telemetry, name="sensors", structure=13):
    """Processed measurements, in the body frame."""

    gyro_rate_rad_s: Vector = reading(
        "Mean over the cycle, less the table's bias", "rad/s", shape=(3,)
    )
    dss_rate_rad_s: Vector = reading("Derived from the digital Sun sensor", "rad/s", shape=(3,))
    tracker_rate_rad_s: Vector = reading(
        "Derived from the first tracker in use", "rad/s", shape=(3,)
    )
    dss_sun_body: Vector = reading("By the digital Sun sensor", shape=(3,))
    css_sun_body: Vector = reading("By the coarse eyes", shape=(3,))
    tracker_offset_arcsec: tuple[Vector, ...] = reading(
        "Each tracker's learnt distance from their mean", "arcsec", shape=(3,), up_to=MAX_TRACKERS
    )


class ThrusterStatus(Telemetry, name="thrusters", structure=14):
    """The thrusters since the main process started."""

    valve_open: bool = flag("As commanded")
    fuel_used_kg: float = reading("By the commanded on-times", "kg")
    total_on_time_s: tuple[float, ...] = reading("Each thruster's", "s", up_to=MAX_THRUSTERS)


def offer_telemetry(state: State) -> None:
    offer = state.services.housekeeping.offer
    offer(Attitude, lambda: _attitude(state))
    offer(FilterStatus, lambda: _filter(state))
    offer(WheelStatus, lambda: _wheels(state))
    offer(ControlStatus, lambda: _control(state))
    offer(SensorStatus, lambda: _sensors(state))
    offer(ThrusterStatus, lambda: _thrusters(state))


def _attitude(state: State) -> Attitude:
    attitude, rates, sun_body = state.attitude, state.rates, state.sun_body()
    return Attitude(
        mode=state.mode.name,
        submode=state.mode.submode,
        q_body_from_gci=attitude.q_body_from_gci if attitude.known else UNKNOWN_ATTITUDE,
        rate_rad_s=rates.rate if rates.known else UNKNOWN,
        sun_body=sun_body or UNKNOWN,
        sun_angle_deg=angle_between(Z_AXIS, sun_body) / DEGREE if sun_body else math.nan,
        momentum_nms=rates.momentum_body if rates.known else UNKNOWN,
    )


def _filter(state: State) -> FilterStatus:
    attitude = state.attitude
    residuals, per_arcsec = attitude.residuals, 1 / ARCSEC
    return FilterStatus(
        updating=attitude.updating,
        accepted=len(attitude.accepted),
        rate_source=state.rates.source,
        sigma_arcsec=scale(attitude.filter.attitude_sigmas, per_arcsec)
        if attitude.known
        else UNKNOWN,
        bias_deg_h=scale(attitude.filter.bias, 1 / DEG_PER_HOUR),
        bias_sigma_deg_h=scale(attitude.filter.bias_sigmas, 1 / DEG_PER_HOUR)
        if attitude.known
        else UNKNOWN,
        table_bias_deg_h=state.tables[GyroTable].bias_deg_h,
        dss_residual_arcsec=scale(residuals.get("dss", UNKNOWN), per_arcsec),
        tracker_residual_arcsec=tuple(
            [
                scale(residuals.get(name, UNKNOWN), per_arcsec)
                for name in state.tables[TrackerTable].mounts
            ]
        ),
    )


def _wheels(state: State) -> WheelStatus:
    wheels, applied = state.wheels, state.services.devices.applied
    table = wheels.table
    return WheelStatus(
        speed_rad_s=tuple([momentum / table.inertia_kg_m2 for momentum in wheels.momenta]),
        torque_nm=tuple([applied.get(name, (0.0,))[0] for name in table.names]),
        in_use=wheels.live,
        tach_scale=table.tach_scale,
    )


def _control(state: State) -> ControlStatus:
    pointing = state.pointing
    reference = pointing.reference if pointing.active else None
    return ControlStatus(
        planned_q_body_from_gci=reference.q_body_from_gci if reference else UNKNOWN_ATTITUDE,
        error_deg=scale(pointing.tracking.error, 1 / DEGREE) if reference else UNKNOWN,
        saturated=state.wheels.saturated,
    )


def _sensors(state: State) -> SensorStatus:
    sensors, optical = state.sensors, state.rates.optical
    x, y, z = (
        r if has else math.nan
        for r, has in zip(sensors.gyros.rate, sensors.gyros.fit.sensed, strict=True)
    )
    return SensorStatus(
        gyro_rate_rad_s=(x, y, z),
        dss_rate_rad_s=optical["dss"].rate if "dss" in optical else UNKNOWN,
        tracker_rate_rad_s=next(
            (each.rate for name, each in optical.items() if name != "dss"), UNKNOWN
        ),
        dss_sun_body=sensors.digital_sun.sun_body if sensors.digital_sun else UNKNOWN,
        css_sun_body=sensors.coarse_sun.sun_body if sensors.coarse_sun else UNKNOWN,
        tracker_offset_arcsec=tuple(
            scale(offset, 1 / ARCSEC)
            for offset in state.attitude.measurements.trackers.offsets.values()
        ),
    )


def _thrusters(state: State) -> ThrusterStatus:
    return ThrusterStatus(
        valve_open=VALVE not in state.services.devices.dropped,
        fuel_used_kg=state.thrusters.fuel_used_kg,
        total_on_time_s=tuple(state.thrusters.total_on_times_s),
    )
