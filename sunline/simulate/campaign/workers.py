"""Who flies the cases: this machine's cores, or a Dask cluster. Results come in any order."""

import contextlib
import logging
import multiprocessing
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.context import BaseContext
from typing import Any

from hal import host
from sunline.describe.errors import InputError, missing_extra
from sunline.simulate.campaign.cases import Campaign, CaseResult, fly_ordered

CONNECT_TIMEOUT_S = 10
# All that a pool can wait for there.
_MOST_ON_WINDOWS = 61
_WAKE_S = 0.25

Results = Generator[CaseResult, None, None]
Workers = Callable[[Campaign, Sequence[int]], Results]


class WorkerLostError(Exception):
    """The cases can no longer be flown. Those that have been are kept."""


def local_workers(count: int | None = None) -> Workers:
    """By default, one for each core that this process may use."""

    def fly(campaign: Campaign, numbers: Sequence[int]) -> Results:
        size = min(count or usable_cores(), len(numbers))
        size = min(size, _MOST_ON_WINDOWS) if host.IS_WINDOWS else size
        if size <= 1:
            yield from map(campaign.fly, numbers)
            return
        context = _quickest_safe_start()
        theirs, lifeline = context.Pipe(duplex=False)
        order = campaign.order(), campaign.fingerprint
        forked = lifeline if context.get_start_method() == "fork" else None
        pool = ProcessPoolExecutor(size, context, _hold_on_to, (theirs, forked))
        try:
            for done in _as_completed([pool.submit(fly_ordered, n, *order) for n in numbers]):
                yield done.result()
        except BrokenProcessPool as error:
            raise WorkerLostError("a worker process died") from error
        finally:
            lifeline.close()
            pool.shutdown()
            theirs.close()

    return fly


def cluster_workers(address: str) -> Workers:
    """Dask gives the cases of a worker that dies to another."""
    try:
        import distributed
    except ModuleNotFoundError as error:
        raise missing_extra("--scheduler", "cluster") from error
    # Dask logs a traceback for what is reported here in one line.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    lost = (CancelledError, OSError, distributed.KilledWorker, distributed.client.ClosedClientError)

    def fly(campaign: Campaign, numbers: Sequence[int]) -> Results:
        try:
            client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler: no Dask scheduler answers at {address!r}") from error
        with client:
            if not client.nthreads():
                print(f"sunline: waiting for a worker to join {address}", file=sys.stderr)
            order, fingerprint = campaign.order(), campaign.fingerprint
            cases = client.map(lambda n: fly_ordered(n, order, fingerprint), numbers, pure=False)
            try:
                for done in distributed.as_completed(cases, loop=client.loop):
                    yield done.result()
                    # Otherwise the loss of its worker would have the case flown again.
                    done.release()
            except distributed.KilledWorker as error:
                number = numbers[cases.index(done)]
                raise WorkerLostError(
                    f"case {number} has lost every worker that tried it"
                ) from error
            except lost as error:
                raise WorkerLostError(f"the cluster at {address} was lost") from error

    return fly


def usable_cores() -> int:
    return len(host.usable_cpus())


def _as_completed(cases: Sequence[Future[CaseResult]]) -> Iterator[Future[CaseResult]]:
    """It wakes now and then, since on Windows Ctrl-C does not end a wait."""
    done: queue.SimpleQueue[Future[CaseResult]] = queue.SimpleQueue()
    for case in cases:
        case.add_done_callback(done.put)
    left = len(cases)
    while left:
        with contextlib.suppress(queue.Empty):
            yield done.get(timeout=_WAKE_S)
            left -= 1


def _quickest_safe_start() -> BaseContext:
    """A fork need import nothing, but it can deadlock beside other threads."""
    can_fork = host.can_fork() and threading.active_count() == 1
    return multiprocessing.get_context("fork" if can_fork else "spawn")


def _hold_on_to(lifeline: Any, parents_end: Any) -> None:
    """A worker ends when its parent lets go, even by `kill -9`. Ctrl-C is the parent's affair."""

    def wait() -> None:
        with contextlib.suppress(OSError):
            lifeline.poll(None)
        os._exit(0)

    if parents_end is not None:
        parents_end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=wait, daemon=True).start()
