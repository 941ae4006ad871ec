"""Spreadsheets and Parquet files as sheets."""

import io
import re
import zipfile
from typing import Any

import pandas as pd
import pyarrow as pa

from fairfolio.data.files.limits import check_bytes, check_cells
from fairfolio.data.files.sheets import FrameSheet
from fairfolio.errors import InputError

_LAST_CELL = re.compile(rb'<dimension ref="\w+:([A-Z]+)(\d+)"')


def read_workbook(content: bytes, name: str) -> list[FrameSheet]:
    """Return each visible worksheet of an xlsx, xls or ods file."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    if content.startswith(b"PK"):
        _check_size(content, name)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return [
            FrameSheet.from_rows(
                f"{name}, sheet {sheet.name}",
                sheet.name,
                _rows(workbook.get_sheet_by_name(sheet.name)),
            )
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
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_bytes(name, sum(part.file_size for part in archive.infolist()), len(content))
        for part in archive.namelist():
            # One stray cell far from the table makes the reader allocate everything in between.
            with archive.open(part) as file:
                if last := _LAST_CELL.search(file.read(4096)):
                    letters = enumerate(reversed(last[1]))
                    columns = sum((letter - ord("@")) * 26**place for place, letter in letters)
                    check_cells(name, columns * int(last[2]))


def _rows(worksheet: Any) -> list[list[Any]]:
    rows = worksheet.to_python(skip_empty_area=False)
    # pandas merges a repeated date or ticker down its column.
    for (top, left), (bottom, _) in worksheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = rows[top][left]
    return rows
