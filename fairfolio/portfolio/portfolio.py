"""The outcome of one sequence of positions."""

import datetime
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfolio.errors import InputError
from fairfolio.portfolio.activity import Activity
from fairfolio.portfolio.ledger import Ledger
from fairfolio.portfolio.metrics import Metrics, simple_returns


class Portfolio:
    """The values, metrics, holdings and trades of one sequence of positions.

    A backtest's `Run` and a search's `Curve` are portfolios with their evidence added.

    Attributes
    ----------
    positions : Series
        1 (``risk_on``) or 0 (``risk_off``) by decision date.
    values : Series
        By trading day, from 1.
    metrics : Metrics
    activity : function or None
        Returns the weights around each trade. They are large, so they are worked out on request.
    """

    def __init__(
        self,
        positions: pd.Series,
        values: pd.Series,
        metrics: Metrics,
        activity: Callable[[], Activity] | None = None,
    ) -> None:
        self.positions, self.values, self.metrics = positions, values, metrics
        self.activity = activity

    @staticmethod
    def following(ledger: Ledger, positions: ArrayLike) -> "Portfolio":
        """Return the portfolio that takes these positions on a ledger."""
        values, traded = ledger.settle(positions)
        taken = ledger.by_decision(positions, "The position").astype(int)
        metrics = Metrics.of_values(
            values,
            ledger.cash_return,
            ledger.periods_per_year,
            ledger.invested_days(taken),
            float(traded.sum()),
        )
        return Portfolio(
            pd.Series(taken, ledger.decisions),
            pd.Series(values, ledger.dates),
            metrics,
            partial(Activity.of, ledger, taken),
        )

    @property
    def ruined_on(self) -> datetime.date | None:
        """The day on which the value reached zero and the portfolio stopped, if it did."""
        return self.values.idxmin().date() if self.values.iloc[-1] == 0 else None

    def excess_returns(self, cash_return: float | np.ndarray) -> np.ndarray:
        """Return the daily returns over cash."""
        return simple_returns(self.values) - cash_return

    def holdings(self) -> pd.DataFrame:
        """Return the weights after each trade, with a row a trade date and a column a ticker."""
        return self._activity().holdings()

    def trades(self) -> pd.DataFrame:
        """Return a row for each purchase or sale.

        The columns are ``date``, ``ticker``, ``weight_before``, ``weight_after``, ``value`` and
        ``cost``. The last two are in units of the starting capital, and a sale's value is negative.
        """
        return self._activity().trades()

    def spells(self, invested: "Portfolio", lag: int) -> pd.DataFrame:
        """Return a row for each stay out of the market, beside a portfolio that stayed in.

        A spell runs from the close of ``start``, when the portfolio left, to the close of ``end``,
        when it came back or the run ended. ``missed_return`` is what ``invested`` earned
        meanwhile, and ``own_return`` what this portfolio did.
        """
        days = self.values.index
        last = int(np.argmin(self.values)) if self.ruined_on else len(days) - 1
        trades = np.append(days.get_indexer(self.positions.index) + lag, len(days))
        changes = np.diff(self.positions.to_numpy() == 0, prepend=False, append=False)
        spans = trades[np.flatnonzero(changes)].reshape(-1, 2)
        starts, returns = spans[spans[:, 0] < last].T
        ends = np.minimum(returns, last)

        def earned(values: pd.Series) -> np.ndarray:
            curve = values.to_numpy()
            return simple_returns(np.array([curve[starts], curve[ends]]))[0]

        return pd.DataFrame(
            {
                "start": days[starts],
                "end": days[ends],
                "days": ends - starts,
                "missed_return": earned(invested.values),
                "own_return": earned(self.values),
                "is_open": returns > last,
            }
        )

    def parts(self) -> dict[str, Any]:
        """Return the arguments that build this portfolio, for a subclass to add its own to."""
        names = ("positions", "values", "metrics", "activity")
        return {name: getattr(self, name) for name in names}

    def _activity(self) -> Activity:
        if self.activity is None:
            raise InputError(
                "This result was saved without its holdings. Run it again to see them."
            )
        return self.activity()
