"""Running tasks on a Dask cluster, with no shared disk."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, TypeVar

from fairfolio._version import __version__
from fairfolio.errors import FairfolioError, InputError
from fairfolio.graphs import SOLVER_VERSION

Task = TypeVar("Task")
Result = TypeVar("Result")

CONNECT_SECONDS = 10.0
NO_WORKER_SECONDS = 120.0
_POLL_SECONDS = 1.0


def run_on_cluster(
    run: Callable[[Task], Result], tasks: Sequence[Task], scheduler: Any
) -> Iterator[tuple[int, Result]]:
    """Yield ``(index, result)``. Dask runs a lost worker's tasks again on the others."""
    with _connected(scheduler) as client:
        from distributed import KilledWorker, wait

        address = client.scheduler.address
        waiting = iter(range(len(tasks)))
        running: dict[Any, int] = {}
        staffed_at = time.monotonic()
        try:
            while True:
                threads = sum(client.nthreads().values())
                if threads:
                    staffed_at = time.monotonic()
                elif time.monotonic() - staffed_at > NO_WORKER_SECONDS:
                    raise FairfolioError(
                        f"The Dask scheduler at {address} has no workers. "
                        f"Start some with: dask worker {address} --nthreads 1"
                    )
                # Only a few tasks wait at the scheduler, which keeps each one's data in memory.
                for index in islice(waiting, max(0, 3 * threads + 1 - len(running))):
                    # A closure, so that Dask does not search the task for keys of its own.
                    future = client.submit(_checked(run, tasks[index]), pure=False)
                    running[future] = index
                if not running:
                    return
                with suppress(TimeoutError):
                    wait(list(running), timeout=_POLL_SECONDS, return_when="FIRST_COMPLETED")
                for future in [future for future in running if future.done()]:
                    yield running.pop(future), future.result()
        except KilledWorker as error:
            raise FairfolioError(
                "One task killed several Dask workers in a row, most often for lack of memory. "
                "Give each worker more."
            ) from error
        except ImportError as error:
            raise FairfolioError(
                f"The Dask cluster cannot load a task ({error}). Install this version of "
                "fairfolio on the scheduler and on every worker."
            ) from error
        except (CancelledError, OSError) as error:
            raise FairfolioError(
                f"Lost the Dask scheduler at {address}. Start it and run again; finished graphs "
                "are in the cache."
            ) from error
        finally:
            for future in running:
                future.release()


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


def _checked(run: Callable[[Task], Result], task: Task) -> Callable[[], Result]:
    ours = _release()

    def fairfolio_task() -> Result:
        # Another solver's graphs would be cached under this one's keys.
        if _release() != ours:
            raise FairfolioError(
                f"A Dask worker has fairfolio {_release()}, and this machine has {ours}. "
                "Install the same version on all of them."
            )
        return run(task)

    return fairfolio_task


def _release() -> str:
    return f"{__version__} (solver {SOLVER_VERSION})"
