"""How many staggered copies of a schedule to run."""

from collections.abc import Iterable

import numpy as np

from fairfolio import graphs
from fairfolio.errors import InputError
from fairfolio.methods import Method
from fairfolio.rolling import Schedule
from fairfolio.rolling.identity import identity

# One for each weekday.
_ENOUGH = 5
# The work that `auto` may add, which is a minute on two cores. It is judged from sizes and never
# from a clock, so that a run gives the same result on every machine.
_SECONDS_TO_SPARE = 120
# Seconds for a window, and for each pair of its stocks.
_ACTIVE_SET_SECONDS = 0.002, 3e-6
_ROWWISE_SECONDS = 0.008, 5e-7
_ADMM_SECONDS = 0.015, 5e-7
_WINDOW_SECONDS = 1e-3, 2e-8
# A few hundred rotations, however many decisions there are.
_ROTATION_SECONDS_A_DECISION = 1e-4
_CVXPY_SLOWDOWN = 1000
# The settings under which a specialised solver takes the place of ADMM.
_PLAIN_FORM = {
    "solver": "admm",
    "formulation": "commutator",
    "operator": "adjacency",
    "epsilon": None,
    "tau": None,
    "max_bias": None,
}


def phases_needed(step: int) -> int:
    """Return the fewest phases on which a verdict may rest."""
    return min(step, _ENOUGH)


def delays(phases: int, step: int) -> list[int]:
    """Return how many trading days after the first phase each phase decides."""
    return [phase * step // phases for phase in range(phases)]


def check_phases(phases: int, step: int) -> int:
    """Refuse more phases than there are days between two decisions."""
    if phases > step:
        raise InputError(
            f"phases is {phases}, but a step of {step} has only {step} different phases. "
            "Choose fewer phases or a longer step."
        )
    return phases


def affordable_phases(schedule: Schedule, methods: Iterable[Method]) -> int:
    """Return what ``phases = "auto"`` runs: enough for a verdict if that is quick, or else one."""
    decisions = len(schedule)
    pairs = np.array([len(stocks) ** 2 for stocks in schedule.universes])
    seconds, solves = 0.0, {}
    for number, method in enumerate(methods):
        seconds += decisions * _ROTATION_SECONDS_A_DECISION
        if (estimator := method.build_estimator()) is not None:
            solves[identity(estimator) or number] = _graph_seconds(estimator, pairs).sum()
        elif method.of_window is not None:
            seconds += _seconds(_WINDOW_SECONDS, pairs).sum()
    seconds += sum(solves.values())
    wanted = phases_needed(schedule.step)
    return wanted if seconds * (wanted - 1) <= _SECONDS_TO_SPARE else 1


def _graph_seconds(estimator: "graphs.GraphEstimator", pairs: np.ndarray) -> np.ndarray:
    """Return the time of each window's graph, by the solver that is likely to take it."""
    if getattr(estimator, "solver", None) == "cvxpy":
        return _CVXPY_SLOWDOWN * _seconds(_ADMM_SECONDS, pairs)
    if any(getattr(estimator, name, "") != value for name, value in _PLAIN_FORM.items()):
        return _seconds(_ADMM_SECONDS, pairs)
    return np.minimum(_seconds(_ACTIVE_SET_SECONDS, pairs), _seconds(_ROWWISE_SECONDS, pairs))


def _seconds(cost: tuple[float, float], pairs: np.ndarray) -> np.ndarray:
    return cost[0] + cost[1] * pairs
