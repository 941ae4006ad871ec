"""Spreadsheets and Parquet files as sheets."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import lru_cache
from typing import IO, Any

import pandas as pd
import pyarrow as pa

from fairfolio.data.readers.limits import MAX_EMPTY_CELLS, check_bytes, check_cells
from fairfolio.data.readers.sheets import HEAD_ROWS, FrameSheet
from fairfolio.errors import InputError

# A row or a cell, its place, and whether a value, a formula or text follows.
_XLSX_TAG = re.compile(
    rb"<(?:\w{1,20}:)?(row|c)\b(?:[^<>]*?\sr\s*=\s*[\"']([A-Za-z]{0,7})(\d{1,12}))?[^<>]*>"
    rb"(?=(\s*<(?:\w{1,20}:)?(?:v|f|is)\b)?)"
)
_ODS_TAG = re.compile(rb"<table:(?:covered-)?table(-row|-cell|)(?=[\s/>])([^<>]*)>")
_REPEATED = re.compile(rb"number-(?:rows|columns)-repeated\s*=\s*[\"'](\d{1,12})")
# A table of stocks that come and go may have this many cells for each that is filled.
_ROOM_PER_CELL = 20


def read_workbook(content: bytes, name: str) -> list[FrameSheet]:
    """Return each visible worksheet of an xlsx, xls or ods file."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    if content.startswith(b"PK"):
        _check_size(content, name)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return [
            _sheet(workbook.get_sheet_by_name(sheet.name), name)
            for sheet in workbook.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible
        ]
    except CalamineError as error:
        raise InputError(
            f"Cannot read {name} as a spreadsheet: {error}. Save it again as xlsx or CSV."
        ) from error


def read_parquet(content: bytes, name: str, title: str) -> FrameSheet:
    """Return a Parquet file's table."""
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(content))
        facts = file.metadata
        stored = sum(facts.row_group(at).total_byte_size for at in range(facts.num_row_groups))
        check_cells(name, facts.num_rows)
        check_bytes(name, max(stored, 8 * facts.num_rows * facts.num_columns))
        frame: pd.DataFrame = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"Cannot read {name} as Parquet: it is damaged. Save it again.") from error
    return FrameSheet.from_frame(name, title, frame)


def _check_size(content: bytes, name: str) -> None:
    """Refuse what would fill the memory. The size that a worksheet states may be wrong."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_bytes(name, sum(part.file_size for part in archive.infolist()), len(content))
        empty = 0
        for part in archive.namelist():
            with archive.open(part) as file:
                extent = _ods_extent if part == "content.xml" else _xlsx_extent
                rows, columns, filled = extent(_pieces(file))
            empty += max(rows * columns - _ROOM_PER_CELL * filled, 0)
            _check_extent(name, rows, columns, empty)


def _check_extent(name: str, rows: int, columns: int, empty: int) -> None:
    if empty > MAX_EMPTY_CELLS:
        raise InputError(
            f"{name} has a sheet that reaches to row {rows:,} and column {columns:,}, though most "
            f"of it is empty, and the limit is {MAX_EMPTY_CELLS:,} empty cells. Delete the stray "
            "cells far from the table, or save the table as CSV."
        )
    check_cells(name, rows * columns)


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    """Yield XML in pieces that end before a closing tag."""
    rest = b""
    while chunk := file.read(2**22):
        piece, bracket, tail = (rest + chunk).rpartition(b"</")
        if len(rest := bracket + tail) > 2**22:
            piece, rest = piece + rest, b""
        yield piece
    yield rest


def _xlsx_extent(pieces: Iterator[bytes]) -> tuple[int, int, int]:
    """Return the last row and column that hold something, and the number of such cells."""
    rows = columns = filled = row = column = 0
    for piece in pieces:
        for tag, letters, number, content in _XLSX_TAG.findall(piece):
            # A row or a cell that gives no place follows the one before it.
            if tag == b"row":
                row, column = int(number or row + 1), 0
                continue
            column = _column_number(letters) if letters else column + 1
            if content:
                rows, columns = max(rows, int(number or row)), max(columns, column)
                filled += 1
    return rows, columns, filled


@lru_cache(maxsize=2**15)
def _column_number(letters: bytes) -> int:
    return sum((x - ord("@")) * 26**place for place, x in enumerate(reversed(letters.upper())))


def _ods_extent(pieces: Iterator[bytes]) -> tuple[int, int, int]:
    """As `_xlsx_extent`, with the sheets one below the other. Rows and cells can be repeated."""
    rows = columns = filled = row = column = 0
    for piece in pieces:
        for tag, attributes in _ODS_TAG.findall(piece):
            times = int(repeated[1]) if (repeated := _REPEATED.search(attributes)) else 1
            if not tag:
                row = rows
            elif tag == b"-row":
                row, column = row + times, 0
            else:
                column += times
                if b"value" in attributes or b"formula" in attributes:
                    rows, columns, filled = row, max(columns, column), filled + 1
    return rows, columns, filled


def _sheet(worksheet: Any, name: str) -> FrameSheet:
    rows = worksheet.to_python(skip_empty_area=False)
    # pandas merges a repeated date or ticker down its column.
    for (top, left), (bottom, _) in worksheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = rows[top][left]
    kept = [at for at, row in enumerate(rows) if at < HEAD_ROWS or row.count("") < len(row)]
    cells = pd.DataFrame([rows[at] for at in kept], kept, dtype=object)
    return FrameSheet(f"{name}, sheet {worksheet.name}", worksheet.name, [], cells)
