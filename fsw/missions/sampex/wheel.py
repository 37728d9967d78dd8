"""SAMPEX's wheel on the common wheel model: its table's layout, and its pulse-width commands."""

import math
from functools import cached_property
from typing import Any

from fsw.devices.step_screen import BRIDGE_CYCLES
from fsw.devices.wheels.table import WheelTable
from fsw.devices.wheels.tachometer import TachometerScreen
from fsw.maths.vectors import Y_AXIS, clamp
from fsw.missions.sampex.wheel_readings import FrozenTest, StartUpTest
from fsw.missions.sampex.wheel_retry import Limits, WheelRetry
from fsw.services.rules import require, require_one_each
from hal.records import Samples, Values
from tlm_cmd.declarations import Table
from tlm_cmd.fields import integer, real

WHEEL = "rwa1"

# Stiction and cogging, as a share of the motor's torque. The table's friction may be zero.
_UNMODELLED_TORQUE = 0.05
# In `max_momentum_nms`, which is a limit on commands: the wheel's own top speed is below this.
_MOST_CREDIBLE = 1.1
# So that tachometer noise does not make it push against its top speed.
_BELOW_TOP = 0.99
# Until this many readings have been believed, it may be the first ones that were wrong.
_PROBATION = 120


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
            self.common.friction.at(self.bias_momentum_nms) < self.motor_torque_nm,
            "motor_torque_nm",
            "cannot hold the bias against friction",
        )

    @cached_property
    def common(self) -> WheelTable:
        """The same wheel in the common layout."""
        defaults: dict[str, Any] = {key: field.default for key, field in WheelTable.fields.items()}
        values: dict[str, Any] = {
            "axes": (Y_AXIS,),
            "tach_scale": self.tach_scale,
            "failed": self.failed,
            "inertia_kg_m2": self.inertia_kg_m2,
            "torque_limit_nm": self.motor_torque_nm,
            "motor_torque_nm": self.motor_torque_nm,
            "max_momentum_nms": _MOST_CREDIBLE * self.max_momentum_nms,
            "coulomb_friction_nm": self.coulomb_friction_nm,
            "viscous_friction_nm_s": self.viscous_friction_nm_s,
            "torque_tolerance": self.torque_margin,
            "friction_tolerance": self.friction_margin,
            # These two steer spare wheels, and it has none.
            "bias_momentum_nms": 0.0,
            "steering_time_s": 1.0,
        }
        return WheelTable(**(defaults | values))

    def limits(self, momentum: float, step_s: float) -> Limits:
        return Limits(
            self.tach_gate_nms + 2 * self.motor_torque_nm * step_s,
            _UNMODELLED_TORQUE * self.motor_torque_nm,
            self.friction_margin * abs(self.common.friction.at(momentum)),
            self.bias_momentum_nms,
        )


class MomentumWheel:
    """`momentum` follows the tachometer, or the motor and friction while that is silent or wild.

    `correction_nms` is how far this cycle's reading moved it after such a gap.
    """

    def __init__(self) -> None:
        self.momentum = self.correction_nms = 0.0
        self.believed = self.in_use = False
        self.retry = WheelRetry()
        self._table: MomentumWheelTable | None = None
        self._tachometer = TachometerScreen(_PROBATION)
        self._frozen_test = FrozenTest()
        self._start_up_test = StartUpTest()
        self._unbelieved = BRIDGE_CYCLES + 1
        self._owed_s = 0.0

    @property
    def driven(self) -> bool:
        """Whether it takes commands. Otherwise it coasts."""
        return self.in_use and self._unbelieved <= BRIDGE_CYCLES and not self.retry.resting

    @property
    def sound(self) -> bool:
        return self.driven and not self.retry.suspect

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
            self._table, self.retry = table, WheelRetry()
            self._tachometer, self._frozen_test = TachometerScreen(_PROBATION), FrozenTest()
        common, tachometer, before = table.common, self._tachometer, self.momentum
        friction_scale = self.retry.balance.model.compensated_friction_scale
        predicted = common.friction.after_coasting(
            before + motor_nm * step_s, friction_scale, step_s
        )
        reading, limits = self._reading(table, answers), table.limits(before, step_s)
        start_up, was_erratic = self._start_up_test, self._start_up_test.erratic
        start_up.take(reading, limits.gate_nms)
        reading = None if start_up.erratic else reading
        followed = tachometer.believed and tachometer.known
        drift = (
            table.torque_margin * abs(motor_nm) + limits.friction_nm + limits.slack_nm
        ) * step_s
        tachometer.take(reading, predicted, limits.gate_nms, common.max_momentum_nms, drift)
        self.believed = tachometer.believed
        self.momentum = reading if reading is not None and self.believed else predicted
        if start_up.erratic and not was_erratic:
            # The safer guess: if the wheel is in fact at rest, the model coasts down to that.
            self.momentum = table.bias_momentum_nms
        self.correction_nms = 0.0 if followed else self.momentum - predicted
        self._unbelieved = 0 if self.believed else self._unbelieved + 1
        self.retry.wait(step_s)
        if self.in_use and followed and self.believed:
            self.retry.judge(common, limits, motor_nm, before, self.momentum, step_s)
        else:
            self.retry.balance.interrupt()

    def command(
        self, table: MomentumWheelTable, torque_nm: float | None, period_s: float
    ) -> Values:
        """For a net torque on the rotor: the mean torque of one pulse, and the power switch.

        The pulse lasts T u / u_max, in whole steps, where u = (dh/dt + f F(h)) / k. What rounding
        takes from one pulse is owed to the next. With None the wheel coasts.
        """
        now, top = self.momentum, min(table.max_momentum_nms, self.retry.top_nms)
        end = clamp(now + (torque_nm or 0.0) * period_s, _BELOW_TOP * top)
        model, friction_nm = self.retry.balance.model, table.common.friction.at(0.5 * (now + end))
        motor_nm = (end - now) / period_s + model.compensated_friction_scale * friction_nm
        motor_nm /= model.compensated_torque_scale
        if self.in_use and self._frozen_test.wants_pulse:
            return (table.motor_torque_nm if now <= 0 else -table.motor_torque_nm, 1.0)
        if torque_nm is None or not self.driven or (abs(now) >= top and motor_nm * now > 0):
            self._owed_s = 0.0
            return (0.0, float(self.in_use))
        wanted_s = clamp(motor_nm / table.motor_torque_nm * period_s + self._owed_s, period_s)
        pulse_s = math.trunc(wanted_s / table.pulse_step_s) * table.pulse_step_s
        self._owed_s = wanted_s - pulse_s
        return (table.motor_torque_nm * pulse_s / period_s, 1.0)

    def _reading(self, table: MomentumWheelTable, answers: Samples) -> float | None:
        """None from a tachometer that is silent, invalid or frozen."""
        sample, reading = answers.get(WHEEL), None
        if sample and sample.valid and sample.values:
            reading = sample.values[0] * table.tach_scale[0] * table.inertia_kg_m2
        return None if self._frozen_test.is_frozen(reading) else reading
