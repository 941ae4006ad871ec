"""Past-only rolling windows, and a graph for each.

``schedule`` and ``solve_windows`` serve backtesting and tuning, and are not public.
"""

from typing import TYPE_CHECKING

from fairfolio.lazy import lazy_names
from fairfolio.rolling.sequence import GraphSequence
from fairfolio.rolling.windows import Schedule, Window, window_on
from fairfolio.rolling.windows import schedule as schedule

if TYPE_CHECKING:
    from fairfolio.rolling.solve import rolling_graphs
    from fairfolio.rolling.solve import solve_windows as solve_windows

__getattr__, __dir__ = lazy_names(__name__, {"solve": ["rolling_graphs", "solve_windows"]})

__all__ = ["GraphSequence", "Schedule", "Window", "rolling_graphs", "window_on"]
