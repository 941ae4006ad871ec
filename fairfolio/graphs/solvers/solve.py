"""Takes a problem through the stages that it needs, on the chosen solver."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from fairfolio.errors import FairfolioError, InputError
from fairfolio.graphs.solvers import exact_fit, limits
from fairfolio.graphs.solvers.choice import suits_active_set, suits_rowwise
from fairfolio.graphs.solvers.problem import GraphSolution, Problem, Term
from fairfolio.graphs.solvers.restart import Restart
from fairfolio.graphs.solvers.search import search

if TYPE_CHECKING:
    from fairfolio.graphs.solvers.admm.driver import Admm

SOLVERS = ("admm", "fista", "cvxpy")
_AUTO_MARGIN = 1.1
_MOST_ACTIVE_SET_STEPS = 40
_MOST_ROWWISE_STEPS = 250


@dataclass(frozen=True)
class SolverResult:
    """A solution, the ε that it meets, and what a later solve can start from."""

    solution: GraphSolution
    epsilon: float | None = None
    restart: Restart | None = None
    mu: float | None = None


def solve(
    problem: Problem,
    solver: str,
    *,
    auto_epsilon: bool,
    tol: float,
    max_iter: int,
    restart: Restart | None = None,
    mu: float | None = None,
) -> SolverResult:
    """Solve ``problem``. With ``auto_epsilon``, its fit term gives way to the automatic ε."""
    constrained = auto_epsilon or problem.fit.radius is not None
    if solver == "fista":
        from fairfolio.graphs.solvers import fista

        if constrained or problem.fairness.radius is not None:
            raise InputError(
                "solver='fista' takes the penalties mu and beta only, as it cannot project onto "
                "epsilon, tau or max_bias. Use solver='admm'."
            )
        return SolverResult(fista.minimise(problem, tol, max_iter))

    tau = None if problem.fairness.relative else problem.fairness.radius
    if tau is not None and not problem.can_be_fair:
        fairest = _Stages(solver, tol, max_iter, None).minimise(limits.least_bias(problem))
        limits.require_feasible_tau(tau, fairest)

    if solver == "admm" and not constrained:
        return _solve_penalised(problem, tol, max_iter, restart)
    stages = _Stages(solver, tol, max_iter, restart)
    if not constrained:
        return SolverResult(stages.minimise(problem))

    epsilon, closest = problem.fit.radius or 0.0, None
    if epsilon <= problem.fit_resolution:
        closest = exact_fit.covariance_as_graph(problem)
        closest = closest or stages.minimise(limits.closest_fit(problem))
        if closest.fit > problem.fit_resolution:
            epsilon = _AUTO_MARGIN * closest.fit if auto_epsilon else epsilon
            limits.require_feasible_epsilon(epsilon, closest)
    problem = replace(problem, fit=Term(radius=epsilon))
    if closest and epsilon <= problem.fit_resolution:
        solution = _solve_exactly(problem, stages, closest)
    elif solver == "admm":
        solution, mu = search(problem, epsilon, stages.minimise, tol, closest, mu)
    else:
        solution = _solve_directly(problem, epsilon, stages, closest)
    converged = solution.converged and (closest is None or closest.converged)
    solution = replace(solution, converged=converged, n_iter=stages.n_iter)
    return SolverResult(solution, epsilon, stages.restart(), mu)


def _solve_penalised(
    problem: Problem, tol: float, max_iter: int, restart: Restart | None
) -> SolverResult:
    """Try a specialised method where it is the faster, and let ADMM finish whatever it cannot."""
    spent, solution = 0, None
    start = None if restart is None else restart.matrix
    if suits_active_set(problem, tol):
        from fairfolio.graphs.solvers import active_set

        solution = active_set.minimise(problem, tol, min(max_iter, _MOST_ACTIVE_SET_STEPS), start)
    elif suits_rowwise(problem, tol):
        from fairfolio.graphs.solvers import rowwise

        solution = rowwise.minimise(problem, tol, min(max_iter, _MOST_ROWWISE_STEPS), start)
    if solution is not None:
        if solution.converged or (solution.n_iter == max_iter and np.isfinite(solution.upper)):
            return SolverResult(solution, restart=Restart.at(solution.adjacency))
        spent = solution.n_iter
    from fairfolio.graphs.solvers.admm.driver import Admm

    admm = Admm(problem, restart)
    solution = admm.minimise_alone(problem, tol, max_iter - spent)
    return SolverResult(replace(solution, n_iter=spent + solution.n_iter), restart=admm.restart())


class _Stages:
    """Minimises one problem after another, within one budget of iterations."""

    def __init__(self, solver: str, tol: float, max_iter: int, restart: Restart | None) -> None:
        self._solver, self._tol, self._max_iter, self._restart = solver, tol, max_iter, restart
        self._admm: Admm | None = None
        self.n_iter = 0

    def minimise(self, problem: Problem) -> GraphSolution:
        if self._solver == "cvxpy":
            from fairfolio.graphs.solvers import reference

            solution = reference.minimise(problem)
        else:
            from fairfolio.graphs.solvers.admm.driver import Admm

            self._admm = self._admm or Admm(problem, self._restart)
            solution = self._admm.minimise(problem, self._tol, self._max_iter - self.n_iter)
        self.n_iter += solution.n_iter
        return solution

    def minimise_exactly(self, problem: Problem) -> GraphSolution:
        """Minimise with ε = 0. ADMM starts afresh, as it needs very different step sizes."""
        self._admm = self._restart = None
        solution = self.minimise(
            exact_fit.as_penalty(problem) if self._solver == "admm" else problem
        )
        self._admm = None
        return solution

    def restart(self) -> Restart | None:
        return self._admm.restart() if self._admm else None


def _solve_exactly(problem: Problem, stages: _Stages, closest: GraphSolution) -> GraphSolution:
    if closest.n_iter == 0 and exact_fit.has_one_direction(problem):
        return closest
    solution = stages.minimise_exactly(problem)
    return replace(solution, fit=problem.norms(solution.adjacency, solution.template)[0])


def _solve_directly(
    problem: Problem, epsilon: float, stages: _Stages, closest: GraphSolution | None
) -> GraphSolution:
    """Hand ε to a conic solver, and turn to a limit only if the answer calls for it."""
    try:
        solution = stages.minimise(problem)
    except FairfolioError:
        limits.require_feasible_epsilon(
            epsilon, closest or stages.minimise(limits.closest_fit(problem))
        )
        raise
    if np.isclose(solution.upper, problem.size, rtol=1e-6) and (tie := limits.tie_break(problem)):
        tied = stages.minimise(tie)
        return tied if tied.fit <= epsilon else solution
    return solution
