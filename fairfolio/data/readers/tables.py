"""What the readers of sectors and of membership share: small tables with named columns."""

import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fairfolio.data.readers.column_names import DATE, DETAILS, NAMES, START, find, find_ticker, fold
from fairfolio.data.readers.conventions import Conventions, NoTableError
from fairfolio.data.readers.dates import parse_dates
from fairfolio.data.readers.limits import check_cells
from fairfolio.data.readers.matching import Stocks
from fairfolio.data.readers.periods import days_and_times, with_last_days
from fairfolio.data.readers.sheets import Body, FrameSheet, Sheet, distinct_texts, is_missing
from fairfolio.data.readers.sources import files_in
from fairfolio.data.tickers import canonical_ticker
from fairfolio.errors import InputError
from fairfolio.phrases import column_option, quoted

# The first row of data, and the position of the column with each role.
ColumnRoles = tuple[int, dict[str, int]]

_STILL_IN = {"present", "current", "now", "today", "active", "ongoing", "open", "e"}
# Databases write 9999-12-31 for "no end".
_NEVER = np.datetime64("2200-01-01")


class EmptyTableError(InputError):
    """A table that has a header and no rows."""


@dataclass(frozen=True)
class ReferenceTable:
    """A table's ``rows`` on an index of row numbers, and the columns that have ``roles``."""

    name: str
    names: list[str]
    rows: pd.DataFrame
    roles: Mapping[str, int]
    guessed_encoding: str | None

    def place(self, position: int) -> str:
        return f"{self.name}, row {self.rows.index[position]}"

    def texts(self, column: str | int) -> np.ndarray:
        """Return the cells of a column, by its role or its position."""
        codes, texts = distinct_texts(self.rows[self.roles.get(str(column), column)])
        return np.array(texts, dtype=object)[codes]

    def days(self, roles: list[str], conventions: Conventions) -> np.ndarray:
        """Parse columns together, as one may settle the order of day and month for another."""
        cells = pd.Series(np.column_stack([self.texts(role) for role in roles]).ravel())
        if self.roles.keys() & {"matrix", "members"}:  # A month's members are known at its end.
            cells = with_last_days(cells)
        days = parse_dates(cells, conventions, lambda cell: self.place(cell // len(roles)))
        if conventions.timezone:
            days = days_and_times(days, cells, None, conventions.timezone)[0]
        return days.reshape(-1, len(roles)).astype("M8[us]")

    def keys(self, stocks: Stocks, conventions: Conventions) -> np.ndarray:
        """Return the column of stocks: as stated, or else the one that best matches the prices."""

        def score(at: int) -> tuple[int, bool]:
            texts = distinct_texts(self.rows[at])[1]
            counter = texts in ([str(n + x) for n in range(len(self.rows))] for x in (0, 1))
            return (
                (0, False)
                if counter and at != named
                else stocks.score(map(canonical_ticker, texts))
            )

        named = self.roles.get("ticker")
        stated = [x for role in ("id", "ticker") if (x := conventions.find(role, self.names))]
        stated = [x for x in stated if not set(x) & (set(self.roles.values()) - {named})]
        columns = [at for at in self.rows if at not in self.roles.values()] if stocks.names else []
        best = max([at for at in (named, *columns) if at is not None], key=score, default=None)
        if best is None or (named is None and not stated and not score(best)[0]):
            raise NoTableError(
                f"{self.name}: no column holds the tickers of the prices. Name it with "
                f"{column_option('ticker')}."
            )
        parts = next((x for x in stated if len(x) > 1 or score(x[0]) >= score(best)), [best])
        issue = find(self.names, NAMES["issue"])
        if issue is not None and parts == [find(self.names, NAMES["id"])]:
            pairs = self.texts(parts[0]) + "-" + self.texts(issue)
            if stocks.score(map(canonical_ticker, set(pairs)))[0]:
                return pairs
        return np.array(["-".join(x) for x in zip(*map(self.texts, parts), strict=True)], object)


def read_table(
    source: object,
    kind: str,
    needs: str,
    recognise: Callable[[list[list[str]]], ColumnRoles | None],
    conventions: Conventions,
) -> ReferenceTable:
    """Return the first table in a file or DataFrame that ``recognise`` accepts."""

    def first(sheets: Collection[Sheet], name: str) -> ReferenceTable:
        for sheet in sheets:
            if found := recognise(sheet.head):
                return _table(sheet, *found)
        raise NoTableError(f"{name}: found no header with {needs}")

    if isinstance(source, pd.DataFrame):
        name = f"the {kind} table"
        return first([FrameSheet.from_frame(name, name, source)], name)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"The {kind} table must be a path, DataFrame, Series or mapping, "
            f"not {type(source).__name__}."
        )
    with files_in(source) as files:
        if len(files) > 1:
            raise InputError(f"{source} holds several files. Name the one with the {kind} table.")
        return first(files[0].sheets(conventions), files[0].name)


def ticker_column(names: list[str], conventions: Conventions) -> int | None:
    """Return the column of tickers: by its name, or an unnamed first column as pandas writes."""
    for role in ("ticker", "id"):
        if not conventions.stated(role).isdigit() and (stated := conventions.find(role, names)):
            return stated[0]
    if (named := find_ticker(names)) is not None:
        return named
    return 0 if names and not names[0] and any(names) else find(names, NAMES["name"] | NAMES["id"])


def _table(sheet: Sheet, start: int, roles: dict[str, int]) -> ReferenceTable:
    names = sheet.head[start - 1] if start else []
    width = max(len(sheet.head[max(start - 1, 0)]), max(roles.values()) + 1)
    blocks, cells = [], 0
    for block in sheet.blocks(Body(start, width, range(width))):
        cells += block.size
        check_cells(sheet.name, cells)
        blocks.append(block)
    if not sum(map(len, blocks)):
        raise EmptyTableError(f"{sheet.name} has a header but no rows. Check the export.")
    names = (names + [""] * width)[:width]
    return ReferenceTable(sheet.name, names, pd.concat(blocks), roles, sheet.guessed_encoding)


def dated_rows(
    table: ReferenceTable, tickers: np.ndarray, conventions: Conventions
) -> pd.DataFrame:
    """Return ``ticker``, ``start`` and ``end`` on the positions of the rows that hold data.

    Footers and repeated headers are left out, and a bad date is refused. An empty start means
    from the beginning, and an end is the first day out.
    """
    roles = [role for role in ("start", "end") if role in table.roles]
    days, cells = table.days(roles, conventions), np.column_stack([*map(table.texts, roles)])
    kept = tickers != ""
    for row, column in np.argwhere(np.isnat(days)):
        text = cells[row, column]
        footer = " " in tickers[row] and not any(cells[row]) and not tickers[row].endswith("Equity")
        if fold(text) in START or fold(text) in DATE or (footer and "sector" not in table.roles):
            kept[row] = False
        elif kept[row] and not is_missing(text) and not (column and fold(text) in _STILL_IN):
            raise InputError(
                f"{table.place(row)}: {quoted(text)} for {quoted(tickers[row])} is not a date. "
                "Write one such as 2020-03-09, or leave the cell empty."
            )
    if (nameless := (tickers == "") & ~np.isnat(days).all(axis=1)).any():
        place = table.place(int(nameless.argmax()))
        raise InputError(f"{place}: dates have no ticker. Add it, or delete the row.")
    kept &= np.array([ticker.casefold() != "total" for ticker in tickers], dtype=bool)
    ends = days[:, 1] if "end" in roles else np.full(len(days), "NaT", "M8[us]")
    ends[ends >= _NEVER] = "NaT"
    if "end" in roles and DETAILS.get(fold(table.names[table.roles["end"]])) == "last-day":
        ends = ends + np.timedelta64(1, "D")
    return pd.DataFrame({"ticker": tickers, "start": days[:, 0], "end": ends})[kept]
