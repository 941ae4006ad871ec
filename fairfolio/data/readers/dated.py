"""Numbers by date, such as a user's signals, weights, market caps or cash rates."""

import os
import re
import warnings
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from fairfolio.data.readers import sources
from fairfolio.data.readers.column_names import DATE, fold
from fairfolio.data.readers.conventions import Conventions, NoTableError
from fairfolio.data.readers.dates import is_date, is_spelled_date, parse_dates
from fairfolio.data.readers.encodings import encoding_notes
from fairfolio.data.readers.limits import check_cells
from fairfolio.data.readers.numbers import parse_numbers
from fairfolio.data.readers.periods import last_day, times_of_day, with_last_days
from fairfolio.data.readers.sheets import Body, FrameSheet, Sheet, cell_text, is_missing
from fairfolio.data.validation import calendar_days
from fairfolio.errors import FairfolioWarning, InputError
from fairfolio.phrases import quoted
from fairfolio.storage.folders import plain_text

TABLE_SUFFIXES = (*sources.TABLE_SUFFIXES, *sources.PACKED_SUFFIXES, ".zip")

# DT, DAY and DATA can name dates, but they are also tickers, whose market caps look like Unix time.
_SURELY_DATES = DATE.keys() - {"dt", "day", "data"}
_PLAIN_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_PERCENT_SIGN = r"\s*[%％](\)?)\s*$"
_TRUTH_VALUES = {"True": "1", "TRUE": "1", "true": "1", "False": "0", "FALSE": "0", "false": "0"}


def read_dated_table(
    source: str | os.PathLike[str] | pd.DataFrame | pd.Series,
    name: str,
    *,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table with a row a date and a number of any sign in each cell.

    A month, a quarter or another period stands for its last day, so that nothing is known early.
    Of several times on one day, the last counts. "3.5%" is 0.035, and True and False are 1 and 0.

    Parameters
    ----------
    source : path, DataFrame or Series
        The dates are the index or a column, and the rows may come in any order.
    name : str
        What errors call a DataFrame or a Series. It also labels a Series that has no name.
    date_order, decimal, encoding : str, optional
        As in :func:`load_market`.

    Returns
    -------
    DataFrame
        Floats on sorted, unique dates, under the labels as written. An empty cell is NaN.
    """
    conventions = Conventions(date_order, decimal, encoding)
    if isinstance(source, pd.Series):
        source = source.to_frame(name if source.name is None else str(source.name))
    if isinstance(source, pd.DataFrame):
        return _read(FrameSheet.from_frame(name, name, source), conventions)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"{name} must be a path, a DataFrame or a Series, not {type(source).__name__}."
        )
    with sources.files_in(source) as files:
        if len(files) > 1:
            raise InputError(f"{source} holds several files. Name the one with the table.")
        errors = []
        for sheet in files[0].sheets(conventions):
            try:
                return _read(sheet, conventions)
            except NoTableError as error:
                errors.append(error)
        raise errors[0] if errors else InputError(f"{source} has no visible worksheet.")


def _read(sheet: Sheet, conventions: Conventions) -> pd.DataFrame:
    header = _header_row(sheet)
    names = [plain_text(cell_text(cell)).strip() for cell in sheet.head[header]]
    dates = _date_column(sheet, names, header + 1)
    others = [at for at in range(len(names)) if at != dates]
    blocks, size = [], 0
    for block in sheet.blocks(Body(header + 1, len(names), [dates], others)):
        size += block.size
        check_cells(sheet.name, size)
        blocks.append(block)
    cells = pd.concat(blocks)
    columns = _value_columns(sheet.name, names, cells[others])
    if sheet.guessed_encoding:
        for note in encoding_notes(sheet.name, sheet.guessed_encoding, names):
            warnings.warn(note, FairfolioWarning, stacklevel=3)

    stamps = with_last_days(cells[dates])
    days = parse_dates(stamps, conventions, lambda row: f"{sheet.name}, row {cells.index[row]}")
    values = cells[columns].set_axis([names[at] for at in columns], axis=1)
    dated = ~np.isnat(days)
    for row in np.flatnonzero(~dated):
        if not all(is_missing(cell_text(cell)) for cell in values.iloc[row]):
            text = cell_text(stamps.iloc[row])
            fault = "there is no date" if is_missing(text) else f"{quoted(text)} is not a date"
            raise InputError(
                f"{sheet.name}, row {cells.index[row]}: {fault}. Write one such as 2020-03-09, "
                "or delete the row."
            )
    if not dated.any():
        raise _no_rows(sheet)
    table = _numbers(sheet.name, values[dated], days[dated], conventions)
    return _last_of_each_day(sheet.name, table, days[dated], times_of_day(stamps[dated]))


def _no_rows(sheet: Sheet) -> NoTableError:
    return NoTableError(f"{sheet.name} has no rows. Give it a header, then a row for each date.")


def _spells_date(text: str) -> bool:
    return is_spelled_date(text) or last_day(text) is not None


def _header_row(sheet: Sheet) -> int:
    """Return the row that names the columns. Titles and comments may stand above it."""
    if isinstance(sheet, FrameSheet) and sheet.header:
        if len(sheet.header) > 1:
            raise InputError(f"{sheet.name} has several levels of column names. Keep one.")
        return 0
    found = []
    for at, row in enumerate(sheet.head):
        if row and _spells_date(row[0]):
            break
        is_data = any(map(is_spelled_date, row)) and _PLAIN_NUMBER.fullmatch(row[0].lstrip("-"))
        if any(row[1:]) and not row[0].startswith("# ") and not is_data:
            found.append(at)
    if found:
        named = (at for at in found if _SURELY_DATES & set(map(fold, sheet.head[at])))
        return next(named, found[0])
    if not any(map(any, sheet.head)):
        raise _no_rows(sheet)
    raise NoTableError(
        f"{sheet.name} has no header that names a column of values. Start it with a row such as "
        "date,signal."
    )


def _date_column(sheet: Sheet, names: list[str], start: int) -> int:
    """Return the column whose cells and name make it the likeliest to hold the dates."""
    rows = [row for row in sheet.head[start:] if any(row)]
    if not rows:
        raise _no_rows(sheet)
    ranked = []
    for at, name in enumerate(map(fold, names)):
        cells = [row[at] for row in rows if at < len(row) and row[at]]
        numeric = all(map(_PLAIN_NUMBER.fullmatch, cells))
        spelled = sum(map(_spells_date, cells)) >= max(len(cells) / 2, 1)
        if (spelled and (at == 0 or not numeric or name in DATE)) or (
            name in _SURELY_DATES and (name == "date" or any(map(is_date, cells)))
        ):
            ranked.append((not spelled, numeric, name not in DATE, at))
    if not ranked:
        raise NoTableError(
            f"{sheet.name} has no dates. Give each row a date such as 2020-03-09, as the index or "
            "in a column named date."
        )
    return min(ranked)[-1]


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


def _numbers(
    source: str, cells: pd.DataFrame, days: np.ndarray, conventions: Conventions
) -> pd.DataFrame:
    def describe(row: int, column: int) -> str:
        return (
            f"{source}, row {cells.index[row]}: {quoted(cells.iat[row, column])} in column "
            f"{quoted(cells.columns[column])} on {days[row]}"
        )

    bare, percent = zip(*(_without_percent(column) for _, column in cells.items()), strict=True)
    values, unreadable = parse_numbers(pd.concat(bare, axis=1), conventions, describe, "numbers")
    if (bad := unreadable | np.isinf(values)).any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"{describe(row, column)} is not a finite number. Correct it, or leave the cell empty."
        )
    values = np.where(np.column_stack(percent), values / 100, values)
    return pd.DataFrame(values, cells.index, cells.columns)


def _without_percent(column: pd.Series) -> tuple[pd.Series, np.ndarray]:
    """Return a column as `parse_numbers` takes it, and which of its cells were percentages."""
    # Whole numbers, such as market caps, have no decimal mark to look for, which takes long.
    if isinstance(column.dtype, pd.StringDtype) and column.str.fullmatch("[0-9]*").all():
        column = column.mask(column == "").astype("float64[pyarrow]")
    if column.dtype.kind in "bfiu":
        numbers = column.to_numpy(dtype=np.float64, na_value=np.nan)
        return pd.Series(numbers, column.index), np.zeros(len(column), dtype=bool)
    is_number = np.zeros(len(column), dtype=bool)
    if not isinstance(column.dtype, pd.StringDtype):
        column = column.astype(object)
        is_number = np.array([isinstance(cell, Real | Decimal) for cell in column])
    texts = column.mask(is_number).astype("str").fillna("").str.strip()
    bare = texts.str.replace(rf"([\d.,]){_PERCENT_SIGN}", r"\1\2", regex=True)
    percent = (bare != texts).to_numpy()
    if bare.isin(list(_TRUTH_VALUES)).any():
        bare = bare.replace(_TRUTH_VALUES)
    if is_number.any():
        bare = bare.astype(object)
        bare[is_number] = [float(cell) for cell in column[is_number]]
    return bare, percent


def _last_of_each_day(
    source: str, table: pd.DataFrame, days: np.ndarray, times: np.ndarray
) -> pd.DataFrame:
    """Sort the rows and keep each day's last. Rows with the same date and time must agree."""
    order = np.lexsort((times, days))
    table, days, times = table.iloc[order], days[order], times[order]
    same_day = days[1:] == days[:-1]
    repeats = np.flatnonzero(same_day & (times[1:] == times[:-1]))
    first, second = (table.iloc[rows].to_numpy() for rows in (repeats, repeats + 1))
    # Two exports of one number may differ in their last digits.
    differs = ~np.isclose(first, second, rtol=1e-9, atol=0, equal_nan=True)
    if differs.any():
        pair, column = np.argwhere(differs)[0]
        row = repeats[pair]
        raise InputError(
            f"{source}, rows {table.index[row]} and {table.index[row + 1]}: {days[row]} appears "
            f"twice, with different values in column {quoted(table.columns[column])}. "
            "Keep one row for each date."
        )
    last = np.append(~same_day, True)
    return table[last].set_axis(calendar_days(days[last]))
