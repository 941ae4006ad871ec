"""The tables that a search shows."""

from collections.abc import Iterable

import pandas as pd

from fairfolio.methods import BENCHMARK, METHODS
from fairfolio.results import lines, tables
from fairfolio.results.columns import table
from fairfolio.results.page import Table
from fairfolio.results.portfolios import PortfolioResult
from fairfolio.tuning.records import TUNED

_TRIALS_SHOWN = 5


def settings_lines(result: PortfolioResult) -> list[str]:
    """Return the lines that say what was traded, and on what terms."""
    strategy = result.strategy
    return [lines.market_line(result.data), f"Lag {strategy.lag}, {lines.trading_terms(strategy)}"]


def search_flags(
    scheme: str,
    train_days: int | None,
    test_days: int | None,
    grid_size: int,
    curves: Iterable[str],
    *,
    folds: int,
    trials: int,
) -> str:
    """Return the flags that repeat a search."""
    flags = {
        "scheme": scheme,
        "folds": None if test_days else folds,
        "train-days": train_days,
        "test-days": test_days,
        "samples": trials if grid_size > trials else None,
    }
    rivals = any(name in METHODS and name != BENCHMARK for name in curves)
    given = " ".join(f"--{flag} {value}" for flag, value in flags.items() if value)
    return f"{given} --rivals" if rivals else given


def headline_table(result: PortfolioResult) -> Table:
    """Return each curve's blend on the out-of-sample dates."""
    return table(result.curve_note, result.stats(), tables.HEADLINE).without_empty_columns()


def curve_tables(result: PortfolioResult) -> list[Table]:
    """Return the curves' other statistics."""
    strategy_i = result.portfolio(BENCHMARK)
    found = tables.risk_tables(result.stats(), strategy_i.context.benchmark_label)
    found.append(tables.exposure_table({TUNED: result.portfolio(TUNED)}, strategy_i))
    return [each for each in found if each.rows]


def detail_tables(
    result: PortfolioResult, folds: pd.DataFrame, trials: pd.DataFrame
) -> list[Table]:
    """Return `curve_tables`, the folds, and the best trials with those that the folds chose."""
    distinct = trials[trials["same_as"].isna()]["sharpe"].dropna()
    shown = dict.fromkeys([*distinct.nlargest(_TRIALS_SHOWN).index, *folds["trial"].dropna()])
    start = folds["train_start"].iloc[0].date()
    title = f"In sample, from {start}: the best trials and the folds' choices"
    keys = ("sharpe", "final_value", "time_invested")
    found = [folds_table(folds), trials_table(title, trials.loc[list(shown)], keys)]
    return [*curve_tables(result), *(each for each in found if each.rows)]


def folds_table(folds: pd.DataFrame) -> Table:
    """Return each fold's choice, in sample and out of sample."""
    dates = ("train_start", "test_start", "test_end")
    return table(
        "Sharpe ratio of each fold's choice",
        folds.assign(trial=folds["trial"].astype(object).where(folds["trial"].notna(), "cash")),
        (*dates, "trial", "train_sharpe", "test_sharpe", "benchmark_sharpe"),
    )


def trials_table(title: str, trials: pd.DataFrame, keys: tuple[str, ...]) -> Table:
    """Return some rows of `TuningResult.trial_table`, each under its number and label."""
    names = [f"{number}. {label}" for number, label in trials["label"].items()]
    return table(title, trials[list(keys)].set_axis(pd.Index(names, name="trial")))
