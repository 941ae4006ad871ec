"""Running tasks on a Dask cluster, with no shared disk."""

import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, TypeVar

from fairfolio._version import SOLVER_VERSION, __version__
from fairfolio.errors import FairfolioError, InputError

Task = TypeVar("Task")
Result = TypeVar("Result")

CONNECT_SECONDS = 10.0
NO_WORKER_SECONDS = 60.0
_POLL_SECONDS = 1.0


def run_on_cluster(
    run: Callable[[Task], Result], tasks: Sequence[Task], scheduler: Any
) -> Iterator[tuple[int, Result]]:
    """Yield ``(index, result)``. Dask runs a lost worker's tasks again on the others."""
    with _connected(scheduler) as client:
        waiting = iter(range(len(tasks)))
        running: dict[Any, int] = {}
        left = len(tasks)
        try:
            while left:
                with _while_connected(client), client.as_current():
                    # Only a few tasks wait at the scheduler, which holds their data in memory.
                    room = max(0, 3 * _thread_count(client) - len(running))
                    for index in islice(waiting, room):
                        running[client.submit(_sealed(run, tasks[index]), pure=False)] = index
                    finished = _finished(list(running))
                for future, (result, error) in finished:
                    if error is not None:
                        raise error
                    left -= 1
                    yield running.pop(future), result
        finally:
            for future in running:
                future.release()


def _thread_count(client: Any) -> int:
    """Return the number of tasks that the cluster runs at once, waiting for a first worker."""
    deadline = time.monotonic() + NO_WORKER_SECONDS
    while not (threads := sum(client.nthreads().values())):
        if time.monotonic() > deadline:
            address = client.scheduler.address
            raise FairfolioError(
                f"The Dask scheduler at {address} has no workers. "
                f"Start some with: dask worker {address} --nthreads 1"
            )
        time.sleep(_POLL_SECONDS)
    return int(threads)


def _finished(futures: list[Any]) -> list[tuple[Any, Any]]:
    from distributed import wait

    with suppress(TimeoutError):
        wait(futures, timeout=_POLL_SECONDS, return_when="FIRST_COMPLETED")
    return [(future, future.result()) for future in futures if future.done()]


@contextmanager
def _while_connected(client: Any) -> Iterator[None]:
    from distributed import KilledWorker

    address = client.scheduler.address
    try:
        yield
    except KilledWorker as error:
        raise FairfolioError(
            "One task killed several Dask workers in a row, most often for lack of memory. "
            "Give each worker more."
        ) from error
    except ImportError as error:
        raise FairfolioError(
            f"A Dask worker cannot load its task ({error}). "
            "Install the same version of fairfolio on every worker."
        ) from error
    except Exception as error:
        if isinstance(error, CancelledError | OSError) or client.status != "running":
            raise FairfolioError(
                f"Lost the Dask scheduler at {address}. Start it and run again; finished graphs "
                "are in the cache."
            ) from error
        raise


@contextmanager
def _connected(scheduler: Any) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "A scheduler needs Dask. Install it with: pip install 'fairfolio[cluster]'"
        ) from error
    if isinstance(scheduler, Client):
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(
            f"scheduler must be an address such as tcp://HOST:8786 or a Dask Client, "
            f"not {scheduler!r}."
        )
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {scheduler}. Check the address (tcp://HOST:PORT), "
            "and that `dask scheduler` is running there."
        ) from error
    try:
        yield client
    finally:
        client.close()


def _sealed(run: Callable[[Task], Result], task: Task) -> Callable[[], tuple[Any, Any]]:
    """Wrap a task so that only a worker opens it, and the scheduler needs no fairfolio.

    The call returns ``(result, error)``, to tell the task's own errors from the cluster's.
    """
    import cloudpickle

    payload, ours = cloudpickle.dumps((run, task)), (__version__, SOLVER_VERSION)

    def fairfolio_task() -> tuple[Any, Any]:
        # Imported in the worker, so that these are the worker's own versions.
        from fairfolio import _version

        theirs = _version.__version__, _version.SOLVER_VERSION
        # Another solver's graphs would be cached under this one's keys.
        if theirs != ours:
            names = ["{} with solver {}".format(*versions) for versions in (theirs, ours)]
            raise ImportError(f"it has fairfolio {names[0]}, not {names[1]}")
        function, argument = pickle.loads(payload)
        try:
            return function(argument), None
        except Exception as error:
            return None, error

    return fairfolio_task
