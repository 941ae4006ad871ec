"""Calling functions on each window or graph, here or on workers."""

import traceback
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from fairfolio.errors import FairfolioError, InputError
from fairfolio.rolling import GraphSequence, Schedule
from fairfolio.runtime.progress import track
from fairfolio.runtime.workers import run_tasks, worker_count

_DATES_A_TASK = 50

Functions = Mapping[str, Callable[..., Any]]


@dataclass(frozen=True)
class RunOptions:
    """How the work is done. None of these options changes a result."""

    jobs: int | None = None
    scheduler: Any = None
    cache: bool = True
    progress: bool = False

    def __post_init__(self) -> None:
        worker_count(self.jobs)


@dataclass
class Evaluation:
    """What a function returned on each date before the first on which it failed, if any."""

    values: list[Any] = field(default_factory=list)
    error: FairfolioError | None = None


def evaluate(
    functions: Functions,
    subject: Schedule | GraphSequence,
    convert: Callable[[Any], Any],
    options: RunOptions,
) -> dict[str, Evaluation]:
    """Call each function on every window of a schedule, or on every graph and its sectors.

    Each call gets its own copy of the data, so no function can alter what another sees.
    ``convert`` checks a returned value, and raises `InputError` to refuse it.
    """
    results = {name: Evaluation() for name in functions}
    if not functions:
        return results
    parts = [_part(subject, first) for first in range(0, len(subject), _DATES_A_TASK)]
    jobs, scheduler = (options.jobs, options.scheduler) if _can_travel(functions) else (1, None)
    task = partial(_evaluate_part, functions, convert)
    finished = run_tasks(task, parts, jobs=jobs, scheduler=scheduler, eager=False)
    waiting: dict[int, dict[str, Evaluation]] = {}
    joined = 0
    with track("Decisions", len(subject), options.progress) as advance, closing(finished):
        for index, evaluations in finished:
            waiting[index] = evaluations
            advance(len(parts[index]))
            while joined in waiting:
                for name, later in waiting.pop(joined).items():
                    if results[name].error is None:
                        results[name].values += later.values
                        results[name].error = later.error
                joined += 1
            if all(result.error for result in results.values()):
                break
    return results


def _part(subject: Schedule | GraphSequence, first: int) -> Schedule | GraphSequence:
    if isinstance(subject, Schedule):
        return subject.part(first, first + _DATES_A_TASK)
    dates = subject.dates[first : first + _DATES_A_TASK]
    return subject.between(dates[0], dates[-1])


def _can_travel(functions: Functions) -> bool:
    """Tell whether workers can receive the functions. One that holds a connection cannot go."""
    import cloudpickle

    try:
        cloudpickle.dumps(functions)
    except Exception:
        return False
    return True


def _evaluate_part(
    functions: Functions, convert: Callable[[Any], Any], part: Schedule | GraphSequence
) -> dict[str, Evaluation]:
    results = {name: Evaluation() for name in functions}
    for name, function in functions.items():
        for position, day in enumerate(part.dates):
            seen: tuple[Any, ...] = (
                (part[position],)
                if isinstance(part, Schedule)
                else (part.graph(day), part.sectors(day))
            )
            try:
                results[name].values.append(convert(function(*seen)))
            except Exception as error:
                results[name].error = _dated_error(error, day)
                break
    return results


def _dated_error(error: Exception, day: pd.Timestamp) -> FairfolioError:
    reason = str(error)
    if not isinstance(error, FairfolioError):
        reason = f"the function raised {type(error).__name__}: {error}"
        # The first frame is ours. The second is the user's, where the fault can be mended.
        for frame in traceback.extract_tb(error.__traceback__)[1:2]:
            reason += f" ({Path(frame.filename).name}, line {frame.lineno})"
    dated = InputError(f"Window ending {day.date()}: {reason}", date=day.date())
    dated.__cause__ = error
    return dated
