"""Finding a sheet's layout from its header and first rows. What the user states comes first."""

import re
from dataclasses import replace

import pandas as pd

from fairfolio.data.readers.column_names import (
    DATE,
    FIELD_ROLES,
    NAMES,
    RETURNS,
    SECTOR,
    TICKER,
    datatype,
    find,
    find_named,
    fold,
    is_field,
    is_plainly_a_field,
    is_price,
    looks_like_ticker,
    split_name,
)
from fairfolio.data.readers.conventions import HEADER, NONE, Conventions, NoTableError
from fairfolio.data.readers.header import Header, find_header
from fairfolio.data.readers.prices import bars
from fairfolio.data.readers.prices.keys import find_keys, label_columns, with_unnamed_key
from fairfolio.data.readers.prices.layout import Layout, ValueColumn, choose_value_columns
from fairfolio.data.readers.sheets import Body, Sheet, cell_text
from fairfolio.errors import InputError
from fairfolio.phrases import column_option, listed

_ROW_COUNTER = re.compile(r"(?i)|unnamed: ?\d+|index|#|level_0|__index_level_\d__")
_FLAGS = {"0", "1", "true", "false", "yes", "no", "y", "n"}
_ONE_LETTER_FIELDS = {"o": "open", "h": "high", "l": "low", "c": "close"}


def find_layout(sheet: Sheet, conventions: Conventions) -> Layout:
    """Recognise a table with a column a field, a column a ticker, or a column for each pair."""
    layout = _Detection(sheet, find_header(sheet, conventions), conventions).layout()
    header, value_columns = layout.header, layout.value_columns
    returns = [column for column in value_columns if column.role == "return"]
    cells = [x for f in (returns or value_columns)[:20] for x in header.column(f.position) if x[1:]]
    percent = bool(cells) and all(cell.endswith("%") for cell in cells)
    if percent and not returns and not conventions.values:
        value_columns = returns = [replace(column, role="return") for column in value_columns]
    if not returns:
        return layout
    kind = "percent-returns" if percent or "%" in returns[0].name else returns[0].detail
    # Anyone may call a column ret. It is CRSP's beside a PERMNO, and closes show its kind.
    crsp = "permno" in "".join(map(fold, header.rows[header.main]))
    only_returns = len(value_columns) == len(returns)
    if fold(returns[0].name) == "ret" and only_returns and not (percent or crsp):
        kind = ""
    return replace(layout, value_columns=value_columns, values=conventions.values or kind)


class _Detection:
    def __init__(self, sheet: Sheet, header: Header, conventions: Conventions) -> None:
        self.sheet, self.header, self.conventions = sheet, header, conventions
        self.value, self.wide = conventions.stated("value"), conventions.stated("ticker") == HEADER
        self.rows = [self._column_names(row) for row in header.rows]

    def layout(self) -> Layout:
        header, rows = self.header, self.rows
        order = [header.main, *header.nearest_first(header.main)]
        labels = [fold(row[header.date]) for row in header.rows]
        # Where rows of names and sectors stand beside that of the tickers, its label tells which.
        likeliest = sorted(order, key=lambda at: (labels[at] not in TICKER, labels[at] in SECTOR))
        # A row that says the same of every column holds units.
        likeliest.sort(key=lambda at: len({*rows[at]} - {""}) == 1 < sum(map(bool, rows[at])))
        names = next((rows[at] for at in likeliest if any(rows[at])), None)
        if names is None:
            raise NoTableError(
                f"{self.sheet.name} has dates but no prices. Add a column for each ticker."
            )
        if (by_rows := self._with_a_column_of_fields(rows[header.main])) is not None:
            return by_rows
        if not self.wide:
            if (at := next((at for at in order if self._names_fields(rows[at])), None)) is not None:
                return self._by_field(at)
            pairs = [split_name(name, self._known) for name in names]
            fields, tickers = [field for field, _ in pairs], [ticker for _, ticker in pairs]
            if self._names_fields(fields, sum(map(bool, names))):
                return self._paired(fields, tickers)
        return self._without_fields(names)

    def _column_names(self, row: list[str]) -> list[str]:
        """Return a header row without the dates' names, or a yes-or-no column "adjusted"."""
        header = self.header
        names = ["" if at in header.dates else cell for at, cell in enumerate(row)]
        for at, name in enumerate(names):
            if fold(name) == "adjusted" and {*map(fold, header.column(at))} <= _FLAGS:
                names[at] = ""
            # A series' name may stand over its dates, with nothing over its prices.
            beside = len(header.dates) > 1 and at - 1 in header.dates and at not in header.dates
            if beside and _ROW_COUNTER.fullmatch(name) and fold(row[at - 1]) not in DATE:
                names[at] = row[at - 1]
        # O, H, L and C are tickers too, so their numbers must agree.
        spelled = [_ONE_LETTER_FIELDS.get(fold(name), name) for name in names]
        lettered = {at: name for at, name in enumerate(spelled) if name != names[at]}
        stated = self.value or self.wide
        if len(lettered) == 4 and len(names) <= 12 and not stated and self._are_bars(lettered):
            return [x if x == "close" or at not in lettered else "" for at, x in enumerate(spelled)]
        return names

    def _are_bars(self, names: dict[int, str]) -> bool:
        if (answer := bars.named_as_bars(self.header, names)) is None:
            shown = listed(map(self.header.name, names))
            raise InputError(
                f"{self.sheet.name}: {shown} could be fields or tickers. {_how_to_settle()}"
            )
        return answer

    def _is_stated(self, name: str) -> bool:
        return bool(fold(name)) and fold(name) == fold(self.value)

    def _known(self, name: str) -> bool:
        return is_field(name) or self._is_stated(name)

    def _is_value(self, name: str) -> bool:
        if self.value:
            return self._is_stated(name)
        return is_price(name) or FIELD_ROLES.get(fold(name)) in RETURNS

    def _names_fields(self, row: list[str], filled: int = 0) -> bool:
        """Short names such as LAST and LOW are tickers too, so they count only if most cells do.

        ``filled`` is the number of named columns, if ``row`` holds only parts of their names.
        """
        if self.value and row is self.rows[self.header.main]:
            return find_named(row, self.value) is not None
        if self.value:
            return any(map(self._is_stated, row))
        keys = TICKER.keys() | NAMES["id"].keys()
        known = [cell for cell in row if is_field(cell) or fold(cell) in keys]
        most = len(known) > (filled or sum(map(bool, row))) / 2
        if not any(map(is_price, known)):
            keyed = not filled and bool(find_keys(self.header, row, self.conventions).keys)
            return any(map(self._is_value, known)) and (most or keyed)
        if any(len(fold(cell)) > 4 or not cell.isascii() for cell in known):
            return True
        days = self.header.column(self.header.date)
        if not filled and len(set(days)) <= len(days) / 2 and not self.header.has_times:
            return most or len(row) < 8  # A long table, under a name for tickers that is unknown.
        prices = {
            at: name
            for at, name in enumerate(row)
            if (is_price(name) or fold(name) in ("open", "high", "low")) and not name.istitle()
        }
        alone = len(set(prices.values())) == len(prices) > 1 and not filled
        if most and alone and not find_keys(self.header, row, self.conventions).keys:
            return self._are_bars(prices)
        return most

    def _by_field(self, at: int) -> Layout:
        header, fields = self.header, self.rows[at]
        layout = find_keys(header, fields, self.conventions)
        if not layout.keys and (pair := self._fields_and_tickers(at)):
            return self._paired(*pair)
        closes = [fold(name) for name in fields if is_price(name)]
        stems = (name.rpartition(".") for name in fields)  # pandas turns a second Close to Close.1.
        renumbered = any(number.isdigit() and is_price(stem) for stem, _, number in stems)
        if (
            fields.count(self.value) > 1
            if self.value
            else renumbered or len({*closes}) < len(closes)
        ):
            raise InputError(
                f"{self.sheet.name}: several columns have the same name for a close, and no row "
                "says whose each is. Name them by ticker, or choose one with "
                f"{column_option('value')}."
            )
        # Every column is offered, so that a stated position finds its own.
        named = [
            ValueColumn(x, header.date, name=name or str(x + 1)) for x, name in enumerate(fields)
        ]
        return self._long(layout, fields, named)

    def _long(self, layout: Layout, names: list[str], candidates: list[ValueColumn]) -> Layout:
        layout = replace(layout, value_columns=self._chosen(candidates, names))
        if layout.anonymous and NONE not in map(self.conventions.stated, ("id", "ticker")):
            return with_unnamed_key(self.sheet, layout, names)
        return layout

    def _chosen(self, candidates: list[ValueColumn], names: list[str]) -> list[ValueColumn]:
        if value_columns := choose_value_columns(candidates, self.conventions):
            return value_columns
        raise self._no_closes(names)

    def _no_closes(self, names: list[str]) -> NoTableError:
        which = f"named {self.value}" if self.value else "of closes"
        among = listed(filter(None, names), 12) or "these"
        return NoTableError(
            f"{self.sheet.name}: no column {which} among {among}. {_how_to_settle()}"
        )

    def _paired(self, fields: list[str], tickers: list[str]) -> Layout:
        for at, (name, ticker) in enumerate(zip(fields, tickers, strict=True)):
            if self._is_value(name) and not ticker and at not in self.header.dates:
                raise InputError(
                    f"{self.sheet.name}: column {at + 1} ({name}) has no ticker. Write each "
                    "stock's ticker over its first column."
                )
        candidates = [
            ValueColumn(at, self.header.date_beside(at), ticker=ticker, name=name)
            for at, (name, ticker) in enumerate(zip(fields, tickers, strict=True))
            if name and ticker and at not in self.header.dates
        ]
        return Layout(self.header, self._chosen(candidates, fields))

    def _fields_and_tickers(self, at: int) -> tuple[list[str], list[str]] | None:
        """Find the row that gives each field's ticker. The upper row's cells may be merged."""
        header = self.header
        for other in header.nearest_first(at):
            fields, tickers = list(header.rows[at]), list(header.rows[other])
            labelled = fold(tickers[header.date]) in (*TICKER, "security")
            for row in (fields, tickers) if len(header.dates) == 1 else (fields,):
                for column in header.dates:
                    row[column] = ""
            written = [cell for cell in tickers if cell]
            upper = fields if at < other else tickers
            for column in range(1, len(upper)):
                upper[column] = upper[column] or upper[column - 1]
            pairs = [
                (fold(name), ticker)
                for column, (name, ticker) in enumerate(zip(fields, tickers, strict=True))
                if self._is_value(name) and ticker and column not in header.dates
            ]
            owners = {ticker for _, ticker in pairs}
            if len(set(pairs)) < len(pairs) or any(map(is_plainly_a_field, owners)):
                continue
            if len(owners) > 1:
                found = other == header.main or len({name for name, _ in pairs}) < len(pairs)
            else:
                repeated = len(written) > 1 and len(set(written)) == 1
                alone = other == header.main and len(written) == 1
                found = labelled or ((repeated or alone) and looks_like_ticker(written[0]))
            if pairs and found:
                return fields, tickers
        return None

    def _with_a_column_of_fields(self, names: list[str]) -> Layout | None:
        """Recognise a table such as date, ticker, field, value."""
        header = self.header
        value = find(names, NAMES["value"])
        for at, name in enumerate(names if value is not None else names[:4]):
            cells = set(header.column(at)) - {""}
            named = fold(name) in NAMES["field"] and any(x[:1].isalpha() for x in cells)
            if named or (name and sum(map(is_plainly_a_field, cells)) > len(cells) / 2):
                break
        else:
            return None
        if value is None and any(map(is_price, names)):
            return None
        others = ["" if x == at else name for x, name in enumerate(names)]
        layout = replace(find_keys(header, others, self.conventions), fields=at)
        if stated := self.conventions.find("value", names):
            # The column is stated, which leaves the field to be chosen.
            value, roles = stated[0], {**(self.conventions.columns or {}), "value": ""}
            self.conventions = replace(self.conventions, columns=roles)
        free = [x for x, name in enumerate(others) if name and x not in layout.body.labels]
        if value is None and layout.keys and len(free) != 1:
            raise self._no_closes(names)
        columns = [value] if value is not None else free
        rows = pd.concat(self.sheet.blocks(Body(header.start, header.width, [at], columns[:1])))
        fields = [text for text in map(cell_text, rows[at].unique()) if text]
        wide = value is None and not layout.keys
        candidates = [
            ValueColumn(x, header.date, ticker=names[x] * wide, name=datatype(field))
            for x in columns
            for field in fields
        ]
        self._chosen(candidates, fields)
        return self._long(layout, names, candidates)

    def _without_fields(self, names: list[str]) -> Layout:
        header = self.header
        layout = find_keys(header, names, self.conventions)
        if self.wide or not layout.keys:
            layout = Layout(header, [], time=layout.time)
        named = [at for at, name in enumerate(names) if not _ROW_COUNTER.fullmatch(name)]
        named = [at for at in named if at not in layout.body.labels]
        if self.wide:
            return self._by_ticker(layout, names, named, [])
        if value_columns := self._one_value(layout, names, named):
            return self._long(layout, names, value_columns)
        folded = {fold(names[at]) for at in named}
        one_stock = "volume" in folded or {"open", "high"} <= folded
        if layout.keys or one_stock or bars.may_be_one_stock(header, {x: names[x] for x in named}):
            raise self._no_closes(names)
        others = [at for at in named if _is_other_field(names[at])]
        return self._by_ticker(layout, names, [at for at in named if at not in others], others)

    def _one_value(self, layout: Layout, names: list[str], named: list[int]) -> list[ValueColumn]:
        """Return the value columns where the numbers stand under a name such as "value"."""
        date, stated = self.header.date, self.conventions.find("factor", names)
        words = label_columns(layout, names) if len(named) < 10 else []
        value_columns = [at for at in named if is_field(names[at]) or at in stated]
        rest = [
            at for at in named if at not in value_columns and (at not in words or len(named) == 1)
        ]
        rest = rest or [at for at in named if fold(names[at]) in NAMES["value"]]
        if len(rest) != 1:
            return []
        name = fold(names[rest[0]])
        long = (layout.keys or words) and name in NAMES["value"]
        if not (name == "value" or long or (layout.keys and self.conventions.values)):
            return []
        return [
            ValueColumn(rest[0], date),
            *(ValueColumn(at, date, name=names[at]) for at in value_columns),
        ]

    def _by_ticker(
        self, layout: Layout, names: list[str], named: list[int], value_columns: list[int]
    ) -> Layout:
        header, sheet = self.header, self.sheet
        sectors = {
            names[at]: row[at]
            for row in header.rows
            if fold(row[header.date]) in SECTOR
            for at in named
        }
        free = [at for at, name in enumerate(names) if not name and at not in layout.body.labels]
        unnamed = [at + 1 for at in free if any(x and not x.isdigit() for x in header.column(at))]
        left_out: dict[str, list] = {
            "columns with no name, at position": unnamed,
            "other figures:": [names[at] for at in value_columns],
        }
        notes = [f"{sheet.name}: left out {what} {listed(x)}." for what, x in left_out.items() if x]
        if len(header.dates) > 1:
            notes.append(f"{sheet.name}: each price takes the date in the column beside it.")
        prices = self._chosen(
            [ValueColumn(x, header.date_beside(x), ticker=names[x]) for x in named], names
        )
        return replace(layout, value_columns=prices, sectors=sectors, notes=tuple(notes))


def _how_to_settle() -> str:
    return (
        f"Pass {column_option('value')} for the column of closes, or "
        f"{column_option('ticker', 'header')} if each column is a stock."
    )


def _is_other_field(name: str) -> bool:
    """Tell whether a wide table's column is such as "Dividends" or "AAPL Volume"."""
    field = split_name(name)[0] or name
    return is_plainly_a_field(field) and not is_price(field)
