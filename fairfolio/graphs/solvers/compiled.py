"""How the solvers' loops are compiled."""

from numba import njit

from fairfolio.runtime.compiling import compiler

_FAST = {"reassoc", "contract", "nsz"}

compiled = compiler(nogil=True, fastmath=_FAST, error_model="numpy")
inlined = njit(inline="always", fastmath=_FAST, error_model="numpy")
