"""Which problems go to a specialised method. The limits are about where ADMM is the faster."""

import numpy as np

from fairfolio.graphs.bias import node_contrasts
from fairfolio.graphs.solvers.problem import Problem, bias_weight
from fairfolio.runtime.compiling import is_compiling

# The eigenvectors that get a proximal step: with the constant vector, one SIMD vector a node.
STIFF = 15

_MOST_ACTIVE_SET_NODES = 44
_TIGHTEST_ACTIVE_SET_TOL = 1e-6

_FEWEST_NODES = 45
# The method works in float32.
_TIGHTEST_TOL = 3e-5
# The largest eigenvalue over the largest mild one. Markets are above this, and noise is not.
_LEAST_SPREAD = 10.0
# Below so many nodes the largest must also lead the next, or the graph is dense and slow to settle.
_NODES_THAT_NEED_NO_LEAD, _LEAST_LEAD = 200, 1.5
_MOST_MEAN_CURVATURE = 6.0
_MOST_BETA_PER_MU = 3.0
_MOST_NODE_BIAS_STIFFNESS = 10.0


def suits_active_set(problem: Problem, tol: float) -> bool:
    """Whether a problem with a penalised fit is small, and no eigenvalue is repeated."""
    return (
        problem.size <= _MOST_ACTIVE_SET_NODES
        and tol >= _TIGHTEST_ACTIVE_SET_TOL
        and _is_plain(problem)
        and len(problem.basis.values) == problem.size - 1
    )


def suits_rowwise(problem: Problem, tol: float) -> bool:
    """Whether a problem with a penalised fit is not small, and has a few dominant eigenvalues."""
    values, mu = problem.basis.values[::-1] - problem.basis.bulk_value, problem.fit.weight
    if (
        problem.size < _FEWEST_NODES
        or tol < _TIGHTEST_TOL
        or not _is_plain(problem)
        # Its vector instructions exist in compiled code alone.
        or not is_compiling()
        or len(values) <= STIFF
        or values[-1] <= 0
        or values[0] < _LEAST_SPREAD * values[STIFF]
        or (problem.size < _NODES_THAT_NEED_NO_LEAD and values[0] < _LEAST_LEAD * values[1])
        or mu * np.sum(values[STIFF:] ** 2) > _MOST_MEAN_CURVATURE * problem.size
    ):
        return False
    if problem.bias is None or problem.groups is None:
        return True
    if problem.bias == "group":
        return problem.fairness.weight <= bias_weight(_MOST_BETA_PER_MU * mu, problem.size)
    stiffness = problem.fairness.weight / 2 * np.linalg.norm(node_contrasts(problem.groups), 2) ** 2
    return bool(stiffness <= _MOST_NODE_BIAS_STIFFNESS * mu * values[STIFF] ** 2)


def _is_plain(problem: Problem) -> bool:
    """Whether this is the commutator form of an adjacency matrix, with no bound on the bias."""
    return (
        problem.formulation == "commutator"
        and not problem.laplacian
        and problem.fairness.radius is None
    )
