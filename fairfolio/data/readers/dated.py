"""Numbers by date, as a file has them: what signals, cash rates and weights are read from."""

import os
import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from fairfolio.data.readers import sources
from fairfolio.data.readers.column_names import DATE, NAMES, find, find_named, find_ticker, fold
from fairfolio.data.readers.conventions import Conventions, NoTableError
from fairfolio.data.readers.dates import is_spelled_date
from fairfolio.data.readers.encodings import encoding_notes
from fairfolio.data.readers.frames import as_dated
from fairfolio.data.readers.header import Header, find_header, upright
from fairfolio.data.readers.limits import check_cells
from fairfolio.data.readers.numbers import holds_booleans, parse_values
from fairfolio.data.readers.sheets import Body, FrameSheet, Sheet, cell_text, distinct_texts
from fairfolio.data.readers.stacked import chosen_tables
from fairfolio.data.readers.stamps import Stamps, read_stamps
from fairfolio.data.readers.undated import undated_notes
from fairfolio.data.readings import source_name
from fairfolio.errors import InputError
from fairfolio.phrases import listed, quoted
from fairfolio.storage.folders import plain_text

TABLE_SUFFIXES = (*sources.TABLE_SUFFIXES, *sources.PACKED_SUFFIXES, ".zip")
SAYS_PERCENT = re.compile(r"(?i)[%％]|per ?cent|(?<![a-z])pct(?![a-z])")

_NO_VALUE = (-99.99, -999.0, -999.99, -9999.0)


@dataclass(frozen=True, eq=False)
class DatedTable:
    """A table's numbers before their unit and their timing are settled.

    Attributes
    ----------
    name, source : str
        What messages call it, and its file's name without the folder.
    values : DataFrame
        Floats on the numbers of the rows, under the labels as written. "3.5%" is 0.035.
    stamps : dict
        The dates of each column. They are one object, unless each series brings its own.
    tickers : array or None
        Whose each row is, in a long table.
    headings : dict
        All that the header says above each column. ``preamble`` is the text before the header.
    with_percent_signs, booleans : set
        The columns whose cells have percent signs, and those whose cells are True or False.
    faults : dict
        The message for each column's first bad cell, which stops only a run that uses the column.
    """

    name: str
    source: str
    values: pd.DataFrame
    stamps: dict[str, Stamps]
    tickers: np.ndarray | None = None
    headings: dict[str, str] = field(default_factory=dict)
    preamble: str = ""
    with_percent_signs: frozenset[str] = frozenset()
    faults: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    booleans: frozenset[str] = frozenset()

    def column(self, wanted: str) -> str:
        """Return the label of the column that a user has named."""
        labels = list(self.values)
        if (wanted.isdigit() and wanted not in labels) or (
            at := find_named(labels, wanted)
        ) is None:
            raise InputError(
                f"{self.name} has no {wanted!r}. Its columns of numbers are {listed(labels, 12)}."
            )
        return str(labels[at])

    def numbers(self, columns: list[str]) -> pd.DataFrame:
        """Return some columns, or refuse their first bad cell."""
        if fault := next((self.faults[name] for name in columns if name in self.faults), None):
            raise InputError(fault)
        return self.values[columns]

    def series(self, column: str, notes: list[str]) -> pd.Series:
        """Return a column, in which marks such as -99.99 are no value."""
        values = self.numbers([column])[column]
        if (marked := values.isin(_NO_VALUE)).any():
            marks = listed(f"{mark:g}" for mark in values[marked].unique())
            notes.append(f"{self.name}: {marks} in column {quoted(column)} is read as no value.")
        values = values.mask(marked)
        if values.isna().all():
            raise InputError(f"{self.name}: the column {quoted(column)} has no values.")
        return values

    def by_ticker(self, column: str) -> "DatedTable":
        """Return one column of a long table, spread out with a column a ticker."""
        assert self.tickers is not None
        values, stamps = self.numbers([column])[column], self.stamps[column]
        kept = ~np.isnat(stamps.days) & (np.char.lower(self.tickers.astype(str)) != "total")
        values, stamps, owners = values[kept], stamps.rows(kept), self.tickers[kept]
        moments, firsts = stamps.moments()
        codes, tickers = pd.factorize(owners)
        check_cells(self.name, len(firsts) * len(tickers))
        spread = np.full((len(firsts), len(tickers)), np.nan)
        spread[moments, codes] = values
        if (lost := ~np.isclose(spread[moments, codes], values, 1e-9, 0, equal_nan=True)).any():
            row = int(lost.argmax())
            raise InputError(
                f"{self.name}, row {values.index[row]}: {quoted(owners[row])} appears twice on "
                f"{stamps.days[row]}, with different values. Keep one row."
            )
        return replace(
            self,
            values=pd.DataFrame(spread, values.index[firsts], list(tickers)),
            stamps=dict.fromkeys(tickers, stamps.rows(firsts)),
            tickers=None,
            headings=dict.fromkeys(tickers, self.headings[column]),
            with_percent_signs=frozenset(tickers if column in self.with_percent_signs else ()),
            booleans=frozenset(tickers if column in self.booleans else ()),
            faults={},
        )

    def as_series(self) -> "DatedTable":
        """Return a column for each series that has values, which a long table has in its rows."""
        table = self
        if self.tickers is not None and len(set(self.tickers) - {""}) > 1:
            filled = [name for name in self.values if self.values[name].notna().any()]
            repeats = self.stamps[self.values.columns[0]].moments()[1].size < len(self.values)
            table = self.by_ticker(filled[0]) if len(filled) == 1 and repeats else self
        empty = [x for x in table.values if table.values[x].isna().all() and x not in table.faults]
        if not empty or len(empty) == table.values.shape[1]:
            return table
        note = f"{self.name}: left out columns with no values: {listed(empty)}."
        return replace(table, values=table.values.drop(columns=empty), notes=(*table.notes, note))


def read_dated(source: Any, name: str, conventions: Conventions) -> DatedTable:
    """Read a file, a DataFrame or a Series that has a row a date and numbers of any sign.

    ``name`` is what errors call a table in memory. It also labels a Series that has no name.
    """
    conventions, source = conventions.for_another_table(), as_dated(source, name)
    if isinstance(source, pd.Series):
        source = source.to_frame(name if source.name is None else str(source.name))
    if isinstance(source, pd.DataFrame):
        if source.columns.nlevels > 1:
            raise InputError(f"{name} has several levels of column names. Keep one.")
        if source.index.nlevels == 2 and source.index.names[1] is None:  # As `stack` leaves it.
            source = source.rename_axis([source.index.names[0], "ticker"])
        if isinstance(source.index, pd.PeriodIndex):
            source = source.set_axis(source.index.end_time.normalize())
        check_cells(name, source.size)
        return _read(
            FrameSheet.from_frame(name, name, source), source_name(source), conventions, []
        )
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"{name} must be a path, a DataFrame or a Series, not {type(source).__name__}."
        )
    with sources.files_in(source) as files:
        if len(files) > 1:
            raise InputError(f"{source} holds several files. Name the one with the table.")
        errors, notes = [], list[str]()
        for sheet in chosen_tables(files[0].sheets(conventions), None, notes):
            try:
                return _read(sheet, source_name(source), conventions, notes)
            except NoTableError as error:
                errors.append(error)
        raise errors[0] if errors else InputError(f"{source} has no visible worksheet.")


def _read(sheet: Sheet, source: str, conventions: Conventions, notes: list[str]) -> DatedTable:
    sheet = upright(sheet)
    try:
        header = find_header(sheet, conventions)
    except NoTableError:
        raise NoTableError(
            f"{sheet.name} has no dates, or no header above them. Start it with a row such as "
            "date,value, and give each further row a date such as 2020-03-09."
        ) from None
    names = _names(header)
    header = replace(header, dates=[at for at in header.dates if _dates_a_series(header, at)])
    roles = _roles(header, names)
    labels = list(dict.fromkeys([*header.dates, *roles.values()]))
    others = [at for at in range(header.width) if at not in labels]
    blocks, size = [], 0
    for block in sheet.blocks(Body(header.start, header.width, labels, others)):
        size += block.size
        check_cells(sheet.name, size)
        blocks.append(block)
    cells = pd.concat(blocks)
    columns = _value_columns(sheet.name, names, cells[others])
    if sheet.guessed_encoding:
        notes = [*notes, *encoding_notes(sheet.name, sheet.guessed_encoding, names)]

    def place(row: int) -> str:
        return f"{sheet.name}, row {cells.index[row]}"

    stamps: dict[str, Stamps] = {}
    parts, notes = [], list(notes)
    for date in dict.fromkeys(map(header.date_beside, columns)):
        own = [at for at in columns if header.date_beside(at) == date]
        beside = {role: cells[at] for role, at in roles.items()}
        when = read_stamps(
            cells[date], beside.get("time"), beside.get("release"), conventions, place
        )
        dated, heading = ~np.isnat(when.days), header.rows[header.main][date]
        if not dated.all():
            texts = cells[[date, *cells.columns.drop(date)]]
            notes += undated_notes(cells[own], texts, dated, heading, place, "values")
        parts.append(cells.loc[dated, own].reindex(cells.index))
        stamps |= dict.fromkeys((names[at] for at in own), when)
    written = pd.concat(parts, axis=1).rename(columns=names.__getitem__)
    table = DatedTable(
        sheet.name,
        source,
        written,
        stamps,
        _texts(cells[roles["ticker"]]) if "ticker" in roles else None,
        {names[at]: " ".join(row[at] for row in header.rows) for at in columns},
        " ".join(cell for row in sheet.head[: header.main] for cell in row),
        notes=tuple(notes),
    )
    return _with_numbers(table, conventions)


def _names(header: Header) -> list[str]:
    """Return the columns' names, from the nearest row that tells them apart."""
    rows = [header.rows[at] for at in (header.main, *header.nearest_first(header.main))]
    named = [[x for at, x in enumerate(row) if x and at != header.date] for row in rows]
    distinct = (row for row, own in zip(rows, named, strict=True) if len(set(own)) == len(own) > 0)
    names = [plain_text(x).strip() for x in (rows[0] if named[0] else next(distinct, rows[0]))]
    for at in header.dates if header.dates[1:] else ():
        # A series' name may stand over its dates, with nothing over its values.
        if at + 1 < len(names) and not names[at + 1] and fold(names[at]) not in DATE:
            names[at + 1] = names[at]
    return names


def _dates_a_series(header: Header, at: int) -> bool:
    """Tell a series' own dates from a remark, a release date, or market caps like Unix time."""
    names = header.rows[header.main]
    name, main = fold(names[at]), fold(names[header.date])
    if at == header.date or name in NAMES["release"]:
        return at == header.date
    first = next(filter(None, header.column(at)), "")
    return (not name or name.startswith(main) or main not in DATE) and is_spelled_date(first)


def _roles(header: Header, names: list[str]) -> dict[str, int]:
    """Return the columns of release dates, times of day and tickers, where there are any."""
    free = ["" if at in header.dates else name for at, name in enumerate(names)]

    def has(at: int | None, pattern: str) -> bool:
        return at is not None and any(re.search(pattern, x) for x in header.column(at))

    release, time, ticker = (
        find(free, NAMES["release"]),
        find(free, NAMES["time"]),
        find_ticker(free),
    )
    days = header.column(header.date)
    # A column such as SYM or CODE may be a stock's weights.
    if ticker is None or fold(names[ticker]) not in ("ticker", "symbol"):
        named = [ticker, *(find(free, NAMES[role]) for role in ("name", "field"))]
        worded = [at for at in named if has(at, r"^(?!nan$|N/?A$)[^\W\d]")]
        ticker = worded[0] if worded else ticker if len(set(days)) < len(days) else None
    found = {
        "release": release if has(release, r"\d{4}|\d[-/.]\d+[-/.]\d") else None,
        "time": time if has(time, r"\d:\d\d") else None,
        "ticker": ticker,
    }
    return {role: at for role, at in found.items() if at is not None}


def _texts(column: pd.Series) -> np.ndarray:
    codes, texts = distinct_texts(column)
    return np.array([plain_text(text) for text in texts], dtype=object)[codes]


def _value_columns(source: str, names: list[str], cells: pd.DataFrame) -> list[int]:
    """Return the named columns. Only row numbers and empty columns may go without a name."""
    columns: dict[str, int] = {}
    for at in cells.columns:
        if names[at] in columns:
            raise InputError(f"{source}: two columns are named {quoted(names[at])}. Rename one.")
        if names[at]:
            columns[names[at]] = at
            continue
        texts = [text for text in map(cell_text, cells[at]) if text]
        row_numbers = at == 0 and all(map(str.isdigit, texts)) and len(set(texts)) == len(texts)
        if texts and not row_numbers:
            raise InputError(f"{source}: column {at + 1} has no name. Name it, or delete it.")
    if not columns:
        raise NoTableError(f"{source} has dates but no column of values. Add one.")
    return list(columns.values())


def _with_numbers(table: DatedTable, conventions: Conventions) -> DatedTable:
    """Parse a table's cells, and leave out its columns of remarks."""
    cells = table.values

    def describe(row: int, column: int) -> str:
        name = cells.columns[column]
        return (
            f"{table.name}, row {cells.index[row]}: {quoted(cells.iat[row, column])} in column "
            f"{quoted(name)} on {table.stamps[name].days[row]}"
        )

    values, unreadable, percent = parse_values(cells, conventions, describe)
    remarks = unreadable.sum(axis=0) > (~np.isnan(values)).sum(axis=0)
    remarks |= [fold(name) in NAMES["other-date"] for name in cells]
    remarks &= not remarks.all()
    bad = unreadable | np.isinf(values)
    faults = {
        cells.columns[at]: f"{describe(int(bad[:, at].argmax()), at)} is not a finite number. "
        "Correct it, or leave the cell empty."
        for at in np.flatnonzero(bad.any(axis=0)).tolist()
    }
    note = f"{table.name}: left out columns of text: {listed(cells.columns[remarks])}."
    return replace(
        table,
        values=pd.DataFrame(values[:, ~remarks], cells.index, cells.columns[~remarks]),
        booleans=frozenset(name for name in cells if holds_booleans(cells[name])),
        with_percent_signs=frozenset(cells.columns[percent]),
        faults=faults,
        notes=(*table.notes, note) if remarks.any() else table.notes,
    )
