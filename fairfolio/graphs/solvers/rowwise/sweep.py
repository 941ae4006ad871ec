"""One pass of Newton steps over the nodes, on the dual of the proximal step.

Node i has a multiplier yᵢ with an entry for each axis. Edge (i, j) gets the weight max(t, 0), where
t = (a constant) − yᵢ·qⱼ − yⱼ·qᵢ and qᵢ is node i's row of the axes. The dual is at its maximum when

    Σⱼ max(tᵢⱼ, 0)·qⱼ = targetᵢ + compliance∘yᵢ + damping∘qᵢ∘Σⱼ(qⱼ∘yⱼ)

A node's Hessian sums qⱼqⱼᵀ over its own edges alone, so a node with few or similar neighbours takes
the long step that it needs. ADMM gives every node the step of a complete graph.
"""

import numpy as np

from fairfolio.graphs.solvers.compiled import compiled, inlined
from fairfolio.graphs.solvers.rowwise.simd import WIDTH, add_scaled, dot, load, store

_ZERO, _ONE = np.float32(0), np.float32(1)
# Steps beyond the maximum speed up Gauss–Seidel. The dual rises with any factor below 2.
_RELAXATION = np.float32(1.15)
_LONGEST_STEP = np.float32(1.6)
# A node's Hessian is renewed once it misjudges the curvature by this share.
_STALE = np.float32(0.35)


@compiled
def sweep(
    lists: tuple[np.ndarray, np.ndarray, np.ndarray],
    unclipped: np.ndarray,
    axes: np.ndarray,
    multipliers: np.ndarray,
    targets: np.ndarray,
    by_axis: tuple[np.ndarray, np.ndarray, np.ndarray],
    ceiling: np.float32,
    inverses: np.ndarray,
    stale: np.ndarray,
) -> float:
    """Update y, t and the ``overlaps`` Σⱼ(qⱼ∘yⱼ). Return about the squared distance that t moved.

    The first axis is constant. Its multiplier, the degree's, stays at or below ``ceiling``.
    """
    starts, neighbours, edges = lists
    compliance, damping, overlaps = by_axis
    size = len(axes)
    weights, changes = np.empty(size, np.float32), np.empty(size, np.float32)
    work = np.zeros((4, WIDTH), np.float32)
    gradient, step, own, nothing = 0, 1, 2, 3
    moved = 0.0
    for i in range(size):
        first = starts[i]
        count = starts[i + 1] - first
        for a in range(WIDTH):
            work[own, a] = compliance[a] + damping[a] * axes[i, a] * axes[i, a]
            work[gradient, a] = -(
                targets[i, a]
                + compliance[a] * multipliers[i, a]
                + damping[a] * axes[i, a] * overlaps[a]
            )
        total = load(work, gradient)
        for k in range(count):
            at = np.uint64(first + k)
            weights[k] = weight = unclipped[edges[at]]
            total = add_scaled(total, max(weight, _ZERO), load(axes, neighbours[at]))
        store(work, gradient, total)

        block = i * WIDTH
        if stale[i]:
            hessian = inverses[block : block + WIDTH]
            _invert_hessian(axes, neighbours[first : first + count], weights, work[own], hessian)
        direction = load(work, nothing)
        for a in range(1, WIDTH):
            direction = add_scaled(
                direction, _RELAXATION * work[gradient, a], load(inverses, block + a)
            )
        store(work, step, direction)
        # The degree's excess comes last and only as far as it counts, or rounding would swamp all.
        room = ceiling - multipliers[i, 0]
        pull, most = _RELAXATION * work[gradient, 0], (room - work[step, 0]) / inverses[block, 0]
        store(work, step, add_scaled(direction, min(pull, most), load(inverses, block)))
        if pull > most:
            work[step, 0] = room
        direction = load(work, step)
        slope = dot(direction, total)
        if not slope > 0:
            stale[i] = True
            continue

        for k in range(count):
            changes[k] = dot(direction, load(axes, neighbours[np.uint64(first + k)]))
        curvature = _ZERO
        for a in range(WIDTH):
            curvature += work[own, a] * work[step, a] * work[step, a]
        length = _ONE
        for attempt in range(30):
            drop = length * curvature
            for k in range(count):
                after = max(weights[k] - length * changes[k], _ZERO)
                drop += changes[k] * (max(weights[k], _ZERO) - after)
            if attempt == 0:
                stale[i] = abs(drop - _RELAXATION * slope) > _STALE * slope
            if drop <= _LONGEST_STEP * slope:
                break
            length *= max(slope / drop, np.float32(0.3))

        for k in range(count):
            unclipped[edges[np.uint64(first + k)]] = weights[k] - length * changes[k]
        for a in range(WIDTH):
            multipliers[i, a] += length * work[step, a]
            overlaps[a] += length * work[step, a] * axes[i, a]
        moved += length * slope
    return moved


@inlined
def _invert_hessian(
    axes: np.ndarray, neighbours: np.ndarray, weights: np.ndarray, own: np.ndarray, out: np.ndarray
) -> None:
    """Write the inverse of diag(own) + Σ qⱼqⱼᵀ, over the neighbours of positive weight."""
    for a in range(WIDTH):
        for b in range(WIDTH):
            out[a, b] = _ZERO
    for k in range(len(neighbours)):
        if weights[k] > 0:
            j = neighbours[k]
            row = load(axes, j)
            for a in range(WIDTH):
                store(out, a, add_scaled(load(out, a), axes[j, a], row))
    for a in range(WIDTH):
        # The small terms keep it invertible in float32, even for a node without edges.
        out[a, a] = out[a, a] * np.float32(1 + 1e-5) + own[a] + np.float32(1e-4 / len(axes))
    # Gauss–Jordan elimination in place.
    for a in range(WIDTH):
        pivot = _ONE / out[a, a]
        out[a, a] = _ONE
        for b in range(WIDTH):
            out[a, b] *= pivot
        row = load(out, a)
        for b in range(WIDTH):
            if b != a:
                factor = out[b, a]
                store(out, b, add_scaled(load(out, b), -factor, row))
                out[b, a] = -factor * pivot
