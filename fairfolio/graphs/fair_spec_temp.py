"""The FairSpecTemp estimator."""

import warnings

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from fairfolio import defaults
from fairfolio.graphs.base import GraphEstimator
from fairfolio.graphs.groups import Groups
from fairfolio.graphs.solvers import admm
from fairfolio.graphs.solvers.eigenbasis import Eigenbasis
from fairfolio.graphs.solvers.problem import Problem, Term, bias_weight


class FairSpecTemp(GraphEstimator):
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
        solver: str = "admm",
        tol: float = 1e-4,
        max_iter: int = 20_000,
        warm_start: bool = False,
    ) -> None:
        self.formulation = formulation
        self.bias = bias
        self.bias_on = bias_on
        self.operator = operator
        self.mu = mu
        self.beta = beta
        self.epsilon = epsilon
        self.tau = tau
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start

    def _edge_sign(self) -> float:
        return -1.0 if self.operator == "laplacian" else 1.0

    def _estimate(
        self, covariance: np.ndarray, groups: Groups | None, nodes: pd.Index | None
    ) -> np.ndarray:
        if self.bias and groups is not None:
            groups.require_measurable(self.bias)
        problem = Problem(
            covariance,
            Eigenbasis.of(covariance),
            groups,
            self.formulation,
            self.operator == "laplacian",
            self.bias,
            self.formulation == "eigenbasis" and self.bias_on != "graph",
            Term(self.mu) if self.epsilon is None else Term(radius=float(self.epsilon)),
            Term(bias_weight(self.beta, len(covariance)))
            if self.tau is None
            else Term(radius=self.tau),
        )
        if self.solver == "cvxpy":
            from fairfolio.graphs.solvers import reference

            solution = reference.minimise(problem)
        elif (
            self.formulation == "commutator"
            and self.operator == "adjacency"
            and self.epsilon is None
            and self.tau is None
        ):
            solution = admm.minimise(problem, self.tol, self.max_iter)
        else:
            raise NotImplementedError("this form needs solver='cvxpy' so far")
        self.converged_, self.n_iter_, self.epsilon_ = (
            solution.converged,
            solution.n_iter,
            problem.fit.radius,
        )
        self.objective_ = problem.objective(solution.adjacency, solution.fit, solution.bias)
        if not self.converged_:
            warnings.warn(
                f"FairSpecTemp did not converge in {self.n_iter_} iterations. Raise max_iter.",
                ConvergenceWarning,
                stacklevel=3,
            )
        weights = solution.adjacency
        return np.diag(weights.sum(axis=1)) - weights if problem.laplacian else weights
