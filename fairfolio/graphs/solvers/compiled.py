"""How the solvers' loops are compiled."""

from numba import njit

_FAST = {"reassoc", "contract", "nsz"}

compiled = njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
inlined = njit(inline="always", fastmath=_FAST, error_model="numpy")
