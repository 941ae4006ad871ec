"""How many threads a solver's linear algebra gets."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_NODES_WORTH_THREADS = 1500


def blas_threads_for(size: int) -> AbstractContextManager[Any]:
    """Hold BLAS to one thread, unless the graph is large.

    NumPy and SciPy each bring a pool of threads, and on small products the two get in each
    other's way.
    """
    return (
        nullcontext() if size >= _NODES_WORTH_THREADS else _pools().limit(limits=1, user_api="blas")
    )


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()
