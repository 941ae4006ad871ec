"""The paper's algorithm: accelerated projected gradient descent (Beck and Teboulle, 2009).

The ℓ1 term is linear on non-negative weights, so its shrinkage is part of the projection.
"""

from dataclasses import replace

import numpy as np

from fairfolio.graphs.bias import disparity_gradient
from fairfolio.graphs.solvers.drift import Drift
from fairfolio.graphs.solvers.duality import Multipliers, certify
from fairfolio.graphs.solvers.problem import GraphSolution, Problem
from fairfolio.runtime.compiling import compiler

_CHECK_EVERY = 50


def minimise(problem: Problem, tol: float, max_iter: int) -> GraphSolution:
    """Solve a problem whose fit and bias are both penalised."""
    size = problem.size
    # The point is A, and below it VΛVᵀ where the bias is on the spectrum.
    point = np.zeros((1 + problem.on_spectrum, size, size))
    point[0] = (1 - np.eye(size)) / (size - 1)
    ahead, momentum, lifts = point, 1.0, np.zeros(size)
    drift = Drift(problem.groups)
    offset = _gradient(problem, 0 * point)
    step = 1 / _curvature(problem, offset)
    for iteration in range(1, max_iter + 1):
        moved = ahead - step * _gradient(problem, ahead)
        moved[0] -= step * problem.sparsity
        _project(moved[0], lifts)
        if np.vdot(ahead - moved, moved - point) > 0:
            momentum = 1.0  # the momentum points uphill (O'Donoghue and Candès, 2015)
        following = (1 + np.sqrt(1 + 4 * momentum**2)) / 2
        ahead = moved + (momentum - 1) / following * (moved - point)
        point, momentum = moved, following
        if iteration % _CHECK_EVERY == 0 or iteration == max_iter:
            if drift.groups is not None:
                drift.record(drift.groups.block_sums(point[0]))
            solution = certify(problem, point[0], _multipliers(problem, point, lifts / step))
            if converged := solution.shortfall(problem, tol) <= 1 and drift.settled(tol):
                break
    return replace(solution, converged=converged, n_iter=iteration)


def _bias_gradient(problem: Problem, matrix: np.ndarray) -> np.ndarray:
    if problem.bias is None or problem.groups is None:
        return np.zeros_like(matrix)
    edges = matrix - np.diag(matrix.diagonal())
    return problem.fairness.weight / 2 * disparity_gradient(edges, problem.groups, problem.bias)


def _gradient(problem: Problem, point: np.ndarray) -> np.ndarray:
    shift, bias = problem.shift(point[0]), _bias_gradient(problem, point[-1])
    misfit = shift - point[1] if problem.on_spectrum else problem.fit_gradient(shift)
    misfit = problem.fit.weight * misfit
    own = misfit.diagonal() * problem.laplacian
    of_edges = misfit - np.add.outer(own, own) / 2
    np.fill_diagonal(of_edges, 0.0)
    if problem.on_spectrum:
        return np.stack([of_edges, problem.basis.template(bias - misfit)])
    return (of_edges + bias)[None]


def _curvature(problem: Problem, offset: np.ndarray) -> float:
    """Estimate the gradient's Lipschitz constant by power iteration, with a margin."""
    noise = np.random.default_rng(0).normal(size=offset.shape)
    direction, length = noise + noise.transpose(0, 2, 1), 1.0
    for _ in range(50):
        direction = _gradient(problem, direction / np.linalg.norm(direction)) - offset
        if (length := float(np.linalg.norm(direction))) == 0:
            return 1.0
    return 1.1 * length


def _multipliers(problem: Problem, point: np.ndarray, lifts: np.ndarray) -> Multipliers:
    shift = problem.shift(point[0])
    misfit = shift - point[1] if problem.on_spectrum else problem.fit_gradient(shift)
    degrees = lifts + problem.laplacian * problem.fit.weight / 2 * misfit.diagonal()
    if problem.bias is None:
        return Multipliers(shift, degrees, None, 0.0)
    norm = problem.fairness.weight * problem.bias_norm(point[-1])
    return Multipliers(shift, degrees, _bias_gradient(problem, point[-1]), norm)


@compiler()
def _project(matrix: np.ndarray, lifts: np.ndarray) -> None:
    """Replace V by the nearest weight matrix, max(V_ij + l_i + l_j, 0) for some lifts l ≥ 0.

    Each sweep takes a Newton step on each node's lift, from its value in the last projection.
    """
    size = len(matrix)
    for _ in range(500):
        worst = 0.0
        for i in range(size):
            degree, edges, nearest = 0.0, 0, -np.inf
            for j in range(size):
                if j != i:
                    weight = matrix[i, j] + lifts[i] + lifts[j]
                    degree += max(weight, 0.0)
                    edges += weight > 0
                    nearest = max(nearest, weight)
            lift = max(lifts[i] + ((1 - degree) / edges if edges else 1 - nearest), 0.0)
            worst = max(worst, abs(lift - lifts[i]) * max(edges, 1))
            lifts[i] = lift
        if worst < 1e-10:
            break
    for i in range(size):
        for j in range(i):
            matrix[i, j] = matrix[j, i] = max(matrix[i, j] + lifts[i] + lifts[j], 0.0)
        matrix[i, i] = 0.0
