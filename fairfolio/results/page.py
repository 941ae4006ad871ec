"""Paragraphs, tables and lists that read the same in a terminal, a repr and a notebook."""

import html
import math
import textwrap
from dataclasses import dataclass

import pandas as pd

WIDTH = 80


@dataclass(frozen=True)
class Table:
    """Formatted cells. A header may hold one line break."""

    title: str
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]

    def lines(self, width: int = WIDTH) -> list[str]:
        """Return the table as aligned lines. Columns that do not fit continue in a second part."""
        rows = [line for row in self.rows for line in _folded(row, width * 2 // 3)]
        upper, _, lower = zip(*(cell.rpartition("\n") for cell in self.header), strict=True)
        widths = [max(map(len, column)) for column in zip(upper, lower, *rows, strict=True)]
        parts: list[list[int]] = [[]]
        for column in range(1, len(widths)):
            used = widths[0] + sum(widths[each] + 2 for each in (*parts[-1], column))
            if parts[-1] and used > width:
                parts.append([])
            parts[-1].append(column)
        lines = []
        for part in parts:
            for row in (upper, lower, tuple("-" * each for each in widths), *rows):
                cells = [row[0].ljust(widths[0]), *(row[at].rjust(widths[at]) for at in part)]
                if line := "  ".join(cells).rstrip():
                    lines.append(line)
            lines.append("")
        return lines[:-1]

    def without_empty_columns(self) -> "Table":
        """Return the table without the columns in which no row has anything."""
        kept = [at for at in range(len(self.header)) if any(row[at] for row in self.rows)]
        header, *rows = (tuple(row[at] for at in kept) for row in (self.header, *self.rows))
        return Table(self.title, header, rows)


@dataclass(frozen=True)
class Page:
    """Opening lines, of which the first is the title; tables; and lists under their titles.

    A ``verdict`` comes last, where the eye lands in a terminal.
    """

    opening: list[str]
    tables: list[Table]
    lists: dict[str, list[str]]
    verdict: str = ""

    def text(self, width: int = WIDTH) -> str:
        """Return plain text, with the prose wrapped to ``width``."""
        lines = [wrapped(line, width) for line in self.opening]
        for table in self.tables:
            lines += ["", wrapped(table.title, width), *table.lines(width)]
        for title, items in self.lists.items():
            if items:
                lines += ["", title, *(wrapped(item, width, "- ") for item in items)]
        if self.verdict:
            lines += ["", wrapped(self.verdict, width)]
        return "\n".join(lines)

    def html(self) -> str:
        """Return HTML in which every piece of text is escaped."""
        title, *details = map(html.escape, self.opening)
        parts = [f"<p><strong>{title}</strong><br>{'<br>'.join(details)}</p>"]
        for table in self.tables:
            header = [cell.replace("\n", " ") for cell in table.header]
            cells = pd.DataFrame(table.rows, columns=header).to_html(index=False, border=0)
            parts.append(f"<p><strong>{html.escape(table.title)}</strong></p>{cells}")
        for title, items in self.lists.items():
            if entries := "".join(f"<li>{html.escape(item)}</li>" for item in items):
                parts.append(f"<p><strong>{html.escape(title)}</strong></p><ul>{entries}</ul>")
        if self.verdict:
            parts.append(f"<p>{html.escape(self.verdict)}</p>")
        # The classes keep Jupyter from typesetting what lies between two dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _folded(row: tuple[str, ...], width: int) -> list[tuple[str, ...]]:
    """Continue a long first cell on further lines."""
    if len(row[0]) <= width:
        return [row]
    first, *rest = wrapped(row[0], width).splitlines()
    return [(first, *row[1:]), *((line, *[""] * len(row[1:])) for line in rest)]


def number(value: float, form: str = ".2f") -> str:
    """Return a table's cell, with no negative zero, and "n/a" for what is undefined."""
    sign = "+" if form.startswith("+") else ""
    return format(value, f"{sign}z{form.removeprefix(sign)}") if math.isfinite(value) else "n/a"


def wrapped(text: str, width: int = WIDTH, bullet: str = "") -> str:
    """Wrap a paragraph, keeping dates, paths and method names whole."""
    return textwrap.fill(
        text,
        width,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_on_hyphens=False,
        break_long_words=False,
    )
