"""A search from end to end."""

from typing import Any, Literal

from fairfolio.backtesting import Ledger, Rule, Strategy, strategy_market
from fairfolio.backtesting.cautions import market_warnings
from fairfolio.backtesting.provenance import DataSource, versions
from fairfolio.backtesting.strategy_file import StrategyLike
from fairfolio.data import Market
from fairfolio.data.coverage import coverage
from fairfolio.errors import InputError
from fairfolio.rolling.workers import worker_count
from fairfolio.tuning.cautions import reuse_warnings, search_warnings
from fairfolio.tuning.folds import FoldPlan
from fairfolio.tuning.grid import Grid, searched_strategy
from fairfolio.tuning.records import Trial
from fairfolio.tuning.result import TuningResult
from fairfolio.tuning.runner import run_trials
from fairfolio.tuning.selection import Selection
from fairfolio.tuning.timing import Book, Timing, common_start

RIVALS = ("connectivity", "absorption", "volatility", "trend")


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
    **overrides
        Fields of `Strategy`. A searchable one, such as ``window=[63, 157]`` or ``mu=0.5``,
        replaces its row of the search table, and ``search={...}`` replaces the whole table.

    Examples
    --------
    >>> result = tune(methods=["corr", "trend"], window=[40, 80], threshold="quantile:0.2")
    >>> len(result.trials), list(result.values.columns)
    (4, ['tuned', 'strategy-i', 'best-in-sample'])
    """
    plan = FoldPlan(scheme, folds, train_days, test_days)
    worker_count(jobs)
    if rivals not in (True, False):
        raise InputError(f"rivals must be True or False, not {rivals!r}.")
    searched = searched_strategy(strategy, market, overrides)
    grid = Grid.of(searched)
    trials = grid.trials(samples)

    windows = {grid.base.window, *(trial.get("window", grid.base.window) for trial in trials)}
    whole = strategy_market(searched, market, lookback=max(windows), progress=progress)
    stocks = whole.select(searched.only, searched.exclude)
    base, refused = common_start(stocks, grid.base, windows)
    if base.window in refused:
        base = base.replace(window=min(windows - refused.keys()))
    schedule = Timing(base.window, base.step).schedule(stocks, base)
    stocks = stocks.until(schedule.end)
    reference = Book(schedule.universes, Ledger.of(stocks, schedule, base))
    spans = plan.spans(len(reference.ledger.dates) - 1, base.lag)

    names = RIVALS if rivals else ()
    # A fixed threshold is on the scale of one signal, and means nothing to another.
    rule = searched.rule if searched.rule.warms_up else Rule("walk-forward")
    untuned = [{"method": name, "threshold": str(rule)} for name in names]
    work = {"jobs": jobs, "scheduler": scheduler, "cache": cache, "progress": progress}
    outcome = run_trials([*trials, *untuned], base, stocks, spans, refused, work)
    selection = Selection(trials, names, outcome, reference, spans, stocks.prices, base)
    records = selection.trials
    if all(trial.failure for trial in records):
        raise InputError(f"Every trial failed. {records[0].label}: {records[0].failure}")
    best, chosen = (
        None if index is None else records[index]
        for index in (selection.best, selection.choices[-1])
    )
    return TuningResult(
        strategy=searched,
        grid_size=grid.size,
        scheme=scheme,
        train_days=plan.train_days,
        test_days=plan.test_days,
        trials=records,
        folds=selection.folds(),
        curves=selection.curves(),
        luck=selection.luck(),
        best=best,
        chosen=chosen,
        chosen_strategy=None if chosen is None else _as_strategy(chosen, base, stocks),
        data=DataSource.of(stocks),
        coverage=coverage(whole, schedule.dates[0], schedule.end),
        warnings=(
            *reuse_warnings(searched, selection),
            *search_warnings(selection),
            *outcome.warnings,
            *market_warnings(searched, stocks, schedule),
        ),
        versions=versions(),
    )


def _as_strategy(trial: Trial, base: Strategy, market: Market) -> Strategy:
    where = " on a simulated market" * market.simulated
    return base.replace(
        **trial.settings,
        name=f"{base.name}-tuned",
        description=f"Chosen by fairfolio tune{where}.",
        tuned_until=market.prices.index[-1],
    )
