"""How many threads a solver's linear algebra gets."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from fairfolio.runtime.interrupts import uninterrupted

_NODES_WORTH_THREADS = 1500


def blas_threads_for(size: int) -> AbstractContextManager[Any]:
    """Hold BLAS to one thread, unless the graph is large.

    NumPy and SciPy each bring a pool of threads, and on small products the two get in each
    other's way.
    """
    if size >= _NODES_WORTH_THREADS:
        return nullcontext()
    return _pools().limit(limits=1, user_api="blas")


def find_thread_pools() -> ThreadpoolController:
    """Return a controller of the thread pools of the libraries that are loaded now."""
    # The search runs in a callback from C, where Ctrl-C would be lost and cut the list short.
    with uninterrupted():
        return ThreadpoolController()


@cache
def _pools() -> ThreadpoolController:
    return find_thread_pools()
