"""The compiled loops of an iteration.

A symmetric matrix lives in the lower triangle of a square array, or *packed*: its entries below
the diagonal row by row, then the diagonal.
"""

import numpy as np

from fairfolio.graphs.solvers.compiled import compiled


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
def block_sums(point: np.ndarray, codes: np.ndarray, count: int) -> np.ndarray:
    """Return the total of max(x, 0) between each pair of the ``count`` groups."""
    zero = point.dtype.type(0)
    to_nodes = np.zeros((count, len(codes)), point.dtype)
    for i in range(len(codes)):
        row, target = point[i * (i - 1) // 2 :], to_nodes[codes[i]]
        for j in range(i):
            target[j] += max(row[j], zero)
    sums = np.zeros((count, count))
    for group in range(count):
        for j in range(len(codes)):
            sums[group, codes[j]] += to_nodes[group, j]
    return sums + sums.T


@compiled
def positive_norm(values: np.ndarray) -> float:
    zero = squared = values.dtype.type(0)
    for i in range(len(values)):
        squared += max(values[i], zero) ** 2
    return np.sqrt(squared)


@compiled
def mirror(matrix: np.ndarray) -> None:
    """Copy the lower triangle onto the upper."""
    for i in range(len(matrix)):
        for j in range(i):
            matrix[j, i] = matrix[i, j]


@compiled
def degree_target(axes: np.ndarray, slack: np.ndarray, scale: float, length: int) -> np.ndarray:
    """Return the coordinates of 1 + scale·slack."""
    degrees = 1 + scale * slack.astype(np.float64)
    core = axes @ degrees
    return core if length == len(core) else np.concatenate((core, degrees - core @ axes))


@compiled
def pull_slack(axes: np.ndarray, pull: np.ndarray, slack: np.ndarray, scale: float) -> np.ndarray:
    """Move the slack by the degrees' multiplier, and return that one with an entry a node."""
    multiplier = pull[: len(axes)] @ axes
    for i in range(len(slack)):
        if len(pull) > len(axes):
            multiplier[i] += pull[len(axes) + i]
        slack[i] -= 2 * scale * multiplier[i]
    return multiplier


@compiled
def block_gaps(coordinates: np.ndarray, inside: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    """Return patterns·vec(insideᵀ·core·inside)."""
    core = coordinates[:, : len(inside)].astype(np.float64)
    return patterns @ (inside.T @ core @ inside).ravel()


@compiled
def block_force(
    dual: np.ndarray, inside: np.ndarray, patterns: np.ndarray, out: np.ndarray
) -> None:
    """Write the adjoint of :func:`block_gaps` into the core of ``out``."""
    width, count = inside.shape
    core = inside @ (dual @ patterns).reshape(count, count) @ inside.T
    for i in range(width):
        for j in range(width):
            out[i, j] = core[i, j]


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
    pull = degrees.copy()
    for i in range(width):
        for j in range(length):
            pull[j] -= ones[i] * shrink[i, j] * coordinates[i, j]
    pull[:width] = core_inverse @ pull[:width]
    pull[width:] *= border_inverse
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
    unforced = gaps + response * dual
    if radius == 0:
        return unforced / response
    if radius > 0:
        weight = _ball_multiplier(unforced.ravel(), response.ravel(), radius)
    return weight * unforced / (1 + weight * response)


@compiled
def _ball_multiplier(gaps: np.ndarray, response: np.ndarray, radius: float) -> float:
    """Return the least κ ≥ 0 with ‖gaps / (1 + κ·response)‖ ≤ radius.

    The reciprocal of that norm is concave in κ, so Newton's steps rise to the root.
    """
    multiplier = 0.0
    for _ in range(100):
        squared, slope = 0.0, 0.0
        for i in range(len(gaps)):
            scale = 1 / (1 + multiplier * response[i])
            squared += (gaps[i] * scale) ** 2
            slope += (gaps[i] * scale) ** 2 * scale * response[i]
        excess = np.sqrt(squared) / radius - 1
        if excess < 1e-10:
            break
        multiplier += excess * squared / slope
    return multiplier
