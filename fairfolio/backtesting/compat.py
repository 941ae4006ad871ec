"""Released names that forward to the result model. fairfolio itself does not use them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Self

import pandas as pd

from fairfolio import portfolio
from fairfolio.backtesting import first_phase
from fairfolio.backtesting.study import Study
from fairfolio.backtesting.upgrade import completed
from fairfolio.data import Market
from fairfolio.errors import InputError
from fairfolio.evidence import BlendedRun
from fairfolio.evidence.run import Run, lone_blend
from fairfolio.methods import BENCHMARK, Method
from fairfolio.methods.builtin import appearance_of
from fairfolio.methods.dated import rows_in_force
from fairfolio.portfolio import Costs, PriceHistory, Targets
from fairfolio.portfolio.rules import HINDSIGHT, Rule
from fairfolio.portfolio.weights import equal
from fairfolio.results.compat import ReleasedNames
from fairfolio.results.naming import named
from fairfolio.rolling import Schedule
from fairfolio.strategy import Strategy


@dataclass(frozen=True, eq=False)
class MethodResult:
    """A method's first phase, as traded and in hindsight. `BacktestResult.portfolio` gives all.

    ``headline`` is the run under the strategy's own rule, so it is one of the other two.
    Strategy I and the benchmark have no signal, and their three runs are the same.
    """

    name: str
    signal: pd.Series | None
    tradable: Run
    hindsight: Run
    headline: Run
    appearance: Method | None = None
    _blend: BlendedRun | None = None

    @classmethod
    def under(
        cls,
        rule: Rule,
        name: str,
        signal: pd.Series | None,
        tradable: Run,
        hindsight: Run,
        appearance: Method | None = None,
        blend: BlendedRun | None = None,
    ) -> Self:
        """Return the result whose headline is the run of ``rule``."""
        headline = hindsight if rule == HINDSIGHT else tradable
        return cls(name, signal, tradable, hindsight, headline, appearance, blend)

    @property
    def blend(self) -> BlendedRun:
        """The tradable run of all phases together, on which the verdict rests."""
        return self._blend or BlendedRun.viewing(lone_blend(self.tradable))

    @property
    def label(self) -> str:
        """The name for a legend."""
        return (self.appearance or appearance_of(self.name)).label

    @property
    def colour(self) -> str:
        """The method's colour in every plot."""
        return (self.appearance or appearance_of(self.name)).colour

    @property
    def signal_name(self) -> str:
        """What the signal measures."""
        return (self.appearance or appearance_of(self.name)).signal_name

    def __repr__(self) -> str:
        return (
            f"<{self.name}, first phase: final value {self.tradable.metrics.final_value:.4f} "
            f"tradable, {self.hindsight.metrics.final_value:.4f} in hindsight>"
        )


def _viewing(run: Run, rule: Rule) -> MethodResult:
    tradable, hindsight = first_phase.as_traded(run), first_phase.in_hindsight(run)
    appearance, blend = Method(run.label, run.colour, run.signal_name), BlendedRun.viewing(run)
    return MethodResult.under(
        rule, run.name, tradable.signal, tradable, hindsight, appearance, blend
    )


def _run_of(method: MethodResult) -> Run:
    blend, first = method.blend.as_run(), replace(method.tradable, signal=method.signal)
    hindsight = None if method.signal is None else method.hindsight
    run = replace(blend, phase_portfolios=(first, *blend.phases[1:]), hindsight=hindsight)
    return named(run, method.name, method.appearance or appearance_of(method.name))


class ReleasedBacktestNames(ReleasedNames):
    """The names that give a backtest's first phase. Some warn where more phases ran.

    They follow the strategy's own rule, so they are in hindsight under the rule ``hindsight``.
    """

    methods: Mapping[str, MethodResult]

    def __post_init__(self) -> None:
        """Take each method as a `Run`, as the engine gives it, or as a `MethodResult`."""
        runs = {name: x if isinstance(x, Run) else _run_of(x) for name, x in self.methods.items()}
        if any(run.context.benchmark is None for run in runs.values()):
            runs = completed(runs, self.strategy, self.simulated)
        views = {name: _viewing(run, self.strategy.rule_of(name)) for name, run in runs.items()}
        vars(self).update(_runs=runs, methods=views)

    def __getitem__(self, method: str) -> MethodResult:
        if method not in self.methods:
            raise InputError(f"No method {method!r} here. Choose from {', '.join(self.methods)}.")
        return self.methods[method]

    # A result is not a sequence, whatever __getitem__ suggests to iter().
    __iter__ = None

    @property
    def benchmark(self) -> Run:
        """The first phase of Strategy I."""
        return self.methods[BENCHMARK].tradable

    @property
    def thresholds(self) -> pd.DataFrame:
        """Each first phase's threshold by decision date. A threshold of −∞ always invests."""
        return self._across("thresholds")[list(self.strategy.timed_methods)]

    @property
    def positions(self) -> pd.DataFrame:
        """Each first phase's position by decision date: 1 (``risk_on``) or 0 (``risk_off``)."""
        return self._across("positions")

    @property
    def values(self) -> pd.DataFrame:
        """Each first phase's value by trading day."""
        self._warn_of_first_phase("values", "portfolio(name).values")
        return self._across("values")

    def table(self) -> pd.DataFrame:
        """Return each first phase's metrics and evidence, a row a method."""
        self._warn_of_first_phase("table()", "stats()")
        rule_of = self.strategy.rule_of
        rows = {name: first_phase.figures(rule_of(name), run) for name, run in self._runs.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")

    def returns(self, method: str | None = None, *, tradable: bool = False) -> pd.Series:
        """Return the first phase's daily simple returns. ``tradable`` rules out hindsight."""
        self._warn_of_first_phase("returns()", "portfolio(name).returns()")
        return self._first_phase(method, tradable).returns()

    def holdings(self, method: str | None = None, *, tradable: bool = False) -> pd.DataFrame:
        """Return the first phase's weights after each trade."""
        self._warn_of_first_phase("holdings()", "portfolio(name).holdings()")
        return self._first_phase(method, tradable).holdings()

    def trades(self, method: str | None = None, *, tradable: bool = False) -> pd.DataFrame:
        """Return the first phase's purchases and sales."""
        self._warn_of_first_phase("trades()", "portfolio(name).trades()")
        return self._first_phase(method, tradable).trades()

    def spells(self, method: str | None = None, *, tradable: bool = False) -> pd.DataFrame:
        """Return the first phase's stays out of the market."""
        self._warn_of_first_phase("spells()", "portfolio(name).spells()")
        return self._first_phase(method, tradable).spells(self.benchmark, self.strategy.lag)

    def _first_phase(self, method: str | None, tradable: bool) -> Run:
        chosen = self[method or next(iter(self.methods))]
        return chosen.tradable if tradable else chosen.headline

    def _across(self, series: str) -> pd.DataFrame:
        return pd.DataFrame(
            {name: getattr(method.headline, series) for name, method in self.methods.items()}
        )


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
