"""Lets a simulator reset or hang the main process, as a radiation hit would.

It acts outside both cores, so Safehold must find out for itself.
"""

from fsw.executive.main_link import MainLink, Reply
from fsw.executive.main_process import MainProcess
from fsw.handover import Boot, Request
from hal import host

PROCESSOR = "processor"
PROCESSOR_FAULTS = {"reset": 1.0, "hang": 2.0}


class FaultableMain:
    def __init__(self, main: MainLink) -> None:
        self._main = main

    def start(self, boot: Boot) -> None:
        self._main.start(boot)

    def exchange(self, request: Request) -> Reply:
        if sample := request.frame.samples.get(PROCESSOR):
            self._strike(hang=sample.values == (PROCESSOR_FAULTS["hang"],))
        return self._main.exchange(request)

    def close(self) -> None:
        self._main.close()

    def _strike(self, hang: bool) -> None:
        if not isinstance(self._main, MainProcess):
            self._main.close()
        elif self._main.pid:
            (host.freeze if hang else host.kill)(self._main.pid)
