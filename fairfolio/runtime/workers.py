"""Running tasks in this process, on local workers or on a Dask cluster."""

import multiprocessing.resource_tracker
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager
from functools import cache, partial
from typing import Any, TypeVar

import joblib
from joblib.externals.loky.backend import resource_tracker
from threadpoolctl import ThreadpoolController

from fairfolio.arguments import check_count
from fairfolio.errors import FairfolioError
from fairfolio.runtime.interrupts import stop_on_interrupt, uninterrupted
from fairfolio.runtime.threads import find_thread_pools

Task = TypeVar("Task")
Result = TypeVar("Result")

# A worker needs about two seconds to import the numerical libraries.
SECONDS_WORTH_WORKERS = 5.0

# The BLAS thread limit and the capture of warnings hold for a whole process.
_ONE_TASK_A_PROCESS = threading.RLock()


def worker_count(jobs: int | None) -> int:
    """Return the number of local workers; None and -1 mean all cores."""
    return joblib.cpu_count() if jobs in (None, -1) else check_count(jobs, "jobs")


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    *,
    jobs: int | None = None,
    scheduler: Any = None,
    eager: bool = True,
) -> Generator[tuple[int, Result], None, None]:
    """Yield ``(index, function(tasks[index]))`` as the tasks finish, each on one BLAS thread.

    A task is read only when it is handed out. Closing the iterator cancels those that are left.
    Ctrl-C ends the local workers and raises KeyboardInterrupt, even if a task swallows it.

    Parameters
    ----------
    function, tasks
        Both are pickled for the workers, which may not share this machine's disk.
    jobs : int, optional
        The number of local workers; 1 runs everything in this process. The default is all cores,
        started only once the work proves long enough to repay their start.
    scheduler : str or dask.distributed.Client, optional
        A Dask cluster to use in place of local workers.
    eager : bool
        Whether a given ``jobs`` starts its workers at once. If not, it only limits their number,
        and they start once the work proves long.
    """
    results = _results(partial(_run_alone, function), tasks, jobs, scheduler, eager)
    with closing(results):
        while True:
            # The block ends before each yield, as the caller may never resume this generator.
            with stop_on_interrupt():
                result = next(results, None)
            if result is None:
                return
            yield result


def _results(
    run: Callable[[Task], Result],
    tasks: Sequence[Task],
    jobs: int | None,
    scheduler: Any,
    eager: bool,
) -> Generator[tuple[int, Result], None, None]:
    workers = worker_count(jobs)
    if scheduler is not None:
        from fairfolio.runtime.cluster import run_on_cluster

        yield from run_on_cluster(run, tasks, scheduler)
        return
    at_once = eager and jobs is not None
    # The quickest task predicts the rest best, as any other may include a one-off compilation.
    spent, quickest = 0.0, float("inf")
    for index in range(len(tasks)):
        left = len(tasks) - index
        worthwhile = at_once or min(4 * spent, quickest * left) > SECONDS_WORTH_WORKERS
        if worthwhile and min(workers, left) > 1:
            yield from _run_on_workers(run, tasks, index, min(workers, left))
            return
        started = time.perf_counter()
        result = run(tasks[index])
        seconds = time.perf_counter() - started
        spent, quickest = spent + seconds, min(quickest, seconds)
        yield index, result


def _run_on_workers(
    run: Callable[[Task], Result], tasks: Sequence[Task], first: int, workers: int
) -> Iterator[tuple[int, Result]]:
    # Loky never imports the main script again, so that script needs no guard.
    with joblib.parallel_config(
        "loky", inner_max_num_threads=1, initializer=_follow_parent, initargs=(os.getpid(),)
    ):
        pool = joblib.Parallel(
            workers, return_as="generator_unordered", batch_size=1, max_nbytes=None
        )
    calls = (joblib.delayed(_numbered)(run, at, tasks[at]) for at in range(first, len(tasks)))
    results = None
    with _quiet_pool_shutdown():
        try:
            # A pool that is interrupted while it starts loses track of its workers.
            with uninterrupted(), _children_block_interrupts():
                results = pool(calls)
            for result in results:  # noqa: UP028 (yield from would close it before the filter)
                yield result
        except BrokenProcessPool as error:
            raise FairfolioError(
                "A worker process died, most often for lack of memory. Run again with fewer "
                "jobs; finished graphs are in the cache."
            ) from error
        finally:
            if results is not None:
                with uninterrupted(), warnings.catch_warnings(action="ignore"):
                    results.close()


@contextmanager
def _quiet_pool_shutdown() -> Iterator[None]:
    """Hide the KeyError that loky's thread can raise when its pool is stopped early.

    The thread kills the workers and drops their tasks, and then looks up any task that it had not
    yet passed on. Nothing is lost, but Python would print the traceback.
    """
    report = threading.excepthook

    def report_other_errors(error: threading.ExceptHookArgs) -> None:
        flags = getattr(error.thread, "executor_flags", None)
        if not (error.exc_type is KeyError and getattr(flags, "kill_workers", False)):
            report(error)

    threading.excepthook = report_other_errors
    try:
        yield
    finally:
        if threading.excepthook is report_other_errors:
            threading.excepthook = report


@contextmanager
def _children_block_interrupts() -> Iterator[None]:
    """Keep Ctrl-C from processes started in the block, which would die of it while they load."""
    if sys.platform == "win32":
        yield
        return
    # Starting either of these helper processes unblocks the signal, so they start first.
    multiprocessing.resource_tracker.ensure_running()
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end this worker if the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Windows keeps the id of a dead parent; there, idle workers time out.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _numbered(run: Callable[[Task], Result], index: int, task: Task) -> tuple[int, Result]:
    return index, run(task)


def _run_alone(function: Callable[[Task], Result], task: Task) -> Result:
    with _ONE_TASK_A_PROCESS, _thread_pools().limit(limits=1):
        return function(task)


@cache
def _thread_pools() -> ThreadpoolController:
    return find_thread_pools()
