"""Compiling loops with Numba, whether or not the compiled code can be kept."""

from collections.abc import Callable
from typing import Any

import numba


def compiler(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return ``numba.njit`` with these options, which keeps its code on disk where it can."""

    def compile_lazily(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:
            # Numba found no folder that it may write to, so each process compiles anew.
            return numba.njit(**options)(function)

    return compile_lazily


def is_compiling() -> bool:
    """Return False where ``NUMBA_DISABLE_JIT`` leaves the loops to Python."""
    return not numba.config.DISABLE_JIT  # type: ignore[attr-defined]
