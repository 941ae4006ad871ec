"""Past-only rolling windows, and a graph for each."""

from fairfolio.rolling.sequence import GraphSequence
from fairfolio.rolling.solve import rolling_graphs, solve_windows
from fairfolio.rolling.windows import Schedule, Window, schedule, window_on

__all__ = [
    "GraphSequence",
    "Schedule",
    "Window",
    "rolling_graphs",
    "schedule",
    "solve_windows",
    "window_on",
]
