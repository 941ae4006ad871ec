"""A backtest from end to end."""

from typing import Any

from fairfolio.backtesting.cautions import ledger_warnings, market_warnings, signal_warnings
from fairfolio.backtesting.ledger import Ledger
from fairfolio.backtesting.markets import resolve_strategy, strategy_market, strategy_schedule
from fairfolio.backtesting.methods import BENCHMARK
from fairfolio.backtesting.provenance import DataSource, versions
from fairfolio.backtesting.result import BacktestResult
from fairfolio.backtesting.rules import HINDSIGHT
from fairfolio.backtesting.runs import MethodResult, Run
from fairfolio.backtesting.signals import compute_signals
from fairfolio.backtesting.strategy_file import StrategyLike
from fairfolio.data import Market
from fairfolio.data.coverage import coverage


def backtest(
    strategy: StrategyLike = None,
    *,
    market: Market | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: bool = False,
    **overrides: Any,
) -> BacktestResult:
    """Invest while each method's signal is high, and compare the result with Strategy I.

    Parameters
    ----------
    strategy : Strategy, str or path, optional
        A TOML file or the name of a bundled one. With no strategy and no prices, ``demo`` runs
        on the simulated sample.
    market : Market, optional
        Used in place of the strategy's prices and sectors.
    jobs : int, optional
        Local workers; by default all cores.
    scheduler : str, optional
        The address of a Dask scheduler, in place of local workers.
    cache : bool
        Whether to read and write cached graphs.
    progress : bool
        Whether to show progress on standard error.
    **overrides
        Fields of `Strategy`, such as ``window=60`` or ``methods=["corr"]``.

    Examples
    --------
    >>> result = backtest(methods=["corr"], threshold="quantile:0.1")
    >>> list(result.values.columns)
    ['corr', 'strategy-i']
    """
    chosen = resolve_strategy(strategy, market, overrides)
    whole = strategy_market(chosen, market, progress=progress)
    stocks = whole.select(chosen.only, chosen.exclude)
    schedule = strategy_schedule(chosen, stocks)
    stocks = stocks.until(schedule.end)
    ledger = Ledger.of(stocks, schedule, chosen)
    signals = compute_signals(
        chosen, schedule, jobs=jobs, scheduler=scheduler, cache=cache, progress=progress
    )

    methods = {}
    for name, signal in signals.table.items():
        tradable = Run.of(signal, chosen.rule.tradable, ledger, chosen.seed)
        hindsight = Run.of(signal, HINDSIGHT, ledger, chosen.seed)
        methods[name] = MethodResult.under(chosen.rule, name, signal, tradable, hindsight)
    always = Run.always_invested(ledger)
    methods[BENCHMARK] = MethodResult(BENCHMARK, None, always, always, always)
    return BacktestResult(
        strategy=chosen,
        methods=methods,
        graphs=signals.graphs,
        data=DataSource.of(stocks),
        coverage=coverage(whole, schedule.dates[0], schedule.end),
        warnings=(
            *ledger_warnings(chosen, stocks, ledger),
            *signal_warnings(signals, schedule),
            *market_warnings(chosen, stocks, schedule),
        ),
        versions=versions(),
    )
