"""Past-only rolling windows, and a graph for each.

``Schedule``, ``schedule`` and ``solve_windows`` serve backtesting and tuning, and are not public.
"""

from fairfolio.rolling.sequence import GraphSequence
from fairfolio.rolling.solve import rolling_graphs
from fairfolio.rolling.solve import solve_windows as solve_windows
from fairfolio.rolling.windows import Schedule as Schedule
from fairfolio.rolling.windows import Window, window_on
from fairfolio.rolling.windows import schedule as schedule

__all__ = ["GraphSequence", "Window", "rolling_graphs", "window_on"]
