"""A backtest from end to end."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from fairfolio.backtesting import warnings
from fairfolio.backtesting.markets import resolve_strategy
from fairfolio.backtesting.result import BacktestResult
from fairfolio.backtesting.study import Study
from fairfolio.data import Market
from fairfolio.evidence.run import (
    Run,
    equal_weights_blend,
    timed_blend,
    untimed_blend,
    with_p_values,
)
from fairfolio.evidence.shift import shift_test
from fairfolio.methods import BENCHMARK
from fairfolio.methods.builtin import appearance_of
from fairfolio.methods.evaluation import RunOptions
from fairfolio.portfolio import Rule, Tranches
from fairfolio.portfolio.rules import HINDSIGHT
from fairfolio.results.naming import equal_weights_beside, in_context, named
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
        ``prices``, ``sectors`` and the other inputs may be tables of pandas, Polars or Arrow.
        A method may also be a function of a `Window`, a dated Series, a graph estimator or a
        `Method`, in a list or in a mapping from labels.

    Returns
    -------
    BacktestResult
        Print it for the verdict. Its ``stats()`` has a row for each method, ``plot()`` draws the
        value curves, and ``portfolio(name)`` gives one method's returns, holdings and trades.

    Examples
    --------
    >>> result = backtest(methods=["corr"], threshold="quantile:0.1", step=20, phases=1)
    >>> list(result.stats().index)
    ['corr', 'strategy-i']
    """
    chosen = resolve_strategy(strategy, market, overrides, allow_code)
    study = Study(chosen, market, RunOptions(jobs, scheduler, cache, progress))
    schedules = study.phases()
    held = study.buy_and_hold([schedule.dates[0] for schedule in schedules])
    ledgers, signals = zip(*study.each_phase(schedules), strict=True)
    study.follow_booleans(signals)
    chosen, tranches, decisions = study.strategy, Tranches(ledgers), schedules[0].dates

    runs, in_sample = {}, chosen.was_tuned_after(decisions[0].date())
    for name in chosen.timed_methods:
        run = _timed(
            [phase[name].values for phase in signals],
            tranches,
            chosen.rule_of(name).tradable,
            chosen.seed,
        )
        runs[name] = named(run, name, study.methods[name], in_sample)
    for name, untimed in {BENCHMARK: tranches, **held}.items():
        runs[name] = named(_untimed(untimed, decisions), name, appearance_of(name))
    runs = in_context(with_p_values(runs), study.context(ledgers[0]), *held)
    equal_weights = None
    if equal := study.equal_weights(schedules):
        run = equal_weights_blend(equal, equal.always(), runs[BENCHMARK], chosen.seed)
        equal_weights = equal_weights_beside(run, runs[BENCHMARK])
    return BacktestResult(
        strategy=chosen,
        methods=runs,  # type: ignore[arg-type]
        graphs={name: each.graphs for name, each in signals[0].items() if each.graphs is not None},
        data=study.data_source(decisions[0]),
        coverage=study.coverage(decisions[0]),
        warnings=(
            *warnings.look_ahead_warnings(runs, chosen.timed_methods, equal_weights),
            *warnings.ruin_warnings(runs),
            *warnings.rule_warnings(chosen.rules, signals[0], ledgers),
            *warnings.ledger_warnings(ledgers),
            *warnings.phase_warnings(signals),
            *warnings.market_warnings(study, schedules),
        ),
        versions=versions(),
        equal_weights=equal_weights,
    )


def _timed(signals: Sequence[pd.Series], tranches: Tranches, rule: Rule, seed: int) -> Run:
    """Trade a method's signal in each phase. Only the first phase is also traded in hindsight."""
    ledgers = tranches.ledgers
    pairs = list(zip(signals, ledgers, strict=True))
    first, hindsight = (
        replace(Run.from_signal(signals[0], each, ledgers[0], seed), signal=signals[0])
        for each in (rule, HINDSIGHT)
    )
    thresholds = [pd.Series(rule.thresholds(x, ledger), x.index) for x, ledger in pairs]
    positions = [(x > limit).to_numpy(int) for x, limit in zip(signals, thresholds, strict=True)]
    assert first.shift_test is not None
    tests = [
        first.shift_test,
        *(shift_test(x, rule, ledger, ledgers[0]) for x, ledger in pairs[1:]),
    ]
    blend = timed_blend(tranches, positions, seed, tests)
    later = [
        Run.from_portfolio(
            blend.phases[at], rule=rule, signal=signals[at], thresholds=thresholds[at]
        )
        for at in range(1, len(signals))
    ]
    warming = [day.date() for ledger in ledgers for day in rule.warm_up_dates(ledger)[-1:]]
    return replace(
        blend,
        rule=rule,
        phase_portfolios=(first, *later),
        hindsight=hindsight,
        warm_up_end=max(warming, default=None),
    )


def _untimed(tranches: Tranches, decisions: pd.DatetimeIndex) -> Run:
    blend, first = untimed_blend(tranches), Run.held(tranches.ledgers[0], decisions)
    return replace(blend, phase_portfolios=(first, *blend.phases[1:]))
