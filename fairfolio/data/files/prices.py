"""Prices from a file, a folder or a DataFrame."""

import os
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import pandas as pd

from fairfolio.data.decoding import encoding_notes
from fairfolio.data.files.cells import cell_text, is_missing
from fairfolio.data.files.conventions import AmbiguityError, Conventions, NoTableError
from fairfolio.data.files.file_names import ticker_in
from fairfolio.data.files.header import dates_run_across
from fairfolio.data.files.layout import Layout, find_layout
from fairfolio.data.files.limits import check_cells
from fairfolio.data.files.meanings import OTHER_FIELD, fold
from fairfolio.data.files.panel import Panel, assemble
from fairfolio.data.files.patches import Block, Patch
from fairfolio.data.files.sheets import Body, FrameSheet, Sheet
from fairfolio.data.files.sources import File, files_in
from fairfolio.data.phrases import listed
from fairfolio.data.sectors import sector_key
from fairfolio.data.tickers import canonical_ticker
from fairfolio.errors import InputError

# The ticker of a DataFrame that holds one stock's closes and does not say whose.
UNNAMED_STOCK = "STOCK"

# A table, how to read it, and its stock if it does not name one.
_Table = tuple[Sheet, Layout, str]


def read_prices(
    source: str | os.PathLike[str] | pd.DataFrame,
    name: str,
    conventions: Conventions,
    skip: Collection[Path] = (),
) -> tuple[Panel, dict[str, str]]:
    """Return the prices, and the sectors that stand beside them.

    ``skip`` holds the resolved paths of files in a folder that are known not to be prices.
    """
    notes: list[str] = []
    if isinstance(source, pd.DataFrame):
        sheet = FrameSheet.from_frame(name, name, source)
        return _read(iter([(*_with_layout(sheet), UNNAMED_STOCK)]), name, conventions, notes)
    with files_in(source) as files:
        if len(files) > 1:
            files = [file for file in files if Path(file.path).resolve() not in skip]
        return _read(_tables(files, name, conventions, notes), name, conventions, notes)


def _read(
    tables: Iterator[_Table], name: str, conventions: Conventions, notes: list[str]
) -> tuple[Panel, dict[str, str]]:
    patches: list[Patch] = []
    sectors: list[pd.DataFrame] = []

    def parse(block: Block) -> None:
        patches.extend(block.patches(conventions))
        if block.layout.sector is not None or block.layout.sectors:
            sectors.append(block.sectors(conventions))
        notes.extend(block.notes)

    undecided, cells = [], 0
    for sheet, layout, ticker in tables:
        if layout.unnamed:
            columns = listed(at + 1 for at in layout.unnamed)
            notes.append(f"{sheet.name}: left out columns with no name, at position {columns}.")
        if layout.not_prices:
            notes.append(f"{sheet.name}: left out other figures: {listed(layout.not_prices)}.")
        for rows in sheet.blocks(layout.body):
            cells += len(rows) * len({column.ticker for column in layout.prices})
            check_cells(name, cells)
            if sheet.guessed_encoding:
                notes += encoding_notes(sheet.name, sheet.guessed_encoding, _names(layout, rows))
            block = Block(sheet.name, layout, ticker, rows)
            try:
                parse(block)
            except AmbiguityError:
                undecided.append(block)
    # A short file may leave open what the others in its folder make plain.
    for block in undecided:
        parse(block)
    panel = assemble(patches, name)
    first_sectors = _first_sectors(sectors, name, notes)
    return replace(panel, notes=list(dict.fromkeys([*notes, *panel.notes]))), first_sectors


def _names(layout: Layout, rows: pd.DataFrame) -> list[str]:
    """Return the tickers and sectors in a block."""
    columns = [rows[at].unique() for at in (layout.ticker, layout.sector) if at is not None]
    return [*chain(*columns), *layout.sectors.values(), *(price.ticker for price in layout.prices)]


def _tables(
    files: list[File], name: str, conventions: Conventions, notes: list[str]
) -> Iterator[_Table]:
    skipped = []
    namesakes = Counter(file.path.name for file in files)
    for file in files:
        ticker = ticker_in(file.path, namesakes[file.path.name] > 1)
        try:
            tables = _tables_in(file, ticker, conventions, notes)
            if len(files) > 1 and _is_other_figure(ticker, tables[0][1]):
                raise NoTableError(f"{name} holds no closes. Name the file that does.")
            yield from tables
        except NoTableError as error:
            skipped.append((file, error))
    if skipped and len(skipped) == len(files):
        raise skipped[0][1]
    if skipped:
        names = listed(file.path.name for file, _ in skipped)
        notes.append(f"{name}: left out files with no table of dates and closes: {names}.")


def _is_other_figure(file_name: str, layout: Layout) -> bool:
    """Tell a wide table named volume.csv or low.csv from the prices of the stock LOW."""
    columns = {fold(column.ticker) for column in layout.prices}
    return fold(file_name) in OTHER_FIELD and not columns & {"", fold(file_name)}


def _tables_in(file: File, ticker: str, conventions: Conventions, notes: list[str]) -> list[_Table]:
    """Return a file's table, or one from each worksheet if each holds a single stock."""
    found, errors = [], []
    for sheet in file.sheets(conventions):
        try:
            found.append(_with_layout(sheet))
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


def _is_named_after(sheet: Sheet, layout: Layout) -> bool:
    if layout.ticker is None:
        tickers = {column.ticker for column in layout.prices}
    else:
        tickers = {row[layout.ticker] for row in layout.header.first_data}
    return set(map(canonical_ticker, tickers)) == {canonical_ticker(sheet.title)}


def _with_layout(sheet: Sheet) -> tuple[Sheet, Layout]:
    if dates_run_across(sheet):
        sheet = _transposed(sheet)
    return sheet, find_layout(sheet)


def _transposed(sheet: Sheet) -> Sheet:
    width = max(map(len, sheet.head))
    rows = pd.concat(sheet.blocks(Body(0, width, range(width)))).to_numpy(dtype=object).tolist()
    if isinstance(sheet, FrameSheet):
        rows = sheet.header + rows
    columns = list(zip(*rows, strict=True))
    return FrameSheet.from_rows(f"{sheet.name} (turned on its side)", sheet.title, columns)


def _first_sectors(tables: list[pd.DataFrame], name: str, notes: list[str]) -> dict[str, str]:
    """Give each stock its earliest sector, which no decision could have known too soon."""
    sectors: dict[str, str] = {}
    moved = set()
    if tables:
        for row in pd.concat(tables).sort_values("day", kind="stable").itertuples():
            ticker, sector = canonical_ticker(cell_text(row.ticker)), cell_text(row.sector)
            if not is_missing(sector) and (
                sector_key(sectors.setdefault(ticker, sector)) != sector_key(sector)
            ):
                moved.add(ticker)
    if moved:
        notes.append(f"{name}: the sector changes for {listed(sorted(moved))}; the first is used.")
    return sectors
