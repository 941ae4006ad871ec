"""Backtesting every specification, and keeping only what the study needs of each."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fairfolio.backtesting import Study, warnings
from fairfolio.backtesting.phases import phases_needed
from fairfolio.data import Market
from fairfolio.errors import FairfolioError, InputError
from fairfolio.evidence.timing import timing_record, timing_terms
from fairfolio.methods import BENCHMARK, METHODS
from fairfolio.methods.evaluation import RunOptions
from fairfolio.methods.signals import Signal, compute_signals
from fairfolio.portfolio import Portfolio, Rule, Tranches
from fairfolio.portfolio.rules import HINDSIGHT
from fairfolio.robustness.specifications import Specification
from fairfolio.rolling.identity import identity
from fairfolio.runtime.progress import track
from fairfolio.runtime.workers import run_tasks, worker_count
from fairfolio.strategy import Strategy


@dataclass(frozen=True, eq=False)
class Backtested:
    """What is kept of one specification's backtest.

    Attributes
    ----------
    days : DataFrame
        By trading day: the blend's ``value``, ``strategy_i``'s, ``cash``'s, and the day's ``term``
        in the score of the timing test.
    can_claim : bool
        Whether enough phases ran, on dates that did not choose the settings.
    """

    days: pd.DataFrame
    periods_per_year: float
    sharpe_gap: float
    hindsight_value: float
    can_claim: bool
    warnings: tuple[str, ...]


# A specification that failed has its reason in place of a backtest.
Ending = Backtested | str


@dataclass(frozen=True, eq=False)
class Batch:
    """The specifications that share their sectors and graphs, and so differ in method or rule."""

    strategy: Strategy
    market: Market
    specifications: tuple[Specification, ...]
    options: RunOptions


def batches(
    specifications: Sequence[Specification], base: Strategy, market: Market, options: RunOptions
) -> list[Batch]:
    """Group the specifications by the work that they share."""
    groups: dict[str, list[Specification]] = defaultdict(list)
    for each in specifications:
        groups[repr((each.sectors, _without_rule(each)))].append(each)
    return [
        Batch(
            base.replace(only=first.sectors, **_without_rule(first)),
            market,
            (first, *rest),
            options,
        )
        for first, *rest in groups.values()
    ]


def graphs_needed(work: Sequence[Batch]) -> int:
    """Return about how many graphs the batches need. One choice of sectors stands for all."""
    counts: dict[str, int] = {}
    total = 0
    for batch in work:
        key = repr([(each.method, _without_rule(each)) for each in batch.specifications])
        if key not in counts:
            try:
                counts[key] = _graph_count(batch)
            except FairfolioError:
                continue
        total += counts[key]
    return total


def run_batches(
    work: Sequence[Batch], options: RunOptions
) -> Iterator[tuple[Specification, Ending]]:
    """Yield each specification with its ending, as the batches finish.

    Local workers take whole batches, and share the cache through the disk. A cluster has no such
    disk, so it takes the windows of one batch at a time, and the cache stays here.
    """
    in_turn = options.scheduler is not None or len(work) < worker_count(options.jobs)
    inner = replace(options, jobs=options.jobs if in_turn else 1, progress=False)
    tasks = [replace(batch, options=inner) for batch in work]
    finished = (
        ((at, run_batch(task)) for at, task in enumerate(tasks))
        if in_turn
        else run_tasks(run_batch, tasks, jobs=options.jobs)
    )
    total = sum(len(batch.specifications) for batch in work)
    with track("Backtests", total, options.progress) as advance, closing(finished):
        for at, endings in finished:
            yield from zip(work[at].specifications, endings, strict=True)
            advance(len(endings))


def run_batch(batch: Batch) -> list[Ending]:
    """Backtest each specification of a batch."""
    try:
        study = Study(batch.strategy, batch.market, batch.options)
        schedules = study.phases()
        tranches = Tranches([study.ledger(schedule) for schedule in schedules])
        strategy_i = tranches.blend(tranches.always())
        methods = {each.method: study.methods[each.method] for each in batch.specifications}
        phases = [compute_signals(methods, x, batch.options, search=True) for x in schedules]
    except InputError as error:
        return [str(error)] * len(batch.specifications)
    return [
        _backtested(each, [phase[each.method] for phase in phases], tranches, strategy_i, study)
        for each in batch.specifications
    ]


def _backtested(
    specification: Specification,
    signals: Sequence[Signal],
    tranches: Tranches,
    strategy_i: Portfolio,
    study: Study,
) -> Ending:
    if failure := next((signal.error for signal in signals if signal.error), None):
        return str(failure)
    name, ledgers = specification.method, tranches.ledgers
    strategy = study.strategy.replace(threshold=specification.settings["threshold"])
    rule: Rule = strategy.rule
    pairs = zip(signals, ledgers, strict=True)
    positions = [rule.positions(signal.values, ledger) for signal, ledger in pairs]
    blend = tranches.blend(positions)
    days = {
        "value": blend.values,
        "strategy_i": strategy_i.values,
        "cash": blend.context.cash,
        "term": np.append(0.0, timing_terms(timing_record(tranches, positions))),
    }
    enough_phases = len(ledgers) >= phases_needed(strategy.usual_step)
    return Backtested(
        pd.DataFrame(days),
        tranches.periods_per_year,
        blend.metrics.sharpe - strategy_i.metrics.sharpe,
        float(ledgers[0].values(HINDSIGHT.positions(signals[0].values, ledgers[0])).iloc[-1]),
        enough_phases and not strategy.was_tuned_after(blend.first_decision),
        (
            *warnings.look_ahead_warnings({name: blend, BENCHMARK: strategy_i}, [name], None),
            *warnings.ruin_warnings({name: blend}),
            *warnings.rule_warnings({name: rule}, {name: signals[0]}, ledgers),
            *warnings.ledger_warnings(ledgers),
            *warnings.phase_warnings([{name: signal} for signal in signals]),
        ),
    )


def _without_rule(specification: Specification) -> dict[str, object]:
    return {key: value for key, value in specification.settings.items() if key != "threshold"}


def _graph_count(batch: Batch) -> int:
    study = Study(batch.strategy, batch.market)
    methods = [study.methods[each.method] for each in batch.specifications]
    if study.weights_use_graphs:
        methods.append(METHODS["st"].with_settings(study.strategy.estimator_settings))
    estimators = (
        estimator for each in methods if (estimator := each.build_estimator()) is not None
    )
    distinct = {identity(estimator) or repr(estimator) for estimator in estimators}
    return len(distinct) * sum(map(len, study.phases())) if distinct else 0
