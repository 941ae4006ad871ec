"""A backtest from end to end."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from fairfolio.backtesting import warnings
from fairfolio.backtesting.markets import resolve_strategy
from fairfolio.backtesting.result import BacktestResult
from fairfolio.backtesting.runs import MethodResult, Run
from fairfolio.backtesting.study import Study
from fairfolio.data import Market
from fairfolio.evidence import BlendedRun
from fairfolio.evidence.shift import shift_test
from fairfolio.methods import BENCHMARK
from fairfolio.methods.evaluation import RunOptions
from fairfolio.portfolio import Tranches
from fairfolio.portfolio.rules import HINDSIGHT
from fairfolio.results.provenance import versions
from fairfolio.runtime.interrupts import stop_on_interrupt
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
    chosen, schedules = study.strategy, study.phases()
    held = study.buy_and_hold([schedule.dates[0] for schedule in schedules])
    ledgers, signals = zip(*study.each_phase(schedules), strict=True)
    tranches, schedule, ledger = Tranches(ledgers), schedules[0], ledgers[0]

    methods = {
        name: _timed(name, [phase[name].values for phase in signals], tranches, study)
        for name in chosen.timed_methods
    }
    for name, untimed in {BENCHMARK: tranches, **held}.items():
        run = Run.held(untimed.ledgers[0], schedule.dates)
        methods[name] = MethodResult(name, None, run, run, run, None, BlendedRun.untimed(untimed))
    return BacktestResult(
        strategy=chosen,
        methods=methods,
        graphs={name: each.graphs for name, each in signals[0].items() if each.graphs is not None},
        data=study.data_source(),
        coverage=study.coverage(schedule.dates[0]),
        warnings=(
            *warnings.ruin_warnings({name: each.tradable for name, each in methods.items()}),
            *warnings.warm_up_warnings(chosen, ledger),
            *warnings.ledger_warnings(ledger),
            *warnings.phase_warnings(signals),
            *warnings.market_warnings(study, schedule),
        ),
        versions=versions(),
    )


def _timed(
    name: str, signals: Sequence[pd.Series], tranches: Tranches, study: Study
) -> MethodResult:
    """Trade a method's signal in each phase. Only the first phase is also traded in hindsight."""
    rule, seed = study.strategy.rule, study.strategy.seed
    first, *later = zip(signals, tranches.ledgers, strict=True)
    tradable, hindsight = (
        Run.of(first[0], each, first[1], seed) for each in (rule.tradable, HINDSIGHT)
    )
    assert tradable.shift_test is not None
    positions = [tradable.positions.to_numpy()]
    positions += [rule.tradable.positions(signal, ledger) for signal, ledger in later]
    tests = [tradable.shift_test]
    tests += [shift_test(signal, rule.tradable, ledger) for signal, ledger in later]
    blend = BlendedRun.of(tranches, positions, seed, tests)
    appearance = study.methods[name].appearance()
    return MethodResult.under(rule, name, signals[0], tradable, hindsight, appearance, blend)
