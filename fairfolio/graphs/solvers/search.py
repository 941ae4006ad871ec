"""The search for the penalty μ at which the constraint fit(S) ≤ ε is just met."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fairfolio.graphs.solvers.limits import closest_fit, require_feasible_epsilon, tie_break
from fairfolio.graphs.solvers.problem import GraphSolution, Problem, Term

Minimise = Callable[[Problem], GraphSolution]

_MOST_PROBES = 60
_LONGEST_STRIDE = np.log(30.0)


def search(
    problem: Problem,
    epsilon: float,
    minimise: Minimise,
    tol: float,
    closest: GraphSolution | None,
    first_mu: float | None,
) -> tuple[GraphSolution, float]:
    """Meet ε by solving penalised problems: the fit falls as μ rises. Return the last μ too.

    Each one bounds the constrained optimum from below. Two graphs on either side of ε mix into
    one that is feasible, as the fit is convex, and that bounds it from above.
    """
    # Near the smallest ε the fit's penalty is about half of ΣA, and further out a twentieth.
    typical = closest.adjacency.sum() if closest else 0.1 * problem.size
    log_mu = np.log(first_mu or max(typical / epsilon**2, 0.01))
    probes: list[tuple[float, float]] = []
    inside, outside, lower = closest, None, float(problem.size)
    loose_ruled_out = False
    for _ in range(_MOST_PROBES):
        mu = float(np.exp(log_mu))
        probe = minimise(replace(problem, fit=Term(mu)))
        lower = max(lower, probe.lower - mu * epsilon**2 / 2)
        probes.append((log_mu, np.log(max(probe.fit, 1e-3 * epsilon) / epsilon)))
        if probe.fit <= epsilon:
            inside = probe
        else:
            outside = probe
        if not probe.converged:
            break

        best = _mix(problem, inside, outside, epsilon) if inside and outside else probe
        objective = problem.objective(best.adjacency, best.fit, best.bias)
        straddled = inside and outside and outside.fit - inside.fit <= 10 * tol * epsilon
        on_boundary = straddled or abs(probes[-1][1]) <= tol / 10
        if best.fit <= epsilon * (1 + tol) and objective - lower <= tol * objective and on_boundary:
            return replace(best, converged=True), mu

        stuck = len(probes) > 1 and abs(probes[-1][1]) > abs(probes[-1][1] - probes[-2][1])
        if inside is None and stuck:
            inside = minimise(closest_fit(problem))
            require_feasible_epsilon(epsilon, inside)
        if outside is None and not loose_ruled_out and objective <= problem.size * 1.01:
            tie = tie_break(problem)
            if tie and (tied := minimise(tie)).fit <= epsilon:
                return tied, mu
            loose_ruled_out = tie is not None
            if tie is None and objective - lower <= tol * objective:
                return probe, mu
        log_mu = _next_log_mu(probes)
    return replace(inside or probe, converged=False), mu


def _next_log_mu(probes: list[tuple[float, float]]) -> float:
    """Take a secant step on log fit against log μ, kept within the latest bracket."""
    here, miss = probes[-1]
    slope = -0.3
    if len(probes) > 1:
        there, missed = probes[-2]
        slope = min((miss - missed) / (here - there), -1e-3) if here != there else slope
    guess = here + np.clip(-miss / slope, -_LONGEST_STRIDE, _LONGEST_STRIDE)
    beyond = [at for at, other in probes if other * miss < 0 and (at - here) * miss > 0]
    if beyond:
        wall = min(beyond, key=lambda at: abs(at - here))
        if abs(guess - here) >= abs(wall - here):
            return (here + wall) / 2
    return float(guess)


def _mix(
    problem: Problem, inside: GraphSolution, outside: GraphSolution, epsilon: float
) -> GraphSolution:
    share = (epsilon - inside.fit) / (outside.fit - inside.fit)
    adjacency = inside.adjacency + share * (outside.adjacency - inside.adjacency)
    template = None
    if outside.template is not None:
        start = inside.template
        if start is None:
            start = problem.basis.template(problem.shift(inside.adjacency))
        template = start + share * (outside.template - start)
    fit, bias = problem.norms(adjacency, template)
    return replace(inside, adjacency=adjacency, template=template, fit=fit, bias=bias)
