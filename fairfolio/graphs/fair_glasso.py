"""The Fair GLASSO estimator."""

import warnings

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from fairfolio.arguments import check_count, check_option, check_range
from fairfolio.errors import FairfolioWarning, InputError
from fairfolio.graphs.base import GraphEstimator
from fairfolio.graphs.glasso.dual import minimise
from fairfolio.graphs.glasso.penalty import bias_penalty
from fairfolio.graphs.groups import GroupLabels, Groups
from fairfolio.graphs.solvers.problem import bias_weight


class FairGLASSO(GraphEstimator):
    """The graphical lasso with a penalty on bias (Navarro and others, 2024).

    For the covariance C scaled to trace N, it minimises

        tr(CΘ) − log det Θ + α·‖Θ⁺‖₁ + (β/2)·N·((N−1)/2)²·R(Θ)

    over positive definite Θ, where Θ⁺ is Θ off the diagonal and R is taken of signed entries.

    Parameters
    ----------
    alpha : float
        The weight of sparsity, as in scikit-learn's graphical lasso.
    beta : float
        The weight of the bias. The factor on R gives one β a like effect at any N.
    bias : {"group", "node", None}
        Whether R is R_G or R_N. None gives the plain graphical lasso, which needs no groups.
    tol : float
        Stop once the duality gap proves the objective within ``tol``·N of its minimum.
    max_iter : int
        The most iterations.
    warm_start : bool
        Start from the last fit. DataFrames are aligned with it by column name.
    groups : sequence, Series, mapping or function, optional
        One label a node, for a fit that is given none, as in ``GridSearchCV``.

    Attributes
    ----------
    graph_ : array or DataFrame of shape (N, N)
        The precision matrix Θ of the scaled covariance, with exact zeros.
    adjacency_ : array or DataFrame of shape (N, N)
        −Θ off the diagonal: positive where the partial correlation is.
    dual_gap_ : float
        How far above its minimum ``objective_`` can be.

    Examples
    --------
    >>> samples = np.random.default_rng(0).normal(size=(200, 6))
    >>> FairGLASSO().fit(samples, groups=list("aaabbb")).graph_.shape
    (6, 6)
    """

    def __init__(
        self,
        alpha: float = 0.1,
        beta: float = 0.01,
        *,
        bias: str | None = "group",
        tol: float = 1e-7,
        max_iter: int = 5000,
        warm_start: bool = False,
        groups: GroupLabels | None = None,
    ) -> None:
        self.alpha = alpha
        self.beta = beta
        self.bias = bias
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.groups = groups

    @property
    def uses_groups(self) -> bool:
        return self.bias is not None and self.beta != 0

    def _edge_sign(self) -> float:
        return -1.0

    def _estimate(
        self, covariance: np.ndarray, groups: Groups | None, nodes: pd.Index | None
    ) -> np.ndarray:
        size = len(covariance)
        self._check(covariance, groups, nodes)
        solution = minimise(
            covariance,
            float(self.alpha),
            bias_penalty(self.bias, groups, bias_weight(self.beta, size)),
            self.tol,
            int(self.max_iter),
            self._start(covariance, nodes),
        )
        self._last = solution, nodes
        self.converged_, self.n_iter_ = solution.converged, solution.n_iter
        self.objective_, self.dual_gap_ = solution.objective, solution.gap
        if not solution.converged:
            warnings.warn(
                f"FairGLASSO did not converge in {solution.n_iter} iterations (duality gap "
                f"{solution.gap:.2g}). Raise max_iter; if the variances differ by orders of "
                "magnitude, pass the correlation matrix.",
                ConvergenceWarning,
                stacklevel=3,
            )
        elif np.count_nonzero(solution.precision) == size:
            warnings.warn(
                f"alpha={self.alpha:g} leaves FairGLASSO's graph with no edges. Lower alpha.",
                FairfolioWarning,
                stacklevel=3,
            )
        return solution.precision.copy()

    def _check(self, covariance: np.ndarray, groups: Groups | None, nodes: pd.Index | None) -> None:
        check_range(self.alpha, "alpha")
        check_range(self.beta, "beta")
        check_range(self.tol, "tol", positive=True)
        check_count(self.max_iter, "max_iter")
        check_option(self.bias, "bias", ("group", "node", None))
        if self.bias is not None and self.beta > 0:
            if groups is None:
                raise InputError(
                    f"The {self.bias} bias needs each node's group: pass groups=labels, or set "
                    "bias=None."
                )
            groups.require_measurable(self.bias)
        flattest = int(covariance.diagonal().argmin())
        if covariance[flattest, flattest] <= 1e-16:
            name = flattest if nodes is None else nodes.tolist()[flattest]
            raise InputError(f"Node {name!r} does not vary, so it has no precision: drop it.")

    def _start(
        self, covariance: np.ndarray, nodes: pd.Index | None
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the last Θ and W in today's node order. A new node starts with no edge."""
        if not self.warm_start or not hasattr(self, "_last"):
            return None
        last, last_nodes = self._last
        if nodes is None or last_nodes is None:
            same_size = last.precision.shape == covariance.shape
            return (last.precision, last.covariance) if same_size else None
        positions = last_nodes.get_indexer(nodes)
        kept = positions >= 0
        new, old = np.ix_(kept, kept), np.ix_(positions[kept], positions[kept])
        precision, fitted = np.zeros_like(covariance), np.zeros_like(covariance)
        precision[new], fitted[new] = last.precision[old], last.covariance[old]
        return precision, fitted
