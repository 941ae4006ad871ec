"""The problem handed to a general conic solver through cvxpy."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import linalg, sparse

from fairfolio.errors import FairfolioError
from fairfolio.graphs.bias import node_contrasts
from fairfolio.graphs.solvers.problem import GraphSolution, Problem, valid_weights


def minimise(problem: Problem, backend: str = "CLARABEL", **options: Any) -> GraphSolution:
    """Solve with one variable an edge, and every symmetric residual counted once."""
    size = problem.size
    edges = cp.Variable(size * (size - 1) // 2, nonneg=True)
    adjacency = _symmetric(edges, size)
    degrees = cp.sum(adjacency, axis=1)
    shift = adjacency + cp.diag(1 - degrees) if problem.laplacian else adjacency
    constraints = [degrees == 1 if problem.unit_degrees else degrees >= 1]

    template = None
    if problem.formulation == "commutator":
        commutator = problem.covariance @ shift - shift @ problem.covariance
        misfit = np.sqrt(2) * commutator[np.triu_indices(size, 1)]
    else:
        template = _template(problem)
        rows, columns = np.triu_indices(size)
        misfit = cp.multiply(
            np.where(rows == columns, 1, np.sqrt(2)), (shift - template)[rows, columns]
        )
    terms = [(problem.fit, misfit)]
    if problem.bias:
        terms.append(
            (problem.fairness, _gaps(problem, template if problem.on_spectrum else adjacency))
        )

    objective = 2 * problem.sparsity * cp.sum(edges)
    for term, residual in terms:
        if term.radius is None:
            objective += cp.sum_squares(np.sqrt(term.weight / 2) * residual)
        elif term.radius == 0:
            constraints.append(residual == 0)
        elif term.relative:
            constraints.append(cp.norm(residual / (term.radius * size)) <= cp.sum(degrees) / size)
        else:
            constraints.append(cp.norm(residual / term.radius) <= 1)

    program = cp.Problem(cp.Minimize(objective), constraints)
    try:
        with warnings.catch_warnings():
            # The estimator reports an inaccurate solution itself.
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            program.solve(solver=backend, **options)
    except cp.SolverError as error:
        raise FairfolioError(f"cvxpy failed ({error}). Try solver='admm'.") from error
    if edges.value is None:
        raise FairfolioError(
            f"cvxpy found the problem {program.status}. Loosen epsilon, tau or max_bias."
        )

    weights = valid_weights(np.asarray(adjacency.value))
    best = template.value if template is not None and problem.on_spectrum else None
    fit, bias = problem.norms(weights, best)
    # Clarabel calls a gap of 5e-5 inaccurate. That will do, if the constraints hold as well.
    within = all(
        (limit := term.limit(weights)) is None or norm <= limit * (1 + 1e-4) + 1e-7
        for term, norm in ((problem.fit, fit), (problem.fairness, bias))
    )
    return GraphSolution(
        weights,
        best,
        fit,
        bias,
        upper=problem.objective(weights, fit, bias),
        converged=program.status == cp.OPTIMAL
        or (program.status == cp.OPTIMAL_INACCURATE and within),
        n_iter=program.solver_stats.num_iters or 0,
    )


def _symmetric(entries: cp.Expression, size: int, offset: int = 1) -> cp.Expression:
    """Return the symmetric matrix with these entries from diagonal ``offset`` upwards."""
    rows, columns = np.triu_indices(size, offset)
    places = np.concatenate([rows * size + columns, columns * size + rows])
    sources = np.tile(np.arange(len(rows)), 2)
    spread = sparse.csc_array((np.ones(len(places)), (places, sources)), (size**2, len(rows)))
    return cp.reshape(spread @ entries, (size, size), order="C")


def _template(problem: Problem) -> cp.Expression:
    """Return VΛVᵀ, where a repeated eigenvalue leaves its whole block of Λ free."""
    basis = problem.basis
    spaces = [basis.vectors[:, basis.clusters == cluster] for cluster in np.unique(basis.clusters)]
    spaces.append(linalg.null_space(basis.vectors.T) if spaces else np.eye(problem.size))
    parts = []
    if simple := [space for space in spaces if space.shape[1] == 1]:
        vectors = np.hstack(simple)
        flat = linalg.khatri_rao(vectors, vectors) @ cp.Variable(len(simple))
        parts.append(cp.reshape(flat, (problem.size, problem.size), order="C"))
    for space in spaces:
        if (width := space.shape[1]) > 1:
            block = _symmetric(cp.Variable(width * (width + 1) // 2), width, offset=0)
            parts.append(space @ block @ space.T)
    return sum(parts[1:], parts[0])


def _gaps(problem: Problem, matrix: Any) -> cp.Expression:
    """Return the vector whose squared norm is R of the matrix's off-diagonal entries."""
    groups = problem.groups
    if groups is None:
        raise ValueError("a bias term needs groups")
    edges = cp.multiply(1 - np.eye(problem.size), matrix)
    if problem.bias == "node":
        return cp.vec(edges @ node_contrasts(groups), order="C")
    count = len(groups)
    sums = groups.indicator.T @ edges @ groups.indicator
    means = cp.multiply(1 / groups.pairs, sums)
    own, other = np.nonzero(1 - np.eye(count))
    return (means[own, own] - means[own, other]) / np.sqrt(count**2 - count)
