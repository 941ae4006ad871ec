"""A backtest from end to end."""

from typing import Any

from fairfolio.backtesting import warnings
from fairfolio.backtesting.markets import resolve_strategy
from fairfolio.backtesting.provenance import versions
from fairfolio.backtesting.result import BacktestResult
from fairfolio.backtesting.runs import MethodResult, Run
from fairfolio.backtesting.study import Study
from fairfolio.data import Market
from fairfolio.interrupts import stop_on_interrupt
from fairfolio.methods import BENCHMARK
from fairfolio.methods.evaluation import RunOptions
from fairfolio.portfolio.rules import HINDSIGHT
from fairfolio.strategy.files import StrategyLike


@stop_on_interrupt()
def backtest(
    strategy: StrategyLike = None,
    *,
    market: Market | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: bool = False,
    allow_code: bool = False,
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
    allow_code : bool
        Whether the Python files that a strategy file names may run.
    **overrides
        Fields of `Strategy`, such as ``window=60``, ``risk_off="IEF"`` or ``methods=["corr"]``.
        A method may also be a function of a `Window`, a dated Series, a graph estimator or a
        `Method`, in a list or in a mapping from labels.

    Examples
    --------
    >>> result = backtest(methods=["corr"], threshold="quantile:0.1")
    >>> list(result.values.columns)
    ['corr', 'strategy-i']
    """
    chosen = resolve_strategy(strategy, market, overrides, allow_code)
    study = Study(chosen, market, RunOptions(jobs, scheduler, cache, progress))
    chosen, schedule = study.strategy, study.schedule()
    held = study.buy_and_hold(schedule.dates)
    ledger = study.ledger(schedule)
    signals = study.signals(schedule)

    methods = {}
    for name, signal in signals.items():
        tradable = Run.of(signal.values, chosen.rule.tradable, ledger, chosen.seed)
        hindsight = Run.of(signal.values, HINDSIGHT, ledger, chosen.seed)
        methods[name] = MethodResult.under(
            chosen.rule, name, signal.values, tradable, hindsight, study.methods[name].appearance()
        )
    untimed = {BENCHMARK: Run.always_invested(ledger)}
    untimed |= {ticker: Run.untimed(portfolio) for ticker, portfolio in held.items()}
    methods |= {name: MethodResult(name, None, run, run, run) for name, run in untimed.items()}
    return BacktestResult(
        strategy=chosen,
        methods=methods,
        graphs={name: each.graphs for name, each in signals.items() if each.graphs is not None},
        data=study.data_source(),
        coverage=study.coverage(schedule.dates[0]),
        warnings=(
            *warnings.ruin_warnings({name: each.tradable for name, each in methods.items()}),
            *warnings.warm_up_warnings(chosen, ledger),
            *warnings.ledger_warnings(ledger),
            *warnings.signal_warnings(signals),
            *warnings.market_warnings(study, schedule),
        ),
        versions=versions(),
    )
