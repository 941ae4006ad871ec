"""What the report of a search holds."""

from dataclasses import replace

from fairfolio.phrases import listed
from fairfolio.report import charts, sections
from fairfolio.report.layout import Report, Section
from fairfolio.results.lines import simulation_notice
from fairfolio.results.page import Table
from fairfolio.tuning import Trial, TuningResult, display
from fairfolio.tuning.records import IN_SAMPLE

_TRIALS_OPEN = 20
_MOST_TRIALS = 5000


def tuning_report(result: TuningResult) -> Report:
    """Return the report, from the verdict to the chosen strategy."""
    marks, command = charts.labels(result.simulated), f"tune strategy.toml {result.search_flags}"
    curves = [charts.curve(run) for run in result.portfolios.values()]
    hindsight = ["The best trial is in hindsight"] if IN_SAMPLE in result.portfolios else []
    runs = [{"name": "Out of sample", "labels": hindsight, "curves": curves}]
    report = sections.portfolio_report(
        result,
        marks,
        details=[result.size_line, *display.settings_lines(result)],
        notices=simulation_notice(result.simulated),
        summary=Section(
            "Result",
            "What the search would have earned",
            "The tuned curve trades each fold's choice on the dates that followed it. "
            "Nobody could have traded the best trial, which is picked in hindsight.",
            tables=[display.headline_table(result), *display.curve_tables(result)],
        ),
        timeline=Section(
            "Timeline",
            "Value, drawdown and position",
            "Any lead of the best trial over the tuned curve comes from hindsight.",
            [charts.timeline(result.portfolios, runs, marks, signals={})],
        ),
        evidence=[_folds(result), _heat_map(result), _trials(result)],
        strategies=[
            _chosen(result),
            sections.strategy_section(result.strategy, result.data, command),
        ],
    )
    return replace(
        report, caveats=["Only the dates after each choice count here.", *report.caveats]
    )


def _folds(result: TuningResult) -> Section:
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
        [display.folds_table(result.fold_table())],
        items=[f"Fold {fold.number} chose {result.choice(fold)}." for fold in result.folds],
    )


def _heat_map(result: TuningResult) -> Section:
    table = result.heat_map()
    chart = charts.heat_map(
        f"The highest Sharpe ratio by {table.index.name} (down) and {table.columns.name} (across)",
        charts.labels(result.simulated, charts.HINDSIGHT),
        table,
        ".2f",
        110 + 30 * min(len(table), 18),
        colorscale=[[0, "#F1F6FA"], [1, "#7DB8E0"]],
        texttemplate="%{z:.2f}" if table.size <= 200 else "",
    )
    caption = "Each cell is its best trial. A broad plateau is worth more than a lone peak."
    return Section("Settings", "The settings, in hindsight", caption, [chart])


def _trials(result: TuningResult) -> Section:
    trials = result.trial_table().assign(label=[_remarked(trial) for trial in result.trials])
    ranked = trials.sort_values("sharpe", ascending=False, kind="stable")
    keys = ("sharpe", "test_sharpe", "final_value", "max_drawdown", "time_invested")
    title = "In sample, from the highest Sharpe ratio"
    shown = display.trials_table(title, ranked.head(_MOST_TRIALS), keys)
    rows = shown.rows
    rest = Table(f"{len(rows) - _TRIALS_OPEN:,} more", shown.header, rows[_TRIALS_OPEN:])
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
        tables=[replace(shown, rows=rows[:_TRIALS_OPEN])],
        folded=[rest] if rest.rows else [],
        items=notes,
    )


def _remarked(trial: Trial) -> str:
    if trial.failure:
        return f"{trial.label} (failed)"
    return f"{trial.label} (timed as {trial.same_as})" if trial.same_as else trial.label


def _chosen(result: TuningResult) -> Section:
    if result.chosen is None or result.chosen_strategy is None:
        return Section("Choice", "The chosen strategy", "None, as no trial has a Sharpe ratio.")
    return Section(
        "Choice",
        "The chosen strategy",
        f"Trial {result.chosen.number} is what the next fold would trade. "
        "A backtest of it on these same dates is hindsight.",
        code=sections.strategy_code(result.chosen_strategy),
    )
