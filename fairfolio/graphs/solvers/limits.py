"""The ends of the constraints' ranges: too tight to meet, and so loose that graphs tie."""

from dataclasses import replace

import numpy as np

from fairfolio.errors import InputError
from fairfolio.graphs.solvers.eigenbasis import Eigenbasis
from fairfolio.graphs.solvers.problem import GraphSolution, Problem, Term, bias_weight


class InfeasibleError(InputError):
    """No graph meets a constraint. If that is ε, ``smallest_epsilon`` is the least that works."""

    def __init__(self, message: str, smallest_epsilon: float | None = None) -> None:
        super().__init__(message)
        self.smallest_epsilon = smallest_epsilon


def closest_fit(problem: Problem) -> Problem:
    """Return the problem whose fit is the smallest feasible ε, with any τ in force."""
    closest = replace(problem, fit=Term(1.0), sparsity=0.0)
    return closest if problem.fairness.radius is not None else closest.without_bias()


def tie_break(problem: Problem) -> Problem | None:
    """Return the problem that picks, of all graphs with objective N, the one of least fit.

    None where there may be no such graph.
    """
    if not problem.can_be_fair:
        return None
    fairness = Term(radius=0.0) if problem.fairness.weight else problem.fairness
    return replace(problem, fit=Term(1.0), fairness=fairness, sparsity=0.0, unit_degrees=True)


def require_feasible_epsilon(epsilon: float, closest: GraphSolution) -> None:
    if closest.converged and closest.fit > epsilon:
        # Rounded up, so that the number in the message works when it is typed back in.
        raise InfeasibleError(
            f"No graph fits within epsilon={epsilon:.6g}. The smallest feasible epsilon is "
            f"{closest.fit * 1.001:.4g}: raise epsilon to that or more, or use epsilon='auto'.",
            closest.fit,
        )


def least_bias(problem: Problem) -> Problem:
    """Return the problem whose √R is the smallest feasible τ. Every graph fits white noise."""
    white = np.eye(problem.size)
    fairness = Term(bias_weight(1.0, problem.size))
    return replace(
        problem,
        covariance=white,
        basis=Eigenbasis.from_covariance(white),
        formulation="eigenbasis",
        fit=Term(1.0),
        fairness=fairness,
        sparsity=0.0,
    )


def require_feasible_tau(tau: float, fairest: GraphSolution) -> None:
    if fairest.converged and fairest.bias > tau:
        raise InfeasibleError(
            f"No graph meets tau={tau:.6g}, because a node is alone in its group. The smallest "
            f"feasible tau is {fairest.bias * 1.001:.4g}: raise tau, or merge that group."
        )
