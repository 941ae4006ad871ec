"""The limit ε = 0, in which the graph shares the covariance's eigenvectors exactly."""

from dataclasses import replace

import numpy as np

from fairfolio.graphs.solvers.problem import GraphSolution, Problem, Term, valid_weights

# So heavy that the fit acts as a constraint, and light enough for float64.
_EXACT_MU = 1e9


def covariance_as_graph(problem: Problem) -> GraphSolution | None:
    """Return the covariance's own edges where they are feasible with a fit of zero.

    They are for any correlation matrix without a negative entry, as C commutes with itself.
    """
    edges = problem.covariance - np.diag(problem.covariance.diagonal())
    if edges.min() < 0 or edges.sum(axis=1).min() <= 0:
        return None
    adjacency = valid_weights(edges / edges.sum(axis=1).min())
    template = problem.basis.template(problem.shift(adjacency)) if problem.on_spectrum else None
    fit, bias = problem.norms(adjacency, template)
    tau = problem.fairness.limit(adjacency)
    if fit > 1e-3 * problem.fit_resolution or (tau is not None and bias > tau):
        return None
    objective = problem.objective(adjacency, fit, bias)
    return GraphSolution(adjacency, template, fit, bias, objective, converged=True)


def has_one_direction(problem: Problem) -> bool:
    """Whether the adjacency matrices that share the eigenvectors are all multiples of one."""
    basis = problem.basis
    if problem.laplacian or len(basis.values) < problem.size - 1:
        return False
    # Each column is the diagonal that one eigenvalue of S contributes.
    diagonals = np.column_stack([basis.vectors**2, 1 - np.sum(basis.vectors**2, axis=1)])
    return bool(np.linalg.matrix_rank(diagonals, tol=1e-9) == problem.size - 1)


def as_penalty(problem: Problem) -> Problem:
    """Pose ε = 0 in the eigenbasis, which has the same solutions and no stiff directions."""
    return replace(problem, formulation="eigenbasis", fit=Term(_EXACT_MU))
