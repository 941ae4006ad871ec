"""Runs the iteration, and stops on a duality gap."""

from dataclasses import replace

import numpy as np

from fairfolio.graphs.solvers.drift import Drift
from fairfolio.graphs.solvers.duality import certify
from fairfolio.graphs.solvers.problem import GraphSolution, Problem
from fairfolio.graphs.solvers.rowwise.iteration import RowwiseIteration

# Every pair of nodes is priced in these steps, and from then on at an even interval.
_EARLY_SCREENS, _SCREEN_EVERY = (1, 2, 3, 5, 11), 8
# The objective is flat in crashes, so a small gap is not enough: the relative step must also be
# within this many tolerances.
_LONGEST_LAST_STEP = 2.5
# Momentum swings b_G about its limit, and it seems still at each turn. A quarter of a swing takes
# this many steps over 1 − momentum, and b_G must stay within so many tolerances over them.
_QUARTER_SWING, _WIDEST_SWING = 2.5, 6.0


# A run that diverges is reported as not converged, and needs no warning on the way.
@np.errstate(all="ignore")
def minimise(
    problem: Problem, tol: float, max_iter: int, start: np.ndarray | None
) -> GraphSolution:
    """Iterate from the positive entries of ``start``, until converged or clearly diverging."""
    size = problem.size
    if start is None:
        start = (1 - np.eye(size, dtype=np.float32)) / (size - 1)
    iteration, drift = RowwiseIteration(problem, start), Drift(problem.groups)
    swing_steps = round(_QUARTER_SWING / (1 - iteration.most_momentum))
    check_below, last = 0.8 * tol, max(max_iter, 1)
    for count in range(1, last + 1):
        iteration.advance(screen=count in _EARLY_SCREENS or count % _SCREEN_EVERY == 0)
        if drift.groups is not None:
            drift.record(iteration.block_sums())
        step, gap = iteration.relative_step(), iteration.likely_gap()
        lost = count > 10 and not step < 1
        steady = drift.settled(tol) and drift.swing(swing_steps) <= _WIDEST_SWING * tol
        settled = steady and step < _LONGEST_LAST_STEP * tol
        if (settled and gap < check_below) or lost or count == last:
            weights = iteration.weights()
            solution = certify(problem, weights, iteration.multipliers(weights))
            shortfall = solution.shortfall(problem, tol)
            converged = settled and shortfall <= 1 and drift.settled(tol, solution.adjacency)
            if converged or lost:
                break
            check_below = gap * min(max(0.9 / max(shortfall, 1.0), 0.1), 0.8)
    return replace(solution, converged=converged, n_iter=min(count, max_iter))
