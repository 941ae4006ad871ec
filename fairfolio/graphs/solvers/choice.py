"""Which problems go to the row-wise method. The limits are about where ADMM becomes the faster."""

import numpy as np

from fairfolio.graphs.bias import node_contrasts
from fairfolio.graphs.solvers.problem import Problem, bias_weight

# The eigenvectors that get a proximal step: with the constant vector, one SIMD vector a node.
STIFF = 15

_FEWEST_NODES = 200
# The method works in float32.
_TIGHTEST_TOL = 3e-5
_MOST_GROUPS = 24
# The largest eigenvalue over the largest mild one. Markets are above this, and noise is not.
_LEAST_SPREAD = 10.0
_MOST_MEAN_CURVATURE = 6.0
_MOST_BETA_PER_MU = 3.0
_MOST_NODE_BIAS_STIFFNESS = 10.0


def suits_rowwise(problem: Problem, tol: float) -> bool:
    """Whether a problem with a penalised fit is large and has a few dominant eigenvalues."""
    values, mu = problem.basis.values[::-1] - problem.basis.bulk_value, problem.fit.weight
    if (
        problem.size < _FEWEST_NODES
        or tol < _TIGHTEST_TOL
        or problem.formulation != "commutator"
        or problem.laplacian
        or problem.fairness.radius is not None
        or len(values) <= STIFF
        or values[-1] <= 0
        or values[0] < _LEAST_SPREAD * values[STIFF]
        or mu * np.sum(values[STIFF:] ** 2) > _MOST_MEAN_CURVATURE * problem.size
    ):
        return False
    if problem.bias is None or problem.groups is None:
        return True
    if len(problem.groups) > _MOST_GROUPS:
        return False
    if problem.bias == "group":
        return problem.fairness.weight <= bias_weight(_MOST_BETA_PER_MU * mu, problem.size)
    stiffness = problem.fairness.weight / 2 * np.linalg.norm(node_contrasts(problem.groups), 2) ** 2
    return bool(stiffness <= _MOST_NODE_BIAS_STIFFNESS * mu * values[STIFF] ** 2)
