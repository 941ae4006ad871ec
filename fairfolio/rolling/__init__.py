"""Past-only rolling windows, and a graph for each.

``schedule`` and ``solve_windows`` serve backtesting and tuning, and are not public.
"""

from fairfolio.rolling.sequence import GraphSequence
from fairfolio.rolling.solve import rolling_graphs
from fairfolio.rolling.solve import solve_windows as solve_windows
from fairfolio.rolling.windows import Schedule, Window, window_on
from fairfolio.rolling.windows import schedule as schedule

__all__ = ["GraphSequence", "Schedule", "Window", "rolling_graphs", "window_on"]
