"""From a block of cells to dated prices."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fairfolio.data.files.cells import cell_text, distinct_texts, is_missing, is_summary
from fairfolio.data.files.conventions import Conventions
from fairfolio.data.files.dates import parse_dates
from fairfolio.data.files.layout import Layout, PriceColumn
from fairfolio.data.files.numbers import parse_numbers
from fairfolio.data.phrases import listed, quoted
from fairfolio.data.tickers import canonical_ticker
from fairfolio.errors import InputError

# Some exports put today's unfinished price first, under a time of day.
_LIVE_QUOTE = re.compile(r"\d\d?:\d\d[\w: ]*")


@dataclass(frozen=True)
class Patch:
    """Some prices from one file.

    ``values[i, j]`` is the close on ``days[i]`` of ``tickers[owners[i, j]]``, where ``owners``
    is one row for a wide table and one column for a long one, and broadcasts.
    """

    source: str
    days: np.ndarray
    tickers: list[str]
    owners: np.ndarray
    values: np.ndarray
    raw: bool

    def priced(self) -> list[str]:
        """Return the tickers that have a price."""
        present = ~np.isnan(self.values)
        present = present.any(axis=0 if self.owners.shape[1] > 1 else 1).ravel()
        owners = np.broadcast_to(self.owners.ravel(), present.shape)
        return [self.tickers[at] for at in np.unique(owners[present])]


@dataclass
class Block:
    """Rows of one price table. ``ticker`` is the stock's, if the table does not name it."""

    source: str
    layout: Layout
    ticker: str
    cells: pd.DataFrame
    notes: list[str] = field(default_factory=list)

    def patches(self, conventions: Conventions) -> list[Patch]:
        """Parse the adjusted closes, and the raw ones where those leave a hole."""
        patches: list[Patch] = []
        for raw in (False, True):
            columns = [column for column in self.layout.prices if column.raw == raw]
            if raw and patches and not any(np.isnan(patch.values).any() for patch in patches):
                covered = {ticker for patch in patches for ticker in patch.tickers}
                columns = [c for c in columns if c.ticker and self._name(c) not in covered]
            for date in self.layout.header.dates:
                if group := [column for column in columns if column.date == date]:
                    patches.append(self._patch(group, conventions))
        return patches

    def sectors(self, conventions: Conventions) -> pd.DataFrame:
        """Return the first ``day`` on which each ``ticker`` is given each ``sector``."""
        layout = self.layout
        if layout.sector is None:
            pairs = {"ticker": list(layout.sectors), "sector": list(layout.sectors.values())}
            return pd.DataFrame(pairs).assign(day=np.datetime64(0, "s"))
        tickers = layout.prices[0].ticker or self.ticker
        table = pd.DataFrame(
            {
                "ticker": tickers if layout.ticker is None else self.cells[layout.ticker],
                "sector": self.cells[layout.sector],
                "day": parse_dates(self.cells[layout.header.dates[0]], conventions, self._place),
            }
        )
        return table.dropna().sort_values("day").drop_duplicates(["ticker", "sector"])

    def _place(self, row: int) -> str:
        return f"{self.source}, row {self.cells.index[row]}"

    def _name(self, column: PriceColumn) -> str:
        return canonical_ticker(column.ticker or self.ticker)

    def _patch(self, columns: list[PriceColumn], conventions: Conventions) -> Patch:
        cells = self.cells[[column.position for column in columns]]
        days = parse_dates(self.cells[columns[0].date], conventions, self._place)
        if self.layout.ticker is None:
            tickers, owners = [self._name(c) for c in columns], np.arange(len(columns))[None, :]
        else:
            codes, texts = distinct_texts(self.cells[self.layout.ticker])
            tickers, owners = [canonical_ticker(text) for text in texts], codes[:, None]
        owner = np.broadcast_to(owners, cells.shape)

        def describe(row: int, column: int) -> str:
            day = "" if np.isnat(days[row]) else f" on {days[row]}"
            cell = quoted(cells.iat[row, column])
            return f"{self._place(row)}: {cell} for {tickers[owner[row, column]]}{day}"

        dated = ~np.isnat(days)
        if not dated.all():
            self._check_undated(cells, dated, columns[0].date)
            cells = cells.where(np.broadcast_to(dated[:, None], cells.shape))
        values, unreadable = parse_numbers(cells, conventions, describe)
        if unreadable.any():
            remarks = self._remarks(columns, cells, values, unreadable)
            if (unreadable := unreadable & ~remarks).any():
                row, column = np.argwhere(unreadable)[0]
                raise InputError(
                    f"{describe(row, column)} is not a price. Correct it, or leave the cell empty."
                )
            if remarks.any():
                values, tickers = values[:, ~remarks], list(np.array(tickers, object)[~remarks])
                owners = np.arange(len(tickers))[None, :]
        if self.layout.ticker is not None:
            if "" in tickers:
                blank = np.array([not ticker for ticker in tickers])[owners]
                if (nameless := blank & ~np.isnan(values)).any():
                    place = self._place(int(nameless.argmax()))
                    raise InputError(f"{place}: a price has no ticker. Add it, or delete the row.")
            owners = owners[dated]
        values = values if dated.all() else values[dated]
        return Patch(self.source, days[dated], tickers, owners, values, columns[0].raw)

    def _remarks(
        self,
        columns: list[PriceColumn],
        cells: pd.DataFrame,
        values: np.ndarray,
        unreadable: np.ndarray,
    ) -> np.ndarray:
        """Mark the columns of a wide table that hold words and nothing like a price."""
        remarks = unreadable.any(axis=0) & np.isnan(values).all(axis=0)
        for at in np.flatnonzero(remarks):
            wordy = cells.iloc[:, at].astype("str").str.contains(r"^\D+$|^\d{4}-\d\d-\d\d").any()
            remarks[at] = wordy and bool(columns[at].ticker)
        if remarks.any():
            names = listed(columns[at].ticker for at in np.flatnonzero(remarks))
            self.notes.append(f"{self.source}: left out columns of text: {names}.")
        return remarks

    def _check_undated(self, cells: pd.DataFrame, dated: np.ndarray, date: int) -> None:
        """Let titles, totals and footers pass, and refuse prices whose date is unreadable."""
        header = self.layout.header
        labels = self.cells[list(self.layout.body.labels)]
        last_dated = np.flatnonzero(dated).max(initial=-1)
        filled = (cells.notna() & (cells != "")).any(axis=1).to_numpy()
        for row in np.flatnonzero(~dated & filled).tolist():
            label = cell_text(self.cells[date].iat[row])
            repeated_header = label and label == header.rows[header.main][date]
            if repeated_header or not any(map(_is_numeric, map(cell_text, cells.iloc[row]))):
                continue
            words = not any(map(str.isdigit, label))
            total = words and any(is_summary(cell_text(cell)) for cell in labels.iloc[row])
            footer = words and not is_missing(label) and row > last_dated
            if total or footer or _LIVE_QUOTE.fullmatch(label):
                self.notes.append(f"{self._place(row)}: left out, as it has no date.")
                continue
            fault = "prices have no date" if is_missing(label) else f"{quoted(label)} is not a date"
            raise InputError(
                f"{self._place(row)}: {fault}. Write one such as 2020-03-09, or delete the row."
            )


def _is_numeric(text: str) -> bool:
    return sum(map(str.isdigit, text)) > sum(map(str.isalpha, text)) / 2
