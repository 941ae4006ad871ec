"""Invest or hold cash as of the latest close."""

import datetime
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fairfolio.backtesting import display, indicators
from fairfolio.backtesting.cautions import market_warnings, signal_warnings, warm_up_warnings
from fairfolio.backtesting.ledger import Ledger
from fairfolio.backtesting.markets import resolve_strategy, strategy_market, strategy_schedule
from fairfolio.backtesting.methods import METHODS
from fairfolio.backtesting.provenance import DataSource, strict_json, versions
from fairfolio.backtesting.signals import Signals, compute_signals
from fairfolio.backtesting.strategy import Strategy
from fairfolio.backtesting.strategy_file import StrategyLike
from fairfolio.data import Market
from fairfolio.data.coverage import Coverage, coverage
from fairfolio.errors import InputError
from fairfolio.graphs.groups import Groups
from fairfolio.rolling import Schedule, attribution
from fairfolio.rolling.solve import CHAIN_LENGTH

SUMMARY_FORMAT = 1

_STALE_DAYS = 5


@dataclass(frozen=True)
class Decision:
    """One method's decision.

    Attributes
    ----------
    invest : bool
        Whether ``signal`` is above ``threshold``, which is −∞ where the rule always invests.
    signal, threshold : float
    changed : bool
        Whether the decision before was the other one. A run starts in cash.
    signal_at_close : float
        The signal at the latest close. Between decision dates it is for information only.
    sector_moves : mapping of sector to float
        The change in each sector's share of the bias since the decision before, largest first.
        They sum to the signal's change. Empty for a signal that is not a bias.
    """

    invest: bool
    signal: float
    threshold: float
    changed: bool
    signal_at_close: float
    sector_moves: Mapping[str, float]


@dataclass(frozen=True, eq=False, repr=False)
class LatestSignal:
    """The decisions in force at the latest close.

    Attributes
    ----------
    strategy : Strategy
        With walk-forward in place of ``hindsight``.
    methods : mapping of name to Decision
    as_of, decision_date : date
        The latest close, and the last decision date on or before it.
    next_decision_in : int
        Trading days after ``as_of``.
    age_days : int
        Calendar days from ``as_of`` to the day of the call.
    stocks : tuple of str
        What investing buys, in equal weights.
    """

    strategy: Strategy
    methods: Mapping[str, Decision]
    as_of: datetime.date
    decision_date: datetime.date
    next_decision_in: int
    age_days: int
    stocks: tuple[str, ...]
    data: DataSource
    coverage: Coverage
    warnings: tuple[str, ...]

    @property
    def simulated(self) -> bool:
        """Whether the prices are made up."""
        return self.data.simulated

    def summary(self) -> dict[str, Any]:
        """Return what ``--json`` prints. A threshold that always invests is None."""
        methods = {
            name: {"position": int(decision.invest), **asdict(decision)}
            for name, decision in self.methods.items()
        }
        return strict_json(
            {
                "format": SUMMARY_FORMAT,
                "kind": "signal",
                "simulated": self.simulated,
                "as_of": self.as_of.isoformat(),
                "age_days": self.age_days,
                "decision_date": self.decision_date.isoformat(),
                "next_decision_in": self.next_decision_in,
                "methods": methods,
                "warnings": self.warnings,
                "stocks": self.stocks,
                "strategy": self.strategy.to_dict(),
                "data": asdict(self.data),
                "coverage": {"sentence": self.coverage.sentence, **asdict(self.coverage)},
                "versions": versions(),
            }
        )

    def __repr__(self) -> str:
        return display.signal_page(self).text()

    def _repr_html_(self) -> str:
        return display.signal_page(self).html()


def latest_signal(
    strategy: StrategyLike = None,
    *,
    market: Market | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: bool = False,
    **overrides: Any,
) -> LatestSignal:
    """Return each method's decision as of the latest close, or of the strategy's ``end``.

    It is the decision that `backtest` makes on the same date once later prices exist, and it takes
    the same arguments. Between decision dates, the last decision stands. The rule ``hindsight``
    needs the future, so walk-forward takes its place.

    Examples
    --------
    >>> latest_signal(methods=["corr"], threshold=0).methods["corr"].invest
    True
    """
    asked = resolve_strategy(strategy, market, overrides)
    if not asked.timed_methods:
        raise InputError("strategy-i always invests. Name a method that has a signal.")
    chosen = asked.replace(threshold=str(asked.rule.tradable))
    whole = strategy_market(chosen, market, progress=progress)
    stocks = whole.select(chosen.only, chosen.exclude)
    stocks = stocks.until(chosen.end) if chosen.end else stocks
    days = stocks.prices.index
    schedule, ledger = _plan(chosen, stocks)
    work: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "cache": cache}
    signals = compute_signals(chosen, schedule, progress=progress, **work)

    waited = len(days) - 1 - days.get_loc(schedule.dates[-1])
    at_close = _signals_at_close(chosen, stocks, work) if waited else signals.table.iloc[-1]
    methods = {}
    for name, signal in signals.table.items():
        positions = np.append(0, chosen.rule.positions(signal, ledger))
        methods[name] = Decision(
            invest=bool(positions[-1]),
            signal=float(signal.iloc[-1]),
            threshold=float(chosen.rule.thresholds(signal, ledger)[-1]),
            changed=bool(positions[-1] != positions[-2]),
            signal_at_close=float(at_close[name]),
            sector_moves=_sector_moves(name, signals, schedule),
        )
    age = (datetime.date.today() - days[-1].date()).days
    return LatestSignal(
        strategy=chosen,
        methods=methods,
        as_of=days[-1].date(),
        decision_date=schedule.dates[-1].date(),
        next_decision_in=chosen.step - waited % chosen.step,
        age_days=age,
        stocks=tuple(schedule.universes[-1].index),
        data=DataSource.of(stocks),
        coverage=coverage(whole, schedule.dates[0], days[-1]),
        warnings=(
            *_own_warnings(asked, stocks, age),
            *warm_up_warnings(chosen, ledger),
            *signal_warnings(signals, schedule),
            *market_warnings(chosen, stocks, schedule),
        ),
    )


def _with_tomorrow(market: Market) -> Market:
    """Repeat the last close a day later: a backtest decides only where a later day follows.

    No decision sees a later price, so what that row holds does not matter.
    """
    tomorrow = market.prices.iloc[-1:].shift(1, freq="D")
    return replace(market, prices=pd.concat([market.prices, tomorrow]))


def _plan(strategy: Strategy, market: Market) -> tuple[Schedule, Ledger]:
    days = market.prices.index
    if len(days) <= strategy.window:
        raise InputError(
            f"Too few days: a window of {strategy.window} needs {strategy.window + 1} days of "
            f"prices, but there are {len(days)}. Shorten the window or add prices."
        )
    if strategy.start and strategy.start > days[-1].date():
        raise InputError(
            f"start ({strategy.start}) is after the latest close ({days[-1].date()}). "
            "Choose an earlier start."
        )
    extended = _with_tomorrow(market)
    schedule = strategy_schedule(strategy.replace(end=None), extended)
    if strategy.rule.kind == "fixed":
        # It learns nothing from the past. Starting with a chain gives a backtest's very graphs.
        first = max(len(schedule) - 2, 0) // CHAIN_LENGTH * CHAIN_LENGTH
        recent = strategy.replace(start=schedule.dates[first], end=None)
        schedule = strategy_schedule(recent, extended)
    return schedule, Ledger.of(extended, schedule, strategy)


def _signals_at_close(strategy: Strategy, market: Market, work: dict[str, Any]) -> pd.Series:
    today = strategy.replace(start=market.prices.index[-1], end=None)
    try:
        schedule = strategy_schedule(today, _with_tomorrow(market))
        return compute_signals(today, schedule, **work).table.iloc[-1]
    except InputError:
        # No decision rests on this window, so one that has no graph stops nothing.
        return pd.Series(np.nan, index=strategy.timed_methods)


def _sector_moves(name: str, signals: Signals, schedule: Schedule) -> dict[str, float]:
    if len(schedule) < 2 or not METHODS[name].measures_bias:
        return {}
    shares = []
    for window in (schedule[-2], schedule[-1]):
        graphs = signals.graphs.get(name)
        graph = indicators.correlation(window) if graphs is None else graphs.graph(window.date)
        edges = np.asarray(graph) * (1 - np.eye(len(graph)))
        groups = Groups.of(window.sectors.to_numpy(), len(graph))
        fractions = attribution.sector_fractions(edges, groups).sum(axis=1)
        shares.append(pd.Series(fractions * signals.table.at[window.date, name], groups.names))
    moves = shares[1].sub(shares[0], fill_value=0.0).sort_values(key=abs, ascending=False)
    return {str(sector): float(move) for sector, move in moves.items()}


def _own_warnings(asked: Strategy, market: Market, age: int) -> list[str]:
    found = []
    if asked.rule.kind == "hindsight":
        found.append("The rule hindsight cannot be traded, so these decisions are walk-forward.")
    if age > _STALE_DAYS and not market.simulated:
        advice = "Give a later --end" if asked.end else "Update the prices"
        found.append(f"The latest close is {age:,} days old. {advice} before you act on this.")
    return found
