"""Progress on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.util import find_spec

_SECONDS_BETWEEN_LOG_LINES = 15.0

# The number of the phase that is running, and how many there are.
_PHASE = ContextVar("phase", default=(1, 1))


@contextmanager
def in_phase(number: int, count: int) -> Iterator[None]:
    """Name the phase that the tasks tracked inside belong to."""
    token = _PHASE.set((number, count))
    try:
        yield
    finally:
        _PHASE.reset(token)


@contextmanager
def track(task: str, total: int, enabled: bool = True) -> Iterator[Callable[[int], None]]:
    """Yield ``advance(count)``. A terminal or notebook gets a bar, a log gets a line at times."""
    if not enabled or total == 0:
        yield lambda count: None
        return

    from rich.console import Console
    from rich.markup import escape
    from rich.progress import MofNCompleteColumn, Progress

    number, count = _PHASE.get()
    task = f"{task}, phase {number} of {count}" if count > 1 else task
    console = Console(stderr=True)
    # In a notebook rich draws its bar with ipywidgets, which may be missing.
    if not (find_spec("ipywidgets") if console.is_jupyter else console.is_terminal):
        yield _log_lines(task, total, marks_end=number == count)
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        row = bar.add_task(escape(task), total=total)
        yield lambda steps: bar.advance(row, steps)


def _log_lines(task: str, total: int, marks_end: bool) -> Callable[[int], None]:
    done, written_at = 0, time.monotonic()

    def advance(count: int) -> None:
        nonlocal done, written_at
        done += count
        is_due = time.monotonic() - written_at > _SECONDS_BETWEEN_LOG_LINES
        if count and (is_due or (marks_end and done >= total)):
            sys.stderr.write(f"{task}: {done}/{total}\n")
            written_at = time.monotonic()

    return advance
