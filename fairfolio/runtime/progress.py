"""Progress on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.util import find_spec

_SECONDS_BETWEEN_LOG_LINES = 15.0

_STAGE = ContextVar("stage", default="")


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Add a name to the tasks that are tracked inside, such as the phase that they belong to."""
    token = _STAGE.set(name)
    try:
        yield
    finally:
        _STAGE.reset(token)


@contextmanager
def track(task: str, total: int, enabled: bool = True) -> Iterator[Callable[[int], None]]:
    """Yield ``advance(count)``. A terminal or notebook gets a bar, a log gets a line at times."""
    if not enabled or total == 0:
        yield lambda count: None
        return

    from rich.console import Console
    from rich.markup import escape
    from rich.progress import MofNCompleteColumn, Progress

    task = f"{task}, {_STAGE.get()}" if _STAGE.get() else task
    console = Console(stderr=True)
    # In a notebook rich draws its bar with ipywidgets, which may be missing.
    if not (find_spec("ipywidgets") if console.is_jupyter else console.is_terminal):
        yield _log_lines(task, total)
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        row = bar.add_task(escape(task), total=total)
        yield lambda count: bar.advance(row, count)


def _log_lines(task: str, total: int) -> Callable[[int], None]:
    done, written_at = 0, time.monotonic()

    def advance(count: int) -> None:
        nonlocal done, written_at
        done += count
        if count and (done >= total or time.monotonic() - written_at > _SECONDS_BETWEEN_LOG_LINES):
            sys.stderr.write(f"{task}: {done}/{total}\n")
            written_at = time.monotonic()

    return advance
