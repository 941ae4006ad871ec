"""The one description of a FairSpecTemp problem, which every solver reads."""

from dataclasses import dataclass, replace

import numpy as np

from fairfolio.graphs.bias import disparity
from fairfolio.graphs.groups import Groups
from fairfolio.graphs.solvers.eigenbasis import Eigenbasis


@dataclass(frozen=True)
class Term:
    """A norm that is penalised by (weight/2)·norm², or held to norm ≤ radius.

    A ``relative`` radius is per unit of the graph's total weight: norm ≤ radius·ΣA.
    """

    weight: float = 0.0
    radius: float | None = None
    relative: bool = False

    def limit(self, adjacency: np.ndarray) -> float | None:
        """Return the most that the norm may be for this graph, or None for a penalty."""
        if self.radius is None or not self.relative:
            return self.radius
        return self.radius * float(adjacency.sum())

    def penalty(self, norm: float) -> float:
        return self.weight / 2 * norm**2


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise ``sparsity``·ΣA + ``fit`` + ``fairness`` over the weight matrices A.

    A is symmetric and non-negative with a zero diagonal, and its rows sum to at least 1, or to
    exactly 1 with ``unit_degrees``. ``fit`` is a term in fit(S), and ``fairness`` one in √R.
    """

    covariance: np.ndarray
    basis: Eigenbasis
    groups: Groups | None
    formulation: str
    laplacian: bool
    bias: str | None
    on_spectrum: bool
    fit: Term
    fairness: Term
    sparsity: float = 1.0
    unit_degrees: bool = False

    @property
    def size(self) -> int:
        return len(self.covariance)

    @property
    def fit_resolution(self) -> float:
        """The fit below which a graph counts as sharing the eigenvectors exactly."""
        largest = self.basis.values.max(initial=self.basis.bulk_value)
        return 1e-6 * np.sqrt(self.size) * (largest if self.formulation == "commutator" else 1.0)

    @property
    def can_be_fair(self) -> bool:
        """Whether R = 0 is possible. A node alone in its group can send that group no weight."""
        return (
            self.bias is None
            or self.groups is None
            or self.on_spectrum
            or bool(self.groups.sizes.min() > 1)
        )

    def without_bias(self) -> "Problem":
        return replace(self, bias=None, on_spectrum=False, fairness=Term())

    def shift(self, adjacency: np.ndarray) -> np.ndarray:
        """Return A, or I − L, which has the fit and the R of L but positive edges."""
        return adjacency + np.diag(1 - adjacency.sum(axis=1)) if self.laplacian else adjacency

    def bias_norm(self, matrix: np.ndarray) -> float:
        """Return √R of a matrix's off-diagonal entries."""
        if self.bias is None or self.groups is None:
            return 0.0
        edges = matrix - np.diag(np.diag(matrix))
        return float(np.sqrt(disparity(edges, self.groups, self.bias)))

    def norms(
        self, adjacency: np.ndarray, template: np.ndarray | None = None
    ) -> tuple[float, float]:
        """Return fit(S) and √R. ``template`` is VΛVᵀ, where the bias is on the spectrum."""
        shift = self.shift(adjacency)
        if template is not None:
            return float(np.linalg.norm(shift - template)), self.bias_norm(template)
        if self._commutes_directly:
            fit = np.linalg.norm(self._commutator(shift))
        else:
            fit = np.sqrt(self.basis.squared_fit(shift, self.formulation))
        return float(fit), self.bias_norm(adjacency)

    def fit_gradient(self, shift: np.ndarray) -> np.ndarray:
        """Return the gradient of fit²/2, with the best Λ in the eigenbasis form."""
        if self._commutes_directly:
            half = self.covariance @ self._commutator(shift)
            return half + half.T
        return self.basis.weighted(shift, self.formulation)

    @property
    def _commutes_directly(self) -> bool:
        """Whether products with C itself cost less than those with its eigenvectors."""
        return self.formulation == "commutator" and 2 * len(self.basis.values) > self.size

    def _commutator(self, shift: np.ndarray) -> np.ndarray:
        product = self.covariance @ shift
        return product - product.T

    def objective(self, adjacency: np.ndarray, fit: float, bias: float) -> float:
        penalties = self.fit.penalty(fit) + self.fairness.penalty(bias)
        return float(self.sparsity * adjacency.sum() + penalties)


@dataclass(frozen=True, eq=False)
class GraphSolution:
    """A feasible weight matrix with its fit(S) and √R, and bounds on the optimal objective."""

    adjacency: np.ndarray
    template: np.ndarray | None
    fit: float
    bias: float
    upper: float
    lower: float = -np.inf
    converged: bool = False
    n_iter: int = 0

    def shortfall(self, problem: Problem, tol: float) -> float:
        """Return how many times too large the duality gap, or a constraint's excess, still is."""
        excess = [abs(self.upper - self.lower) / self._scale(problem)]
        if (tau := problem.fairness.limit(self.adjacency)) is not None:
            excess.append((self.bias - tau) / max(tau, 0.01 / problem.size))
        if problem.unit_degrees:
            excess.append(self.adjacency.sum() / problem.size - 1)
        return float(max(excess) / tol)

    def _scale(self, problem: Problem) -> float:
        """Return what the duality gap is measured against."""
        if not problem.sparsity:
            exact = self.fit <= problem.fit_resolution and not problem.fairness.weight
            return np.inf if exact else self.upper
        # The fit's penalty may stand in for a constraint, so it is left out.
        return self.upper - problem.fit.penalty(self.fit)


def bias_weight(beta: float, size: int) -> float:
    """Return the weight of R/2 with which one β has a like effect at any number of nodes."""
    return beta * size * ((size - 1) / 2) ** 2


def valid_weights(matrix: np.ndarray) -> np.ndarray:
    """Return a weight matrix that is exactly feasible, close to a nearly feasible ``matrix``."""
    weights = np.maximum(matrix + matrix.T, 0.0) / 2
    np.fill_diagonal(weights, 0.0)
    isolated = weights.sum(axis=1) == 0
    weights[isolated, :] = weights[:, isolated] = 1 / (len(weights) - 1)
    np.fill_diagonal(weights, 0.0)
    # Each edge grows by the larger shortfall of its two ends, so both reach degree 1.
    growth = np.maximum((1 + 1e-14) / weights.sum(axis=1), 1.0)
    return weights * np.maximum.outer(growth, growth)
