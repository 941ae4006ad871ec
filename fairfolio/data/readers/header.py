"""Where a dated table starts, and which rows name its columns."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fairfolio.data.readers.column_names import DATE, find_named, fold
from fairfolio.data.readers.conventions import Conventions, NoTableError
from fairfolio.data.readers.dates import is_date, is_spelled_date
from fairfolio.data.readers.numbers import proves_decimal_point
from fairfolio.data.readers.periods import decimal_periods, has_time, last_day
from fairfolio.data.readers.sheets import Body, FrameSheet, Sheet, is_missing
from fairfolio.phrases import column_option

_LIKE_A_DATE = re.compile(r"\d+([-/.])\d+\1\d+")
_SERIES_DATES = re.compile(r"(?i)|unnamed: ?\d+|dates?[ _.].*|.*[ _.]dates?")


@dataclass(frozen=True)
class Header:
    """The rows above a table's data, all as wide as the table.

    ``rows[main]`` names the column ``date``. The others are titles, units or more levels of names.
    ``dates`` has more columns where each series brings its own.
    """

    rows: list[list[str]]
    main: int
    date: int
    dates: list[int]
    start: int
    first_data: list[list[str]]

    @property
    def width(self) -> int:
        return len(self.rows[0])

    @cached_property
    def has_periods(self) -> bool:
        """Whether the dates are months, quarters or weeks."""
        cells = self.column(self.date)
        return any(last_day(x) and not is_date(x) for x in cells) or bool(decimal_periods(cells))

    @cached_property
    def has_times(self) -> bool:
        return any(map(has_time, self.column(self.date)))

    def name(self, at: int) -> str:
        """Return what ``--column`` calls a column: its name, or else its number."""
        name = self.rows[self.main][at]
        return name if name and self.rows[self.main].index(name) == at else str(at + 1)

    def column(self, at: int) -> list[str]:
        """Return a column's cells in the first rows of data."""
        return [row[at] for row in self.first_data]

    def nearest_first(self, row: int) -> list[int]:
        """Return the other rows, by their distance from ``row``."""
        return sorted(set(range(len(self.rows))) - {row}, key=lambda at: (abs(at - row), at))

    def date_beside(self, column: int) -> int:
        """Return the dates of a series: those before it, or after it if the table ends in dates."""
        if self.dates[0] > 0 and self.rows[self.main][0] and self.dates[-1] == self.width - 1:
            return min(at for at in self.dates if at > column)
        return max((at for at in self.dates if at < column), default=self.dates[0])


def find_header(sheet: Sheet, conventions: Conventions) -> Header:
    """Find the date column as it is stated, or by its name, or failing that by its cells."""
    head, stated = sheet.head, conventions.stated("date")
    found = _stated_date(head, stated) if stated else _named_date(head) or _unnamed_date(head)
    if found is None:
        if not any(map(any, head)):
            raise NoTableError(f"{sheet.name} is empty. Check the export that wrote it.")
        which = f"named {stated}" if stated else "under a header"
        raise NoTableError(
            f"{sheet.name}: found no column of dates {which}. The table needs a header row, then "
            "a row a date, such as 2020-03-09, with prices. Name the column of dates, or give its "
            f"number, with {column_option('date')}."
        )
    conventions.roles_found.add("date")
    main, column, start = found
    rows = [list(row) for row in head[:start]] or [[str(at + 1) for at in range(len(head[0]))]]
    if fold(_cell(rows[main], column)) not in DATE and len(rows[main]) == len(head[start]) - 1:
        rows[main].insert(0, "")  # R leaves the row names' column out of the header.
    dates = _date_columns(rows[main], head[start:], column)
    filled = max(at + 1 for row in rows[main:] for at, cell in enumerate(row) if cell)
    above = max((at + 1 for row in rows[:main] for at, cell in enumerate(row) if cell), default=0)
    if len(dates) > 1:
        above = max(above, dates[-1] + 2)
    width = max(filled, dates[-1] + 1, min(above, len(rows[main]), len(head[start])))
    rows, data = ([(row + [""] * width)[:width] for row in part] for part in (rows, head[start:]))
    return Header(rows, main, column, dates, start, data)


def _date_columns(names: list[str], data: list[list[str]], main: int) -> list[int]:
    """Return the main column of dates, and any that belong to a series beside them."""

    def cells(at: int) -> list[str]:
        return [cell for row in data if not is_missing(cell := _cell(row, at))]

    def holds_dates(at: int) -> bool:
        if is_missing(first := next((x for row in data if (x := _cell(row, at))), "")):
            first = next(iter(cells(at)), "")
        serial = first.isdigit() and len(first) == len(cells(main)[0]) and is_date(first)
        if not (is_spelled_date(first) or serial) or len(set(cells(at))) < len(cells(at)) * 0.9:
            return False
        if not first.isdigit():
            return True
        # Prices in yen or won can look like serial numbers, but they do not count up or down.
        steps = np.diff([int(cell) for cell in cells(at) if cell.isdigit() and len(cell) < 19])
        return len(steps) > 1 and bool((steps > 0).all() or (steps < 0).all())

    name = _cell(names, main)
    key = fold if len(name) > 1 else str  # Polygon has t for the time and T for the ticker.
    same = {main} | {at for at, other in enumerate(names) if name and key(other) == key(name)}
    dated = [at for at in range(len(names)) if at in same or (cells(main) and holds_dates(at))]
    spacings = set(np.diff([*dated, len(names) + dated[0]]).tolist())
    regular = len(spacings) == 1 and spacings != {1}
    # A series' dates stand after the prices of the series before, and have prices after them.
    between = [at for at in dated if at - 1 not in dated and 0 < at < len(names) - 1]
    return dated if regular else sorted({*same, *between})


def upright(sheet: Sheet) -> Sheet:
    """Return a sheet with a row a date, turning one that has a column a date."""
    if not _dates_run_across(sheet):
        return sheet
    width = max(map(len, sheet.head))
    rows = pd.concat(sheet.blocks(Body(0, width, range(width)))).to_numpy(dtype=object).tolist()
    if isinstance(sheet, FrameSheet):
        rows = sheet.header + rows
    columns = list(zip(*rows, strict=True))
    return FrameSheet.from_rows(f"{sheet.name} (turned on its side)", sheet.title, columns)


def _dates_run_across(sheet: Sheet) -> bool:
    """Tell whether the table is on its side, with a column a date."""
    for row in sheet.head:
        cells = [cell for cell in row if cell][:12]
        dates = {cell for cell in cells if is_spelled_date(cell)}
        names_dates = not dates and len(cells) > 1 and any(fold(cell) in DATE for cell in cells)
        if names_dates or any(map(proves_decimal_point, cells)):
            break
        if len(dates) >= max(3, len(cells) - 3):
            return True
    return False


def _cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _is_date(text: str) -> bool:
    return is_date(text) or last_day(text) is not None


def _stated_date(head: list[list[str]], name: str) -> tuple[int, int, int] | None:
    for main, row in enumerate(head):
        if (column := find_named(row, name)) is None:
            continue
        if main == 0 and name.isdigit() and _is_date(row[column]):
            return 0, column, 0  # The table has no header.
        below = next(
            (at for at in range(main + 1, len(head)) if _is_date(_cell(head[at], column))), 0
        )
        if name.isdigit() and name not in row and below:
            return _unnamed_header(head, below), column, below
        if (start := _first_data_row(head, main, column)) is not None:
            return main, column, start
    return None


def _unnamed_header(head: list[list[str]], start: int) -> int:
    return max((at for at in range(start) if any(head[at])), default=0)


def _named_date(head: list[list[str]]) -> tuple[int, int, int] | None:
    for main, row in enumerate(head):
        named = sorted((DATE[key], at) for at, key in enumerate(map(fold, row)) if key in DATE)
        if not named and len(row) > 1 and all(map(_SERIES_DATES.fullmatch, row[::2])) and row[0]:
            named = [(0, 0)]
        for _, column in named:
            start = _first_data_row(head, main, column)
            if start is not None and not _is_a_stock(row[column], head[start], column):
                return main, column, start
        if any(map(proves_decimal_point, row)) and any(map(is_spelled_date, row[:2])):
            return None
    return None


def _is_a_stock(name: str, first: list[str], column: int) -> bool:
    """T, DT, DAY and DATA can name dates, but are also tickers, whose sizes look like Unix time."""
    if fold(name) not in ("t", "dt", "day", "data") or column == 0:
        return False
    return _is_date(first[0]) and not first[0].isdigit() and not is_spelled_date(first[column])


def _first_data_row(head: list[list[str]], main: int, column: int) -> int | None:
    """Skip rows of units or tickers, but never one with prices, whatever its date looks like."""
    start = None
    for at in range(main + 1, len(head)):
        cell = _cell(head[at], column)
        if _is_date(cell):
            return at if start is None else start
        if any(fold(other) in DATE for other in head[at]) and start is None and cell:
            return None  # The real header is further down.
        mistyped_date = sum(map(str.isdigit, cell)) > len(cell) / 2
        if start is None and (mistyped_date or any(map(proves_decimal_point, head[at]))):
            start = at
    return start if fold(head[main][column]) == "date" else None


def _unnamed_date(head: list[list[str]]) -> tuple[int, int, int] | None:
    main = None
    for start, row in enumerate(head):
        dated = [at for at, cell in enumerate(row) if is_spelled_date(cell)]
        if main is not None and not dated and row and _is_date(row[0]):
            dated = [0] if not head[main][0] or (last_day(row[0]) and not row[0].isdigit()) else []
        if main is not None and row and not head[main][0] and _LIKE_A_DATE.fullmatch(row[0]):
            dated = [0]  # A mistyped date does not make its row the header.
        below = [_cell(other, dated[0]) for other in head[start + 1 :] if dated and any(other)]
        if dated and main is not None and len(row) > 1 and (not below or _is_date(below[0])):
            return main, dated[0], start
        dashes = main is not None and all(set(cell) <= set("-–—=") for cell in row)
        if any(row) and not (dated or dashes or any(map(proves_decimal_point, row))):
            main = start
    return None
