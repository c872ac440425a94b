"""Running many independent jobs in processes: on this machine's cores, or on a Dask cluster."""

import multiprocessing
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

from bayesreserve.errors import InputError
from bayesreserve.threads import core_count, use_one_core

_QUEUED_PER_WORKER, _FEW, _CONNECT_SECONDS = 4, 12, 10
"""A few jobs are done before processes could start."""


@dataclass(frozen=True)
class Failure:
    reason: str


def _guarded(function: Callable[[Any], Any], job: Any) -> Any:
    try:
        return function(job)
    except InputError as error:
        return Failure(str(error))
    except Exception as error:  # one job's fault must not cost the others their results
        return Failure(f"The fit failed unexpectedly ({type(error).__name__}: {error}).")


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent alone answers Ctrl-C
    use_one_core()


@contextmanager
def _local() -> Iterator[tuple[Executor, int]]:
    pool = ProcessPoolExecutor(core_count(), multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield pool, core_count()
    except BrokenExecutor:
        raise InputError(
            "A worker process was killed, perhaps for lack of memory. Run the command again: with "
            "--out, it carries on from where it stopped."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Run: pip install "bayesreserve[dask]"') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Check the address."
        ) from None
    with client:
        yield client.get_executor(pure=False), max(sum(client.nthreads().values()), 2)


def _outcome(future: Future[Any]) -> Any:
    try:
        return future.result()
    except BrokenExecutor:
        raise
    except Exception as error:  # Dask has tried it on other workers, and given up
        return Failure(f"The cluster could not run it ({type(error).__name__}: {error}).")


def run_jobs(
    function: Callable[[Any], Any], jobs: Iterable[tuple[Any, Any]], scheduler: str | None = None
) -> Iterator[tuple[Any, Any]]:
    """For each tag and job, the tag with its result or `Failure`, as each is done.

    Jobs are drawn only as workers need them, so memory does not grow with their number.
    """
    jobs = iter(jobs)
    first = list(islice(jobs, _FEW + 1))
    if not first or (not scheduler and (len(first) <= _FEW or core_count() == 1)):
        yield from ((tag, _guarded(function, job)) for tag, job in chain(first, jobs))
        return
    waiting, running = chain(first, jobs), dict[Future[Any], Any]()
    with _cluster(scheduler) if scheduler else _local() as (pool, size):
        while True:
            for tag, job in islice(waiting, _QUEUED_PER_WORKER * size - len(running)):
                running[pool.submit(_guarded, function, job)] = tag
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), _outcome(future)
