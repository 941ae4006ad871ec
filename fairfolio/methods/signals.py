"""The signal engine, which serves backtests, the latest signal, graph exports and searches."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fairfolio import rolling
from fairfolio.errors import FairfolioError, InputError
from fairfolio.methods.dated import rows_in_force, staleness_warnings
from fairfolio.methods.evaluation import Evaluation, RunOptions, evaluate
from fairfolio.methods.method import Method
from fairfolio.rolling import GraphSequence, Schedule

# A signal whose whole range is this share of its size moves little more than a solver's error.
_FLAT = 0.01


@dataclass(frozen=True, eq=False)
class Signal:
    """A method's value on each decision date, up to the first date on which it failed.

    A search keeps those values, because a choice made before the failure could not have known
    of it. ``graphs`` are those of the method's estimator, if it has one. ``is_boolean`` tells that
    every value was True or False.
    """

    values: pd.Series
    graphs: GraphSequence | None = None
    error: FairfolioError | None = None
    warnings: tuple[str, ...] = ()
    is_boolean: bool = False


def compute_signals(
    methods: Mapping[str, Method], schedule: Schedule, options: RunOptions, *, search: bool = False
) -> dict[str, Signal]:
    """Return each method's signal. Methods that share graphs or functions share the work.

    The first failure is raised with the method's name. A ``search`` goes on instead, and keeps
    no graph's edges in memory unless a statistic needs them.
    """
    signals: dict[str, Signal] = {}

    def keep(found: Mapping[str, Signal]) -> None:
        for name, signal in found.items():
            if signal.error is not None and not search:
                signal.error.args = (f"{name}: {signal.error}",)
                raise signal.error
            signals[name] = signal if signal.error else _with_warnings(signal, schedule)

    # The cheap signals come first, so that a mistake in one is found before any graph is solved.
    dated = {name: each.series for name, each in methods.items() if each.series is not None}
    keep({name: _from_series(series, schedule) for name, series in dated.items()})
    functions = {name: found for name, each in methods.items() if (found := each.window_function())}
    evaluated = evaluate(functions, schedule, _finite_number, options)
    keep({name: _from_evaluation(each, schedule.dates) for name, each in evaluated.items()})

    by_covariance: dict[Any, dict[str, Method]] = defaultdict(dict)
    for name, method in methods.items():
        if method.estimator is not None:
            by_covariance[method.settings.correlation][name] = method
    for group in by_covariance.values():
        keep(_from_estimators(group, schedule, options, search))
    return {
        name: replace(signals[name], values=signals[name].values.rename(name)) for name in methods
    }


def _from_series(series: pd.Series, schedule: Schedule) -> Signal:
    known = series.dropna()
    try:
        rows = rows_in_force(known.index, schedule.dates, "The signal")
    except InputError as error:
        return _from_evaluation(Evaluation(error=error), schedule.dates)
    warnings = tuple(staleness_warnings(known.index, schedule.dates))
    values = pd.Series(known.to_numpy(float)[rows], schedule.dates)
    return Signal(values, warnings=warnings, is_boolean=known.dtype == bool)


def _from_evaluation(evaluation: Evaluation, dates: pd.DatetimeIndex) -> Signal:
    values = pd.Series(evaluation.values, dates[: len(evaluation.values)], dtype=float)
    is_boolean = {type(value) for value in evaluation.values} == {bool}
    return Signal(values, error=evaluation.error, is_boolean=is_boolean)


def _from_estimators(
    methods: Mapping[str, Method], schedule: Schedule, options: RunOptions, search: bool
) -> dict[str, Signal]:
    """Solve the graphs of methods that have one covariance, and read their signals."""

    def solve(names: list[str], part: Schedule) -> dict[str, GraphSequence | FairfolioError]:
        outcomes = rolling.solve_windows(
            part,
            [estimator for name in names if (estimator := methods[name].build_estimator())],
            covariance=methods[names[0]].settings.correlation,
            keep_edges=not search or any(methods[name].statistic for name in names),
            **vars(options),
        )
        return dict(zip(names, outcomes, strict=True))

    signals = {}
    failed_at: dict[int, list[str]] = defaultdict(list)
    for name, outcome in solve(list(methods), schedule).items():
        if isinstance(outcome, GraphSequence):
            signals[name] = _from_graphs(methods[name], outcome, options)
            continue
        signals[name] = _from_evaluation(Evaluation(error=outcome), schedule.dates)
        if search and outcome.date is not None:
            failed_at[int(schedule.dates.searchsorted(pd.Timestamp(outcome.date)))].append(name)
    failed_at.pop(0, None)
    for position, names in failed_at.items():
        # With no cache, only the same neighbours give the same warm starts, and so the same graphs.
        before = solve(names if options.cache else list(methods), schedule.part(0, position))
        for name in names:
            if isinstance(graphs := before[name], GraphSequence):
                signal = _from_graphs(methods[name], graphs, options)
                signals[name] = replace(signal, error=signal.error or signals[name].error)
    return signals


def _from_graphs(method: Method, graphs: GraphSequence, options: RunOptions) -> Signal:
    if method.of_graphs is not None and method.statistic is None:
        values = method.of_graphs(graphs).reindex(graphs.dates).astype(float)
        if len(undefined := values.index[~np.isfinite(values)]):
            day = undefined[0].date()
            error = InputError(f"Window ending {day}: the signal is not defined.", date=day)
            return Signal(values[values.index < undefined[0]], graphs, error)
        return Signal(values, graphs)
    assert method.statistic is not None
    (evaluation,) = evaluate({"": method.statistic}, graphs, _finite_number, options).values()
    return replace(_from_evaluation(evaluation, graphs.dates), graphs=graphs)


def _finite_number(value: Any) -> float:
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, Real):
        raise InputError(f"the signal is a {type(value).__name__}, but it should be one number.")
    if not math.isfinite(value):
        raise InputError(f"the signal is not defined ({value}). It should be a finite number.")
    return value if isinstance(value, bool) else float(value)


def _with_warnings(signal: Signal, schedule: Schedule) -> Signal:
    values, found = signal.values, list(signal.warnings)
    if signal.graphs is not None:
        found += [line for line in signal.graphs.warnings if line not in schedule.warnings]
    if signal.is_boolean:
        return replace(signal, warnings=tuple(found))
    if len(values) > 1 and values.max() - values.min() <= _FLAT * values.abs().max():
        found.append(
            f"The signal hardly varies ({values.min():.4g} to {values.max():.4g}), "
            "so a threshold on it trades on noise."
        )
    return replace(signal, warnings=tuple(found))
