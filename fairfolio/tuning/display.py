"""What a search shows."""

import math

from fairfolio.backtesting.display import (
    coverage_lines,
    market_line,
    simulation_notice,
    trading_terms,
)
from fairfolio.methods import BENCHMARK, METHODS
from fairfolio.phrases import counted
from fairfolio.results.page import Page, Table, number, wrapped
from fairfolio.results.tables import exposure_table, gap_text
from fairfolio.tuning.parts import IN_SAMPLE, TUNED, Curve, Fold
from fairfolio.tuning.record import TuningRecord

_TRIALS_SHOWN = 5
_HINDSIGHT_NOTE = f"{IN_SAMPLE} is picked with all dates in view. Nobody could have traded it."


def notices(result: TuningRecord) -> list[str]:
    """Return what every output must say of a simulated market and of hindsight."""
    hindsight = [_HINDSIGHT_NOTE] if IN_SAMPLE in result.curves else []
    return [*simulation_notice(result.simulated), *hindsight]


def search_size(result: TuningRecord) -> str:
    """Return how many trials and folds there were."""
    tried = counted(len(result.trials), "trial")
    if result.grid_size > len(result.trials):
        tried += f" drawn from {result.grid_size:,} (seed {result.strategy.seed})"
    return f"{tried}, {counted(len(result.folds), f'{result.scheme} fold')}"


def settings_lines(result: TuningRecord) -> list[str]:
    """Return the lines that say what was traded, and on what terms."""
    strategy = result.strategy
    return [market_line(result.data), f"Lag {strategy.lag}, {trading_terms(strategy)}"]


def result_page(result: TuningRecord) -> Page:
    """Return the tables, verdict, coverage and warnings of a search."""
    title = f"Tuning {result.strategy.name}: {search_size(result)}"
    opening = [title, *notices(result)]
    leaders = sorted(
        (trial for trial in result.trials if not math.isnan(trial.metrics.sharpe)),
        key=lambda trial: -trial.metrics.sharpe,
    )
    shown = [trial.number for trial in leaders if trial.same_as is None][:_TRIALS_SHOWN]
    shown += [fold.trial for fold in result.folds if fold.trial]
    exposure = exposure_table({TUNED: result.tuned.blend}, result.benchmark.blend)
    tables = [curves_table(result), exposure, _folds_table(result), _trials_table(result, shown)]
    chosen = result.chosen
    return Page(
        opening,
        [table for table in tables if table.rows],
        {
            "What this shows": [f"{test}: {finding}" for test, finding in result.findings.items()],
            "Chosen for the next fold": [f"Trial {chosen.number}: {chosen.label}"]
            if chosen
            else [],
            "Settings": settings_lines(result),
            "Coverage": [
                *coverage_lines(result.data, result.coverage),
                *result.full_verdict.survivors,
            ],
            "Warnings": list(result.warnings),
        },
        result.verdict,
    )


def next_steps(result: TuningRecord) -> list[str]:
    """Return what a user of the command line might try after this search."""
    verdict, steps = result.full_verdict, []
    if verdict.phases < verdict.phases_needed:
        steps.append(f"Remove the luck of the calendar: add --phases {verdict.phases_needed}.")
    if result.chosen is not None:
        steps.append("See what the choice holds today: run fairfolio signal DIR/chosen.toml.")
    return steps


def file_notes(result: TuningRecord) -> str:
    """Return what the CSV files cannot say of themselves."""
    files = (
        f"In values.csv and positions.csv, tuned is out of sample and {IN_SAMPLE} is IN HINDSIGHT. "
        "trials.csv is in sample, and so is a backtest of chosen.toml on the same dates."
    )
    return f"{wrapped(files)}\n\n{result_page(result).text()}\n"


def search_file(result: TuningRecord) -> str:
    """Return ``search.toml``, the strategy with the values that were tried."""
    command = f"# fairfolio tune search.toml {search_flags(result)}\n"
    notice = "".join(f"# {line}\n" for line in simulation_notice(result.simulated))
    return notice + command + result.strategy.to_toml()


def search_flags(result: TuningRecord) -> str:
    """Return the flags that repeat the search, which a strategy file does not hold."""
    flags = {
        "scheme": result.scheme,
        "folds": None if result.test_days else len(result.folds),
        "train-days": result.train_days,
        "test-days": result.test_days,
        "samples": len(result.trials) if result.grid_size > len(result.trials) else None,
    }
    rivals = any(name in METHODS and name != BENCHMARK for name in result.curves)
    given = " ".join(f"--{flag} {value}" for flag, value in flags.items() if value)
    return f"{given} --rivals" if rivals else given


def chosen_file(result: TuningRecord) -> str:
    """Return ``chosen.toml``. With no choice it still replaces an earlier search's file."""
    if result.chosen_strategy is None:
        return "No strategy was chosen, as no trial both ran to the end and invested.\n"
    return result.chosen_strategy.to_toml()


def curves_table(result: TuningRecord) -> Table:
    """Return the figures of each curve's blend on the out-of-sample dates."""
    days, phases = result.tuned.values.index, result.full_verdict.phases
    which = f"the blend of {phases} phases" if phases > 1 else "one phase"
    return Table(
        f"Out of sample: {days[0].date()} to {days[-1].date()}, {which}",
        (
            *("Curve", "Final\nvalue", "Annual\nreturn", "Sharpe\nratio"),
            *("Sharpe - Strategy I\n(95% interval)", "Max\ndrawdown", "Time\nin"),
        ),
        [_curve(curve) for curve in result.curves.values()],
    )


def _curve(curve: Curve) -> tuple[str, ...]:
    metrics, gap = curve.blend.metrics, curve.blend.sharpe_gap
    return (
        curve.name,
        number(metrics.final_value, ".3f"),
        number(metrics.annual_return, ".1%"),
        number(metrics.sharpe),
        "" if math.isnan(gap.difference) else gap_text(gap),
        number(metrics.max_drawdown, ".1%"),
        number(metrics.time_invested, ".0%"),
    )


def _folds_table(result: TuningRecord) -> Table:
    return Table(
        "Sharpe ratio of each fold's choice",
        (
            *("Fold", "Trained\nfrom", "Tested\nfrom", "Tested\nto", "Trial"),
            *("In\nsample", "Out of\nsample", "Strategy I"),
        ),
        [_fold(fold) for fold in result.folds],
    )


def _fold(fold: Fold) -> tuple[str, ...]:
    return (
        *map(str, (fold.number, fold.train_start, fold.test_start, fold.test_end)),
        str(fold.trial or "cash"),
        *map(number, (fold.train_sharpe, fold.test_sharpe, fold.benchmark_sharpe)),
    )


def _trials_table(result: TuningRecord, numbers: list[int]) -> Table:
    rows: list[tuple[str, ...]] = []
    width = len(str(len(result.trials)))
    for trial in (result.trials[each - 1] for each in dict.fromkeys(numbers)):
        first, *rest = wrapped(trial.label, 54, f"{trial.number:>{width}} ").splitlines()
        figures = number(trial.metrics.sharpe), number(trial.metrics.final_value, ".3f")
        rows.append((first, *figures, number(trial.metrics.time_invested, ".0%")))
        rows += [(line, "", "", "") for line in rest]
    return Table(
        f"In sample, from {result.folds[0].train_start}: the best trials and the folds' choices",
        ("Trial", "Sharpe\nratio", "Final\nvalue", "Time\nin"),
        rows,
    )
