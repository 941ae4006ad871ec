"""A shorter run for the eigenbasis form with a node bias and a large null space.

Its graph goes on moving along the null space for hundreds of iterations with no effect on the
objective. But b_G follows from the multipliers, which settle early at a larger, fixed ρ.
"""

from collections import deque
from dataclasses import replace

import numpy as np

from fairfolio.graphs.solvers.admm.iteration import AdmmIteration
from fairfolio.graphs.solvers.admm.step_sizes import initial_step_sizes
from fairfolio.graphs.solvers.drift import Drift
from fairfolio.graphs.solvers.duality import certify
from fairfolio.graphs.solvers.problem import GraphSolution, Problem, bias_weight

_FEWEST_NODES = 200
_MOST_MU = 3.0
_LEAST_BETA_PER_MU = 0.03
_RATIO_PER_RANK, _MOST_RATIO = 0.125, 0.04
# After k cycles, b_G was off by about this over k on the worst real windows.
_BIAS_ERROR = 1e-3
_TOLERANCES_OF_ERROR = 8.0
# b_G can rest for a quarter of the run and then move on, so it must hold for half of it.
_TOLERANCES_OF_SWING = 4.0
_CYCLES_TO_KNOW_BIAS, _FEWEST_CYCLES, _MOST_CYCLES = 7, 14, 80
# The iterates circle the optimum, so the graph is their mean over this many cycles.
_CYCLES_IN_MEAN = 4


def is_flat(problem: Problem) -> bool:
    mu, size = problem.fit.weight, problem.size
    return (
        problem.formulation == "eigenbasis"
        and problem.bias == "node"
        and problem.can_be_fair
        and size >= _FEWEST_NODES
        and 3 * len(problem.basis.values) < 2 * size
        and mu <= _MOST_MU
        and problem.fairness.weight >= bias_weight(_LEAST_BETA_PER_MU * mu, size)
    )


def stop_early(
    iteration: AdmmIteration, tol: float, gap: float, length: int, most_cycles: int
) -> tuple[GraphSolution | None, int]:
    """Return a solution and the cycles run, or None if b_G is too small to be known so soon.

    In that case the iteration is left at a smaller ρ, for the usual run to go on with.
    """
    problem, drift = iteration.problem, Drift(iteration.problem.groups)
    ratio = min(_RATIO_PER_RANK * (len(problem.basis.values) + 1) / problem.size, _MOST_RATIO)
    iteration.set_step_sizes(replace(iteration.step.step_sizes, ratio=ratio))
    graphs: deque[np.ndarray] = deque(maxlen=_CYCLES_IN_MEAN)
    sums: deque[np.ndarray] = deque(maxlen=_CYCLES_IN_MEAN)
    cycle = 0
    while drift.groups is not None and cycle < min(most_cycles, _MOST_CYCLES):
        cycle += 1
        iteration.cycle(length)
        graphs.append(iteration.weights())
        sums.append(iteration.block_sums(drift.groups))
        drift.record(np.mean(sums, axis=0))
        needed = _BIAS_ERROR / (_TOLERANCES_OF_ERROR * tol * drift.latest())
        if cycle >= _CYCLES_TO_KNOW_BIAS and needed > _MOST_CYCLES:
            break
        steady = drift.settled(tol) and drift.swing(cycle // 2) <= _TOLERANCES_OF_SWING * tol
        if cycle >= max(needed, _FEWEST_CYCLES) and steady:
            weights = _with_degrees(np.mean(graphs, axis=0), iteration.degrees())
            solution = certify(problem, weights, iteration.multipliers())
            if solution.shortfall(problem, gap) <= 1 and drift.settled(tol, solution.adjacency):
                return replace(solution, converged=True), cycle
    usual = initial_step_sizes(problem).ratio
    iteration.set_step_sizes(replace(iteration.step.step_sizes, ratio=usual))
    return None, cycle


def _with_degrees(weights: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """Scale the rows and columns towards these degrees, as ΣA pays in full for any excess."""
    scales = np.ones(len(weights))
    for _ in range(10):
        scales *= (degrees / np.maximum(scales * (weights @ scales), degrees / 2)) ** 0.6
    return weights * np.outer(scales, scales)
