"""Running many independent jobs in processes: on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import Any, TypeVar

from bayesreserve.cluster import (
    CHECK_SECONDS,
    WrongInstallationError,
    check_installation,
    connected,
)
from bayesreserve.errors import InputError
from bayesreserve.threads import core_count, use_one_core
from bayesreserve.version import full_version

Tag = TypeVar("Tag")
Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

_QUEUED_PER_WORKER = 4
_FEW = 12
"""A few jobs are done before processes could start."""
_MOST_PROCESSES = 61
"""Windows allows no more."""


@dataclass(frozen=True)
class _Workers:
    submit: Callable[[Callable[[Any], Any], Any], Future[Any]]
    """Starts a function on a job."""
    size: int
    check: Callable[[], None]
    """Raises an error if the workers can no longer be used."""


@dataclass(frozen=True)
class Failure:
    """What stands for the result of a job that failed, with the reason in words."""

    reason: str


def _guarded(function: Callable[[Job], Outcome], job: Job) -> Outcome | Failure:
    try:
        return function(job)
    except InputError as error:
        return Failure(str(error))
    except Exception as error:  # one job's fault must not cost the others their results
        return Failure(f"The fit failed unexpectedly ({type(error).__name__}: {error}).")


def _on_one_core(function: Callable[[Job], Outcome], job: Job) -> Outcome | Failure:
    use_one_core()
    return _guarded(function, job)


def _on_cluster(
    client_version: str, function: Callable[[Job], Outcome], job: Job
) -> Outcome | Failure:
    """Run a job after checking its worker, which may come and go between the client's checks."""
    check_installation("A Dask worker", full_version(), client_version)
    return _on_one_core(function, job)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent alone answers Ctrl-C
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """Exit when the parent does, or the workers of a killed command would wait for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def _local() -> Iterator[_Workers]:
    size = min(core_count(), _MOST_PROCESSES)
    pool: Any = ProcessPoolExecutor(size, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield _Workers(partial(pool.submit, _on_one_core), size, lambda: None)
    except BrokenExecutor:
        raise InputError(
            "A worker process was killed, perhaps for lack of memory. Run the command again: with "
            "--out, it carries on from where it stopped."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[_Workers]:
    with connected(address) as cluster:
        pool = cluster.client.get_executor(pure=False)
        threads = sum(cluster.client.nthreads().values())
        submit = partial(pool.submit, _on_cluster, full_version())
        yield _Workers(submit, max(threads, 2), cluster.check)


def _outcome(future: Future[Outcome]) -> Outcome | Failure:
    try:
        return future.result()
    except (BrokenExecutor, WrongInstallationError):
        raise
    except Exception as error:  # Dask has tried it on other workers, and given up
        return Failure(f"The cluster could not run it ({type(error).__name__}: {error}).")


def run_jobs(
    function: Callable[[Job], Outcome],
    jobs: Iterable[tuple[Tag, Job]],
    scheduler: str | None = None,
    in_turn: bool = False,
) -> Iterator[tuple[Tag, Outcome | Failure]]:
    """Run the function on each tagged job, and yield each tag with its result or `Failure`.

    They come as they are done. Jobs are drawn only as workers need them, so memory does not grow
    with their number. `scheduler` is the address of a Dask cluster to run them on. Without one,
    `in_turn` keeps them in this process, since a new one would run a user's script again.
    """
    jobs = iter(jobs)
    first = list(islice(jobs, _FEW + 1))
    stays_here = in_turn or len(first) <= _FEW or core_count() == 1
    if not first or (stays_here and not scheduler):
        yield from ((tag, _guarded(function, job)) for tag, job in chain(first, jobs))
        return
    waiting = chain(first, jobs)
    running: dict[Future[Outcome | Failure], Tag] = {}
    with _cluster(scheduler) if scheduler else _local() as workers:
        while True:
            for tag, job in islice(waiting, _QUEUED_PER_WORKER * workers.size - len(running)):
                running[workers.submit(function, job)] = tag
            if not running:
                return
            done = wait(running, CHECK_SECONDS, FIRST_COMPLETED).done
            workers.check()
            for future in done:
                yield running.pop(future), _outcome(future)
