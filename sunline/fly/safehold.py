"""The life of the Safehold process, which owns the devices and starts the main process."""

import signal
from contextlib import ExitStack

from fsw.executive.child import Child
from fsw.executive.garbage import resume_collection
from fsw.executive.main_process import MainProcess
from fsw.services.clock import CycleTable
from hal import host
from sunline.describe.errors import USER_ERRORS, report_error
from sunline.describe.extension_file import extended_software
from sunline.fly.assembly import Assembly, Launch
from sunline.fly.launcher import main_command
from sunline.fly.processor_faults import FaultableMain
from tlm_cmd.images import decode_image

# In lockstep the plant waits, so a main process is given up on only when it has surely hung.
LOCKSTEP_ANSWER_TIMEOUT_S = 3.0


def fly(launch: Launch, started: Child) -> int:
    """The exit status. `started` is a main process that is already on its way."""
    try:
        host.on_stop_signals(_interrupt_once)
        _fly(launch, started)
    except KeyboardInterrupt:
        return 0
    except USER_ERRORS as error:
        return report_error(error)
    return 0


def _fly(launch: Launch, started: Child) -> None:
    with ExitStack() as stack:
        assembly = Assembly(extended_software(launch.design, launch.extension), launch.boot, stack)
        assembly.install(launch.attachments)
        timeout_s, lockstep = _answer_timeout_s(assembly), assembly.pacer is None
        main = MainProcess(main_command(launch.main_arguments()), timeout_s, lockstep, started)
        assembly.reporter.main_pid = lambda: main.pid
        executive = assembly.executive(FaultableMain(main))
        if assembly.pacer is not None:
            # In real time the cycle ends promptly, so let it. In lockstep it may be waiting.
            host.on_stop_signals(lambda *_: executive.stop())
        resume_collection()
        executive.run()


def _interrupt_once(*_: object) -> None:
    """A second Ctrl-C must not cut the safe stop short."""
    host.on_stop_signals(signal.SIG_IGN)
    raise KeyboardInterrupt


def _answer_timeout_s(assembly: Assembly) -> float:
    if assembly.pacer is None:
        return LOCKSTEP_ANSWER_TIMEOUT_S
    cycle = decode_image(CycleTable, assembly.boot.images[CycleTable.table_name])
    return cycle.answer_window * assembly.pacer.period_s
