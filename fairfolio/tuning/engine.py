"""A search from end to end."""

from typing import Any, Literal

from fairfolio.backtesting import Study
from fairfolio.backtesting.phases import check_phases
from fairfolio.backtesting.warnings import (
    ledger_warnings,
    look_ahead_warnings,
    market_warnings,
    ruin_warnings,
)
from fairfolio.data import Market
from fairfolio.errors import InputError
from fairfolio.evidence.run import equal_weights_blend
from fairfolio.methods import BENCHMARK
from fairfolio.methods.evaluation import RunOptions
from fairfolio.portfolio import Rule, Tranches
from fairfolio.results.naming import equal_weights_beside, in_context
from fairfolio.results.provenance import versions
from fairfolio.runtime.interrupts import stop_on_interrupt
from fairfolio.strategy import Strategy
from fairfolio.strategy.files import StrategyLike
from fairfolio.tuning.calendars import DecisionCalendar, common_start, longest_step
from fairfolio.tuning.folds import FoldPlan
from fairfolio.tuning.grid import Grid, has_own_rule, searched_strategy
from fairfolio.tuning.records import TUNED, Trial
from fairfolio.tuning.result import TuningResult
from fairfolio.tuning.runner import run_trials
from fairfolio.tuning.selection import Selection
from fairfolio.tuning.warnings import reuse_warnings, search_warnings

RIVALS = ("connectivity", "absorption", "volatility", "trend")


@stop_on_interrupt()
def tune(
    strategy: StrategyLike = None,
    *,
    market: Market | None = None,
    samples: int | None = None,
    scheme: Literal["expanding", "rolling"] = "expanding",
    folds: int | None = None,
    train_days: int | None = None,
    test_days: int | None = None,
    rivals: bool = False,
    jobs: int | None = None,
    scheduler: Any = None,
    cache: bool = True,
    progress: bool = False,
    allow_code: bool = False,
    **overrides: Any,
) -> TuningResult:
    """Choose the trial with the best Sharpe ratio so far, trade it for one fold, and repeat.

    Parameters
    ----------
    strategy : Strategy, str or path, optional
        A TOML file or the name of a bundled one, whose ``search`` table lists the values to try.
        With no strategy and no prices, ``demo`` runs on the simulated sample.
    market : Market, optional
        Used in place of the strategy's prices and sectors.
    samples : int, optional
        Run this many trials, drawn with the strategy's ``seed``, in place of the whole grid.
    scheme : {"expanding", "rolling"}
        Whether a choice sees all of the past, or the last ``train_days`` of it.
    folds : int, optional
        The number of test folds; 5 by default.
    train_days : int, optional
        Trading days before the first choice. By default, the period over ``folds + 1``.
    test_days : int, optional
        Trading days between choices, in place of ``folds``.
    rivals : bool
        Also trade ``connectivity``, ``absorption``, ``volatility`` and ``trend``, untuned, on the
        out-of-sample dates.
    jobs : int, optional
        Local workers; by default all cores.
    scheduler : str or dask.distributed.Client, optional
        A Dask cluster for both the windows and the trials, in place of local workers.
    cache : bool
        Whether to read and write cached graphs. An interrupted search resumes from them.
    progress : bool
        Whether to show progress on standard error.
    allow_code : bool
        Whether the Python files that a strategy file names may run.
    **overrides
        Fields of `Strategy`. A searchable one, such as ``window=[63, 157]`` or ``mu=0.5``,
        replaces its row of the search table, and ``search={...}`` replaces the whole table.
        With ``phases=5``, every trial is scored and chosen on its blend.

    Returns
    -------
    TuningResult
        Print it for the verdict. Its ``stats()`` gives the out-of-sample results, ``trial_table()``
        lists every trial, and ``chosen_strategy`` is what the next fold would trade.

    Examples
    --------
    >>> result = tune(search={"method": ["corr"], "window": [40, 80]}, step=20)
    >>> len(result.trials), list(result.stats().index)
    (2, ['tuned', 'strategy-i', 'best-in-sample'])
    """
    plan = FoldPlan(scheme, folds, train_days, test_days)
    options = RunOptions(jobs, scheduler, cache, progress)
    if rivals not in (True, False):
        raise InputError(f"rivals must be True or False, not {rivals!r}.")
    searched = searched_strategy(strategy, market, overrides, allow_code)
    lookback = max(searched.search.get("window", [searched.window]))
    study = Study(searched, market, options, lookback=lookback, search=True)
    study.find_booleans()
    searched, names = study.strategy, RIVALS if rivals else ()
    if taken := [name for name in names if name in searched.definitions]:
        raise InputError(f"A rival is called {taken[0]!r} too. Give your method another label.")
    grid = Grid.from_strategy(searched, study.methods, study.weights_use_graphs)
    trials = grid.trials(samples)

    windows = {grid.base.window, *(trial.get("window", grid.base.window) for trial in trials)}
    start, refused = common_start(study, windows)
    base = grid.base.replace(start=start)
    if base.window in refused:
        base = base.replace(window=min(windows - refused.keys()))
    # The choices would change with the number of phases, so "auto" keeps to one here.
    phases = 1 if searched.phases == "auto" else searched.phases
    check_phases(phases, longest_step(searched))
    schedules = DecisionCalendar.of(base).schedules(study, start, phases)
    ledgers = [study.ledger(one, base.estimator_settings) for one in schedules]
    # A trial that rebalances by the calendar may start after the others.
    reference = Tranches(ledgers, study.cash_ledger(start))
    spans = plan.spans(len(reference.dates) - 1, base.lag)
    held = study.buy_and_hold([reference.dates[spans.train[0, 1]]] * phases)

    # A fixed threshold is on the scale of one signal, and means nothing to another.
    rule = searched.rule if searched.rule.warms_up else Rule("walk-forward")
    untuned = [{"method": name, "threshold": str(rule)} for name in names]
    outcome = run_trials([*trials, *untuned], base, study, reference, spans, refused)
    selection = Selection(trials, names, outcome, reference, spans, base.seed, base.warm_up)
    records = selection.trials
    if all(trial.failure for trial in records):
        raise InputError(f"Every trial failed. {records[0].label}: {records[0].failure}")
    best, chosen = (
        None if index is None else records[index]
        for index in (selection.best, selection.choices[-1])
    )
    curves = in_context(selection.curves(held), study.context(reference.calendar), *held)
    equal_weights = None
    if equal := study.equal_weights(schedules, reference.calendar):
        run = equal_weights_blend(*selection.held_throughout(equal), curves[BENCHMARK], base.seed)
        equal_weights = equal_weights_beside(run, curves[BENCHMARK])
    return TuningResult(
        strategy=searched,
        grid_size=grid.size,
        scheme=scheme,
        train_days=plan.train_days,
        test_days=plan.test_days,
        trials=records,
        folds=selection.folds(),
        curves=curves,  # type: ignore[arg-type]
        luck=selection.luck(),
        best=best,
        chosen=chosen,
        chosen_strategy=None if chosen is None else _as_strategy(chosen, base, study, phases),
        data=study.data_source(schedules[0].dates[0]),
        coverage=study.coverage(schedules[0].dates[0]),
        warnings=(
            *look_ahead_warnings(curves, [TUNED], equal_weights),
            *ruin_warnings(curves),
            *reuse_warnings(searched, selection),
            *search_warnings(selection),
            *outcome.warnings,
            *ledger_warnings(ledgers),
            *market_warnings(study, schedules),
        ),
        versions=versions(),
        equal_weights=equal_weights,
    )


def _as_strategy(trial: Trial, base: Strategy, study: Study, phases: int) -> Strategy:
    """Return a trial ready to trade: up to the latest price, in the phases it was scored on."""
    where = " on a simulated market" if study.market.simulated else ""
    settings = dict(trial.settings)
    if has_own_rule(study.strategy, settings["method"]):
        settings["threshold"] = {settings["method"]: settings["threshold"]}
    chosen = base.replace(
        **settings,
        name=f"{base.name}-tuned",
        description=f"Chosen by fairfolio tune{where}.",
        tuned_until=study.market.prices.index[-1],
        end=None,
    )
    # A short step has fewer different phases, which a search repeats.
    return chosen.replace(phases=min(phases, chosen.usual_step))
