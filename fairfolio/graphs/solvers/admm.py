"""Structured ADMM for the penalised commutator form on the adjacency matrix."""

import numpy as np

from fairfolio.graphs.bias import group_gaps, node_contrasts
from fairfolio.graphs.solvers.problem import Problem, Solution, valid_weights


def minimise(problem: Problem, tol: float, max_iter: int) -> Solution:
    size, groups = problem.size, problem.groups
    values, vectors = np.linalg.eigh(problem.covariance)
    rho = 5.0
    shrink = rho / (rho + problem.fit.weight * np.subtract.outer(values, values) ** 2)
    weights = (1 - np.eye(size)) / (size - 1)
    dual, force, level = np.zeros((size, size)), np.zeros((size, size)), np.zeros((size, 1))
    for iteration in range(1, max_iter + 1):  # noqa: B007
        target = weights - dual - force / rho
        smooth = vectors @ (shrink * (vectors.T @ (target + target.T) @ vectors)) @ vectors.T / 2
        if problem.fair and groups is not None:
            edges = smooth - np.diag(np.diag(smooth))
            if problem.bias == "node":
                contrasts = node_contrasts(groups)
                gradient, stiffness = (
                    edges @ contrasts @ contrasts.T,
                    1 / (size * groups.sizes.min()),
                )
            else:
                gaps, count = group_gaps(edges, groups), len(groups)
                pairs = np.outer(groups.sizes, groups.sizes) - np.diag(groups.sizes)
                blocks = (np.diag(gaps.sum(axis=1)) - gaps) / pairs / np.sqrt(count**2 - count)
                gradient, stiffness = (
                    blocks[np.ix_(groups.codes, groups.codes)],
                    2 / count / pairs.min(),
                )
            np.fill_diagonal(gradient, 0.0)
            force += (problem.fairness.weight * gradient - force) / (
                1 + problem.fairness.weight * stiffness / rho
            )
        point = 1.6 * smooth - 0.6 * weights + dual
        rows = point - np.diag(np.full(size, np.inf))
        level = np.minimum(level, rows.max(axis=1, keepdims=True) - 1e-9)
        for _ in range(3):
            above = np.maximum(rows - level, 0)
            level = level + (above.sum(axis=1, keepdims=True) - 1) / (above > 0).sum(
                axis=1, keepdims=True
            )
        last, weights = weights, np.maximum(rows - np.minimum(level, 1 / rho), 0)
        dual = point - weights
        residual = max(np.linalg.norm(smooth - weights), np.linalg.norm(weights - last))
        if converged := bool(residual < tol * np.linalg.norm(weights)):
            break
    weights = valid_weights(weights)
    return Solution(weights, *problem.norms(weights), converged, iteration)
