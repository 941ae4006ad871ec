"""The conditions under which the paper says that the ℓ1 problem finds the sparsest graph."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from fairfolio.arguments import check_option, check_range
from fairfolio.graphs.groups import GroupLabels
from fairfolio.graphs.theory import matrices
from fairfolio.graphs.theory.instance import Instance, measurable_groups
from fairfolio.graphs.validation import Matrix

# This far beyond the singular values, the certificate is within 0.01% of its limit.
_MARGIN = 100
_TRIALS_A_DECADE = 4


@dataclass(frozen=True)
class RecoveryConditions:
    """The two conditions of a recovery theorem.

    Attributes
    ----------
    holds : bool
        Both hold as the paper states them. That alone does not prove recovery: see
        ``vacuous`` and the guarantees page of the manual.
    full_rank : bool
        Condition (i): the fit matrix has full column rank on the graph's edges.
    certificate : float
        Condition (ii) is that this norm is below 1. Infinite where its inverse does not exist.
    psi : float
        The ψ at which the certificate was taken; NaN where there is none.
    vacuous : bool
        Φ has full column rank, so every graph passes (ii) as ψ → 0, true or not.
    exact_fits : int
        The dimension of the weights with no misfit. If it is 1 and ``residual`` is 0, only this
        graph and its multiples fit, so ε = 0 recovers it when τ admits it.
    residual : float
        The graph's own fit(S): the least ε that admits it.
    """

    holds: bool
    full_rank: bool
    certificate: float
    psi: float
    vacuous: bool
    exact_fits: int
    residual: float


def recovery_conditions(
    graph: Matrix,
    covariance: Matrix,
    groups: GroupLabels | None = None,
    *,
    formulation: str = "commutator",
    bias: str | None = "group",
    psi: float | None = None,
) -> RecoveryConditions:
    """Check Theorem 1 or 4 for an adjacency matrix, or Corollary 1 or 2 for a Laplacian.

    Parameters
    ----------
    graph : array or DataFrame of shape (N, N)
        The sparse graph to recover, of at most 100 nodes. Its scale does not matter.
    covariance : array or DataFrame of shape (N, N)
        What the estimator is given.
    groups : sequence, Series or mapping
        One label a node; not needed with ``bias=None``.
    formulation : {"commutator", "eigenbasis"}
        The form of the fit, as for `FairSpecTemp`.
    bias : {"group", "node", None}
        The kind of bias, as for `FairSpecTemp`.
    psi : float, optional
        Take the certificate at this ψ, in place of searching for the best.

    Returns
    -------
    RecoveryConditions
        Its ``holds`` says whether the conditions are met, and the other fields say how nearly.
    """
    check_option(formulation, "formulation", ("commutator", "eigenbasis"))
    check_option(bias, "bias", ("group", "node", None))
    if psi is not None:
        psi = check_range(psi, "psi", positive=True)
    instance = Instance.from_graph(graph, covariance)
    size, support = len(instance.graph), instance.support
    fit = matrices.fit_matrix(instance.covariance, formulation, instance.graph.is_laplacian)
    rows = [fit, matrices.degree_matrix(size)]
    if bias is not None:
        partition = measurable_groups(groups, bias, size, instance.graph.nodes)
        rows.append(matrices.bias_matrix(partition, bias))

    certificate, psi, vacuous = _certificate(np.vstack(rows), support, psi)
    full_rank = matrices.smallest_singular_value(fit[:, support]) > 0
    return RecoveryConditions(
        # A norm of exactly 1 is common, and must not pass by rounding.
        holds=full_rank and certificate < 1 - 1e-9,
        full_rank=full_rank,
        certificate=certificate,
        psi=psi,
        vacuous=vacuous,
        exact_fits=int(np.sum(~matrices.nonzero(np.linalg.svdvals(fit)))),
        residual=float(np.linalg.norm(fit @ instance.weights)),
    )


def _certificate(
    stacked: np.ndarray, support: np.ndarray, psi: float | None
) -> tuple[float, float, bool]:
    """Return the norm of condition (ii), its ψ, and whether Φ has full column rank.

    Write Φ's columns off the support as Φ_I·B + D, with D orthogonal to Φ_I, and DᵀD = W·σ²·Wᵀ.
    The paper's block of the inverse is then −W·diag(ψ²/(ψ² + σ²))·Wᵀ·Bᵀ, so one factorisation
    serves every ψ, and none squares Φ's condition number.
    """
    on, off = stacked[:, support], stacked[:, ~support]
    if matrices.smallest_singular_value(on) == 0:
        return np.inf, np.nan if psi is None else psi, False
    if support.all():
        return 0.0, 1.0 if psi is None else psi, True
    basis, triangle = np.linalg.qr(on)
    shared = basis.T @ off
    off -= basis @ shared
    _, values, directions = np.linalg.svd(np.linalg.qr(off, mode="r"))
    values = values * matrices.nonzero(values)
    loadings = directions @ np.linalg.solve(triangle, shared).T

    def norm(log_psi: float) -> float:
        damping = 1 / (1 + (values / np.exp(log_psi)) ** 2)
        return float(np.abs(directions.T @ (damping[:, None] * loadings)).sum(axis=1).max())

    if psi is None:
        psi = _best_psi(norm, values[values > 0] if values.any() else np.ones(1))
    return norm(np.log(psi)), psi, bool(values.all())


def _best_psi(norm: Callable[[float], float], values: np.ndarray) -> float:
    """Search a grid, since the norm may have several minima, then refine the best of it."""
    low, high = np.log(values.min() / _MARGIN), np.log(values.max() * _MARGIN)
    grid = np.linspace(low, high, round((high - low) / np.log(10) * _TRIALS_A_DECADE))
    norms = [norm(point) for point in grid]
    best = int(np.argmin(norms))
    if not 0 < best < len(grid) - 1:
        return float(np.exp(grid[best]))
    refined = minimize_scalar(norm, bounds=(grid[best - 1], grid[best + 1]), method="bounded")
    return float(np.exp(refined.x if refined.fun < norms[best] else grid[best]))
