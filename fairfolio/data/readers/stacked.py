"""Several tables in one sheet, each below the other, as in Kenneth French's files."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from fairfolio.data.readers.column_names import NAMES, find, find_ticker
from fairfolio.data.readers.dates import is_date
from fairfolio.data.readers.periods import last_day
from fairfolio.data.readers.sheets import HEAD_ROWS, Sheet
from fairfolio.errors import InputError
from fairfolio.phrases import listed, option, quoted

_YEAR = re.compile(r"(?:1[89]|20)\d\d")


@dataclass
class _Table:
    """``start`` is the number of its first row, and ``dates`` are as written."""

    start: int
    title: str = ""
    header: list[str] = field(default_factory=list)
    dates: list[str] = field(default_factory=list)

    def goes_on_in(self, later: "_Table") -> bool:
        """Tell another page of this table from another table."""
        if later.header != self.header:
            return False
        keyed = find_ticker(self.header) is not None or find(self.header, NAMES["id"]) is not None
        first = later.dates[0]
        other_period = first.isdigit() and len(first) != len(self.dates[0])
        return keyed or not (other_period or first in self.dates)


def chosen_tables(
    sheets: Sequence[Sheet],
    wanted: int | str | None,
    notes: list[str],
    *,
    choice: bool = False,
    alone: bool = True,
) -> list[Sheet]:
    """Return the one table that is ``wanted``, or else the first table of each sheet.

    ``wanted`` is a number, counted from 1, or words of a title. ``choice`` tells whether the user
    could have named another. The search takes another pass, so a sheet with no title gets it only
    if it is short and its file is read ``alone``.
    """
    if wanted is not None:
        return [_wanted([part for sheet in sheets for part in _parts(sheet)], wanted, sheets)]
    firsts = []
    for sheet in sheets:
        searched = (alone and sheet.is_short) or _has_title(sheet)
        (title, first), *others = _parts(sheet) if searched else [("", sheet)]
        firsts.append(first)
        if others:
            advice = f" Choose with {option('table')}." if choice else ""
            notes.append(
                f"{sheet.name} holds {len(others) + 1} tables. Read the first"
                f"{f', {title!r},' if title else ''} and not "
                f"{listed(repr(other or 'untitled') for other, _ in others)}.{advice}"
            )
    return firsts


def _has_title(sheet: Sheet) -> bool:
    return any(not any(row[1:]) and not (row and _is_dated(row[0])) for row in sheet.head)


def _wanted(parts: list[tuple[str, Sheet]], wanted: int | str, sheets: Sequence[Sheet]) -> Sheet:
    titles = [f"{part.title} {title}".strip() if sheets[1:] else title for title, part in parts]
    if isinstance(wanted, int):
        found = [at for at in range(len(parts)) if at + 1 == wanted]
    else:
        words = _words(wanted)
        found = [
            at
            for at, title in enumerate(titles)
            if words and all(any(x.startswith(word) for x in _words(title)) for word in words)
        ]
        found = [at for at in found if _words(titles[at]) == words] or found
    if len(found) == 1:
        return parts[found[0]][1]
    known = listed((f"{at}, {x or 'untitled'}" for at, x in enumerate(titles, 1)), 12, "; ")
    raise InputError(
        f"{sheets[0].name}: {'several tables fit' if found else 'no table fits'} {quoted(wanted)}. "
        f"Give {option('table')} a number, or words of a title: {known}."
    )


def _words(text: str) -> list[str]:
    return re.findall(r"\w+", text.casefold())


def _parts(sheet: Sheet) -> list[tuple[str, Sheet]]:
    tables: list[_Table] = []
    for table in _tables(sheet):
        if not (tables and tables[-1].goes_on_in(table)):
            tables.append(table)
    if len(tables) < 2:
        return [(tables[0].title if tables else "", sheet)]
    stops = [*(table.start for table in tables[1:]), None]
    return [(x.title, sheet.part(x.start, stop)) for x, stop in zip(tables, stops, strict=True)]


def _tables(sheet: Sheet) -> Iterator[_Table]:
    """Yield each run of dated rows that follows a header, itself after a title or an empty row."""
    table = _Table(1)
    above: list[tuple[int, list[str]]] = []
    for number, row in sheet.rows():
        # A setting such as "Start Date,3/1/2021" is no row of a table.
        leading = row[:3] if sum(map(bool, row)) > 2 else row[:1]
        date = next((cell for cell in map(str.strip, leading) if _is_dated(cell)), None)
        if date is None or len(row) < 2:
            above = [*above[: HEAD_ROWS - 1], (number, [cell.strip() for cell in row])]
            continue
        if above:
            header = next((cells for _, cells in reversed(above) if any(cells[1:])), [])
            short = [(at, cells) for at, cells in above if not any(cells[1:])]
            title = next((cells[0] for _, cells in reversed(short) if any(cells)), "")
            if not table.header:  # Dates with no header above them belong to the preamble.
                table = _Table(1, title, header)
            elif short and any(cell[:1].isalpha() for cell in header[1:]):
                yield table
                table = _Table(short[0][0], title, header)
            above = []
        table.dates.append(date)
    if table.dates:
        yield table


def _is_dated(text: str) -> bool:
    return is_date(text) or last_day(text) is not None or _YEAR.fullmatch(text) is not None
