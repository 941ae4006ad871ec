"""What the report of a search holds."""

from functools import partial

import numpy as np

from fairfolio.backtesting.display import simulation_notice
from fairfolio.backtesting.page import Table, number
from fairfolio.data.phrases import listed
from fairfolio.report.figures import search
from fairfolio.report.figures.curves import Curves
from fairfolio.report.layout import Report, Section
from fairfolio.report.pictures import picture
from fairfolio.report.sections import (
    drawdown_picture,
    limits_section,
    strategy_code,
    strategy_section,
    value_picture,
    yearly_picture,
)
from fairfolio.tuning import Trial, TuningResult, display
from fairfolio.tuning.parts import TUNED

_TRIALS_OPEN = 20
_MOST_TRIALS = 5000


def tuning_report(result: TuningResult) -> Report:
    """Return the report, from the verdict to the chosen strategy."""
    page, curves = display.result_page(result), Curves.of(result, None, None)
    tradable = Curves.of(result, None, hindsight=False)
    return Report(
        "Tuning",
        result.strategy.name,
        [display.search_size(result), *display.settings_lines(result)],
        simulation_notice(result.simulated),
        result.full_verdict.sentences,
        [
            Section(
                "Result",
                "What the search would have earned",
                "The tuned curve trades each fold's choice on the dates that followed it. "
                "Nobody could have traded the best trial, which is picked in hindsight.",
                tables=page.tables[:1],
            ),
            Section(
                "Value",
                "Value curves",
                "Any lead of the best trial over the tuned curve comes from hindsight.",
                [value_picture(curves)],
            ),
            Section(
                "Drawdowns",
                "Drawdowns",
                "How far the tuned value is below its highest so far, beside Strategy I.",
                [drawdown_picture(Curves.of(result, TUNED, None))],
            ),
            Section(
                "Years",
                "Yearly returns",
                "Out of sample and after costs. A lead that comes from one year is fragile.",
                [yearly_picture(tradable)],
            ),
            _folds(result),
            _heat_map(result),
            _trials(result),
            limits_section(result.coverage, result.warnings),
            _chosen(result),
            _search(result),
        ],
        result.versions,
        result.findings,
        result.curves,
    )


def _folds(result: TuningResult) -> Section:
    rows = [
        (
            f"{fold.number}. {result.choice(fold)}",
            *map(str, (fold.test_start, fold.test_end)),
            *map(number, (fold.train_sharpe, fold.test_sharpe, fold.benchmark_sharpe)),
        )
        for fold in result.folds
    ]
    header = (
        "Fold and choice",
        "Tested\nfrom",
        "Tested\nto",
        "In\nsample",
        "Out of\nsample",
        "Strategy I",
    )
    draw = partial(search.plot_folds, result)
    return Section(
        "Folds",
        "In sample and out of sample",
        "The dates that picked a choice tend to flatter it. Only the test that follows counts.",
        [picture("Each fold's Sharpe ratio, in and out of sample", draw, narrow=2.6, wide=2.7)],
        [Table("Sharpe ratios by fold", header, rows)],
    )


def _heat_map(result: TuningResult) -> Section:
    table = result.heat_map()
    height = float(np.clip(0.3 * len(table), 0.9, 5.0))
    return Section(
        "Settings",
        "The settings, in hindsight",
        "Each cell is its best trial. A broad plateau is worth more than a lone peak.",
        [
            picture(
                f"The highest Sharpe ratio by {table.index.name} and {table.columns.name}",
                partial(search.plot_tuning_heat_map, result),
                narrow=2.2 + height,
                wide=1.6 + height,
            )
        ],
    )


def _trials(result: TuningResult) -> Section:
    ranked = sorted(
        result.trials, key=lambda trial: np.nan_to_num(-trial.metrics.sharpe, nan=np.inf)
    )
    rows = [_trial(trial) for trial in ranked[:_MOST_TRIALS]]
    header = (
        "Trial",
        "Sharpe\nratio",
        "On test\nfolds",
        "Final\nvalue",
        "Max\ndrawdown",
        "Time\nin",
    )
    rest = Table(f"{len(rows) - _TRIALS_OPEN:,} more", header, rows[_TRIALS_OPEN:])
    failed: dict[str, list[int]] = {}
    for trial in result.trials:
        if trial.failure:
            failed.setdefault(trial.failure, []).append(trial.number)
    notes = [f"Failed ({listed(numbers, 12)}): {why}" for why, numbers in failed.items()]
    if len(ranked) > len(rows):
        notes.append(f"The other {len(ranked) - len(rows):,} trials are in trials.csv.")
    return Section(
        "Trials",
        "All trials, in hindsight",
        "The search saw these dates, so the top of this table flatters. A trial that is timed as "
        "another is in the market on the same days, but its stocks or rebalancing may differ.",
        tables=[Table("In sample, from the highest Sharpe ratio", header, rows[:_TRIALS_OPEN])],
        folded=[rest] if rest.rows else [],
        items=notes,
    )


def _trial(trial: Trial) -> tuple[str, ...]:
    metrics = trial.metrics
    twin = f" (timed as {trial.same_as})" if trial.same_as else ""
    remark = " (failed)" if trial.failure else twin
    return (
        f"{trial.number}. {trial.label}{remark}",
        number(metrics.sharpe),
        number(trial.test_sharpe),
        number(metrics.final_value, ".3f"),
        number(metrics.max_drawdown, ".1%"),
        number(metrics.time_invested, ".0%"),
    )


def _chosen(result: TuningResult) -> Section:
    if result.chosen is None or result.chosen_strategy is None:
        return Section("Choice", "The chosen strategy", "None, as no trial has a Sharpe ratio.")
    return Section(
        "Choice",
        "The chosen strategy",
        f"Trial {result.chosen.number} is what the next fold would trade. "
        "A backtest of it on these same dates is hindsight.",
        code=strategy_code(result.chosen_strategy),
    )


def _search(result: TuningResult) -> Section:
    command = f"tune strategy.toml {display.search_flags(result)}"
    return strategy_section(result.strategy, result.data, command)
