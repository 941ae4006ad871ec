"""Sheets of cells before their meaning is known, and single cells as text."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from fairfolio.data.dtypes import TEXT

HEAD_ROWS = 60

MISSING = (
    r"(?i)(?:|[-–—.?]+|#?n[/.]?[ad]\.?|#n/a .*|#nv|-?nan|nat|<na>|null|none|nil|missing|\\n"
    r"|\$\$er.*|(?:market |bank )?(?:holiday|closed))"
)
_SAMPLE = 20
_SHORT_CELLS = 50_000
_MISSING = re.compile(MISSING)
_SUMMARY = re.compile(
    r"(?i)(?:(?:grand |sub)?totals?|sum|summe|gesamt|average|avg|mean|median|count"
    r"|min(?:imum)?|max(?:imum)?|highest|lowest)\b"
)


@dataclass(frozen=True)
class Body:
    """Which part of a sheet holds data: the rows from ``start``, ``width`` cells each.

    ``nulls`` are further texts that stand for no number.
    """

    start: int
    width: int
    labels: Sequence[int]
    numbers: Sequence[int] = ()
    nulls: Sequence[str] = ()


class Sheet(Protocol):
    """A text file, a worksheet or a DataFrame.

    ``name`` is for messages, and ``title`` is the file's or worksheet's own name.
    """

    name: str
    title: str

    @property
    def head(self) -> list[list[str]]:
        """The first rows, as text."""

    @property
    def guessed_encoding(self) -> str | None:
        """The code page, if it had to be guessed."""

    @property
    def is_short(self) -> bool:
        """Whether a further pass over its rows takes no time to speak of."""

    def blocks(self, body: Body) -> Iterator[pd.DataFrame]:
        """Yield the body's columns, labelled by position, on an index of row numbers."""

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield every row as text, with its number."""

    def part(self, start: int, stop: int | None) -> "Sheet":
        """Return the rows numbered from ``start`` up to, but without, ``stop``."""


@dataclass
class FrameSheet:
    """Cells in memory: rows of column names, if they are known, above rows of values."""

    name: str
    title: str
    header: list[list[str]]
    values: pd.DataFrame
    guessed_encoding: str | None = None

    def __post_init__(self) -> None:
        first = self.values.iloc[:HEAD_ROWS].to_numpy(dtype=object)
        self.head = self.header + [[cell_text(cell) for cell in row] for row in first]

    @classmethod
    def from_rows(cls, name: str, title: str, rows: Sequence[Sequence[Any]]) -> "FrameSheet":
        return cls(name, title, [], pd.DataFrame(rows, dtype=object))

    @classmethod
    def from_frame(cls, name: str, title: str, frame: pd.DataFrame) -> "FrameSheet":
        """Lay a DataFrame out as it would be saved, with its index as the first columns."""
        unnamed_count = frame.index.name is None and isinstance(frame.index, pd.RangeIndex)
        index = frame.index.to_frame(index=False).iloc[:, : 0 if unnamed_count else None]
        names = [cell_text(label) for label in frame.index.names][: index.shape[1]]
        header = [
            [""] * len(names) + [cell_text(label) for label in frame.columns.get_level_values(at)]
            for at in range(frame.columns.nlevels)
        ]
        header[-1][: len(names)] = names
        values = pd.concat([index, frame.reset_index(drop=True)], axis=1, ignore_index=True)
        return cls(name, title, header, values)

    def blocks(self, body: Body) -> Iterator[pd.DataFrame]:
        skipped = max(body.start - len(self.header), 0)
        block = self.values.iloc[skipped:, sorted({*body.labels, *body.numbers})]
        yield block.set_axis(block.index + 1)

    @property
    def is_short(self) -> bool:
        return self.values.size < _SHORT_CELLS

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        # Cells that come with their column names are one table.
        for number, *cells in () if self.header else self.values.itertuples():
            yield number + 1, list(map(cell_text, cells))

    def part(self, start: int, stop: int | None) -> "FrameSheet":
        return replace(self, values=self.values.iloc[start - 1 : stop and stop - 1])


def cell_text(cell: object) -> str:
    """Return a cell as trimmed text: empty for a null, and 7203 for the number 7203.0."""
    if isinstance(cell, str):
        return cell.strip().strip("\ufeff\u200b")
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, float | np.floating) and cell.is_integer():
        return str(int(cell))
    return str(cell)


def distinct_texts(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Return a column's distinct cells as text, and each row's position among them."""
    if column.dtype == TEXT and len(column) > _SAMPLE and len(set(column.array[:_SAMPLE])) < 4:
        # A long table is mostly sorted by stock, and then only a run's first cell needs hashing.
        texts = column.array
        starts = np.flatnonzero(np.append(True, texts[1:] != texts[:-1]))
        codes, cells = pd.factorize(texts[starts], use_na_sentinel=False)
        codes = np.repeat(codes.astype(np.int32), np.diff(starts, append=len(column)))
    else:
        codes, cells = pd.factorize(column, use_na_sentinel=False)
    return codes, [cell_text(cell) for cell in cells.tolist()]


def is_missing(text: str) -> bool:
    """Tell whether text stands for no value. Not for tickers: NA is one."""
    return _MISSING.fullmatch(text) is not None


def is_summary(text: str) -> bool:
    """Tell whether text labels a row such as Total or Average."""
    return _SUMMARY.match(text) is not None
