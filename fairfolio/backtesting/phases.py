"""How many staggered copies of a schedule to run."""

from collections.abc import Iterable

from fairfolio.errors import InputError
from fairfolio.methods import Method
from fairfolio.rolling import Schedule
from fairfolio.rolling.identity import identity

# One for each weekday.
_ENOUGH = 5
# The work that `auto` may add, which is a minute on two cores. It is judged from sizes and never
# from a clock, so that a run gives the same result on every machine.
_SECONDS_TO_SPARE = 120
_GRAPH_SECONDS, _GRAPH_SECONDS_A_PAIR = 0.015, 5e-7
_WINDOW_SECONDS, _WINDOW_SECONDS_A_PAIR = 1e-3, 2e-8
_ROTATION_SECONDS_A_DECISION = 2e-7
_CVXPY_SLOWDOWN = 1000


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
    pairs = sum(len(stocks) ** 2 for stocks in schedule.universes)
    seconds, graphs = 0.0, {}
    for number, method in enumerate(methods):
        seconds += decisions**2 * _ROTATION_SECONDS_A_DECISION
        if (estimator := method.build_estimator()) is not None:
            is_slow = getattr(estimator, "solver", None) == "cvxpy"
            graphs[identity(estimator) or number] = _CVXPY_SLOWDOWN if is_slow else 1
        elif method.of_window is not None:
            seconds += decisions * _WINDOW_SECONDS + pairs * _WINDOW_SECONDS_A_PAIR
    seconds += sum(graphs.values()) * (decisions * _GRAPH_SECONDS + pairs * _GRAPH_SECONDS_A_PAIR)
    wanted = phases_needed(schedule.step)
    # With under three decisions, a later phase might have none.
    return wanted if decisions > 2 and seconds * (wanted - 1) <= _SECONDS_TO_SPARE else 1
