"""How far a graph can be from optimal: a lower bound from any guess at the multipliers."""

from dataclasses import dataclass

import numpy as np

from fairfolio.graphs.bias import disparity_gradient
from fairfolio.graphs.solvers.problem import GraphSolution, Problem, valid_weights

# The bound needs a ceiling on the optimum's degrees: this multiple of the candidate's.
_DEGREE_CEILING = 2.0


@dataclass(frozen=True)
class Multipliers:
    """A guess at the dual solution.

    The fit's multiplier is its gradient at ``shift``. The bias's multiplier y has the norm
    ``bias_norm``, and Kᵀy is ``bias_gradient``, where R = ‖K·S‖².
    """

    shift: np.ndarray
    degrees: np.ndarray
    bias_gradient: np.ndarray | None
    bias_norm: float


def multipliers_at(
    problem: Problem, weights: np.ndarray, shift: np.ndarray, degrees: np.ndarray
) -> Multipliers:
    """Complete a guess with the multiplier of a penalised bias: its gradient at ``weights``."""
    if problem.bias is None or problem.groups is None:
        return Multipliers(shift, degrees, None, 0.0)
    weight = problem.fairness.weight
    gradient = disparity_gradient(weights, problem.groups, problem.bias)
    # R is quadratic, so it is half the product of S and its gradient.
    norm = np.sqrt(max(np.vdot(gradient, weights) / 2, 0.0))
    gradient *= weight / 2
    return Multipliers(shift, degrees, gradient, float(weight * norm))


def certify(problem: Problem, weights: np.ndarray, guess: Multipliers) -> GraphSolution:
    """Bound the optimum of a problem whose fit is penalised, all in float64."""
    mu, fairness = problem.fit.weight, problem.fairness
    template = None
    gradient = problem.fit_gradient(guess.shift)
    if guess.bias_gradient is not None and problem.on_spectrum:
        gradient += problem.basis.template(guess.bias_gradient) / mu
        template = guess.shift - gradient
        conjugate = mu / 2 * np.vdot(gradient, gradient)
        gradient *= mu
    else:
        gradient *= mu
        conjugate = np.vdot(gradient, guess.shift) / 2
        if guess.bias_gradient is not None:
            gradient += guess.bias_gradient
    if fairness.radius is not None and fairness.relative:
        # Each unit of weight widens the bound, which makes every edge that much cheaper.
        gradient -= fairness.radius * guess.bias_norm * (1 - np.eye(problem.size))
    elif fairness.radius is not None:
        conjugate += fairness.radius * guess.bias_norm
    elif guess.bias_norm:
        conjugate += guess.bias_norm**2 / (2 * fairness.weight)

    adjacency = valid_weights(weights)
    fit, bias = problem.norms(adjacency, template)
    upper = problem.objective(adjacency, fit, bias)
    if (tau := fairness.limit(adjacency)) is not None:
        upper += guess.bias_norm * max(bias - tau, 0.0)
    lower = _cheapest_rows(problem, gradient, guess.degrees, adjacency.sum(axis=1)) - conjugate
    return GraphSolution(adjacency, template, fit, bias, upper, float(lower))


def _cheapest_rows(
    problem: Problem, gradient: np.ndarray, multiplier: np.ndarray, degrees: np.ndarray
) -> float:
    """Minimise the linearised objective row by row, with symmetry priced by ``multiplier``."""
    own = gradient.diagonal() * problem.laplacian
    costs = gradient - multiplier
    np.fill_diagonal(costs, np.inf)
    cheapest = costs.min(axis=1) + multiplier + problem.sparsity - own
    most = 1.0 if problem.unit_degrees else _DEGREE_CEILING * degrees
    return float(np.minimum(cheapest, cheapest * most).sum() + own.sum())
