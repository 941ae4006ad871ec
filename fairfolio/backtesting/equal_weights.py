"""A ledger built from lists of tickers, for those who trade a signal step by step."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

import pandas as pd

from fairfolio import portfolio
from fairfolio.backtesting.study import Study
from fairfolio.data import Market
from fairfolio.errors import InputError
from fairfolio.methods import BENCHMARK
from fairfolio.methods.dated import rows_in_force
from fairfolio.portfolio import Costs, PriceHistory, Targets
from fairfolio.portfolio.weights import equal
from fairfolio.rolling import Schedule
from fairfolio.strategy import Strategy


class Ledger(portfolio.Ledger):
    """The ledger of a portfolio that holds either equal weights of a decision's stocks, or cash.

    Parameters
    ----------
    prices : DataFrame
        Closes up to the last valuation date.
    decisions : DatetimeIndex
        Increasing dates among those of ``prices``.
    universes : iterable of sequences of tickers
        What each decision buys if it invests. A dated Series is matched by date.
    lag, cost_bps, cash_rate
        As in `Costs`.
    """

    def __init__(
        self,
        prices: pd.DataFrame,
        decisions: pd.DatetimeIndex,
        universes: Iterable[Iterable[str]],
        *,
        lag: int,
        cost_bps: float,
        cash_rate: float,
    ) -> None:
        dates = pd.DatetimeIndex(decisions)
        if isinstance(universes, pd.Series) and isinstance(universes.index, pd.DatetimeIndex):
            dated = universes.sort_index()
            universes = dated.iloc[rows_in_force(dated.index, dates, "The universe")]
        given = list(islice(universes, len(dates)))
        given += [None] * (len(dates) - len(given))  # type: ignore[list-item]
        rows = [_equal_weights(tickers, day) for tickers, day in zip(given, dates, strict=True)]
        super().__init__(
            PriceHistory(prices),
            Targets.from_rows(dates, rows, "The universe"),
            Targets.cash(dates),
            Costs(lag, cost_bps, cash_rate),
        )

    @classmethod
    def of(cls, market: Market, schedule: Schedule, strategy: Strategy) -> "Ledger":
        """Return the ledger of a schedule, with the strategy's weights, lag and costs."""
        unused: dict[str, Any] = {"only": (), "exclude": (), "signal": (), "search": {}}
        unused |= {"start": None, "membership": None, "methods": BENCHMARK}
        whole = strategy.replace(end=schedule.end, **unused)
        ledger = cls.__new__(cls)
        vars(ledger).update(vars(Study(whole, market).ledger(schedule)))
        return ledger


def _equal_weights(tickers: Any, day: pd.Timestamp) -> pd.Series:
    fault = None
    if tickers is None:
        fault = "has no universe. Give one for each decision"
    elif isinstance(tickers, str) or not isinstance(tickers, Iterable):
        fault = f"has the universe {tickers!r}, which should be a list of tickers"
    elif (names := pd.Index(list(tickers))).empty:
        fault = "has an empty universe. Give it at least one ticker"
    elif names.has_duplicates:
        fault = f"lists {names[names.duplicated()][0]} twice. Keep one"
    if fault:
        raise InputError(f"The decision on {day.date()} {fault}.", date=day.date())
    return equal(names)
