"""The momentum wheel on +y: its table, its estimated momentum and its pulses."""

import math

from fsw.devices.step_screen import BRIDGE_CYCLES
from fsw.maths.vectors import clamp
from fsw.missions.sampex.tachometer import Tachometer
from fsw.missions.sampex.wheel_watch import Margins, WheelWatch
from fsw.services.rules import require, require_one_each
from hal.records import Samples, Values
from tlm_cmd.declarations import Table
from tlm_cmd.fields import integer, real

WHEEL = "rwa1"

_FRICTION_LEARNING_S = 100.0
# Stiction and cogging, as a share of the motor's torque. The table's friction may be zero.
_UNMODELLED_TORQUE = 0.05
# In `max_momentum_nms`: a first reading above this is wrong.
_MOST_CREDIBLE = 1.1
# So that tachometer noise does not make it push against its top speed.
_BELOW_TOP = 0.99


class MomentumWheelTable(Table, name="wheels"):
    """The momentum wheel, which spins about +y."""

    tach_scale: tuple[float, ...] = real(
        "The tachometer's reading is multiplied by this", "", 0.1, 10, up_to=1
    )
    failed: int = integer("1 keeps the wheel powered off", 0, 1, deliberate=True)
    inertia_kg_m2: float = real("Rotor inertia", "kg m^2", 1e-8, 10)
    motor_torque_nm: float = real("What the motor gives during a pulse", "Nm", 1e-6, 10)
    pulse_step_s: float = real("A pulse is a whole number of these", "s", 1e-6, 0.05)
    bias_momentum_nms: float = real("The momentum bias", "Nms", 1e-4, 100)
    max_momentum_nms: float = real("The wheel is not driven past this", "Nms", 1e-4, 1000)
    coulomb_friction_nm: float = real("Friction at any speed", "Nm", 0, 1)
    viscous_friction_nm_s: float = real("Friction for each rad/s", "Nm s", 0, 0.1)
    tach_gate_nms: float = real(
        "A reading this far from what the motor can have done is not believed", "Nms", 1e-6, 1000
    )
    friction_margin: float = real(
        "A healthy wheel has up to this many times the table's friction",
        "",
        1,
        100,
        default=6.0,
        added=True,
    )
    torque_margin: float = real(
        "A healthy motor is within this share of its command", "", 0, 1, default=0.2, added=True
    )

    def check(self) -> None:
        require_one_each(1, "wheel", tach_scale=self.tach_scale)
        require(
            self.bias_momentum_nms < self.max_momentum_nms,
            "bias_momentum_nms",
            "must be below max_momentum_nms",
        )
        require(
            self.friction(self.bias_momentum_nms) < self.motor_torque_nm,
            "motor_torque_nm",
            "cannot hold the bias against friction",
        )

    def friction(self, momentum: float) -> float:
        viscous = self.viscous_friction_nm_s * momentum / self.inertia_kg_m2
        return math.copysign(self.coulomb_friction_nm, momentum) + viscous

    def margins(self, momentum: float, motor_nm: float, step_s: float) -> Margins:
        friction_nm = self.friction_margin * abs(self.friction(momentum))
        most_step_nms = 2 * self.motor_torque_nm * step_s
        return Margins(
            self.torque_margin * abs(motor_nm),
            friction_nm + _UNMODELLED_TORQUE * self.motor_torque_nm,
            most_step_nms,
            self.tach_gate_nms + most_step_nms,
            self.bias_momentum_nms,
        )


class MomentumWheel:
    """`momentum` follows the tachometer, or the motor and friction while that is silent or wild.

    `correction_nms` is how far this cycle's reading moved it after such a gap.
    """

    def __init__(self) -> None:
        self.momentum = self.correction_nms = 0.0
        self.believed = self.in_use = False
        self.owed_s = 0.0
        self.watch = WheelWatch()
        self._table: MomentumWheelTable | None = None
        self._friction_scale = 1.0
        self._tachometer = Tachometer()
        self._unbelieved = BRIDGE_CYCLES + 1

    @property
    def driven(self) -> bool:
        """Whether it takes commands. Otherwise it coasts."""
        return self.in_use and self._unbelieved <= BRIDGE_CYCLES and not self.watch.resting

    @property
    def sound(self) -> bool:
        return self.driven and not self.watch.suspect

    def read(
        self,
        table: MomentumWheelTable,
        answers: Samples,
        dropped: bool,
        motor_nm: float,
        step_s: float,
    ) -> None:
        """`motor_nm` is what was last commanded."""
        was_in_use, self.in_use = self.in_use, not (dropped or table.failed)
        if table is not self._table or (self.in_use and not was_in_use):
            # The operator has vouched for the wheel, so it starts with a clean record.
            self._table, self.watch, self._tachometer = table, WheelWatch(), Tachometer()
        tachometer, before = self._tachometer, self.momentum
        followed = self.believed and tachometer.anchored
        margins = table.margins(before, motor_nm, step_s)
        driven = before + motor_nm * step_s
        predicted = driven - clamp(self._friction(table, driven) * step_s, abs(driven))
        sample, measured = answers.get(WHEEL), None
        if sample and sample.valid and sample.values:
            measured = sample.values[0] * table.tach_scale[0] * table.inertia_kg_m2
        tachometer.widen(motor_nm, margins, step_s)
        most = _MOST_CREDIBLE * table.max_momentum_nms
        self.believed = tachometer.believes(measured, predicted, most, margins.gate_nms)
        self.correction_nms = 0.0
        self.watch.wait(step_s)
        if measured is None or not self.believed:
            self.momentum = predicted
            self._unbelieved += 1
            return
        self.momentum, self._unbelieved = measured, 0
        if not followed:
            self.correction_nms = measured - predicted
            return
        if self.in_use:
            self.watch.judge(before, measured, motor_nm, margins, step_s)
        # Near rest, the sign of the reading is noise.
        friction_nm = table.friction(measured)
        if friction_nm and abs(measured) > margins.gate_nms:
            surprise = clamp(measured - predicted, margins.most_step_nms)
            learnt = self._friction_scale - surprise / (friction_nm * _FRICTION_LEARNING_S)
            self._friction_scale = min(max(learnt, 0.0), table.friction_margin)

    def command(
        self, table: MomentumWheelTable, torque_nm: float | None, period_s: float
    ) -> Values:
        """For a net torque on the rotor: the mean torque of one pulse, and the power switch.

        What rounding takes from one pulse is owed to the next.
        """
        if torque_nm is None:
            self.owed_s = 0.0
            return (0.0, float(self.in_use))
        now, top = self.momentum, min(table.max_momentum_nms, self.watch.top_nms)
        end = clamp(now + torque_nm * period_s, _BELOW_TOP * top)
        motor_nm = (end - now) / period_s + self._friction(table, 0.5 * (now + end))
        if self.in_use and self._tachometer.needs_test_pulse:
            return (table.motor_torque_nm if now <= 0 else -table.motor_torque_nm, 1.0)
        if not self.driven or (abs(now) >= top and motor_nm * now > 0):
            self.owed_s = 0.0
            return (0.0, float(self.in_use))
        wanted_s = clamp(motor_nm / table.motor_torque_nm * period_s + self.owed_s, period_s)
        pulse_s = math.trunc(wanted_s / table.pulse_step_s) * table.pulse_step_s
        self.owed_s = wanted_s - pulse_s
        return (table.motor_torque_nm * pulse_s / period_s, 1.0)

    def _friction(self, table: MomentumWheelTable, momentum: float) -> float:
        return self._friction_scale * table.friction(momentum)
