"""The solver for small graphs: Newton's method on a guess at the edges that have weight.

With the edges known, the optimum solves one linear system. Each step solves it, drops the edges
that came out negative and adds those that would lower the objective. Once nothing changes, the
graph is optimal. This is the primal-dual active-set method (Hintermüller, Ito and Kunisch, 2002).
It can cycle, so it may give up.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from fairfolio.graphs.bias import node_contrasts
from fairfolio.graphs.solvers.compiled import compiled
from fairfolio.graphs.solvers.duality import certify, multipliers_at
from fairfolio.graphs.solvers.problem import GraphSolution, Problem

# A degree below 1 is penalised so heavily that it falls short by about 1e-8.
_DEGREE_WEIGHT = 5e7
# Keeps the system positive definite beside the rounding errors of that weight.
_RIDGE = 1e-6
# An edge enters only if its gradient is below minus this, which rounding cannot cause.
_LEAST_GAIN = 2e-7
# A step costs the cube of the number of edges, and beyond this many ADMM is the faster.
_MOST_EDGES = 600
_FIRST_SHARE_OF_PAIRS = 0.35


def minimise(
    problem: Problem, tol: float, max_iter: int, start: np.ndarray | None
) -> GraphSolution:
    """Start from the edges that are positive in ``start``, and stop after ``max_iter`` steps."""
    size = problem.size
    first, second, positions = _pairs(size)
    fit, own, blocks, among_blocks = _quadratic(problem)
    chosen = _first_guess(problem.covariance) if start is None else start.take(positions) > 0
    penalties = np.full(size, _DEGREE_WEIGHT)
    graph, degrees, steps = 1 - np.eye(size), np.zeros(size), 0
    while steps < max_iter and 0 < len(edges := chosen.nonzero()[0]) <= _MOST_EDGES:
        steps += 1
        i, j, block = first[edges], second[edges], blocks[edges]
        hessian = np.empty((len(edges), len(edges)))
        _fill_hessian(i, j, block, fit, own, penalties, among_blocks, hessian)
        pull = penalties[i] + penalties[j] - 1
        _, weights, failed = lapack.dposv(hessian.T, pull, lower=True, overwrite_a=True)
        if failed:
            break
        graph = np.zeros((size, size))
        graph[i, j] = graph[j, i] = weights
        shortfalls = 1 - graph.sum(axis=1)
        degrees = penalties * shortfalls
        half = own.dot(graph) - fit.dot(graph).dot(fit) - degrees
        forces = among_blocks.dot(np.bincount(block, weights, len(among_blocks)))
        wanted = (half + half.T).take(positions) + forces[blocks] < -1 - _LEAST_GAIN
        wanted[edges] = weights > 0
        binding = _DEGREE_WEIGHT * (shortfalls > 0)
        if (wanted == chosen).all() and (binding == penalties).all():
            break
        chosen, penalties = wanted, binding
    solution = certify(problem, graph, multipliers_at(problem, graph, graph, degrees))
    # Only the exact optimum counts, as a small gap alone does not settle b_G.
    exact = solution.shortfall(problem, min(tol, 1e-5)) <= 1
    return replace(solution, converged=exact, n_iter=steps)


@lru_cache(maxsize=4)
def _pairs(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return both ends of every pair of nodes, and its position in a flattened matrix."""
    first, second = np.triu_indices(size, 1)
    return first.astype(np.uint32), second.astype(np.uint32), first * size + second


def _first_guess(covariance: np.ndarray) -> np.ndarray:
    """Choose the pairs that covary most, apart from what all nodes share."""
    means = covariance.mean(axis=0)
    rest = covariance - np.outer(means, means) / max(means.mean(), 1e-12)
    scores = rest.take(_pairs(len(covariance))[2])
    return scores >= np.quantile(scores, 1 - _FIRST_SHARE_OF_PAIRS)


def _quadratic(problem: Problem) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return F and P, for which the fit and the node bias have the gradient PS + SP − 2·FSF.

    The group bias follows: each pair's block, and the Hessian among the blocks' total weights.
    """
    first, second, _ = _pairs(problem.size)
    fit = np.ascontiguousarray(np.sqrt(problem.fit.weight) * problem.covariance)
    own, groups, weight = fit @ fit, problem.groups, problem.fairness.weight
    if groups is not None and problem.bias == "group":
        blocks = _block_numbers(len(groups))[groups.codes[first], groups.codes[second]]
        return fit, own, blocks, weight * _group_hessian(tuple(groups.sizes.tolist()))
    if groups is not None and problem.bias == "node":
        contrasts = node_contrasts(groups)
        own += weight / 2 * contrasts @ contrasts.T
    return fit, own, np.zeros_like(first), np.zeros((1, 1))


@lru_cache(maxsize=2)
def _block_numbers(count: int) -> np.ndarray:
    """Return the symmetric table that numbers the blocks: the pairs among so many groups."""
    first, second = np.triu_indices(count)
    numbers = np.empty((count, count), np.uint32)
    numbers[first, second] = numbers[second, first] = range(len(first))
    return numbers


@lru_cache(maxsize=2)
def _group_hessian(group_sizes: tuple[int, ...]) -> np.ndarray:
    """Return the Hessian of R_G/4 in the blocks' totals, which count each edge once."""
    count, sizes = len(group_sizes), np.array(group_sizes)
    numbers = _block_numbers(count)
    own, other = np.nonzero(1 - np.eye(count))
    gaps, rows = np.zeros((len(own), count * (count + 1) // 2)), np.arange(len(own))
    gaps[rows, numbers[own, own]] = 2 / (sizes**2 - sizes)[own]
    gaps[rows, numbers[own, other]] = -1 / (sizes[own] * sizes[other])
    return gaps.T @ gaps / (2 * len(own))


@compiled
def _fill_hessian(
    first: np.ndarray,
    second: np.ndarray,
    blocks: np.ndarray,
    fit: np.ndarray,
    own: np.ndarray,
    penalties: np.ndarray,
    among_blocks: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write the upper triangle of the Hessian of half the objective, on these edges."""
    count = len(first)
    for row in range(count):
        i, j, block = first[row], second[row], blocks[row]
        for column in range(np.uint64(row), np.uint64(count)):
            p, q = first[column], second[column]
            entry = among_blocks[block, blocks[column]]
            entry -= 2 * (fit[i, p] * fit[j, q] + fit[i, q] * fit[j, p])
            # The edges are in order, with first < second, so q is never i.
            if p == i:
                entry += own[j, q] + penalties[i]
            if p == j:
                entry += own[i, q] + penalties[j]
            if q == j:
                entry += own[i, p] + penalties[j]
            out[row, column] = entry
        out[row, row] += _RIDGE
