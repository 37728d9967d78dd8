"""Ends a flight with the run that started it. Over serial ports, nothing else would tell it."""

import os
from dataclasses import dataclass, field

from fsw.executive.executive import Cycle
from hal.interface import HalError
from sunline.fly.assembly import Assembly


@dataclass(frozen=True)
class ParentWatch:
    """Built in the parent."""

    pid: int = field(default_factory=os.getpid)

    def install(self, assembly: Assembly) -> None:
        assembly.observers.append(self)

    def observe(self, cycle: Cycle) -> None:
        if os.getppid() != self.pid:
            raise HalError("the run that started this flight has gone")
