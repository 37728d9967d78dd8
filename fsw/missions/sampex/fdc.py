"""SAMPEX's failure monitors, and what it does when one trips."""

from fsw.maths.units import DEGREE
from fsw.missions.sampex.modes import SAFEHOLD
from fsw.missions.sampex.sensors import DSS, TAM
from fsw.missions.sampex.sign_watch import SignWatch
from fsw.missions.sampex.state import State
from fsw.missions.sampex.sun_vote import VoteTable
from fsw.missions.sampex.wheel import WHEEL
from fsw.services.fdc import Response
from fsw.services.monitors import REPORT_ONLY, Finding, Measure, Monitor, Rule
from hal.records import Values
from tlm_cmd.declarations import Event, Severity

SUN_ANGLE = Monitor("sun_angle", "deg", "From +y to the measured Sun, in normal control")
DSS_OUTVOTED = Monitor("dss_outvoted", "s", "Doubt that the Sun sensors' vote has built up")
DSS_SIGN_STUCK = Monitor("dss_sign_stuck", "s", "Evidence against a sign bit that never changes")
DEVICE_SILENT = Monitor(
    "device_silent", "", "1 for a device that does not answer", patch_can_cause=False
)
TAM_FROZEN = Monitor(
    "tam_frozen", "", "1 while the magnetometer repeats itself exactly", patch_can_cause=False
)
FIELD_MISFIT = Monitor(
    "field_misfit", "nT", "Measured against modelled strength, in normal control"
)
INPUTS_LOST = Monitor("inputs_lost", "", "1 in normal control without a field or an ephemeris")
WHEEL_TORQUE = Monitor(
    "wheel_torque", "Nm", "Momentum gained with no command, beyond the gate, over one cycle"
)
WHEEL_RESPONSE = Monitor(
    "wheel_response",
    "",
    "1 while the tachometer is not believed, or does not follow the commands",
    rule=Rule(0, 5, REPORT_ONLY),
)

DEVICE_KEPT = Event(202, "device_kept", Severity.MEDIUM, "Kept {device}: {reason}")

# Mildest first. A table holds the position, so the order is fixed.
ACTIONS = ("drop", "safehold")

MONITORS = (
    *(SUN_ANGLE, DSS_OUTVOTED, DSS_SIGN_STUCK, DEVICE_SILENT, TAM_FROZEN),
    *(FIELD_MISFIT, INPUTS_LOST, WHEEL_TORQUE, WHEEL_RESPONSE),
)


class Monitors:
    def __init__(self, state: State) -> None:
        self._state = state
        self._devices = state.services.devices
        self._last_field: Values | None = None
        self._signs = (SignWatch(0), SignWatch(2))
        state.services.fdc.on_roll_back += [state.vote.forget, *(s.forget for s in self._signs)]

    def measures(self) -> dict[Monitor, Measure]:
        return {
            SUN_ANGLE: self._sun_angle,
            DSS_OUTVOTED: self._dss_outvoted,
            DSS_SIGN_STUCK: self._dss_sign_stuck,
            DEVICE_SILENT: self._device_silent,
            TAM_FROZEN: self._tam_frozen,
            FIELD_MISFIT: self._field_misfit,
            INPUTS_LOST: self._inputs_lost,
            WHEEL_TORQUE: self._wheel_torque,
            WHEEL_RESPONSE: self._wheel_response,
        }

    def responses(self) -> dict[str, Response]:
        def drop(suspect: str, reason: str) -> None:
            if suspect == TAM:
                why = "all magnetic control needs it, and its bad samples are screened out"
            elif suspect == WHEEL and not self._state.wheel.watch.runaway_nm:
                why = "it is the only wheel, and is not running away"
            else:
                if suspect:
                    self._devices.drop(suspect, reason)
                return
            self._state.services.downlink.event(DEVICE_KEPT, device=suspect, reason=why)

        def safehold(suspect: str, reason: str) -> None:
            self._state.modes.request(SAFEHOLD, reason)

        return dict(zip(ACTIONS, (drop, safehold), strict=True))

    def sun_is_near(self) -> str | None:
        """A guard: normal control is refused where the Sun monitor would end it at once."""
        rules, angle = self._state.tables.named("fdc"), self._state.sun_angle()
        limit_deg = rules.sun_angle_limit_deg
        if not rules.sun_angle_enabled or angle is None or angle <= limit_deg * DEGREE:
            return None
        return f"the Sun is {angle / DEGREE:.0f} deg from +y, and not yet within {limit_deg:g}"

    @property
    def _in_safehold(self) -> bool:
        return self._state.modes.current.name == SAFEHOLD

    def _sun_angle(self) -> Finding:
        angle = None if self._in_safehold else self._state.sun_angle()
        return None if angle is None else {"": angle / DEGREE}

    def _dss_outvoted(self) -> Finding:
        return None if DSS in self._devices.dropped else {DSS: self._state.vote.doubt_s}

    def _dss_sign_stuck(self) -> Finding:
        state = self._state
        dss, field = state.sun.dss if state.sun.dss_fresh else None, state.field_body
        if self._in_safehold or DSS in self._devices.dropped:
            for sign in self._signs:
                sign.forget()
        elif dss and field and state.field_is_witness and state.reference:
            table, step_s, worst_s = state.tables.of(VoteTable), state.clock.step_s, 0.0
            for sign in self._signs:
                sign.update(table, dss, field, state.reference, step_s)
                worst_s = max(worst_s, sign.evidence_s(table))
            return {DSS: worst_s}
        return None

    def _device_silent(self) -> Finding:
        silent = self._devices.silent
        return dict.fromkeys(sorted(silent - self._devices.dropped), 1.0) if silent else {}

    def _tam_frozen(self) -> Finding:
        sample = self._devices.samples.get(TAM)
        last, self._last_field = self._last_field, sample.values if sample else None
        return {TAM: float(sample.values == last)} if sample else None

    def _field_misfit(self) -> Finding:
        field, reference = self._state.field_reading, self._state.reference
        if self._in_safehold or field is None or reference is None:
            return None
        return {TAM: reference.strength_misfit_nt(field)}

    def _inputs_lost(self) -> Finding:
        state = self._state
        return (
            None if self._in_safehold else {"": float(not (state.field_body and state.reference))}
        )

    def _wheel_torque(self) -> Finding:
        wheel = self._state.wheel
        return {WHEEL: wheel.watch.runaway_nm} if wheel.in_use and wheel.believed else None

    def _wheel_response(self) -> Finding:
        wheel = self._state.wheel
        if not wheel.in_use or WHEEL in self._devices.silent:
            return None
        return {WHEEL: float(wheel.watch.suspect or not wheel.believed)}
