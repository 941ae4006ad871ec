"""Setting runs side by side on their common dates, under one test."""

import math
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd

from fairfolio.backtesting import BacktestResult
from fairfolio.data.dtypes import same_dates
from fairfolio.errors import InputError
from fairfolio.evidence.run import Run
from fairfolio.evidence.sharpe import NO_GAP, sharpe_gap
from fairfolio.evidence.timing import timing_p_values
from fairfolio.methods import BENCHMARK, Method
from fairfolio.phrases import counted, listed
from fairfolio.portfolio.metrics import simple_returns
from fairfolio.results.naming import named
from fairfolio.results.provenance import versions
from fairfolio.results.result import Result
from fairfolio.saved.loading import load_result
from fairfolio.saved.result import ComparedRun, ComparisonResult, curve_name
from fairfolio.tuning import TuningResult

MAX_RUNS = 100

_FEWEST_DATES = 3
# Paul Tol's muted scheme, as a method's own colour would repeat from run to run.
_COLOURS = (
    *("#332288", "#CC6677", "#117733", "#DDCC77", "#88CCEE"),
    *("#882255", "#44AA99", "#999933", "#AA4499"),
)
_GREYS = ("#1F2933", "#7B8794", "#52606D", "#9AA5B1")

Source = BacktestResult | TuningResult


def compare(*results_or_paths: Result | str | os.PathLike[str]) -> ComparisonResult:
    """Set backtests and searches side by side, on the dates that they share.

    Each p-value allows for every method of every run, so that trying many runs cannot flatter.

    Parameters
    ----------
    *results_or_paths : BacktestResult, TuningResult, str or path
        Two or more results, output folders or saved files. A run is called after its path, or else
        after its strategy.

    Returns
    -------
    ComparisonResult
        Its ``stats()`` has a row for each run and method, and ``settings()`` has what differs.

    Examples
    --------
    >>> from fairfolio import backtest
    >>> short = backtest(methods=["corr"], window=60, step=20, phases=1)
    >>> long = backtest(methods=["corr"], window=120, step=20, phases=1)
    >>> compare(short, long).settings().loc["window"].tolist()
    ['60', '120']
    """
    if not 2 <= len(results_or_paths) <= MAX_RUNS:
        raise InputError(
            f"A comparison takes from 2 to {MAX_RUNS} runs, but got {len(results_or_paths):,}."
        )
    sources = _named_sources(results_or_paths)
    dates = _common_dates(sources)
    curves: dict[str, Run] = {}
    for number, (run, source) in enumerate(sources.items()):
        for method, blend in _tradable(source).items():
            colours, at = (
                (_GREYS, number) if method == BENCHMARK else (_COLOURS, len(curves) - number)
            )
            appearance = Method(curve_name(run, blend.label), colours[at % len(colours)])
            shortened = _on_dates(blend, source.portfolio(BENCHMARK), dates, source.strategy.seed)
            curves[curve_name(run, method)] = named(shortened, curve_name(run, method), appearance)

    records = {name: run.timing for name, run in curves.items() if run.timing is not None}
    for name, p_value in timing_p_values(records).items():
        # Neither more runs nor fewer dates may strengthen the evidence that a run gave alone.
        curves[name].p_adjusted = float(np.fmax(p_value, curves[name].p_adjusted))
    first = next(iter(sources.values()))
    return ComparisonResult(
        runs=tuple(_described(run, source) for run, source in sources.items()),
        curves=curves,
        strategy=first.strategy,
        data=replace(first.data, simulated=any(each.simulated for each in sources.values())),
        coverage=first.coverage,
        warnings=tuple(_warnings(sources, dates)),
        versions=versions(),
    )


def _named_sources(given: tuple[Result | str | os.PathLike[str], ...]) -> dict[str, Source]:
    found = []
    for each in given:
        result = each if isinstance(each, Result) else load_result(each)
        name = result.strategy.name if isinstance(each, Result) else _path_name(each)
        if not isinstance(result, BacktestResult | TuningResult):
            raise InputError(f"{name} is a {result.noun}. Compare backtests and searches.")
        found.append((name, result))
    uses = Counter(name for name, _ in found)
    if max(uses.values()) > 1:
        found = [(f"{name} #{at}", result) for at, (name, result) in enumerate(found, start=1)]
    return dict(found)


def _path_name(path: str | os.PathLike[str]) -> str:
    place = Path(path).expanduser().resolve()
    return place.name if place.is_dir() else place.stem


def _common_dates(sources: Mapping[str, Source]) -> pd.DatetimeIndex:
    days = {name: source.portfolio().values.index for name, source in sources.items()}
    common = reduce(lambda some, other: some.intersection(other), days.values())
    if len(common) < _FEWEST_DATES:
        spans = (
            f"{name} runs from {own[0].date()} to {own[-1].date()}" for name, own in days.items()
        )
        raise InputError(
            f"The runs have {'too few' if len(common) else 'no'} dates in common: "
            f"{listed(spans, 6, '; ')}. Run them over the same period."
        )
    return common


def _tradable(source: Source) -> dict[str, Run]:
    """Leave out a search's best trial, which was picked in hindsight."""
    is_search = isinstance(source, TuningResult)
    runs = source.portfolios.items()
    return {name: run for name, run in runs if not (is_search and run.uses_hindsight)}


def _on_dates(blend: Run, strategy_i: Run, dates: pd.DatetimeIndex, seed: int) -> Run:
    """Measure a blend afresh, beside the Strategy I of its own run."""
    if same_dates(dates, blend.values.index):
        return replace(blend, hindsight=None)
    portfolio, gap, timing = blend.on_dates(dates), NO_GAP, None
    if blend.sharpe_gap and not math.isnan(blend.sharpe_gap.difference):
        cash = portfolio.context.cash_returns(dates)
        usual = simple_returns(strategy_i.values[dates]) - cash
        gap = sharpe_gap(
            portfolio.excess_returns(), usual, portfolio.context.periods_per_year, seed
        )
    if blend.timing is not None:
        # Where runs skip each other's days, the position at the start stands for the whole gap.
        rows = blend.values.index.get_indexer(dates)
        out, premium = blend.timing.to_numpy()[: rows[-1]].T
        columns = {"out": out[rows[:-1]], "premium": np.add.reduceat(premium, rows[:-1])}
        timing = pd.DataFrame(columns, dates[1:])
    evidence = {"sharpe_gap": gap, "timing": timing, "p_adjusted": blend.p_adjusted}
    return Run.from_portfolio(portfolio, rule=blend.rule, **evidence)


def _described(name: str, source: Source) -> ComparedRun:
    verdict = source.full_verdict
    return ComparedRun(
        name, source.strategy, source.data, tuple(_tradable(source)), verdict.can_claim
    )


def _warnings(sources: Mapping[str, Source], dates: pd.DatetimeIndex) -> list[str]:
    found = []
    for name, source in sources.items():
        if left_out := len(source.portfolio().values) - len(dates):
            found.append(f"{name}: The comparison leaves out {counted(left_out, 'trading day')}.")
        if any(source.portfolio(each).timing is None for each in source.full_verdict.methods):
            found.append(
                f"{name}: An older release saved it without what the timing test needs, so the "
                "p-values here do not allow for it. Run it again."
            )
        if source.warnings:
            found.append(f"{name}: It gave {counted(len(source.warnings), 'warning')} of its own.")
    return found
