"""A spacecraft at work in the main process: the tasks that its parts have put into each cycle."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

from fsw.demand import Demand
from fsw.estimate import Estimate, RateTrust
from fsw.maths.quaternions import UNKNOWN_ATTITUDE
from fsw.maths.units import DEGREE
from fsw.maths.vectors import UNKNOWN, Vector
from fsw.services.context import Services
from fsw.services.modes import Need
from fsw.services.status import Attitude
from hal.records import Commands, Samples

Shared = TypeVar("Shared")


class TorqueSource(NamedTuple):
    """The actuators that give a body torque, for a mode that does not care which they are."""

    needs: tuple[Need, ...]
    demand: Callable[[Vector, Estimate], Demand]
    wheel_momenta: Callable[[], tuple[float, ...]] = tuple


class Vehicle:
    """Each part's `install` is given this, and adds its tasks to these lists. They run in order.

    An assist adds to a mode's demand, as unloading does while the mode points.
    """

    def __init__(self, services: Services, part_names: frozenset[str]) -> None:
        self.services = services
        self.tables = services.tables
        self.clock = services.clock
        self.modes = services.modes
        self.part_names = part_names
        self.models: list[Callable[[], None]] = []
        self.sensors: list[Callable[[Samples], None]] = []
        self.estimator: Callable[[], Estimate] = Estimate
        self.assists: list[Callable[[Estimate, Demand], None]] = []
        self.actuators: list[Callable[[Demand], Commands]] = []
        self.torque = TorqueSource((Need.WHEELS,), lambda torque, estimate: Demand())
        self._shared: dict[type, object] = {}
        services.housekeeping.offer(Attitude, self._attitude)

    def share(self, value: Shared) -> Shared:
        """Let later parts find this object by its class."""
        self._shared[type(value)] = value
        return value

    def the(self, kind: type[Shared]) -> Shared:
        """The shared object of a class. A device that no part installs gives no readings."""
        if kind not in self._shared:
            self._shared[kind] = cast("Any", kind)()
        return cast("Shared", self._shared[kind])

    def update_models(self) -> None:
        for task in self.models:
            task()

    def read_sensors(self, samples: Samples) -> None:
        for task in self.sensors:
            task(samples)

    def estimate(self) -> Estimate:
        self.modes.estimate = estimate = self.estimator()
        return estimate

    def control(self, estimate: Estimate) -> Demand:
        demand = self.modes.control(estimate)
        for assist in self.assists:
            assist(estimate, demand)
        return demand

    def actuate(self, demand: Demand) -> Commands:
        commands: Commands = {}
        for actuator in self.actuators:
            commands.update(actuator(demand))
        return commands

    def _attitude(self) -> Attitude:
        mode, estimate = self.modes.current, self.modes.estimate
        has_rate, sun_angle = estimate.rate_trust is not RateTrust.NONE, estimate.sun_angle
        return Attitude(
            mode=mode.name,
            submode=mode.submode,
            q_body_from_gci=estimate.q_body_from_gci or UNKNOWN_ATTITUDE,
            rate_rad_s=estimate.rate if has_rate else UNKNOWN,
            sun_body=estimate.sun_body or UNKNOWN,
            sun_angle_deg=math.nan if sun_angle is None else sun_angle / DEGREE,
            momentum_nms=estimate.momentum_body if has_rate else UNKNOWN,
        )
