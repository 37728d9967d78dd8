"""Who flies the cases: this machine's cores, or a Dask cluster. Results come in any order."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection
from multiprocessing.context import BaseContext

from sunline.describe.errors import InputError, missing_extra
from sunline.simulate.campaign.cases import Campaign, CaseResult, fly_ordered

CONNECT_TIMEOUT_S = 10

Results = Generator[CaseResult, None, None]
Workers = Callable[[Campaign, Sequence[int]], Results]


class WorkerLostError(Exception):
    """The cases can no longer be flown. Those that have been are kept."""


def local_workers(count: int | None = None) -> Workers:
    """By default, one for each core that this process may use."""

    def fly(campaign: Campaign, numbers: Sequence[int]) -> Results:
        size = min(count or usable_cores(), len(numbers))
        if size <= 1:
            yield from map(campaign.fly, numbers)
            return
        context = _quickest_safe_start()
        theirs, lifeline = context.Pipe(duplex=False)
        order = campaign.order(), campaign.fingerprint
        pool = ProcessPoolExecutor(size, context, _hold_on_to, (theirs, lifeline))
        try:
            for done in as_completed([pool.submit(fly_ordered, n, *order) for n in numbers]):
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
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _quickest_safe_start() -> BaseContext:
    """A fork need import nothing, but it can deadlock beside other threads, or on macOS."""
    can_fork = sys.platform == "linux" and threading.active_count() == 1
    return multiprocessing.get_context("fork" if can_fork else "spawn")


def _hold_on_to(lifeline: Connection, parents_end: Connection) -> None:
    """A worker ends when its parent lets go, even by `kill -9`. Ctrl-C is the parent's affair."""

    def wait() -> None:
        lifeline.poll(None)
        os._exit(0)

    parents_end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=wait, daemon=True).start()
