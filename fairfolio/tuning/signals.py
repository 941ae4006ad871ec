"""The signals that trials share, each computed once, and kept up to any window that fails."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fairfolio.backtesting import METHODS, Strategy
from fairfolio.backtesting.cautions import signal_warnings
from fairfolio.backtesting.signals import Signals, method_signal, strategy_estimators
from fairfolio.errors import FairfolioError
from fairfolio.progress import track
from fairfolio.rolling import GraphSequence, Schedule, solve_windows
from fairfolio.rolling.workers import run_tasks

_WINDOWS_A_TASK = 100
_FAILED_WINDOW = re.compile(r"Window ending (\d{4}-\d\d-\d\d)")


@dataclass(frozen=True, eq=False)
class Signal:
    """A value for each decision before the first that failed.

    Those values matter: a choice made before the failure could not have known of it.
    """

    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    failure: str | None = None
    warnings: tuple[str, ...] = ()


def shared_signals(
    strategies: Mapping[str, Strategy], schedule: Schedule, work: Mapping[str, Any]
) -> dict[str, Signal]:
    """Return the signal of each named one-method strategy. All of them follow ``schedule``.

    ``work`` holds ``jobs``, ``scheduler``, ``cache`` and ``progress``.
    """
    on_graphs: dict[str, dict[str, Strategy]] = defaultdict(dict)
    on_windows = {}
    for name, strategy in strategies.items():
        if strategy_estimators(strategy):
            on_graphs[strategy.covariance][name] = strategy
        else:
            on_windows[name] = strategy.methods[0]
    signals: dict[str, Signal] = {}
    for covariance, group in on_graphs.items():
        signals |= _graph_signals(group, schedule, {**work, "covariance": covariance})
    if on_windows:
        table = _indicators(sorted(set(on_windows.values())), schedule, work)
        signals |= {name: _signal(table[method], schedule) for name, method in on_windows.items()}
    return signals


def _graph_signals(
    strategies: Mapping[str, Strategy], schedule: Schedule, options: Mapping[str, Any]
) -> dict[str, Signal]:
    estimators = {
        name: strategy_estimators(one)[one.methods[0]] for name, one in strategies.items()
    }

    def solve(part: Schedule, names: Sequence[str]) -> dict[str, GraphSequence | FairfolioError]:
        wanted = [estimators[name] for name in names]
        outcomes = solve_windows(part, wanted, keep_edges=False, **options)
        return dict(zip(names, outcomes, strict=True))

    signals = {}
    failed: dict[int, dict[str, str]] = defaultdict(dict)
    for name, outcome in solve(schedule, list(estimators)).items():
        if isinstance(outcome, GraphSequence):
            values = method_signal(strategies[name].methods[0], schedule, outcome)
            signals[name] = _signal(values, schedule, outcome)
        else:
            signals[name] = Signal(failure=str(outcome))
            if day := _FAILED_WINDOW.match(str(outcome)):
                failed[int(schedule.dates.searchsorted(day[1]))][name] = str(outcome)
    failed.pop(0, None)
    for position, failures in failed.items():
        # With no cache, only the same neighbours give the same warm starts, and so the same graphs.
        part = schedule.part(0, position)
        before = solve(part, list(failures if options["cache"] else estimators))
        for name, failure in failures.items():
            if isinstance(graphs := before[name], GraphSequence):
                signal = _signal(method_signal(strategies[name].methods[0], part, graphs), part)
                signals[name] = Signal(signal.values, signal.failure or failure)
    return signals


def _indicators(methods: list[str], schedule: Schedule, work: Mapping[str, Any]) -> pd.DataFrame:
    firsts = range(0, len(schedule), _WINDOWS_A_TASK)
    parts = [schedule.part(first, first + _WINDOWS_A_TASK) for first in firsts]
    measure, rows = partial(_measure, methods), {}
    with (
        track("Indicators", len(schedule), work["progress"]) as advance,
        closing(run_tasks(measure, parts, jobs=work["jobs"], scheduler=work["scheduler"])) as done,
    ):
        for index, values in done:
            rows[index] = values
            advance(len(values))
    return pd.DataFrame(np.vstack([rows[index] for index in sorted(rows)]), schedule.dates, methods)


def _measure(methods: list[str], part: Schedule) -> np.ndarray:
    measures = [measure for method in methods if (measure := METHODS[method].of_window)]
    return np.array([[measure(window) for measure in measures] for window in part])


def _signal(values: pd.Series, schedule: Schedule, graphs: GraphSequence | None = None) -> Signal:
    numbers = values.to_numpy(float)
    if len(undefined := np.flatnonzero(~np.isfinite(numbers))):
        day = values.index[undefined[0]].date()
        return Signal(numbers[: undefined[0]], f"Window ending {day}: the signal is not defined.")
    name = str(values.name)
    found = Signals(values.to_frame(name), {} if graphs is None else {name: graphs})
    warnings = tuple(line.removeprefix(f"{name}: ") for line in signal_warnings(found, schedule))
    return Signal(numbers, None, warnings)
