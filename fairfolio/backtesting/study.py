"""The set-up that backtests, latest signals, graph exports and searches share."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fairfolio import rolling
from fairfolio.backtesting import phases
from fairfolio.backtesting.inputs import Inputs
from fairfolio.backtesting.markets import market_readings, whole_market
from fairfolio.data import Market
from fairfolio.data.coverage import Coverage, coverage
from fairfolio.data.french import FRENCH
from fairfolio.data.tickers import canonical_ticker
from fairfolio.errors import InputError
from fairfolio.methods import METHODS, EstimatorSettings, Method
from fairfolio.methods.builtin import group_bias_of
from fairfolio.methods.evaluation import RunOptions
from fairfolio.methods.signals import Signal, compute_signals
from fairfolio.phrases import listed, option
from fairfolio.portfolio import WEIGHT_RULES, Ledger, PriceHistory, Targets, Tranches
from fairfolio.portfolio.context import MarketContext
from fairfolio.results.provenance import DataSource
from fairfolio.rolling import Schedule
from fairfolio.rolling.windows import TooFewSectorsError
from fairfolio.runtime.progress import in_phase
from fairfolio.strategy import Strategy
from fairfolio.strategy.thresholds import labels_in


class Study:
    """A strategy with its market, methods and portfolios, read and checked once.

    Parameters
    ----------
    strategy : Strategy
        The settings to run.
    market : Market, optional
        Used in place of the strategy's source of prices.
    options : RunOptions, optional
        The workers, the cache and the progress display.
    lookback : int, optional
        The trading days to download before ``start``. By default, the strategy's window.
    search : bool
        Whether the methods in use are those of the strategy's ``search`` table.

    Attributes
    ----------
    strategy : Strategy
        With each column of its ``signal`` tables among its methods.
    methods : mapping of label to Method

    Examples
    --------
    >>> study = Study(Strategy(methods=["corr"]))
    >>> schedule = study.schedule()
    >>> signal = study.signals(schedule)["corr"].values
    >>> ledger = study.ledger(schedule)
    >>> len(ledger.values(signal > signal.iloc[0])) == len(ledger.dates)
    True
    """

    def __init__(
        self,
        strategy: Strategy,
        market: Market | None = None,
        options: RunOptions | None = None,
        *,
        lookback: int | None = None,
        search: bool = False,
    ) -> None:
        self.options = options or RunOptions()
        self.inputs = Inputs(strategy)
        self.strategy = self.inputs.strategy
        self.methods: dict[str, Method] = self.inputs.methods()
        self.costs = self.inputs.costs()
        self.weight_rules = self.inputs.weight_rules
        self._given, self._lookback = market, lookback
        searched = self.strategy.search.get("method") if search else None
        self._in_use: Sequence[str] = searched or self.strategy.timed_methods
        self.warnings: list[str] = self.inputs.notes
        # The tickers to which any ledger so far gives a weight.
        self.held: set[str] = set()

    @cached_property
    def market(self) -> Market:
        """The stocks that the graphs are made of, up to the strategy's ``end``."""
        strategy = self.strategy
        stocks = self.whole_market.select(strategy.only, strategy.exclude)
        return stocks.until(strategy.end) if strategy.end else stocks

    @property
    def weights_use_graphs(self) -> bool:
        """Whether the estimator's settings also change what is held."""
        return any(rule.of_graph for rule in self.weight_rules.values())

    @property
    def needing_sectors(self) -> list[str]:
        """The methods and the weights that are made of graphs or of a bias."""
        methods = {name: self.methods[name] for name in self._in_use}
        return [
            *(name for name, x in methods.items() if x.estimator is not None or x.measures_bias),
            *(getattr(self.strategy, key) for key, x in self.weight_rules.items() if x.of_graph),
        ]

    def follow_booleans(self, phases: Sequence[Mapping[str, Signal]]) -> None:
        """Give the rule ``position`` to each signal of booleans that has no rule of its own."""
        self._follow(x for x in phases[0] if all(phase[x].is_boolean for phase in phases))

    def find_booleans(self) -> None:
        """Do `follow_booleans` ahead of a search, which must know the rules before it starts."""
        own = {x: self.methods[x] for x in self._in_use if x in self.strategy.definitions}
        self._follow(x for x, m in own.items() if m.series is not None and m.series.dtype == bool)
        if not (functions := {x: m for x, m in own.items() if m.of_window or m.statistic}):
            return
        with suppress(InputError):  # The search itself says why a window cannot run.
            window = min(self.strategy.search.get("window", [self.strategy.window]))
            schedule = self.schedule(window=window)
            # The first decision rules out nearly every function, at little cost.
            for part in (schedule.part(0, 1), schedule):
                signals = compute_signals(functions, part, self.options, search=True)
                functions = {x: m for x, m in functions.items() if signals[x].is_boolean}
            self._follow(functions)

    def _follow(self, labels: Iterable[str]) -> None:
        ruled = labels_in(self.strategy.threshold)
        if rules := {label: "position" for label in labels if label not in ruled}:
            self.strategy = self.strategy.replace(threshold=rules)

    def schedule(self, *, through_today: bool = False, **changes: Any) -> Schedule:
        """Return the decision dates, with the window that each may see.

        Parameters
        ----------
        through_today : bool
            Whether the last day can be a decision date too. A backtest decides only where a later
            day follows.
        **changes
            Arguments of `rolling.schedule`, such as ``step=10``, in place of the strategy's.

        Returns
        -------
        Schedule
            Its ``dates`` are the decision dates.
        """
        keys = ("window", "step", "start", "rebalance")
        timing = {key: getattr(self.strategy, key) for key in keys} | changes
        market, end = self.market, self.strategy.end
        if through_today:
            # No decision sees a later price, so the added row need only differ from a holiday.
            tomorrow = 2 * market.prices.iloc[-1:].shift(1, freq="D")
            market, end = replace(market, prices=pd.concat([market.prices, tomorrow])), None
        try:
            return rolling.schedule(market, end=end, by_sector=self._by_sector, **timing)
        except TooFewSectorsError as error:
            raise InputError(
                f"{error}\nSectors are needed by {listed(self.needing_sectors)}. Give them with "
                f"{option('sectors')}, or run only methods that need none, such as trend. With a "
                "signal of your own, name strategy-i as the method."
            ) from None

    def phases(self, *, through_today: bool = False) -> list[Schedule]:
        """Return the schedule of each of the strategy's ``phases``."""
        first = self.schedule(through_today=through_today)
        _, *later = phases.delays(self.phase_count(first), first.step)
        return [first, *(self.schedule(through_today=through_today, delay=days) for days in later)]

    def phase_count(self, first: Schedule, *, goes_on: bool = False) -> int:
        """Return the number of phases. In a run that ``goes_on``, some may be yet to decide."""
        if (count := self.strategy.phases) != "auto":
            return phases.check_phases(count, first.step)
        # With under three decisions, a later phase might have none.
        if len(first) < 3 and not goes_on:
            return 1
        methods = [self.methods[name] for name in self.strategy.timed_methods]
        if self.weights_use_graphs:
            methods.append(METHODS["st"].with_settings(self.strategy.estimator_settings))
        return phases.affordable_phases(first, methods)

    def signals(self, schedule: Schedule, names: Iterable[str] | None = None) -> dict[str, Signal]:
        """Return the signals of the named methods. By default, of all that have one."""
        chosen = self.strategy.timed_methods if names is None else names
        return compute_signals(
            {name: self.methods[name] for name in chosen}, schedule, self.options
        )

    def each_phase(
        self, schedules: Sequence[Schedule]
    ) -> Iterator[tuple[Ledger, dict[str, Signal]]]:
        """Yield the ledger and the signals of each phase. Only the first keeps its graphs."""
        for number, schedule in enumerate(schedules):
            with in_phase(number + 1, len(schedules)):
                ledger, signals = self.ledger(schedule), self.signals(schedule)
            if number:
                signals = {name: replace(each, graphs=None) for name, each in signals.items()}
            yield ledger, signals

    def graphs(self) -> dict[str, Signal]:
        """Return the signal and the graphs of each method that has graphs.

        The graph of ``corr`` is the correlation matrix, which a backtest does not keep.
        """
        from fairfolio.rolling.correlation_graph import CorrelationGraph

        methods = {}
        for name in self.strategy.timed_methods:
            method = self.methods[name]
            if method.estimator is not None:
                methods[name] = method
            elif method.measures_bias:
                unshrunk = replace(
                    method.settings, covariance=method.settings.correlation.unshrunk().kind
                )
                methods[name] = Method(
                    estimator=CorrelationGraph(), of_graphs=group_bias_of, settings=unshrunk
                )
        if not methods:
            raise InputError(
                "None of these methods has a graph. Choose one such as fst-c-group or st."
            )
        return compute_signals(methods, self.schedule(), self.options)

    def ledger(self, schedule: Schedule, settings: EstimatorSettings | None = None) -> Ledger:
        """Return the ledger that switches between ``risk_on`` and ``risk_off`` on a schedule.

        Parameters
        ----------
        schedule : Schedule
            The decisions, as `schedule` returns them.
        settings : EstimatorSettings, optional
            The settings of the graphs, for weights that use any. By default, the strategy's.

        Returns
        -------
        Ledger
            It values any series of positions on those decisions, after costs.
        """
        risk_on, risk_off = (
            rule.targets(key, schedule, settings or self.strategy.estimator_settings, self.options)
            for key, rule in self.weight_rules.items()
        )
        risk_on, risk_off = (
            x.without_cash(self.prices, self.warnings) for x in (risk_on, risk_off)
        )
        ledger = Ledger(self.prices, risk_on, risk_off, self.costs)
        self.held.update(self.prices.tickers[ledger.is_held])
        return ledger

    def equal_weights(
        self, schedules: Sequence[Schedule], calendar: Ledger | None = None
    ) -> Tranches | None:
        """Return the ledgers of equal weights, if ``risk_on`` holds anything else."""
        if self.strategy.risk_on == "equal":
            return None
        rule, settings, ledgers = WEIGHT_RULES["equal"], self.strategy.estimator_settings, []
        for schedule in schedules:
            targets = rule.targets("Equal weights", schedule, settings, self.options)
            ledgers.append(Ledger(self.prices, targets, Targets.cash(schedule.dates), self.costs))
        return Tranches(ledgers, calendar)

    def cash_ledger(self, start: pd.Timestamp) -> Ledger:
        """Return a ledger of cash alone, for its dates and its interest from ``start`` on."""
        cash = Targets.cash(self.prices.dates[self.prices.dates == start])
        return Ledger(self.prices, cash, cash, self.costs)

    def mean_cash_rate(self, start: pd.Timestamp) -> float:
        """Return the yearly rate that cash earned from ``start`` on."""
        if len((cash := self.cash_ledger(start)).dates) < 2:
            return 0.0
        return float(np.expm1(np.mean(np.log1p(cash.cash_return)) * cash.periods_per_year))

    def buy_and_hold(self, first_decisions: Sequence[pd.Timestamp]) -> dict[str, Tranches]:
        """Return any ``benchmark`` under its ticker.

        Each phase buys it at its first trade, or at its next price if it has none on that day.
        """
        if self.strategy.benchmark is None:
            return {}
        ledgers = []
        for day in first_decisions:
            first = self.prices.dates[self.prices.dates == day]
            targets = Targets(pd.DataFrame({self.strategy.benchmark: 1.0}, first), "benchmark")
            column = int(targets.aligned(self.prices).argmax())
            quoted = self.prices.quoted[self.prices.dates.get_loc(day) + self.costs.lag :, column]
            costs = replace(
                self.costs, lag=self.costs.lag + int(quoted.argmax() if quoted.any() else 0)
            )
            ledgers.append(Ledger(self.prices, targets, Targets.cash(first), costs))
        ticker = self.prices.tickers[column]
        self.held.add(ticker)
        if ticker in self.methods or ticker in (each.label for each in self.methods.values()):
            raise InputError(f"{ticker} names the benchmark and a method. Rename the method.")
        if (last := self.prices.last_row[column]) < len(self.prices.dates) - 1:
            self.warnings.append(
                f"The prices of the benchmark {ticker} end on {self.prices.dates[last].date()}, so "
                "its curve is flat from then on."
            )
        return {ticker: Tranches(ledgers)}

    @cached_property
    def prices(self) -> PriceHistory:
        """The prices of all that can be held: the whole market, and the ``assets``."""
        prices = self.whole_market.prices
        assets = self.inputs.asset_prices(self.whole_market, self.options.progress)
        sources = [prices, assets]
        if not assets.empty:
            own = assets.columns.map(canonical_ticker).isin(prices.columns.map(canonical_ticker))
            if own.any():
                self.warnings.append(
                    f"The market and the assets both have {', '.join(assets.columns[own])}. "
                    "The market's prices are used."
                )
            prices = prices.join(assets.loc[:, ~own])
        last = self.market.prices.index[-1]
        later = [table[table.index > last].count() for table in sources if not table.empty]
        going_on = [ticker for counts in later for ticker in counts.index[counts > 0]]
        # Where the data gives a delisting return, the last price has it already.
        return PriceHistory(prices.loc[:last], [*going_on, *self.whole_market.delisted])

    @cached_property
    def whole_market(self) -> Market:
        """All stocks and dates of the source, whether the strategy chooses them or not."""
        strategy, market = self.strategy, self._loaded
        if not (self._by_sector or strategy.only):
            market = market.with_all_stocks()
        return market.on_trading_days(strategy.only, strategy.exclude, strategy.end)

    @cached_property
    def _loaded(self) -> Market:
        progress = self.options.progress
        return whole_market(self.strategy, self._given, lookback=self._lookback, progress=progress)

    @cached_property
    def _by_sector(self) -> bool:
        """Whether a decision takes only the stocks that have a sector and a peer in it.

        Sectors that the user gave choose the stocks for any method, so that runs compare.
        """
        if self.needing_sectors:
            return True
        sizes = self._loaded.select(
            self.strategy.only, self.strategy.exclude
        ).sectors.value_counts()
        return not self._loaded._default_sectors and bool((sizes > 1).sum() > 1)

    def context(self, ledger: Ledger) -> MarketContext:
        """Return the cash and calendar of a ledger, with the sectors of all that can be held."""
        market, days = self.whole_market, ledger.dates[:1]
        if (history := market.sector_history) is not None:
            changes = pd.DatetimeIndex(pd.concat([history["start"], history["end"]]).dropna())
            days = days.union(changes[(changes > days[0]) & (changes <= ledger.dates[-1])].unique())
        sectors = pd.DataFrame([market.sectors_on(day) for day in days]).set_axis(days)
        context = MarketContext.from_ledger(ledger)
        return replace(context, sectors=sectors, simulated=market.simulated)

    def data_source(self, first_decision: pd.Timestamp | None = None) -> DataSource:
        """Describe the market of the run, and what was read from each input."""
        market, own = self.market, dict(self.inputs.readings)
        if "cash_rate" in own and first_decision is not None:
            earned = f"cash earned {self.mean_cash_rate(first_decision):.2%} a year on average"
            own["cash_rate"] = replace(
                own["cash_rate"], unit=f"{own['cash_rate'].unit}, and {earned}"
            )
        readings = (*market_readings(market), *own.values())
        return replace(DataSource.of(market), inputs=readings)

    def coverage(self, first: pd.Timestamp) -> Coverage:
        """Return how much of its index the market holds, from a first decision on."""
        stocks = self.whole_market.select(self.strategy.only, self.strategy.exclude)
        found = coverage(stocks, first, self.market.prices.index[-1])
        return replace(found, basis="industries") if self.strategy.source == FRENCH else found
