"""Output for a terminal. Text from users is never read as markup or as a control code."""

import json
import re
import shutil
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    from rich.console import Console

_CONTROL_CODES = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def say(text: str = "", style: str | None = None) -> None:
    """Write a paragraph to standard output, wrapped to the terminal."""
    _console().print(_printable(text, sys.stdout), style=style)


def say_lines(text: str) -> None:
    """Write text that is already laid out."""
    sys.stdout.write(_printable(text, sys.stdout) + "\n")


def width() -> int:
    """Return the columns to wrap prose to."""
    return max(40, shutil.get_terminal_size().columns)


def say_list(heading: str, items: Iterable[str]) -> None:
    """Write a blank line, a heading and its items; nothing if there are no items."""
    from rich.table import Table

    rows = Table.grid(padding=(0, 1))
    rows.add_column()
    rows.add_column(overflow="fold")
    for item in items:
        rows.add_row("-", _printable(item, sys.stdout))
    if rows.row_count:
        say(f"\n{heading}", "bold")
        _console().print(rows)


def say_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Write a table whose first column is text and whose other columns are figures."""
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=0)
    for place, title in enumerate(header):
        justify: Any = "right" if place else "left"
        table.add_column(_printable(title, sys.stdout), justify=justify, overflow="fold")
    for row in rows:
        table.add_row(*(_printable(cell, sys.stdout) for cell in row))
    console = _console()
    table.padding = (0, 0, 0, 1)
    table.pad_edge = False
    if console.measure(table, options=console.options.update_width(999)).maximum > console.width:
        table.padding = (0, 0, 0, 0)
    console.print(table)


def json_text(content: Any) -> str:
    """Return strict JSON, which has no NaN."""
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def say_json(content: Any) -> None:
    """Write strict JSON to standard output."""
    sys.stdout.write(json_text(content))


def complain(text: str) -> None:
    """Write to standard error, unwrapped so that a log keeps a message on its line."""
    sys.stderr.write(_printable(text, sys.stderr) + "\n")


def _console() -> "Console":
    from rich.console import Console

    return Console(markup=False, emoji=False, highlight=False)


def _printable(text: str, stream: TextIO) -> str:
    encoding = stream.encoding or "utf-8"
    return _CONTROL_CODES.sub(" ", text).encode(encoding, "replace").decode(encoding)
