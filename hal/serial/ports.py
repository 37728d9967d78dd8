"""All of a rig's ports, read and commanded side by side."""

import time
from collections import defaultdict
from collections.abc import Mapping, Sequence

from hal.records import Commands, Sample
from hal.serial.bus import Bus, Job, PortListener, gather
from hal.serial.driver import Device, Driver
from hal.serial.line import Line

# pyserial gives a network port five seconds to connect.
_OPEN_TIMEOUT_S = 6.0
_CLOSE_TIMEOUT_S = 3.0

# In lockstep: the devices that will answer in this cycle, and how many bytes each has streamed.
RollCall = Mapping[str, int]


def by_port(devices: Sequence[Device]) -> list[list[Device]]:
    groups = defaultdict(list)
    for device in devices:
        groups[device.port.name].append(device)
    return list(groups.values())


class Ports:
    def __init__(
        self,
        devices: Sequence[Device],
        period_s: float,
        listener: PortListener = lambda bus, cause: None,
    ) -> None:
        self.buses = [
            Bus([device.new_driver(period_s) for device in group], listener)
            for group in by_port(devices)
        ]
        self.drivers = {d.device.name: d for bus in self.buses for d in bus.drivers}
        deadline = time.monotonic() + _OPEN_TIMEOUT_S
        for bus in self.buses:
            bus.tried_opening.wait(max(deadline - time.monotonic(), 0.0))

    def read(self, window_s: float, roll_call: RollCall | None = None) -> dict[str, Sample]:
        deadline, jobs = time.monotonic() + window_s, []
        for bus in self.buses:
            job = Job(self._present(bus.drivers, roll_call), bus.sample, deadline)
            if roll_call is not None and job.drivers:
                job.patient, job.streamed_bytes = True, roll_call[job.drivers[0].device.name]
            jobs.append(bus.submit(job))
        results = gather(jobs)
        # In the rig's order, whichever answered first.
        samples = {name: sample for name in self.drivers if (sample := results.get(name))}
        for name in samples:
            self.drivers[name].health.samples += 1
        return samples

    def write(self, commands: Commands, window_s: float, roll_call: RollCall | None = None) -> None:
        def command(driver: Driver, line: Line) -> None:
            driver.write(line, commands.get(driver.device.name))

        deadline, patient = time.monotonic() + window_s, roll_call is not None
        gather(
            [
                bus.submit(Job(self._present(bus.actuators, roll_call), command, deadline, patient))
                for bus in self.buses
            ]
        )

    def close(self) -> list[Driver]:
        """Stops every actuator, and returns those that did not confirm it."""
        for bus in self.buses:
            bus.begin_closing()
        deadline = time.monotonic() + _CLOSE_TIMEOUT_S
        for bus in self.buses:
            bus.wait_closed(deadline)
        return [driver for bus in self.buses for driver in bus.unstopped]

    @staticmethod
    def _present(drivers: Sequence[Driver], roll_call: RollCall | None) -> Sequence[Driver]:
        if roll_call is None:
            return drivers
        for driver in drivers:
            driver.health.failures += driver.device.name not in roll_call
        return [driver for driver in drivers if driver.device.name in roll_call]
