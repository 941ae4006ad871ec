"""The FairSpecTemp estimator."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from fairfolio import defaults
from fairfolio.arguments import check_count, check_option, check_range
from fairfolio.errors import FairfolioWarning, InputError
from fairfolio.graphs.base import GraphEstimator
from fairfolio.graphs.bias import least_node_bias
from fairfolio.graphs.groups import GroupLabels, Groups
from fairfolio.graphs.solvers.eigenbasis import Eigenbasis
from fairfolio.graphs.solvers.limits import InfeasibleError
from fairfolio.graphs.solvers.problem import Problem, Term, bias_weight
from fairfolio.graphs.solvers.restart import Restart
from fairfolio.graphs.solvers.solve import SOLVERS, solve
from fairfolio.graphs.validation import warn_of_constant_nodes
from fairfolio.runtime.threads import blas_threads_for

# The error d below which a graph is called a copy of the covariance.
_COPY_OF_COVARIANCE = 0.01
# In a covariance of trace N, a variance below this is rounding error.
_NO_VARIANCE = 1e-24


@dataclass(frozen=True)
class _LastFit:
    nodes: pd.Index
    form: tuple[str, str]
    restart: Restart
    mu: float | None


class FairSpecTemp(GraphEstimator):
    """Estimate a sparse, fair graph on which the data are stationary.

    Minimises ‖S⁺‖₁ + (μ/2)·fit(S)² + (β/2)·N·((N − 1)/2)²·R over undirected graphs whose degrees
    are all at least 1, after scaling the covariance C to trace N. The method is from Navarro,
    Buciulea, Rey, Marques and Segarra, "Estimating Fair Graphs from Graph-Stationary Data" (2025).

    Parameters
    ----------
    formulation : {"commutator", "eigenbasis"}
        Whether fit(S) is ‖CS − SC‖ or ‖S − VΛVᵀ‖, for the eigenvectors V of C.
    bias : {"group", "node", None}
        Whether R is R_G or R_N. None gives plain SpecTemp, which needs no groups.
    bias_on : {"spectrum", "graph", None}
        Whether the eigenbasis form takes R of VΛVᵀ or of S. The default is VΛVᵀ, but S with
        ``max_bias``.
    operator : {"adjacency", "laplacian"}
        The kind of matrix that S, and so ``graph_``, is.
    mu, beta : float
        The weights of the fit and of the bias. The default ``mu`` suits markets, whose data fit no
        graph closely. To recover a graph on which many samples are truly stationary, it is far too
        small: use ``epsilon="auto"``.
    epsilon : float, "auto" or None
        The constraint fit(S) ≤ ε, in place of ``mu``. "auto" is 1.1 times the smallest feasible
        value. Where ε is so loose that many graphs tie, the one of least fit is returned.
    tau : float or None
        The constraint R ≤ τ², in place of ``beta``.
    max_bias : float or None
        The constraint b ≤ ``max_bias`` on the graph's b_G or b_N, in place of ``beta`` or ``tau``.
        A graph can meet τ by shrinking, but no rescaling changes b.
    solver : {"admm", "fista", "cvxpy"}
        The fast solver, the paper's (penalties only), or Clarabel as a reference.
    tol : float
        The relative duality gap, and the relative excess over a constraint, at which to stop.
    max_iter : int
        The most iterations, over all stages. ``solver="cvxpy"`` reads neither this nor ``tol``.
    warm_start : bool
        Whether the fast solver starts from the last fit. Labelled nodes are matched by name, so
        they may come and go between fits.
    groups : sequence, Series, mapping, function or one-hot matrix, optional
        One label a node, for a fit that is given none, as in ``GridSearchCV``. The group bias
        takes at most 250 groups.

    Attributes
    ----------
    epsilon_ : float or None
        The ε in force, or None where the fit is penalised.
    fit_error_ : float
        fit(S) of the graph.

    See :class:`GraphEstimator` for ``graph_``, ``converged_``, ``n_iter_`` and ``objective_``.

    Examples
    --------
    >>> samples = np.random.default_rng(0).normal(size=(200, 6))
    >>> model = FairSpecTemp().fit(samples, groups=list("aaabbb"))
    >>> model.graph_.shape, model.converged_
    ((6, 6), True)
    """

    def __init__(
        self,
        formulation: str = "commutator",
        *,
        bias: str | None = "group",
        bias_on: str | None = None,
        operator: str = "adjacency",
        mu: float = defaults.MU,
        beta: float = defaults.BETA,
        epsilon: float | str | None = None,
        tau: float | None = None,
        max_bias: float | None = None,
        solver: str = "admm",
        tol: float = 1e-4,
        max_iter: int = 50_000,
        warm_start: bool = False,
        groups: GroupLabels | None = None,
    ) -> None:
        self.formulation = formulation
        self.bias = bias
        self.bias_on = bias_on
        self.operator = operator
        self.mu = mu
        self.beta = beta
        self.epsilon = epsilon
        self.tau = tau
        self.max_bias = max_bias
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.groups = groups

    @property
    def uses_groups(self) -> bool:
        bound = self.tau if self.max_bias is None else self.max_bias
        return self.bias is not None and (self.beta != 0 if bound is None else bound != np.inf)

    def _edge_sign(self) -> float:
        return -1.0 if self.operator == "laplacian" else 1.0

    def _estimate(
        self, covariance: np.ndarray, groups: Groups | None, nodes: pd.Index | None
    ) -> np.ndarray:
        check_option(self.solver, "solver", SOLVERS)
        tol = check_range(self.tol, "tol", positive=True)
        max_iter = check_count(self.max_iter, "max_iter")
        nodes = pd.RangeIndex(len(covariance)) if nodes is None else nodes
        with blas_threads_for(len(covariance)):
            problem = self._problem(covariance, groups)
            restart, mu = self._starting_point(nodes)
            auto = isinstance(self.epsilon, str)
            warn_of_constant_nodes(covariance.diagonal() <= _NO_VARIANCE, nodes)
            forewarned = auto and _warn_if_covariance_fits(problem)
            try:
                outcome = solve(
                    problem,
                    self.solver,
                    auto_epsilon=auto,
                    tol=tol,
                    max_iter=max_iter,
                    restart=restart,
                    mu=mu,
                )
            except InfeasibleError as error:
                if self.max_bias is None or problem.bias is None:
                    raise
                message = f"{error} That is with max_bias={self.max_bias:g}, which may be raised."
                raise InfeasibleError(message, error.smallest_epsilon) from None

        solution, weights = outcome.solution, outcome.solution.adjacency
        self.converged_, self.n_iter_ = solution.converged, solution.n_iter
        self.epsilon_, self.fit_error_ = outcome.epsilon, solution.fit
        self.objective_ = problem.objective(weights, solution.fit, solution.bias)
        self._last_fit = None
        if outcome.restart:
            form = self.formulation, self.operator
            self._last_fit = _LastFit(nodes, form, outcome.restart, outcome.mu)
        self._warn_unless_converged()
        if not forewarned:
            _warn_if_copy_of_covariance(weights, covariance)
        return np.diag(weights.sum(axis=1)) - weights if problem.laplacian else weights

    def _problem(self, covariance: np.ndarray, groups: Groups | None) -> Problem:
        check_option(self.formulation, "formulation", ("commutator", "eigenbasis"))
        check_option(self.bias, "bias", ("group", "node", None))
        check_option(self.bias_on, "bias_on", ("spectrum", "graph", None))
        check_option(self.operator, "operator", ("adjacency", "laplacian"))
        if self.formulation == "commutator" and self.bias_on == "spectrum":
            raise InputError("bias_on='spectrum' needs formulation='eigenbasis'.")
        if self.bias is not None:
            if groups is None:
                raise InputError(
                    f"bias={self.bias!r} needs groups=..., one label a node. Or pass bias=None."
                )
            groups.require_measurable(self.bias)
            if self.bias == "group" and len(groups) > defaults.MAX_GROUPS and self.uses_groups:
                raise InputError(
                    f"The group bias takes at most {defaults.MAX_GROUPS} groups, not "
                    f"{len(groups):,}. Merge some, or choose a coarser grouping."
                )
        fairness = self._fairness_term(len(covariance), groups)
        on_graph = self.bias_on == "graph" or self.max_bias is not None
        problem = Problem(
            covariance,
            Eigenbasis.from_covariance(covariance),
            groups,
            self.formulation,
            laplacian=self.operator == "laplacian",
            bias=self.bias,
            on_spectrum=self.formulation == "eigenbasis" and not on_graph,
            fit=self._fit_term(),
            fairness=fairness,
        )
        return problem.without_bias() if self.bias is None or fairness == Term() else problem

    def _fit_term(self) -> Term:
        if self.epsilon is None:
            return Term(check_range(self.mu, "mu", positive=True))
        if not isinstance(self.epsilon, str):
            return Term(radius=check_range(self.epsilon, "epsilon"))
        if self.epsilon != "auto":
            raise InputError(f"epsilon must be a number, 'auto' or None, not {self.epsilon!r}.")
        return Term()

    def _fairness_term(self, size: int, groups: Groups | None) -> Term:
        if self.max_bias is not None:
            return self._bias_bound(size, groups)
        if self.tau is None:
            return Term(bias_weight(check_range(self.beta, "beta"), size))
        return Term() if self.tau == np.inf else Term(radius=check_range(self.tau, "tau"))

    def _bias_bound(self, size: int, groups: Groups | None) -> Term:
        if self.tau is not None:
            raise InputError("tau and max_bias both bound the bias: give one of them.")
        if self.bias_on == "spectrum":
            raise InputError("max_bias bounds the bias of the graph: leave out bias_on='spectrum'.")
        if self.max_bias == np.inf:
            return Term()
        bound = check_range(self.max_bias, "max_bias")
        if self.bias == "node" and groups and bound < (least := least_node_bias(groups)):
            raise InfeasibleError(
                f"No graph meets max_bias={bound:.6g}, because a node is alone in the group "
                f"{groups.names.tolist()[groups.sizes.argmin()]!r}. The smallest feasible max_bias "
                f"is {least * 1.001:.4g}: raise max_bias, or merge that group."
            )
        return Term(radius=2 * bound / (size**2 - size), relative=bound > 0)

    def _starting_point(self, nodes: pd.Index) -> tuple[Restart | None, float | None]:
        last: _LastFit | None = getattr(self, "_last_fit", None)
        if not self.warm_start or last is None or last.form != (self.formulation, self.operator):
            return None, None
        if last.nodes is nodes:
            return last.restart, last.mu
        origins = last.nodes.get_indexer(nodes)
        return (
            (last.restart.moved(origins), last.mu) if (origins >= 0).mean() > 0.5 else (None, None)
        )

    def _warn_unless_converged(self) -> None:
        if not self.converged_:
            warnings.warn(
                f"FairSpecTemp did not converge in {self.n_iter_} iterations, so its graph may be "
                "far from the best. Raise max_iter, or loosen tol, epsilon, tau or max_bias.",
                ConvergenceWarning,
                stacklevel=4,
            )


def _warn_if_covariance_fits(problem: Problem) -> bool:
    """Warn that the automatic ε may be about 0, before the long solve that would follow."""
    if problem.laplacian or problem.size <= 3 or problem.covariance.min() < 0:
        return False
    warnings.warn(
        "No covariance is negative, so epsilon='auto' may be about 0. The solve would then "
        "be very slow, and the graph almost a multiple of the covariance's off-diagonal entries, "
        "which says no more than the correlations do. Use mu or a number for epsilon, or first "
        "remove what all nodes share, such as the mean.",
        FairfolioWarning,
        stacklevel=4,
    )
    return True


def _warn_if_copy_of_covariance(weights: np.ndarray, covariance: np.ndarray) -> None:
    squares = np.vdot(covariance, covariance) - np.sum(covariance.diagonal() ** 2)
    off_diagonal = np.sqrt(max(squares, 0))
    overlap = np.vdot(weights, covariance) / np.linalg.norm(weights)
    if len(weights) > 3 and overlap > (1 - _COPY_OF_COVARIANCE / 2) * off_diagonal > 0:
        warnings.warn(
            "The graph is almost a multiple of the covariance's off-diagonal entries, so it "
            "says no more than the correlations do. Lower mu or raise epsilon.",
            FairfolioWarning,
            stacklevel=4,
        )
