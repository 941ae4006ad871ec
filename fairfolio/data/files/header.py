"""Where a price table starts, and which rows name its columns."""

from dataclasses import dataclass

from fairfolio.data.files.conventions import NoTableError
from fairfolio.data.files.dates import is_date, is_spelled_date
from fairfolio.data.files.meanings import DATE, fold
from fairfolio.data.files.numbers import proves_decimal_point
from fairfolio.data.files.sheets import Sheet


@dataclass(frozen=True)
class Header:
    """The rows above a table's data, all as wide as the table.

    ``rows[main]`` names the date column. The others are titles, units or more levels of names.
    ``dates`` has several columns where each stock brings its own.
    """

    rows: list[list[str]]
    main: int
    dates: list[int]
    start: int
    first_data: list[list[str]]

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def column(self, at: int) -> list[str]:
        """Return a column's cells in the first rows of data."""
        return [row[at] for row in self.first_data]

    def nearest_first(self, row: int) -> list[int]:
        """Return the other rows, by their distance from ``row``."""
        return sorted(set(range(len(self.rows))) - {row}, key=lambda at: (abs(at - row), at))


def find_header(sheet: Sheet) -> Header:
    """Find the date column by its name, or failing that by its cells."""
    head = sheet.head
    found = _named_date(head) or _unnamed_date(head)
    if found is None:
        if not any(map(any, head)):
            raise NoTableError(f"{sheet.name} is empty. Check the export that wrote it.")
        raise NoTableError(
            f"{sheet.name}: found no column of dates under a header. The table needs a header "
            "row, then a row a date, such as 2020-03-09, with prices."
        )
    main, column, start = found
    rows = [list(row) for row in head[:start]]
    if fold(_cell(rows[main], column)) not in DATE and len(rows[main]) == len(head[start]) - 1:
        rows[main].insert(0, "")  # R leaves the row names' column out of the header.
    filled = max(at + 1 for row in rows[main:] for at, cell in enumerate(row) if cell)
    above = max((at + 1 for row in rows[:main] for at, cell in enumerate(row) if cell), default=0)
    width = max(filled, column + 1, min(above, len(rows[main]), len(head[start])))
    rows, data = ([(row + [""] * width)[:width] for row in part] for part in (rows, head[start:]))
    name = fold(rows[main][column])
    dates = [
        at
        for at, cell in enumerate(rows[main])
        if at == column
        or (
            fold(cell).rstrip("0123456789") == name
            and any(is_spelled_date(row[at]) for row in data)
        )
        or (name and fold(cell) == name)
    ]
    return Header(rows, main, dates, start, data)


def dates_run_across(sheet: Sheet) -> bool:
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


def _named_date(head: list[list[str]]) -> tuple[int, int, int] | None:
    for main, row in enumerate(head):
        named = sorted((DATE[key], at) for at, key in enumerate(map(fold, row)) if key in DATE)
        for _, column in named:
            start = _first_data_row(head, main, column)
            if start is not None:
                return main, column, start
        if any(map(proves_decimal_point, row)) and any(map(is_spelled_date, row[:2])):
            return None
    return None


def _first_data_row(head: list[list[str]], main: int, column: int) -> int | None:
    """Skip rows of units or tickers, but never one with prices, whatever its date looks like."""
    start = None
    for at in range(main + 1, len(head)):
        cell = _cell(head[at], column)
        if is_date(cell):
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
        if main is not None and not dated and row and is_date(row[0]) and not head[main][0]:
            dated = [0]
        below = [_cell(other, dated[0]) for other in head[start + 1 :] if dated and any(other)]
        if dated and main is not None and len(row) > 1 and (not below or is_date(below[0])):
            return main, dated[0], start
        if any(row) and not dated and not any(map(proves_decimal_point, row)):
            main = start
    return None
