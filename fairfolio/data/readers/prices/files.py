"""Finding and reading the price tables in a file, a folder or a DataFrame."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path, PurePath

import pandas as pd

from fairfolio.data.readers.column_names import DETAILS, NAMES, fold, is_field, is_price
from fairfolio.data.readers.conventions import AmbiguityError, Conventions, NoTableError
from fairfolio.data.readers.encodings import encoding_notes
from fairfolio.data.readers.header import upright
from fairfolio.data.readers.limits import check_cells
from fairfolio.data.readers.prices.blocks import ValueBlock
from fairfolio.data.readers.prices.detection import find_layout
from fairfolio.data.readers.prices.layout import Layout
from fairfolio.data.readers.prices.parsing import RowParser
from fairfolio.data.readers.sheets import FrameSheet, Sheet
from fairfolio.data.readers.sources import PACKED_SUFFIXES, TABLE_SUFFIXES, File, files_in
from fairfolio.data.readers.stacked import chosen_tables
from fairfolio.data.tickers import canonical_ticker
from fairfolio.errors import InputError
from fairfolio.phrases import listed, option

# The ticker of a DataFrame that holds one stock's closes and does not say whose.
UNNAMED_STOCK = "STOCK"

# A table, how to read it, and its stock if it does not name one.
_Table = tuple[Sheet, Layout, str]

_WORD = (
    r"historical|history|data|daily|weekly|monthly|dados|datos|históricos|adjusted|prices?|quotes|stock|export|eod|1d|copy"
    r"|\d{4}-\d\d-\d\d(?:[ _-]to)?|(?:19|20)\d\d(?:\d{4}){0,2}|\(\d+\)"
)
_AFTER = re.compile(rf"(?i)(?:[ ,_-]+(?:{_WORD})+|_[MHDW]\d\d?(?![^_]))+$|_us_d$|(?<=\w\w)_d$")
_BEFORE = re.compile(rf"(?i)^(?:(?:{_WORD})+[ _-]+)+")
# As MarketWatch, Macrotrends and TradingView name their downloads.
_VENDOR = re.compile(
    r"^(?:Download Data - STOCK_US_X\w{3}|MacroTrends_Data_Download|BATS|NASDAQ|NYSE)_"
)


@dataclass
class ParsedSource:
    """The values and layouts that were parsed from a source of prices.

    ``layouts`` has the name of the first table of each kind, with its layout. ``sectors``
    are those in a header, and ``sector_codes`` numbers those in a column.
    """

    blocks: list[ValueBlock] = field(default_factory=list)
    layouts: dict[str, tuple[str, Layout]] = field(default_factory=dict)
    sectors: dict[str, str] = field(default_factory=dict)
    sector_codes: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_prices(
    source: str | os.PathLike[str] | pd.DataFrame,
    name: str,
    conventions: Conventions,
    skip: Collection[Path] = (),
) -> ParsedSource:
    """Find the layout of each table in a source, and parse the table by it.

    ``skip`` holds the resolved paths of files in a folder that are known not to be prices.
    """
    parsed = ParsedSource()
    if isinstance(source, pd.DataFrame):
        if conventions.table not in (None, 1):
            raise InputError(f"{name} is one table, so leave out {option('table')}.")
        sheet, layout = _with_layout(FrameSheet.from_frame(name, name, source), conventions)
        return _read(iter([(sheet, layout, UNNAMED_STOCK)]), name, conventions, parsed)
    with files_in(source) as files:
        if len(files) > 1:
            files = [file for file in files if Path(file.path).resolve() not in skip]
        return _read(_tables(files, name, conventions, parsed.notes), name, conventions, parsed)


def _read(
    tables: Iterator[_Table], name: str, conventions: Conventions, parsed: ParsedSource
) -> ParsedSource:
    def parse(parser: RowParser) -> None:
        parsed.blocks += parser.blocks()
        parsed.notes += parser.notes

    undecided, cells = [], 0
    for sheet, layout, ticker in tables:
        parsed.layouts.setdefault(layout.flags(layout.values), (sheet.name, layout))
        parsed.sectors |= layout.sectors
        parsed.notes += layout.notes
        for rows in sheet.blocks(layout.body):
            cells += len(rows) * len({column.ticker for column in layout.value_columns})
            check_cells(name, cells)
            if guess := sheet.guessed_encoding:
                parsed.notes += encoding_notes(sheet.name, guess, _names(layout, rows))
            if rows.empty:
                continue
            parser = RowParser(sheet.name, layout, ticker, rows, conventions, parsed.sector_codes)
            try:
                parse(parser)
            except AmbiguityError:
                undecided.append(parser)
    # A short file may leave open what the others in its folder make plain.
    for parser in undecided:
        parse(parser)
    return parsed


def _names(layout: Layout, rows: pd.DataFrame) -> list[str]:
    """Return the tickers and sectors in a block."""
    columns = [rows[at].unique() for at in (layout.ticker, layout.sector) if at is not None]
    return [*chain(*columns), *layout.sectors.values(), *(x.ticker for x in layout.value_columns)]


def _tables(
    files: list[File], name: str, conventions: Conventions, notes: list[str]
) -> Iterator[_Table]:
    skipped = []
    for file, ticker in zip(files, tickers_in([file.path for file in files]), strict=True):
        try:
            tables = _tables_in(file, ticker, conventions, notes, len(files) == 1)
            if len(files) > 1 and _is_other_field(ticker, tables[0][1], conventions):
                raise NoTableError(f"{name} holds no closes. Name the file that does.")
            yield from tables
        except NoTableError as error:
            skipped.append((file, error))
    if skipped and len(skipped) == len(files):
        raise skipped[0][1]
    if skipped:
        names = listed(file.path.name for file, _ in skipped)
        notes.append(f"{name}: left out files with no table of dates and closes: {names}.")


def _is_other_field(file_name: str, layout: Layout, conventions: Conventions) -> bool:
    """Tell a wide table named volume.csv or low.csv from the prices of the stock LOW."""
    columns = {fold(column.ticker) for column in layout.value_columns}
    wanted = is_price(file_name) or fold(file_name) == fold(conventions.stated("value"))
    return is_field(file_name) and not wanted and not columns & {"", fold(file_name)}


def _tables_in(
    file: File, ticker: str, conventions: Conventions, notes: list[str], alone: bool
) -> list[_Table]:
    """Return a file's table, or one from each worksheet if each holds a single stock."""
    found, errors = [], []
    sheets = file.sheets(conventions)
    if sheets and not conventions.values:
        conventions.values = _values_by_preamble(sheets[0], notes)
    for sheet in chosen_tables(sheets, conventions.table, notes, choice=True, alone=alone):
        try:
            found.append(_with_layout(sheet, conventions))
        except NoTableError as error:
            errors.append(error)
    if not found:
        raise errors[0] if errors else InputError(f"{file.name} has no visible worksheet.")
    if len(found) > 1:
        if all(layout.anonymous or _is_named_after(sheet, layout) for sheet, layout in found):
            return [(sheet, layout, sheet.title) for sheet, layout in found]
        others = listed(sheet.title for sheet, _ in found[1:])
        notes.append(f"Read {found[0][0].name}, and not the other sheets: {others}.")
    return [(*found[0], ticker)]


def _values_by_preamble(sheet: Sheet, notes: list[str]) -> str | None:
    """Return the kind of values of a source that is known by its first line."""
    opening = fold(" ".join(sheet.head[0][:1])) if sheet.head else ""
    kind = next((DETAILS[known] for known in NAMES["preamble"] if opening.startswith(known)), None)
    if kind:
        notes.append(f"{sheet.name}: the values are read as {kind}, as its source publishes them.")
    return kind


def _is_named_after(sheet: Sheet, layout: Layout) -> bool:
    if layout.ticker is None:
        tickers = {column.ticker for column in layout.value_columns}
    else:
        tickers = {row[layout.ticker] for row in layout.header.first_data}
    return set(map(canonical_ticker, tickers)) == {canonical_ticker(sheet.title)}


def _with_layout(sheet: Sheet, conventions: Conventions) -> tuple[Sheet, Layout]:
    sheet = upright(sheet)
    return sheet, find_layout(sheet, conventions)


def tickers_in(paths: list[PurePath]) -> list[str]:
    """Return each file's ticker, without the words that stand in all the names in any language."""
    namesakes = Counter(path.name for path in paths)
    tickers = [_ticker_in(path, namesakes[path.name] > 1) for path in paths]
    words = [re.split("[ _]+", ticker) for ticker in tickers]
    counts = Counter(word for each in words if len(each) > 1 for word in set(each))
    # A short word or one in capitals may name an exchange, as in "BP LN Equity".
    common = {
        word
        for word, count in counts.items()
        if count > max(len(paths) / 2, 1) and word.casefold() != "equity"
        if not word.isascii() or (len(word) > 2 and not word.isupper())
    }
    return [
        " ".join(word for word in each if word not in common) or ticker
        if common.intersection(each)
        else ticker
        for ticker, each in zip(tickers, words, strict=True)
    ]


def _ticker_in(path: PurePath, name_is_shared: bool) -> str:
    """Return AAPL for AAPL.csv, "AAPL Historical Data.csv" or ticker=AAPL/part-0.parquet.

    AAPL/prices.csv gives it too, if other folders hold a file of that name.
    """
    for folder in reversed(path.parts[:-1]):
        if partition := re.fullmatch(r"(?i)(?:ticker|symbol)=(.+)", folder):
            return partition[1]
    stem = unicodedata.normalize("NFC", path.name)
    for suffix in (*PACKED_SUFFIXES, *TABLE_SUFFIXES):
        if stem.lower().endswith(suffix):
            stem = stem[: -len(suffix)]
    ticker = _AFTER.sub("", _BEFORE.sub("", _VENDOR.sub("", stem))) or stem
    if not (ticker.isalpha() and re.fullmatch(rf"(?i)(?:{_WORD})+", ticker)):
        return ticker
    if name_is_shared and not ticker.isupper():
        return path.parent.name
    # The ticker was taken for one of the words around it, as 2010 is in 2010_daily.
    return _AFTER.sub("", stem) or stem
