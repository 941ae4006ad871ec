"""The paper's bounds on the ℓ1 error of the constrained commutator form."""

import math
from dataclasses import dataclass

import numpy as np

from fairfolio.arguments import check_count, check_range
from fairfolio.graphs.bias import disparity
from fairfolio.graphs.groups import GroupLabels, Groups
from fairfolio.graphs.theory import matrices
from fairfolio.graphs.theory.instance import Instance, measurable_groups
from fairfolio.graphs.validation import Matrix


@dataclass(frozen=True)
class ErrorBounds:
    """Bounds on ‖Ŝ − S*‖₁, the sum over all entries, for S* scaled to a least degree of 1.

    Attributes
    ----------
    lower : float
        What the constraint on bias costs at least; 0 for a fair graph.
    upper : float
        The paper's bound, or infinity where it promises nothing: if ``sigma_min`` is 0, or
        ``residual`` exceeds ``epsilon``.
    fair : bool
        R(S*) ≤ τ², so the upper bound is φ₁ε.
    dense_enough : bool
        The condition of Remark 2, under which φ₁ε bounds the error of an unfair graph too.
    phi_fit, phi_fit_unfair, phi_bias : float
        φ₁, φ₂ and φ₃ for the group bias; φ₁, φ₄ and φ₅ for the node bias. In every other case
        the upper bound is (phi_fit + phi_fit_unfair)·ε + phi_bias·√R(S*).
    operator_factor : float
        What the upper bound is multiplied by: 1, or (2 + σ_max(E))/2 for a Laplacian.
    sigma_min : float
        The least singular value of Σ. Assumption (A3) is that it is above 0.
    k : float
        The square root of the number of edges.
    epsilon, residual : float
        The ε used, and ‖CS* − S*C‖.
    disparity : float
        R(S*).
    graph_norm : float
        ‖S*‖₁, to compare the bounds with.
    """

    lower: float
    upper: float
    fair: bool
    dense_enough: bool
    phi_fit: float
    phi_fit_unfair: float
    phi_bias: float
    operator_factor: float
    sigma_min: float
    k: float
    epsilon: float
    residual: float
    disparity: float
    graph_norm: float


def error_bounds(
    graph: Matrix,
    covariance: Matrix,
    groups: GroupLabels,
    *,
    tau: float,
    epsilon: float | None = None,
    bias: str = "group",
) -> ErrorBounds:
    """Evaluate Theorem 2 (group bias) or Theorem 3 (node bias).

    The paper's upper bound holds "with high probability", through constants that it does not
    give. The event in question is that ε admits the true graph, which is checked here instead.

    Parameters
    ----------
    graph : array or DataFrame of shape (N, N)
        The true adjacency matrix or Laplacian, of at most 100 nodes. Its scale does not matter.
    covariance : array or DataFrame of shape (N, N)
        What the estimator is given.
    groups : sequence, Series or mapping
        One label a node.
    tau, epsilon : float
        As given to ``FairSpecTemp``. By default ε is the least that admits the true graph.
    bias : {"group", "node"}
        Whether the bias is measured between groups or at each node.

    Returns
    -------
    ErrorBounds
        The ``lower`` and ``upper`` bounds on the error, with the theorem's constants.
    """
    instance, tau = Instance.from_graph(graph, covariance), check_range(tau, "tau")
    if epsilon is not None:
        epsilon = check_range(epsilon, "epsilon")
    shift = instance.graph
    partition = measurable_groups(groups, bias, len(shift), shift.nodes)
    fit = matrices.fit_matrix(instance.covariance, "commutator", shift.is_laplacian)
    sigma_min = matrices.smallest_singular_value(fit)
    residual = float(np.linalg.norm(fit @ instance.weights))
    epsilon = residual if epsilon is None else epsilon
    root = math.sqrt(disparity(shift.weights, partition, bias))
    k = math.sqrt(instance.support.sum())

    slope, spread = _constants(partition, bias)
    per_sigma = 1 / sigma_min if sigma_min else math.inf
    phi_fit = 4 * k * (2 + k) * per_sigma
    phi_fit_unfair = (1 + k) * spread * 2 * per_sigma / int(partition.sizes.min())
    phi_bias = (1 + k) * spread * len(partition)
    price = phi_fit_unfair * epsilon + phi_bias * root if sigma_min else math.inf
    fair, dense_enough = root <= tau, bool(shift.weights.sum() >= price / (1 + k))
    factor = 1 + math.sqrt(2 * len(shift) - 2) / 2 if shift.is_laplacian else 1.0

    upper = math.inf
    if sigma_min and residual <= epsilon * (1 + 1e-9):
        upper = factor * (phi_fit * epsilon + (0 if fair or dense_enough else price))
    return ErrorBounds(
        lower=slope * max(root - tau, 0.0),
        upper=upper,
        fair=fair,
        dense_enough=dense_enough,
        phi_fit=phi_fit,
        phi_fit_unfair=phi_fit_unfair,
        phi_bias=phi_bias,
        operator_factor=factor,
        sigma_min=sigma_min,
        k=k,
        epsilon=epsilon,
        residual=residual,
        disparity=root**2,
        graph_norm=float(np.abs(shift.matrix).sum()),
    )


def epsilon_rate(graph: Matrix, covariance: Matrix, samples: int) -> float:
    """Return N·ω·√(log N / M), of which assumption (A2) asks ε to be a large enough multiple.

    The paper does not give the multiple. ω is the largest diagonal entry of C or of S*·C·S*,
    and ``covariance`` is the true C here, not a sample's. Any number of nodes will do.
    """
    instance = Instance.from_graph(graph, covariance)
    shift, size = instance.graph.matrix, len(instance.graph)
    omega = max(instance.covariance.max(), (shift @ instance.covariance @ shift).max())
    return float(size * omega * math.sqrt(math.log(size) / check_count(samples, "samples")))


def _constants(groups: Groups, bias: str) -> tuple[float, float]:
    """Return the lower bound's slope, and the factor of the group sizes in the upper bound."""
    sizes = groups.sizes.tolist()
    slope = min(sizes) * math.sqrt(len(sizes)) / 2
    if bias == "group":
        return slope, 2.0 * sum(size**2 for size in sizes)
    return slope * math.sqrt(sum(sizes)), max(sizes) ** 2 * math.sqrt(len(sizes))
