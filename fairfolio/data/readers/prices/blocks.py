"""Parsed values, and how they are laid out as tables of dates by stocks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfolio.data.findings import Finding
from fairfolio.phrases import column_option, counted, listed, option

# Two exports of one price may differ in their last digits.
_SAME_PRICE = 1e-9
_NOUNS = {"adjusted": "prices", "close": "prices", "return": "returns", "delisting": "returns"}
_NOUNS["dividend"] = "dividends"


class Label(NamedTuple):
    """What a row or a column says of its stock. A listing is an exchange, a series or a class."""

    ticker: str
    ids: tuple[str, ...] = ()
    listings: tuple[str, ...] = ()

    @property
    def id(self) -> str:
        """The permanent identifier, or an empty string."""
        return "-".join(filter(None, self.ids)) if self.ids and self.ids[0] else ""

    def __str__(self) -> str:
        return self.ticker or self.id


class BadCell(NamedTuple):
    """A cell that cannot be read. ``owner`` is a position among its block's labels."""

    owner: int
    day: date
    message: str


@dataclass(frozen=True)
class ValueBlock:
    """Parsed values of one field, such as the close, with the date and stock of each.

    ``values[i, j]`` is the value on ``days[i]`` of ``labels[owners[i, j]]``, where ``owners``
    is one row for a wide table and one column for a long one, and broadcasts. ``times`` holds
    the seconds since midnight, if the file has times of day.
    """

    source: str
    role: str
    days: np.ndarray
    labels: list[Label]
    owners: np.ndarray
    values: np.ndarray
    times: np.ndarray | None = None
    bad_cells: Sequence[BadCell] = ()

    def rows(self, kept: np.ndarray) -> "ValueBlock":
        """Return the block with only some of its rows."""
        if kept.all():
            return self
        return replace(
            self,
            days=self.days[kept],
            owners=self.owners[kept] if len(self.owners) > 1 else self.owners,
            values=self.values[kept],
            times=None if self.times is None else self.times[kept],
        )

    def without(self, labels: np.ndarray) -> "ValueBlock":
        """Return the block without the values of the labels that a mask marks."""
        if not labels.any():
            return self
        values = np.where(labels[self.owners], np.nan, self.values)
        bad_cells = [cell for cell in self.bad_cells if not labels[cell.owner]]
        return replace(self, values=values, bad_cells=bad_cells)

    def filled(self) -> np.ndarray:
        """Tell which labels have a value."""
        present, found = ~np.isnan(self.values), np.zeros(len(self.labels), dtype=bool)
        if len(self.owners) == 1:
            found[self.owners[0, present.any(axis=0)]] = True
        else:
            found[self.owners[present]] = True
        return found

    def entries(self, mask: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the row, owner and value of each value, or of those that a mask marks."""
        mask = ~np.isnan(self.values) if mask is None else mask
        owners = np.broadcast_to(self.owners, mask.shape)
        return np.nonzero(mask)[0], owners[mask], self.values[mask]


class StockGrid:
    """All the dates and stocks of a source, on which its blocks are laid out as tables.

    ``duplicates`` describes the cells that were given twice, and ``conflicts`` those of them whose
    values differ, which are left empty.
    """

    def __init__(
        self, blocks: list[ValueBlock], tickers: list[str], source: str, notes: list[str]
    ) -> None:
        self._blocks, self.source, self.notes = blocks, source, notes
        distinct = {id(block.days): block.days.view(np.int64) for block in blocks}
        days = np.unique(
            np.concatenate([np.empty(0, np.int64), *map(pd.unique, distinct.values())])
        )
        self.days, self.tickers = days.view("M8[D]"), pd.Index(tickers, dtype="str")
        self.shape, self.size = (len(days), len(tickers)), len(days) * len(tickers)
        self._columns = {ticker: at for at, ticker in enumerate(tickers)}
        self._first = days[0] if len(days) else 0
        self._row_of_day = days.searchsorted(
            np.arange(self._first, days.max(initial=self._first) + 1)
        )
        self.duplicates: list[Finding] = []
        self.conflicts: list[Finding] = []

    def table(self, role: str) -> np.ndarray:
        """Return the table of one role, such as the closes, and release its blocks."""
        blocks = [block for block in self._blocks if block.role == role]
        self._blocks = [block for block in self._blocks if block.role != role]
        table, repeats = self._lay_out(blocks)
        timed = any(block.times is not None for block in blocks)
        if repeats and timed and role != "return":
            table, left = self._lay_out(blocks := self._last_bars(blocks))
            if left < repeats:
                self.notes.append(
                    f"{self.source}: a day has several bars, so its last is its close. If their "
                    f"times are not the exchange's, pass {option('timezone')}."
                )
            repeats = left
        if repeats and role != "sector":
            self._report_duplicates(blocks, table, role, repeats)
        return table

    def _lay_out(self, blocks: list[ValueBlock]) -> tuple[np.ndarray, int]:
        """Return the table, and how many values were written over others."""
        # Each stock's history lies together, since all later steps run along time.
        table, written = np.full(self.shape, np.nan, order="F"), 0
        for block in blocks:
            if block.values.shape[1] > 1 and self._fills_rows(table, block):
                written += int(np.count_nonzero(~np.isnan(block.values)))
            else:
                cells, values = self._cells(block)
                table.ravel("F")[cells] = values
                written += len(cells)
        return table, written - int(np.count_nonzero(~np.isnan(table)))

    def _fills_rows(self, table: np.ndarray, block: ValueBlock) -> bool:
        """Write a block at once if it is a run of whole, untouched rows, as a wide table is."""
        rows, columns = self._places(block)
        whole = np.array_equal(np.sort(columns), range(self.shape[1]))
        step = -1 if len(rows) and rows[0] > rows[-1] else 1
        if not (whole and len(rows) and (np.diff(rows) == step).all()):
            return False
        if not np.isnan(part := table[rows.min() : rows.max() + 1]).all():
            return False
        part[::step, columns] = block.values
        return True

    def _places(self, block: ValueBlock) -> tuple[np.ndarray, np.ndarray]:
        """Return the row of each of a block's days, and the column of each of its labels."""
        columns = np.array([self._columns.get(x.ticker, -1) for x in block.labels], dtype=np.int64)
        return self._row_of_day.take(block.days.view(np.int64) - self._first), columns

    def _cells(self, block: ValueBlock) -> tuple[np.ndarray, np.ndarray]:
        """Return the positions of a block's values in the flattened table, and the values."""
        rows, columns = self._places(block)
        cells = rows[:, None] + (columns * self.shape[0]).take(block.owners)
        present = ~np.isnan(block.values)
        if present.all():
            return cells.ravel(), block.values.ravel()
        return cells[present], block.values[present]

    def _last_bars(self, blocks: list[ValueBlock]) -> list[ValueBlock]:
        """Keep each stock's last value of each day. One with no time is the day's close."""
        latest = np.full(self.size, -np.inf)
        timed = []
        for block in blocks:
            times = np.full(len(block.days), np.inf) if block.times is None else block.times
            timed.append((self._cells(block)[0], times[block.entries()[0]]))
            np.maximum.at(latest, *timed[-1])
        kept = []
        for block, (cells, times) in zip(blocks, timed, strict=True):
            values, present = block.values.copy(), ~np.isnan(block.values)
            values[present] = np.where(times < latest[cells], np.nan, values[present])
            kept.append(replace(block, values=values))
        return kept

    def _report_duplicates(
        self, blocks: list[ValueBlock], table: np.ndarray, role: str, repeats: int
    ) -> None:
        """Describe the cells that were given twice, and empty those whose values differ."""
        values = table.ravel("F")
        counts, culprit = np.zeros(self.size, dtype=np.int32), np.zeros(self.size, dtype=np.int32)
        others = np.full(self.size, np.nan)
        for number, block in enumerate(blocks):
            cells, given = self._cells(block)
            np.add.at(counts, cells, np.int32(1))
            other = ~np.isclose(given, values[cells], rtol=_SAME_PRICE, atol=0)
            others[cells[other]], culprit[cells[other]] = given[other], number
        differs = ~np.isnan(others).reshape(self.shape, order="F")
        edges = np.diff(differs.T, prepend=False, append=False)
        for (column, first), (_, stop) in np.argwhere(edges).reshape(-1, 2, 2).tolist():
            cell, ticker = first + column * self.shape[0], self.tickers[column]
            message = (
                f"{blocks[culprit[cell]].source}: duplicate date {self.days[first]} gives "
                f"{ticker} two {_NOUNS.get(role, 'factors')}, {others[cell]:.10g} and "
                f"{values[cell]:.10g}. Keep one a stock and day, or name the column that tells "
                f"stocks apart with {column_option('id')}, or the closes with "
                f"{column_option('value')}. "
                "`fairfolio data check` lists every duplicate."
            )
            start, end = self.days[first].item(), self.days[stop - 1].item()
            self.conflicts.append(Finding("duplicate", (ticker,), start, end, message))
        table[differs] = np.nan
        if self.duplicates and not differs.any():
            return  # The same rows have been described for another role.
        same = (counts.reshape(self.shape, order="F") > 1) & ~differs
        found = [*self._runs(differs, "different prices"), *self._runs(same, "the same price")]
        self.duplicates = list(dict.fromkeys([*self.duplicates, *found]))
        if not differs.any():
            self.notes.append(
                f"{self.source}: dropped {counted(repeats, 'duplicate')} with the same date and "
                f"price, the first on {found[0].start} ({listed(found[0].tickers, 3)})."
            )

    def _runs(self, mask: np.ndarray, how: str) -> Iterator[Finding]:
        """Yield one finding for each run of days on which the same stocks are repeated."""
        for _, run in groupby(range(len(mask)), key=lambda row: mask[row].tobytes()):
            rows = list(run)
            if mask[rows[0]].any():
                start, end = self.days[rows[0]].item(), self.days[rows[-1]].item()
                when = f"{start} is" if start == end else f"{start} to {end} are"
                detail = f"{when} listed more than once, with {how}"
                yield Finding("duplicate", tuple(self.tickers[mask[rows[0]]]), start, end, detail)
