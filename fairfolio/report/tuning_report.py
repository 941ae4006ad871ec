"""What the report of a search holds."""

import numpy as np

from fairfolio.backtesting.display import simulation_notice
from fairfolio.phrases import listed
from fairfolio.report import charts, sections
from fairfolio.report.layout import Report, Section
from fairfolio.report.sections import strategy_code, strategy_section
from fairfolio.results.page import Table, number
from fairfolio.results.tables import exposure_table
from fairfolio.tuning import Trial, TuningResult, display
from fairfolio.tuning.records import IN_SAMPLE, TUNED

_TRIALS_OPEN = 20
_MOST_TRIALS = 5000


def tuning_report(result: TuningResult) -> Report:
    """Return the report, from the verdict to the chosen strategy."""
    verdict, marks = result.full_verdict, charts.labels(result.simulated)
    tradable = {name: curve for name, curve in result.curves.items() if not curve.is_hindsight}
    shown = [charts.curve(curve.blend) for curve in result.curves.values()]
    hindsight = ["The best trial is in hindsight"] if IN_SAMPLE in result.curves else []
    runs = [{"name": "Out of sample", "labels": hindsight, "curves": shown}]
    exposure = exposure_table({TUNED: result.tuned.blend}, result.benchmark.blend)
    return Report(
        "Tuning",
        result.strategy.name,
        [display.search_size(result), *display.settings_lines(result)],
        simulation_notice(result.simulated),
        verdict.sentences,
        charts.overview(tradable, marks),
        [
            "Only the dates after each choice count here.",
            *verdict.survivors[:1],
            *sections.caveats(result.data, result.coverage, result.warnings),
        ],
        [
            Section(
                "Result",
                "What the search would have earned",
                "The tuned curve trades each fold's choice on the dates that followed it. "
                "Nobody could have traded the best trial, which is picked in hindsight.",
                tables=[display.curves_table(result), *([exposure] if exposure.rows else [])],
                folded=sections.phase_tables(result.blends),
                findings=result.findings,
            ),
            Section(
                "Timeline",
                "Value, drawdown and position",
                "Any lead of the best trial over the tuned curve comes from hindsight.",
                [charts.timeline(result.curves, runs, marks)],
            ),
            sections.years_section(tradable, verdict),
            *sections.spells_section({result.tuned.label: result.spells()}),
            _folds(result),
            _heat_map(result),
            _trials(result),
            sections.limits_section(result.coverage, result.warnings),
            _chosen(result),
            _search(result),
        ],
        result.versions,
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
    bars = [
        {
            "type": "bar",
            "name": name,
            "x": [f"Fold {fold.number}" for fold in result.folds],
            "y": charts.numbers([getattr(fold, key) for fold in result.folds], 3),
            "marker": {"color": colour},
        }
        for key, name, colour in (
            ("train_sharpe", "In sample (hindsight)", "#E69F00"),
            ("test_sharpe", "Out of sample", "#0072B2"),
            ("benchmark_sharpe", "Strategy I", "#1F2933"),
        )
    ]
    marks = charts.labels(result.simulated)
    return Section(
        "Folds",
        "In sample and out of sample",
        "The dates that picked a choice tend to flatter it. Only the test that follows counts.",
        [charts.plot("The Sharpe ratio of each fold's choice", marks, bars, height=280)],
        [Table("Sharpe ratios by fold", header, rows)],
    )


def _heat_map(result: TuningResult) -> Section:
    table = result.heat_map()
    cells = {
        "type": "heatmap",
        "x": [*map(charts.plain, table.columns)],
        "y": [*map(charts.plain, table.index)],
        "z": charts.numbers(table, 3),
        "colorscale": [[0, "#F1F6FA"], [1, "#7DB8E0"]],
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
        "texttemplate": "%{z:.2f}" if table.size <= 200 else "",
        "hovertemplate": "%{y}, %{x}: %{z:.2f}<extra></extra>",
        "hoverongaps": False,
    }
    axis = {"type": "category", "showgrid": False}
    chart = charts.plot(
        f"The highest Sharpe ratio by {table.index.name} (down) and {table.columns.name} (across)",
        charts.labels(result.simulated, charts.HINDSIGHT),
        [cells],
        xaxis=axis,
        yaxis=axis | {"autorange": "reversed"},
        hovermode="closest",
        showlegend=False,
        height=110 + 30 * min(len(table), 18),
    )
    caption = "Each cell is its best trial. A broad plateau is worth more than a lone peak."
    return Section("Settings", "The settings, in hindsight", caption, [chart])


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
