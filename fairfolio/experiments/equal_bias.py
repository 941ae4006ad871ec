"""Turning each baseline's own parameter until its group bias is down to a target."""

from collections.abc import Callable
from functools import cache

from scipy.optimize import brentq

# A bias within this share above its target counts as having reached it.
TOLERANCE = 0.02

STRENGTHS = (0.0, 1.0)
SWAPS = tuple(step / 20 for step in range(21))
GLASSO_BETAS = (0.0, *(10.0**power for power in range(-3, 4)))


def first_reaching(
    bias_at: Callable[[float], float], target: float, grid: tuple[float, ...]
) -> float:
    """Return the first value of the grid that reaches the target, or else the one of least bias."""
    bias_at = cache(bias_at)
    reaching = (value for value in grid if bias_at(value) <= target)
    found = next(reaching, None)
    return min(grid, key=bias_at) if found is None else found


def just_reaching(
    bias_at: Callable[[float], float], target: float, grid: tuple[float, ...]
) -> float:
    """As :func:`first_reaching`, refined to where a continuous bias equals the target."""
    bias_at = cache(bias_at)
    found = first_reaching(bias_at, target, grid)
    if found == grid[0] or bias_at(found) > target:
        return found
    before = grid[grid.index(found) - 1]
    return float(brentq(lambda value: bias_at(value) - target, before, found, rtol=1e-3))
