"""What a search shows."""

import math
from typing import TYPE_CHECKING

from fairfolio.backtesting import BENCHMARK
from fairfolio.backtesting.page import Page, Table, wrapped
from fairfolio.backtesting.verdicts import SIMULATED
from fairfolio.data.phrases import counted
from fairfolio.tuning.records import IN_SAMPLE, Curve, Fold

if TYPE_CHECKING:
    from fairfolio.tuning.result import TuningResult

_TRIALS_SHOWN = 5
_HINDSIGHT_NOTE = f"{IN_SAMPLE} is picked with all dates in view. Nobody could have traded it."


def notices(result: "TuningResult") -> list[str]:
    """Return what every output must say of a simulated market and of hindsight."""
    return [SIMULATED] * result.simulated + [_HINDSIGHT_NOTE] * (IN_SAMPLE in result.curves)


def result_page(result: "TuningResult") -> Page:
    """Return the tables, verdict, coverage and warnings of a search."""
    strategy, data, tried = result.strategy, result.data, counted(len(result.trials), "trial")
    if result.grid_size > len(result.trials):
        tried += f" drawn from {result.grid_size:,} (seed {strategy.seed})"
    opening = [
        f"Tuning {strategy.name}: {tried}, {counted(len(result.folds), f'{result.scheme} fold')}",
        f"{counted(data.stocks, 'stock')} in {counted(data.sectors, 'sector')}: {data.source}",
        f"Lag {strategy.lag}, costs {strategy.cost_bps:g} bps, cash {strategy.cash_rate * 100:g}%",
        *notices(result),
    ]
    leaders = sorted(
        (trial for trial in result.trials if not math.isnan(trial.metrics.sharpe)),
        key=lambda trial: -trial.metrics.sharpe,
    )
    shown = [trial.number for trial in leaders if trial.same_as is None][:_TRIALS_SHOWN]
    shown += [fold.trial for fold in result.folds if fold.trial]
    tables = [_curves_table(result), _folds_table(result), _trials_table(result, shown)]
    chosen = result.chosen
    return Page(
        opening,
        [table for table in tables if table.rows],
        {
            "What this shows": [
                result.verdict,
                *(f"{test}: {finding}" for test, finding in result.findings.items()),
            ],
            "Chosen for the next fold": [f"Trial {chosen.number}: {chosen.label}"]
            if chosen
            else [],
            "Coverage": [] if result.simulated else [result.coverage.sentence],
            "Warnings": list(result.warnings),
        },
    )


def file_notes(result: "TuningResult") -> str:
    """Return what the CSV files cannot say of themselves."""
    files = (
        f"In values.csv and positions.csv, tuned is out of sample and {IN_SAMPLE} is IN HINDSIGHT. "
        "trials.csv is in sample, and so is a backtest of chosen.toml on the same dates."
    )
    return f"{wrapped(files)}\n\n{result_page(result).text()}\n"


def search_file(result: "TuningResult") -> str:
    """Return ``search.toml``, the strategy with the values that were tried."""
    return f"# {SIMULATED}\n" * result.simulated + result.strategy.to_toml()


def chosen_file(result: "TuningResult") -> str:
    """Return ``chosen.toml``. With no choice it still replaces an earlier search's file."""
    if result.chosen_strategy is None:
        return "No strategy was chosen, as no trial both ran to the end and invested.\n"
    return result.chosen_strategy.to_toml()


def _curves_table(result: "TuningResult") -> Table:
    days = result.tuned.values.index
    return Table(
        f"Out of sample: {days[0].date()} to {days[-1].date()}",
        (
            *("Curve", "Final\nvalue", "Annual\nreturn", "Sharpe\nratio"),
            *("Sharpe - Strategy I\n(95% interval)", "Max\ndrawdown", "Time\nin"),
        ),
        [_curve(curve) for curve in result.curves.values()],
    )


def _curve(curve: Curve) -> tuple[str, ...]:
    metrics, gap = curve.metrics, curve.sharpe_gap
    interval = f"{gap.difference:+z.2f} ({gap.low:+z.2f}, {gap.high:+z.2f})"
    return (
        curve.name,
        _figure(metrics.final_value, ".3f"),
        _figure(metrics.annual_return, ".1%"),
        _figure(metrics.sharpe),
        "" if curve.name == BENCHMARK else "n/a" if math.isnan(gap.difference) else interval,
        _figure(metrics.max_drawdown, ".1%"),
        _figure(metrics.time_invested, ".0%"),
    )


def _folds_table(result: "TuningResult") -> Table:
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
        *map(_figure, (fold.train_sharpe, fold.test_sharpe, fold.benchmark_sharpe)),
    )


def _trials_table(result: "TuningResult", numbers: list[int]) -> Table:
    rows: list[tuple[str, ...]] = []
    width = len(str(len(result.trials)))
    for trial in (result.trials[number - 1] for number in dict.fromkeys(numbers)):
        first, *rest = wrapped(trial.label, 54, f"{trial.number:>{width}} ").splitlines()
        figures = _figure(trial.metrics.sharpe), _figure(trial.metrics.final_value, ".3f")
        rows.append((first, *figures, _figure(trial.metrics.time_invested, ".0%")))
        rows += [(line, "", "", "") for line in rest]
    return Table(
        f"In sample, from {result.folds[0].train_start}: the best trials and the folds' choices",
        ("Trial", "Sharpe\nratio", "Final\nvalue", "Time\nin"),
        rows,
    )


def _figure(number: float, form: str = ".2f") -> str:
    return format(number, f"z{form}") if math.isfinite(number) else "n/a"
