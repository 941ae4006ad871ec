"""The compiled loops of an iteration.

A symmetric matrix lives in the lower triangle of a square array, or *packed*: its entries below
the diagonal row by row, then the diagonal.

They are written as plain loops, as Numba takes seconds to compile each array expression.
"""

import numpy as np

from fairfolio.graphs.solvers.compiled import compiled, inlined


@compiled
def reflect(point: np.ndarray, push: np.ndarray, out: np.ndarray) -> None:
    """Write 2·max(x, 0) − x − push below the diagonal of ``out``, for the packed ``point`` x."""
    for i in range(len(out)):
        row, pushed, target = point[i * (i - 1) // 2 :], push[i], out[i]
        for j in range(i):
            target[j] = abs(row[j]) - pushed[j]


@compiled
def advance(point: np.ndarray, smooth: np.ndarray, relaxation: np.floating) -> None:
    """Add relaxation·(X − max(x, 0)) to the packed ``point`` x, below the diagonal."""
    zero = point.dtype.type(0)
    for i in range(len(smooth)):
        row, source = point[i * (i - 1) // 2 :], smooth[i]
        for j in range(i):
            row[j] += relaxation * (source[j] - max(row[j], zero))


@compiled
def positive_part(point: np.ndarray, out: np.ndarray) -> None:
    """Write max(x, 0) below the diagonal of ``out``."""
    zero = point.dtype.type(0)
    for i in range(len(out)):
        row, target = point[i * (i - 1) // 2 :], out[i]
        for j in range(i):
            target[j] = max(row[j], zero)


@compiled
def sums_to_groups(point: np.ndarray, codes: np.ndarray, out: np.ndarray) -> None:
    """Add max(x, 0) below the diagonal to ``out``, which has a row for each group."""
    zero = point.dtype.type(0)
    for i in range(len(codes)):
        row, target = point[i * (i - 1) // 2 :], out[codes[i]]
        for j in range(i):
            target[j] += max(row[j], zero)


@compiled
def positive_norm(values: np.ndarray) -> float:
    zero = squared = values.dtype.type(0)
    for i in range(len(values)):
        squared += max(values[i], zero) * values[i]
    return np.sqrt(squared)


@compiled
def mirror(matrix: np.ndarray) -> None:
    """Copy the lower triangle onto the upper."""
    for i in range(len(matrix)):
        for j in range(i):
            matrix[j, i] = matrix[i, j]


@compiled
def blend_rows(
    rows: np.ndarray,
    scale: float,
    axes: np.ndarray,
    values: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
) -> None:
    """Scale the rows that have a value, and add value·axis to them. Then add left·rightᵀ to all."""
    for i in range(len(rows)):
        kept, value = (scale, float(values[i])) if i < len(values) else (1.0, 0.0)
        row, axis, weight = rows[i], axes[i], left[i]
        for j in range(len(row)):
            row[j] = kept * row[j] + value * axis[j] + weight * right[j]


@compiled
def degree_target(axes: np.ndarray, slack: np.ndarray, scale: float, length: int) -> np.ndarray:
    """Return the coordinates of 1 + scale·slack."""
    width, size = axes.shape
    target = np.empty(length)
    for a in range(width):
        total = 0.0
        for i in range(size):
            total += axes[a, i] * (1 + scale * slack[i])
        target[a] = total
    border = target[width:]
    for i in range(len(border)):
        border[i] = 1 + scale * slack[i]
    for a in range(width):
        inside = target[a]
        for i in range(len(border)):
            border[i] -= inside * axes[a, i]
    return target


@compiled
def pull_slack(axes: np.ndarray, pull: np.ndarray, slack: np.ndarray, scale: float) -> np.ndarray:
    """Move the slack by the degrees' multiplier, and return that one with an entry a node."""
    width, size = axes.shape
    multiplier = np.empty(size)
    for i in range(size):
        multiplier[i] = pull[width + i] if len(pull) > width else 0.0
    for a in range(width):
        inside = pull[a]
        for i in range(size):
            multiplier[i] += inside * axes[a, i]
    for i in range(size):
        slack[i] -= 2 * scale * multiplier[i]
    return multiplier


@compiled
def settle(
    coordinates: np.ndarray,
    shrink: np.ndarray,
    ones: np.ndarray,
    degrees: np.ndarray,
    core_inverse: np.ndarray,
    border_inverse: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return X = T∘(S + l·1ᵀ + 1·lᵀ) and l, with the l that pulls X·1 to ``degrees``.

    Everything is in a frame's coordinates. The two inverses are those of l's linear system.
    """
    width, length = coordinates.shape
    shortfall, pull = np.empty(length), np.empty(length)
    for j in range(length):
        shortfall[j] = degrees[j]
    for i in range(width):
        one = ones[i]
        for j in range(length):
            shortfall[j] -= one * shrink[i, j] * coordinates[i, j]
    for j in range(length):
        pull[j] = border_inverse * shortfall[j]
    for i in range(width):
        total = 0.0
        for j in range(width):
            total += core_inverse[i, j] * shortfall[j]
        pull[i] = total
    settled = np.empty_like(coordinates)
    for i in range(width):
        for j in range(length):
            settled[i, j] = shrink[i, j] * (coordinates[i, j] + ones[i] * pull[j])
        for j in range(width):
            settled[i, j] += shrink[i, j] * pull[i] * ones[j]
    return settled, pull


@compiled
def next_dual(
    dual: np.ndarray, gaps: np.ndarray, response: np.ndarray, weight: float, radius: float
) -> np.ndarray:
    """Return the y with y = κ·(gaps − response·(y − dual)).

    κ is the penalty's ``weight``, or with a ``radius`` of 0 or more, whatever holds the gaps to it.
    """
    unforced = np.empty(len(gaps))
    for i in range(len(gaps)):
        unforced[i] = gaps[i] + response[i] * dual[i]
    if radius > 0:
        weight = _ball_multiplier(unforced, response, radius)
    for i in range(len(gaps)):
        unforced[i] *= 1 / response[i] if radius == 0 else weight / (1 + weight * response[i])
    return unforced


@inlined
def _ball_multiplier(gaps: np.ndarray, response: np.ndarray, radius: float) -> float:
    """Return the least κ ≥ 0 with ‖gaps / (1 + κ·response)‖ ≤ radius.

    The reciprocal of that norm is concave in κ, so Newton's steps rise to the root.
    """
    multiplier = 0.0
    for _ in range(100):
        squared, slope = 0.0, 0.0
        for i in range(len(gaps)):
            scale = 1 / (1 + multiplier * response[i])
            term = gaps[i] * gaps[i] * scale * scale
            squared += term
            slope += term * scale * response[i]
        excess = np.sqrt(squared) / radius - 1
        if excess < 1e-10:
            break
        multiplier += excess * squared / slope
    return multiplier
