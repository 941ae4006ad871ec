"""The decisions in force at the latest close, and how they are shown."""

import datetime
import math
import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import pandas as pd

from fairfolio.backtesting.markets import conventions_of
from fairfolio.data.coverage import Coverage
from fairfolio.data.readers.holdings import Holdings, read_holdings
from fairfolio.data.readers.loading import TableSource
from fairfolio.errors import FairfolioWarning, InputError
from fairfolio.phrases import counted
from fairfolio.portfolio.orders import Orders, Quotes, plan_orders
from fairfolio.results.lines import coverage_lines, input_lines, settings_lines, simulation_notice
from fairfolio.results.page import Page, Table, number
from fairfolio.results.provenance import DataSource, versions
from fairfolio.results.result import Result
from fairfolio.strategy import Strategy

_SECTORS_SHOWN = 3
_ROWS_SHOWN = 20
_CUT = " (--verbose and --out list all)"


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
    weights : mapping of ticker to float
        The target weights of the position in force. The rest is cash.
    phase_positions : tuple of int
        The position in force in each phase, and 0 for one that has yet to decide and is in cash.
        The attributes above are those of the first.
    blend_invested : float
        The share of the blend's capital that is in phases that invest.
    blend_weights : mapping of ticker to float
        The target weights of all phases together.
    """

    invest: bool
    signal: float
    threshold: float
    changed: bool
    signal_at_close: float
    sector_moves: Mapping[str, float]
    weights: Mapping[str, float] = field(default_factory=dict)
    phase_positions: tuple[int, ...] = ()
    blend_invested: float = math.nan
    blend_weights: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class LatestSignal(Result):
    """The decisions in force at the latest close.

    Attributes
    ----------
    strategy : Strategy
        With walk-forward in place of ``hindsight``.
    methods : mapping of name to Decision
        Each method's signal, threshold, decision and target weights.
    as_of, decision_date : date
        The latest close, and the first phase's last decision date on or before it.
    next_decision_in : int
        The trading days after ``as_of`` until any phase decides.
    age_days : int
        Calendar days from ``as_of`` to the day of the call.
    stocks : tuple of str
        What ``risk_on`` holds.
    blend_decision_date : date
        The last date on which any phase decided.
    data : DataSource
        Where the prices came from, with their hash.
    coverage : Coverage
        How many of the index's members have prices.
    warnings : tuple of str
        What to keep in mind when reading the result.
    versions : mapping of str to str
        The version of each library that made the result.
    """

    kind = "signal"
    noun = "signal"
    _records = (Decision, Orders, Quotes)
    optional_files = ("orders.csv",)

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
    versions: Mapping[str, str] = field(default_factory=versions)
    blend_decision_date: datetime.date | None = None
    _quotes: Quotes | None = None
    _orders: Orders | None = None

    def orders(self, holdings: TableSource | None = None, cash: float = 0.0) -> pd.DataFrame:
        """Return the whole-share orders that take an account to the first method's blend.

        They are priced at the close of ``as_of``. At those prices they never spend more than the
        cash and the sales bring, the strategy's ``cost_bps`` included. Nothing is sent to a broker.

        Parameters
        ----------
        holdings : path, table or mapping, optional
            The shares of each ticker, such as a broker exports them. By default, none.
        cash : float
            The account's cash, in the currency of the prices.

        Returns
        -------
        DataFrame
            ``ticker``, ``shares`` (negative for a sale), ``price``, ``value``, ``weight_before``
            and ``weight_after``, with the sales first. Prices that were compounded from returns
            give ``weight_after`` alone, and a warning.

        Examples
        --------
        >>> from fairfolio import latest_signal
        >>> latest = latest_signal(methods="trend", threshold=0, risk_on="ENER01")
        >>> latest.orders({"ENER02": 10}, cash=5000)["ticker"].tolist()
        ['ENER02', 'ENER01']
        """
        planned = self._plan(read_holdings(holdings, conventions_of(self.strategy)), cash)
        for warning in planned.warnings:
            warnings.warn(warning, FairfolioWarning, stacklevel=2)
        planned.table.attrs["as_of"] = self.as_of.isoformat()
        return planned.table

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the blend's target weights, with a column a method, and any orders."""
        weights = {
            name: pd.Series(each.blend_weights, dtype=float) for name, each in self.methods.items()
        }
        tables = {"weights": pd.DataFrame(weights).fillna(0.0).rename_axis("ticker")}
        if self._orders is not None:
            tables["orders"] = self._orders.table.set_index("ticker")
        return tables

    def _plan(self, holdings: Holdings, cash: float) -> Orders:
        if self._quotes is None:
            raise InputError("This signal holds no prices. Run latest_signal again for orders.")
        target = next(iter(self.methods.values())).blend_weights
        return plan_orders(target, holdings, cash, self._quotes, self.strategy.cost_bps)

    def _summary(self) -> dict[str, Any]:
        orders = self._orders
        return {
            "as_of": self.as_of.isoformat(),
            "age_days": self.age_days,
            "decision_date": self.decision_date.isoformat(),
            "next_decision_in": self.next_decision_in,
            "methods": {
                name: {"position": int(decision.invest), **asdict(decision)}
                for name, decision in self.methods.items()
            },
            "stocks": self.stocks,
            "blend_decision_date": self._last_decision.isoformat(),
            "orders": orders
            and {
                "method": next(iter(self.methods)),
                "account_value": orders.account_value,
                "costs": orders.costs,
                "cash_after": orders.cash_after,
                "rows": orders.table.to_dict("records"),
            },
        }

    def _file_notes(self) -> list[str]:
        return [] if self._orders is None else [f"orders.csv: {self._orders_title(self._orders)}"]

    def page(self, verbose: bool = False) -> Page:
        """Return the decisions, the target weights and any orders. ``verbose`` cuts no table."""
        header = ["Method", "Decision", "Changed", "Signal", "Threshold", "Signal at\nlatest close"]
        shown = len(header) - (self.as_of == self.decision_date)
        rows = [
            (name, *_decision(each, self.strategy))[:shown] for name, each in self.methods.items()
        ]
        decided = "The first phase decided" if self._phases > 1 else "Decided"
        caption = f"{decided} on {self.decision_date}, for {counted(len(self.stocks), 'stock')}"
        if self._phases <= 1:
            caption += f"; {self._next_decision}"
        most = None if verbose else _ROWS_SHOWN
        title = (
            f"Signal {self.strategy.name}: as of the close of {self.as_of}, "
            f"{counted(self.age_days, 'day')} ago"
        )
        return Page(
            [title, *settings_lines(self.strategy, self.data), *simulation_notice(self.simulated)],
            [
                *self._blend_table(),
                Table(caption, tuple(header[:shown]), rows),
                self._weights_table(most),
                *self._orders_table(most),
            ],
            {
                "Sectors that moved the bias since the decision before": [
                    f"{name}: {_moves(each)}"
                    for name, each in self.methods.items()
                    if each.sector_moves
                ],
                "Coverage": coverage_lines(self.data, self.coverage),
                "Inputs": input_lines(self.data),
                "Warnings": list(self.warnings),
            },
        )

    @property
    def _phases(self) -> int:
        return max(len(each.phase_positions) for each in self.methods.values())

    def _blend_table(self) -> list[Table]:
        if self._phases <= 1:
            return []
        rows: list[tuple[str, ...]] = [
            (name, f"{each.blend_invested:.0%}", f"{sum(each.phase_positions)} of {self._phases}")
            for name, each in self.methods.items()
        ]
        header = ("Method", "Capital\ninvested", "Phases\ninvested")
        title = f"The blend of {self._phases} phases last decided on {self._last_decision}"
        return [Table(f"{title}; {self._next_decision}", header, rows)]

    @property
    def _last_decision(self) -> datetime.date:
        return self.blend_decision_date or self.decision_date

    @property
    def _next_decision(self) -> str:
        return f"next decision in {counted(self.next_decision_in, 'trading day')}"

    def _weights_table(self, most: int | None) -> Table:
        weights = self.tables()["weights"]
        largest = weights.iloc[(-weights.abs().max(axis=1)).argsort(kind="stable")]
        lines = list(largest.iloc[:most].iterrows())
        if len(rest := largest.iloc[len(lines) :]):
            lines.append((f"{len(rest):,} more", rest.sum()))
        lines.append(("Cash", 1 - weights.sum()))
        title = "Target weights of the blend" if self._phases > 1 else "Target weights"
        return Table(
            title + (_CUT if len(rest) else ""),
            ("Ticker", *self.methods),
            [(str(name), *(number(weight, ".2%") for weight in row)) for name, row in lines],
        )

    def _orders_table(self, most: int | None) -> list[Table]:
        if (orders := self._orders) is None or math.isnan(orders.account_value):
            return []
        forms = ("+,d", ",.2f", "+,.2f", ".2%", ".2%")
        rows = [
            (ticker, *map(format, cells, forms))
            for ticker, *cells in orders.table.iloc[:most].itertuples(index=False)
        ]
        title = self._orders_title(orders)
        if len(rows) < len(orders.table):
            title += f" Here are the first {len(rows)}{_CUT}."
        header = ("Ticker", "Shares", "Price", "Value", "Weight\nbefore", "Weight\nafter")
        return [Table(title, header, rows)]

    def _orders_title(self, orders: Orders) -> str:
        name = next(iter(self.methods))
        if math.isnan(orders.account_value):
            return f"The target weights of {name}, as there are no quotes to count shares by."
        idle = " No phase decided at that close, so an account that is up to date can skip them."
        return (
            f"{counted(len(orders.table), 'order')} for {name}, sales first, at the closes of "
            f"{self.as_of} (adjusted, where the prices are). The account is worth "
            f"{orders.account_value:,.2f}, and keeps {orders.cash_after:z,.2f} in cash after "
            f"costs of {orders.costs:,.2f}.{idle if self._last_decision < self.as_of else ''}"
        )


def with_orders(latest: LatestSignal, holdings: Holdings, cash: float) -> LatestSignal:
    """Return the signal with an account's orders in its page, its summary and its files."""
    orders = latest._plan(holdings, cash)
    return replace(latest, _orders=orders, warnings=(*orders.warnings, *latest.warnings))


def _decision(decision: Decision, strategy: Strategy) -> tuple[str, ...]:
    otherwise = "hold cash" if strategy.risk_off == "cash" else "risk off"
    return (
        "invest" if decision.invest else otherwise,
        "yes" if decision.changed else "no",
        number(decision.signal, ".4f"),
        "always invest" if math.isinf(decision.threshold) else number(decision.threshold, ".4f"),
        number(decision.signal_at_close, ".4f"),
    )


def _moves(decision: Decision) -> str:
    largest = list(decision.sector_moves.items())[:_SECTORS_SHOWN]
    return ", ".join(f"{sector} {move:+z.4f}" for sector, move in largest)
