"""From the specifications' backtests to the tables of a study, and its joint test."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from fairfolio.evidence.timing import joint_p_values, standard_error
from fairfolio.phrases import counted
from fairfolio.portfolio.metrics import sharpe_ratio, simple_returns
from fairfolio.robustness.runner import Backtested, Ending
from fairfolio.robustness.specifications import Specification

PERIODS = 5

_CURVE_DATES = 200
_WARNINGS_SHOWN = 6
_UNITS = 2.0**44


class Findings:
    """Takes each ending as it comes, so that memory never holds all the daily curves.

    ``dates`` run from the earliest decision of any specification to the last valuation.
    """

    def __init__(self, specifications: Sequence[Specification], dates: pd.DatetimeIndex) -> None:
        self._specifications, self._dates = specifications, dates
        self._places = {id(each): place for place, each in enumerate(specifications)}
        self._edges = dates[np.linspace(0, len(dates) - 1, PERIODS + 1).round().astype(int)]
        shown = np.linspace(0, len(dates) - 1, min(_CURVE_DATES, len(dates))).round().astype(int)
        self.curve_dates = dates[shown]
        count = len(specifications)
        self.curves = np.full((count, 2, len(shown)), np.nan, np.float32)
        self._figures = np.full((count, 4), np.nan)
        self._period_gaps = np.full((count, PERIODS), np.nan)
        self._failures: list[str | None] = [None] * count
        self._warnings: list[tuple[str, ...]] = [()] * count
        # Whole numbers add up to the same sum in whatever order the workers finish.
        self._terms = {x.method: np.zeros(len(dates), np.int64) for x in specifications}
        self.can_claim = True

    def add(self, specification: Specification, ending: Ending) -> None:
        """Keep what the tables need of one specification."""
        place = self._places[id(specification)]
        if isinstance(ending, str):
            self._failures[place] = ending
            return
        days = ending.days
        finals = days[["value", "strategy_i"]].iloc[-1]
        self._figures[place] = *finals, ending.sharpe_gap, ending.hindsight_value
        self._period_gaps[place] = [_sharpe_gap(ending, *span) for span in pairwise(self._edges)]
        self.curves[place] = (
            days[["value", "strategy_i"]].reindex(self.curve_dates, method="ffill").T
        )
        terms = days["term"].reindex(self._dates, fill_value=0.0).to_numpy()
        self._terms[specification.method] += np.rint(terms * _UNITS).astype(np.int64)
        self._warnings[place] = ending.warnings
        self.can_claim &= ending.can_claim

    def table(self) -> pd.DataFrame:
        """Return a row for each specification. Only the settings that vary have a column."""
        given = self._specifications
        settings = pd.DataFrame([each.settings for each in given], dtype=object)
        varied = [key for key, column in settings.items() if column.astype(str).nunique() > 1]
        names = {
            "method": [x.method for x in given],
            "sectors": ["+".join(x.sectors) for x in given],
        }
        figures = ["final_value", "strategy_i", "sharpe_gap", "hindsight_value"]
        parts = (
            pd.DataFrame(names),
            settings[varied].infer_objects(),
            pd.DataFrame(self._figures, columns=figures),
        )
        return pd.concat(parts, axis=1).assign(failure=pd.Series(self._failures, dtype=object))

    def periods(self) -> pd.DataFrame:
        """Return each method's median Sharpe gap in each fifth of the dates."""
        methods = [each.method for each in self._specifications]
        medians = pd.DataFrame(self._period_gaps).groupby(pd.Index(methods), sort=False).median()
        rows = [
            (method, period + 1, self._edges[period], self._edges[period + 1], gaps[period])
            for method, gaps in medians.iterrows()
            for period in range(PERIODS)
        ]
        return pd.DataFrame(rows, columns=["method", "period", "start", "end", "median_sharpe_gap"])

    def p_values(self) -> dict[str, float]:
        """Test each method's specifications together, allowing for the other methods.

        Their scores are added up day by day before the error is taken. So specifications that share
        their dates and stocks count for no more than they add.
        """
        sums = {method: terms[1:] / _UNITS for method, terms in self._terms.items()}
        return joint_p_values({method: x / standard_error(x) for method, x in sums.items()})

    def warnings(self) -> list[str]:
        """Return what failed, and the commonest warnings of the backtests."""
        found, given = [], self._specifications
        if failed := [place for place, reason in enumerate(self._failures) if reason]:
            found.append(
                f"{counted(len(failed), 'backtest')} failed, and specifications.csv has each "
                f"reason. {given[failed[0]].label}: {self._failures[failed[0]]}"
            )
        counts = Counter(line for lines in self._warnings for line in lines)
        for line, count in counts.most_common(_WARNINGS_SHOWN):
            found.append(f"In {count:,} of {counted(len(given), 'backtest')}: {line}")
        if (more := len(counts) - _WARNINGS_SHOWN) > 0:
            found.append(
                f"There are {more:,} more warnings. Backtest a specification to see its own."
            )
        return found


def _sharpe_gap(ending: Backtested, start: pd.Timestamp, end: pd.Timestamp) -> float:
    """Return the gap over a part of the dates, in which cash alone has a Sharpe ratio of 0."""
    days = ending.days.loc[start:end]
    if len(days) < 3:
        return math.nan
    own, usual, cash = (simple_returns(days[key]) for key in ("value", "strategy_i", "cash"))
    ratios = (sharpe_ratio(each - cash, ending.periods_per_year) for each in (own, usual))
    return float(np.subtract(*np.nan_to_num(list(ratios))))
