"""A value curve, with its returns, holdings, trades and statistics."""

import datetime
import math
from collections.abc import Callable
from dataclasses import KW_ONLY, asdict, dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfolio.arguments import check_count
from fairfolio.errors import InputError
from fairfolio.portfolio import statistics
from fairfolio.portfolio.activity import Activity, Trading, TradingExcerpt
from fairfolio.portfolio.context import MarketContext
from fairfolio.portfolio.ledger import Ledger
from fairfolio.portfolio.metrics import Metrics, simple_returns

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(eq=False, repr=False)
class Portfolio:
    """A capital of 1, split evenly over one or more phases that decide on different days.

    Every table and plot is of the whole capital. A single schedule is a portfolio with one phase.

    Attributes
    ----------
    positions : Series
        By decision date, the share of the phases that hold ``risk_on``. One phase has 1 or 0.
    values : Series
        By trading day, from 1.
    metrics : Metrics
    activity : function or None
        Returns the weights around each trade. They are large, so they are worked out on request.
    name, label, colour : str
        Its key in a result, its name in a legend, and its colour in every plot.
    invested : Series
        The share of the capital that earned each day's return in ``risk_on``.
    phase_values : DataFrame
        A column a phase, on the dates of ``values``. A phase is cash until its first decision.
    traded : Series or None
        For one phase, each decision's purchases plus sales as a share of its capital.
    uses_hindsight : bool
        Whether it was chosen with its own returns in view, so that nobody could have traded it.
    context : MarketContext
    """

    positions: pd.Series
    values: pd.Series
    metrics: Metrics
    activity: Callable[[], Activity] | None = None
    _: KW_ONLY
    name: str = ""
    label: str = "Portfolio"
    colour: str = "#0072B2"
    invested: pd.Series = None
    phase_values: pd.DataFrame = None
    phase_portfolios: tuple["Portfolio", ...] = ()
    traded: pd.Series | None = None
    uses_hindsight: bool = False
    context: MarketContext = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.context is None:
            self.context = MarketContext.at_rate(self.values.index)
        if self.phase_values is None:
            self.phase_values = self.values.to_frame(0).rename_axis(columns="phase")
        if self.invested is None:
            decided = self.positions.reindex(self.values.index, method="ffill").astype(float)
            self.invested = decided.shift(self.context.lag + 1).fillna(0.0)

    @staticmethod
    def following(ledger: Ledger, positions: ArrayLike) -> "Portfolio":
        """Return the portfolio that takes these positions on a ledger.

        Parameters
        ----------
        ledger : Ledger
        positions : array or Series
            1 (``risk_on``) or 0 (``risk_off``) for each of the ledger's decisions.

        Returns
        -------
        Portfolio
            It has one phase.
        """
        values, traded = ledger.settle(positions)
        taken = ledger.by_decision(positions, "The position", is_signal=False).astype(int)
        invested = ledger.invested_days(taken)
        metrics = Metrics.of_values(
            values, ledger.cash_return, ledger.periods_per_year, invested, float(traded.sum())
        )
        return Portfolio(
            pd.Series(taken, ledger.decisions),
            pd.Series(values, ledger.dates),
            metrics,
            Trading(ledger, taken),
            invested=pd.Series(np.append(0.0, invested), ledger.dates),
            traded=pd.Series(traded, ledger.decisions),
            context=MarketContext.from_ledger(ledger),
        )

    @property
    def phases(self) -> tuple["Portfolio", ...]:
        """Each phase as a backtest of its own, which starts at 1 on its first decision."""
        return self.phase_portfolios or (self,)

    @property
    def first_decision(self) -> datetime.date:
        """The day on which the values start."""
        return self.values.index[0].date()

    @property
    def final_range(self) -> tuple[float, float]:
        """The lowest and the highest final value of a phase."""
        finals = [phase.metrics.final_value for phase in self.phases]
        return min(finals), max(finals)

    @property
    def ruined_on(self) -> datetime.date | None:
        """The day on which the value reached zero and the portfolio stopped, if it did."""
        return self.values.idxmin().date() if self.values.iloc[-1] == 0 else None

    @property
    def has_holdings(self) -> bool:
        """Whether the holdings and trades are known. Some older saved results lack them."""
        return self.activity is not None

    def returns(self) -> pd.Series:
        """Return the daily simple returns, as quantstats, pyfolio and empyrical take them.

        Returns
        -------
        Series
            By trading day. Its name says so if it uses hindsight or a simulated market.
        """
        marks = ["hindsight"] * self.uses_hindsight + ["simulated"] * self.context.simulated
        name = f"{self.name} ({', '.join(marks)})" if marks else self.name
        return pd.Series(simple_returns(self.values), self.values.index[1:], name=name or None)

    def excess_returns(self, cash_return: float | np.ndarray | None = None) -> np.ndarray:
        """Return the daily returns over cash.

        Parameters
        ----------
        cash_return : float or array, optional
            The daily return of cash. By default, what cash earned in the backtest.

        Returns
        -------
        array
            One return for each day after the first.
        """
        if cash_return is None:
            cash_return = self.context.cash_returns(self.values.index)
        return simple_returns(self.values) - cash_return

    def stats(self) -> pd.Series:
        """Return the statistics of the whole capital.

        Returns
        -------
        Series
            The fields of `Metrics`, then ``sortino``, ``calmar``, ``beta`` and ``alpha``. Beta and
            alpha are against the strategy's ``benchmark``, or else Strategy I.
        """
        cash, periods = self.context.cash_returns(self.values.index), self.context.periods_per_year
        excess = self.excess_returns(cash)
        beta, alpha = statistics.beta_and_alpha(excess, self._benchmark_returns() - cash, periods)
        ratios = {
            "sortino": math.nan if self.ruined_on else statistics.sortino_ratio(excess, periods),
            "calmar": statistics.calmar_ratio(self.metrics),
            "beta": beta,
            "alpha": math.nan if self.ruined_on else alpha,
        }
        return pd.Series(asdict(self.metrics) | ratios, name=self.name or None)

    def rolling(self, window: int | None = None) -> pd.DataFrame:
        """Return the Sharpe ratio, volatility and beta over a moving window.

        Parameters
        ----------
        window : int, optional
            The number of returns. By default, those of half a year.

        Returns
        -------
        DataFrame
            The columns ``sharpe``, ``volatility`` and ``beta``, by the window's last day.
        """
        cash, periods = self.context.cash_returns(self.values.index), self.context.periods_per_year
        days = max(round(periods / 2), 2) if window is None else check_count(window, "window", 2)
        benchmark = self._benchmark_returns()
        return statistics.rolling_statistics(self.returns(), cash, benchmark, periods, days)

    def drawdowns(self) -> pd.DataFrame:
        """Return each fall from a high, the deepest first.

        Returns
        -------
        DataFrame
            ``start`` is the day of the high, ``bottom`` the day of the low, and ``end`` the day on
            which the high was regained, if it was. ``depth`` is a negative fraction. ``days``
            counts the trading days from ``start`` to ``end``, or else to the last day.
        """
        return statistics.drawdown_table(self.values)

    def monthly_returns(self) -> pd.DataFrame:
        """Return each calendar month's return.

        Returns
        -------
        DataFrame
            A row a year, and the columns 1 to 12. A month outside the run is NaN.
        """
        return statistics.monthly_table(self.returns())

    def holdings(self) -> pd.DataFrame:
        """Return the weights of the whole capital after each day's trades.

        Returns
        -------
        DataFrame
            A row for each day on which any phase trades, and a column a ticker. The rest is cash.
        """
        return self._activity().holdings()

    def sector_exposure(self) -> pd.DataFrame:
        """Return `holdings`, added up by the sector that each stock had at the time.

        Returns
        -------
        DataFrame
            A row for each day on which any phase trades, and a column a sector.
        """
        return self.context.by_sector(self.holdings())

    def trades(self) -> pd.DataFrame:
        """Return each purchase and sale.

        Returns
        -------
        DataFrame
            The columns are ``date``, ``ticker``, ``weight_before``, ``weight_after``, ``value`` and
            ``cost``. The last two are in units of the starting capital, and a sale's value is
            negative. Phases trade apart, so a ticker can be both sold and bought on one day.
        """
        return self._activity().trades()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the value curve beside the benchmark's.

        Parameters
        ----------
        ax : Axes, optional
            By default, those of a new pyplot figure.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        from fairfolio.plots.curves import draw_values

        curves, context = {self.label: self.values}, self.context
        if (benchmark := self._benchmark_values()) is not None:
            curves.setdefault(context.benchmark_label, benchmark)
        return draw_values(
            pd.DataFrame(curves),
            [self.colour, "#1F2933"][: len(curves)],
            ax,
            note=f"The blend of {len(self.phases)} phases" if len(self.phases) > 1 else "",
            simulated=context.simulated,
            hindsight=self.uses_hindsight,
        )

    def tear_sheet(self) -> "Figure":
        """Draw the values, statistics, monthly returns, drawdowns and holdings on one page.

        Returns
        -------
        Figure
            A new pyplot figure.
        """
        from fairfolio.plots.tear_sheet import draw_tear_sheet

        holdings = self.holdings() if self.has_holdings else pd.DataFrame()
        return draw_tear_sheet(
            label=self.label,
            colour=self.colour,
            values=self.values,
            benchmark=self._benchmark_values(),
            benchmark_label=self.context.benchmark_label,
            stats=self.stats(),
            monthly=self.monthly_returns(),
            rolling=self.rolling(),
            drawdowns=self.drawdowns(),
            exposure=self.context.by_sector(holdings) if len(holdings) else None,
            holdings=holdings.iloc[-1] if len(holdings) else None,
            simulated=self.context.simulated,
            hindsight=self.uses_hindsight,
        )

    def on_dates(self, dates: pd.DatetimeIndex) -> "Portfolio":
        """Return this portfolio on some of its dates, measured afresh from 1.

        Parameters
        ----------
        dates : DatetimeIndex
            Two or more of the dates of ``values``, in order.

        Returns
        -------
        Portfolio
            It holds what this one held, with no new first trade.
        """
        capital = float(self.values[dates[0]])
        values = self.values[dates] / (capital or 1.0)
        if capital == 0:
            values.iloc[0] = 1.0
        context = replace(self.context, periods_per_year=self._periods_of(dates))
        phases = tuple(
            phase.on_dates(shared)
            for phase in self.phase_portfolios
            if len(shared := dates.intersection(phase.values.index)) > 1
        )
        years = (len(dates) - 1) / context.periods_per_year
        traded = None if self.traded is None else self.traded[dates[0] : dates[-1]]
        if phases:
            turnover = years * float(np.mean([phase.metrics.turnover for phase in phases]))
        else:
            turnover = math.nan if traded is None else float(traded.sum())
        invested = self.invested[dates]
        metrics = Metrics.of_values(
            values.to_numpy(),
            context.cash_returns(dates),
            context.periods_per_year,
            invested.to_numpy()[1:],
            turnover,
        )
        phase_values = self.phase_values.loc[dates]
        return replace(
            Portfolio(**self.parts()),
            positions=self.positions[dates[0] : dates[-1]],
            values=values,
            metrics=metrics,
            activity=self.activity and TradingExcerpt(self.activity, dates, capital or 1.0),
            invested=invested,
            phase_values=phase_values / (capital or 1.0),
            phase_portfolios=phases,
            traded=traded,
            context=context,
        )

    def spells(self, invested: "Portfolio | None" = None, lag: int | None = None) -> pd.DataFrame:
        """Return each stay out of the market. A blend is out while any of its phases is.

        Parameters
        ----------
        invested : Portfolio, optional
            One that stayed in. By default, the benchmark of `stats`.
        lag : int, optional
            The days from a decision to its trade. By default, those of the backtest.

        Returns
        -------
        DataFrame
            A spell runs from the close of ``start``, when the portfolio left, to the close of
            ``end``, when it came back or the run ended. ``missed_return`` is what ``invested``
            earned meanwhile, and ``own_return`` what this portfolio did.
        """
        days, lag = self.values.index, self.context.lag if lag is None else lag
        stayed_in = self._benchmark_values() if invested is None else invested.values
        # A phase that has not decided yet has not left the market.
        started = sum(self.positions.index >= pd.Timestamp(x.first_decision) for x in self.phases)
        out = (self.positions.to_numpy() * len(self.phases)).round() < started
        last = int(np.argmin(self.values)) if self.ruined_on else len(days) - 1
        trades = np.append(days.get_indexer(self.positions.index) + lag, len(days))
        changes = np.diff(out, prepend=False, append=False)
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
                "missed_return": math.nan if stayed_in is None else earned(stayed_in),
                "own_return": earned(self.values),
                "is_open": returns > last,
            }
        )

    def parts(self) -> dict[str, Any]:
        """Return the arguments that build this portfolio, for a subclass to add its own to."""
        return {one.name: getattr(self, one.name) for one in fields(Portfolio)}

    def __repr__(self) -> str:
        phases = f"{len(self.phases)} phases" if len(self.phases) > 1 else "1 phase"
        return f"<{self.label}: {phases}, final value {self.metrics.final_value:.4f}>"

    def _activity(self) -> Activity:
        if self.activity is None:
            raise InputError(
                "This result was saved without its holdings. Run it again to see them."
            )
        return self.activity()

    def _benchmark_values(self) -> pd.Series | None:
        if self.context.benchmark is None:
            return None
        values = self.context.benchmark.reindex(self.values.index)
        return values / values.iloc[0]

    def _benchmark_returns(self) -> np.ndarray:
        values = self._benchmark_values()
        return np.full(len(self.values) - 1, np.nan) if values is None else simple_returns(values)

    def _periods_of(self, dates: pd.DatetimeIndex) -> float:
        """A year has fewer periods where ``dates`` skip some of this portfolio's days."""
        spanned = len(self.values[dates[0] : dates[-1]])
        return self.context.periods_per_year * (len(dates) - 1) / (spanned - 1)
