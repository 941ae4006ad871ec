"""Parsing the rows of a price table into dated values, as its layout describes them."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby

import numpy as np
import pandas as pd

from fairfolio.data.dtypes import TEXT
from fairfolio.data.readers.column_names import FACTORS, PRICES, datatype
from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.dates import parse_dates
from fairfolio.data.readers.limits import check_bad_cells
from fairfolio.data.readers.numbers import parse_numbers
from fairfolio.data.readers.periods import days_and_times, with_last_days
from fairfolio.data.readers.prices.blocks import BadCell, Label, ValueBlock
from fairfolio.data.readers.prices.layout import RETURN_CODES, Layout, ValueColumn
from fairfolio.data.readers.sheets import cell_text, distinct_texts, is_missing
from fairfolio.data.readers.undated import undated_notes
from fairfolio.data.tickers import canonical_ticker
from fairfolio.errors import InputError
from fairfolio.phrases import listed, quoted

_TOTAL = re.compile(r"(?i)(?:grand )?totals?")
_NOUNS = dict.fromkeys(PRICES, "price") | dict.fromkeys(FACTORS, "factor")
_NOUNS["dividend"] = "dividend"
_ENDINGS = ("delisting", "delisted")


@dataclass
class RowParser:
    """Parses some rows of one price table. ``ticker`` names its stock, if the table does not.

    ``sector_codes`` numbers the sectors, and is shared by all the parsers of a source.
    """

    source: str
    layout: Layout
    ticker: str
    cells: pd.DataFrame
    conventions: Conventions
    sector_codes: dict[str, int]
    notes: list[str] = field(default_factory=list)
    _dates: dict[int, tuple[np.ndarray, np.ndarray | None]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # The sum of a column of numeric dates can look like a date.
        for at in self.layout.keys:
            last = self.cells[at].iat[-1]
            is_total = _TOTAL.fullmatch(cell_text(last)) and (self.cells[at] == last).sum() == 1
            if is_total and len(self.cells) > 1:
                self.notes.append(f"{self._place(-1)}: left out, as it is a total.")
                self.cells = self.cells.iloc[:-1]

    def blocks(self) -> list[ValueBlock]:
        """Parse the values. Closes and factors are skipped where adjusted closes have no gap."""

        def kind(column: ValueColumn) -> tuple[str, int, str]:
            return column.role, column.date, "" if self.layout.fields is None else column.name

        blocks: list[ValueBlock] = []
        whole: set[str] = set()
        for (role, _, _), group in groupby(sorted(self.layout.value_columns, key=kind), kind):
            value_columns = [f for f in group if role in _ENDINGS or f.ticker not in whole]
            if value_columns:
                blocks.append(self._block(value_columns))
            if role == "adjusted" and not np.isnan(blocks[-1].values).any():
                whole |= {column.ticker for column in value_columns}
        return blocks if self.layout.sector is None else [*blocks, self._sectors()]

    def _place(self, row: int) -> str:
        return f"{self.source}, row {self.cells.index[row]}"

    def _when(self, date: int) -> tuple[np.ndarray, np.ndarray | None]:
        """Return each row's day, and its time of day if there are any."""
        if date not in self._dates:
            header, time = self.layout.header, self.layout.time
            column = with_last_days(self.cells[date]) if header.has_periods else self.cells[date]
            days, times = parse_dates(column, self.conventions, self._place), None
            if time is not None or header.has_times:
                clock = None if time is None else self.cells[time]
                days, times = days_and_times(days, column, clock, self.conventions.timezone)
            self._dates[date] = days, times
        return self._dates[date]

    @cached_property
    def _row_labels(self) -> tuple[list[Label], np.ndarray]:
        """The distinct labels of a long table, and each row's position among them."""
        layout = self.layout
        columns = {at: distinct_texts(self.cells[at]) for at in layout.keys}
        # Only the rows on which a label changes are looked at.
        changed = np.any([own[1:] != own[:-1] for own, _ in columns.values()], axis=0)
        starts = np.flatnonzero(np.append(True, changed))
        codes = np.zeros(len(starts), dtype=np.int64)
        for own, texts in columns.values():
            codes, distinct = pd.factorize(codes * len(texts) + own[starts])
        rows = np.empty(len(distinct), dtype=np.int64)
        rows[codes] = starts

        def parts(row: int, positions: tuple[int | None, ...]) -> tuple[str, ...]:
            found = (columns[at] for at in positions if at is not None)
            return tuple(canonical_ticker(texts[own[row]]) for own, texts in found)

        labels = [
            Label(
                "".join(parts(row, (layout.ticker,))),
                parts(row, layout.ids),
                parts(row, layout.listings),
            )
            for row in rows.tolist()
        ]
        owners = np.repeat(codes.astype(np.int32), np.diff(starts, append=len(self.cells)))
        return labels, owners[:, None]

    def _labels(self, value_columns: list[ValueColumn]) -> tuple[list[Label], np.ndarray]:
        if self.layout.keys:
            return self._row_labels
        labels = [Label(canonical_ticker(column.ticker or self.ticker)) for column in value_columns]
        return labels, np.arange(len(value_columns))[None, :]

    def _sectors(self) -> ValueBlock:
        codes, texts = distinct_texts(self.cells[self.layout.sector])
        known = self.sector_codes
        numbers = [np.nan if is_missing(x) else known.setdefault(x, len(known)) for x in texts]
        days, _ = self._when(self.layout.header.date)
        labels, owners = self._labels(self.layout.value_columns[:1])
        values = np.array(numbers, dtype=float)[codes, None]
        return ValueBlock(self.source, "sector", days, labels, owners, values).rows(~np.isnat(days))

    def _block(self, value_columns: list[ValueColumn]) -> ValueBlock:
        first, fields = value_columns[0], self.layout.fields
        positions = [column.position for column in value_columns]
        # Choosing by a list copies, which a long table's single column is spared.
        cells = self.cells[positions] if positions[1:] else self.cells[positions[0]].to_frame()
        days, times = self._when(first.date)
        labels, owners = self._labels(value_columns)
        owner = np.broadcast_to(owners, cells.shape)

        def describe(row: int, column: int) -> str:
            day = "" if np.isnat(days[row]) else f" on {days[row]}"
            cell = quoted(cells.iat[row, column])
            return f"{self._place(row)}: {cell} for {labels[owner[row, column]]}{day}"

        kept = ~np.isnat(days)
        if not kept.all():
            self._check_undated(cells, kept, first.date)
        if fields is not None:
            codes, texts = distinct_texts(self.cells[fields])
            kept &= np.array([datatype(text) == first.name for text in texts], dtype=bool)[codes]
        if not kept.all():
            cells = cells.where(np.broadcast_to(kept[:, None], cells.shape))
        values, unreadable = parse_numbers(self._plain(cells, first), self.conventions, describe)
        if first.detail == "midpoint" and first.role in PRICES:
            values = np.abs(values)
        bad = []
        if unreadable.any():
            unreadable &= ~self._remarks(value_columns, cells, values, unreadable)
            noun = _NOUNS.get(first.role, "return")
            fault = f"is not a {noun}. Correct it, or leave the cell empty."
            places = np.argwhere(unreadable).tolist()
            check_bad_cells(len(places), lambda: f"{describe(*places[0])} {fault}")
            bad = [
                BadCell(owner[r, c], days[r].item(), f"{describe(r, c)} {fault}") for r, c in places
            ]
        blank = np.array([not str(label) for label in labels], dtype=bool)
        if blank.any() and (nameless := blank[owners] & ~np.isnan(values)).any():
            place = self._place(int(nameless.argmax()))
            raise InputError(f"{place}: a price has no ticker. Add it, or delete the row.")
        block = ValueBlock(self.source, first.role, days, labels, owners, values, times, bad)
        return block.rows(kept)

    def _plain(self, cells: pd.DataFrame, column: ValueColumn) -> pd.DataFrame:
        """Return the cells without percent signs and without vendors' letters for no return."""
        if column.detail == "flag":
            return pd.DataFrame(np.where(cells.map(cell_text) == "Y", 1.0, np.nan))
        if column.role in _NOUNS or all(dtype.kind in "fiu" for dtype in cells.dtypes):
            return cells
        percent = column.role == "return" and self.layout.values == "percent-returns"
        codes = rf"^\s*[{''.join(RETURN_CODES)}]\s*$"
        return cells.replace(rf"{codes}|\s*%" if percent else codes, "", regex=True)

    def _remarks(
        self,
        value_columns: list[ValueColumn],
        cells: pd.DataFrame,
        values: np.ndarray,
        unreadable: np.ndarray,
    ) -> np.ndarray:
        """Mark the columns of a wide table that hold words and nothing like a price."""
        remarks = unreadable.any(axis=0) & np.isnan(values).all(axis=0)
        for at in np.flatnonzero(remarks):
            wordy = cells.iloc[:, at].astype(TEXT).str.contains(r"^\D+$|^\d{4}-\d\d-\d\d").any()
            remarks[at] = wordy and bool(value_columns[at].ticker)
        if remarks.any():
            names = listed(value_columns[at].ticker for at in np.flatnonzero(remarks))
            self.notes.append(f"{self.source}: left out columns of text: {names}.")
        return remarks

    def _check_undated(self, cells: pd.DataFrame, dated: np.ndarray, date: int) -> None:
        """Let titles, totals and footers pass, and refuse prices whose date is unreadable."""
        header = self.layout.header
        labels = self.cells[[date, *(at for at in self.layout.body.labels if at != date)]]
        heading = header.rows[header.main][date]
        self.notes += undated_notes(cells, labels, dated, heading, self._place, "prices")
