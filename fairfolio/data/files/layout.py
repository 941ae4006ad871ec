"""Which columns of a table hold closes, and whose they are."""

import re
from dataclasses import dataclass, field

from fairfolio.data.files import meanings
from fairfolio.data.files.bars import holds_bars
from fairfolio.data.files.cells import is_missing
from fairfolio.data.files.conventions import NoTableError
from fairfolio.data.files.header import Header, find_header
from fairfolio.data.files.meanings import find, fold, is_field, is_price, looks_like_ticker
from fairfolio.data.files.sheets import Body, Sheet
from fairfolio.data.phrases import listed
from fairfolio.errors import InputError

_ROW_COUNTER = re.compile(r"(?i)|unnamed: ?\d+|index|#|level_0|__index_level_\d__")
_DECIMAL = re.compile(r"\W?[\d ,.]+[.,]\d+")
_FLAGS = {"0", "1", "true", "false", "yes", "no", "y", "n"}
_ONE_LETTER_FIELDS = {"o": "open", "h": "high", "l": "low", "c": "close"}


@dataclass(frozen=True)
class PriceColumn:
    """A column of closes. ``ticker`` is empty where each row, or the file's name, gives it."""

    position: int
    date: int
    ticker: str = ""
    raw: bool = False


@dataclass(frozen=True)
class Layout:
    """How to read a price table. ``ticker`` and ``sector`` are the columns of a long one."""

    header: Header
    prices: list[PriceColumn]
    ticker: int | None = None
    sector: int | None = None
    sectors: dict[str, str] = field(default_factory=dict)
    unnamed: list[int] = field(default_factory=list)
    not_prices: list[str] = field(default_factory=list)

    @property
    def body(self) -> Body:
        labels = [at for at in (*self.header.dates, self.ticker, self.sector) if at is not None]
        numbers = [column.position for column in self.prices]
        return Body(self.header.start, self.header.width, labels, numbers)

    @property
    def anonymous(self) -> bool:
        """Whether the table is one stock's and does not say which."""
        return self.ticker is None and not self.prices[0].ticker


def find_layout(sheet: Sheet) -> Layout:
    """Recognise a table with a column a field, a column a ticker, or a column for each pair."""
    header = find_header(sheet)
    rows = [_column_names(header, row) for row in header.rows]
    order = [header.main, *header.nearest_first(header.main)]
    labels = [fold(row[header.dates[0]]) for row in header.rows]
    # Where rows of names and sectors stand beside that of the tickers, its label tells it apart.
    likeliest = sorted(
        order, key=lambda at: (labels[at] not in meanings.TICKER, labels[at] in meanings.SECTOR)
    )
    names = next((rows[at] for at in likeliest if any(rows[at])), None)
    if names is None:
        raise NoTableError(f"{sheet.name} has dates but no prices. Add a column for each ticker.")
    field_rows = [at for at in order if _names_fields(rows[at], sum(map(bool, rows[at])))]
    if field_rows:
        return _by_field(sheet, header, rows, field_rows[0])
    fields, tickers = zip(*map(meanings.split_name, names), strict=True)
    if _names_fields(list(fields), sum(map(bool, names))):
        return Layout(header, _closes(header, list(fields), list(tickers)))
    return _without_fields(sheet, header, names)


def _column_names(header: Header, row: list[str]) -> list[str]:
    """Return a header row without the dates' name, and without a yes-or-no column "adjusted"."""
    names = ["" if at in header.dates else cell for at, cell in enumerate(row)]
    for at, name in enumerate(names):
        if fold(name) == "adjusted" and {*map(fold, header.column(at))} <= _FLAGS:
            names[at] = ""
    # O, H, L and C are tickers too, but hardly all four in so narrow a table.
    if len(names) <= 10 and {*map(fold, names)} >= _ONE_LETTER_FIELDS.keys():
        return [_ONE_LETTER_FIELDS.get(fold(name), name) for name in names]
    return names


def _names_fields(row: list[str], filled: int) -> bool:
    """Short names such as LAST and LOW are tickers too, so they count only if most cells do."""
    known = [cell for cell in row if is_field(cell) or fold(cell) in meanings.TICKER]
    unmistakable = any(len(fold(cell)) > 4 or not cell.isascii() for cell in known)
    return any(map(is_price, known)) and (unmistakable or len(known) > filled / 2)


def _by_field(sheet: Sheet, header: Header, rows: list[list[str]], at: int) -> Layout:
    fields = rows[at]
    ticker = _ticker_column(header, fields)
    if ticker is None and (pair := _fields_and_tickers(header, at)):
        return Layout(header, _closes(header, *pair))
    closes = [fold(cell) for cell in fields if is_price(cell)]
    if len(set(closes)) < len(closes) or any(map(_is_renumbered_price, fields)):
        raise InputError(
            f"{sheet.name}: several columns have the same name for a close, and no row says "
            "whose each is. Name them by ticker."
        )
    prices = _closes(header, fields, [""] * header.width)
    return Layout(header, prices, ticker, find(fields, meanings.SECTOR))


def _is_renumbered_price(name: str) -> bool:
    """pandas turns a second Close into Close.1."""
    stem, _, number = name.rpartition(".")
    return number.isdigit() and is_price(stem)


def _fields_and_tickers(header: Header, at: int) -> tuple[list[str], list[str]] | None:
    """Find the row that gives each field's ticker. The upper row's cells may be merged."""
    for other in header.nearest_first(at):
        fields, tickers = list(header.rows[at]), list(header.rows[other])
        labelled = fold(tickers[header.dates[0]]) in (*meanings.TICKER, "security")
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
            if is_price(name) and ticker and column not in header.dates
        ]
        owners = {ticker for _, ticker in pairs}
        if len(set(pairs)) < len(pairs) or any(map(is_price, owners)):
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


def _closes(header: Header, fields: list[str], tickers: list[str]) -> list[PriceColumn]:
    """Return each ticker's best adjusted close and its best raw one."""
    best: dict[tuple[str, bool], tuple[int, int]] = {}
    for at, (name, ticker) in enumerate(zip(map(fold, fields), tickers, strict=True)):
        rank = meanings.ADJUSTED.get(name, meanings.CLOSE.get(name))
        if rank is not None and at not in header.dates and (ticker or not any(tickers)):
            key = (ticker, name in meanings.CLOSE)
            best[key] = min(best.get(key, (rank, at)), (rank, at))
    return [
        PriceColumn(at, _date_of(header, at), ticker, raw)
        for (ticker, raw), (_, at) in best.items()
    ]


def _date_of(header: Header, column: int) -> int:
    return max((at for at in header.dates if at < column), default=header.dates[0])


def _ticker_column(header: Header, names: list[str]) -> int | None:
    """Find the column of tickers, which SYM or NAME is not if prices stand under it."""
    by_ticker, by_identifier = meanings.find_ticker(names), find(names, meanings.IDENTIFIER)
    for at in (by_ticker, by_identifier):
        if at is None:
            continue
        cells = [cell for cell in header.column(at) if not is_missing(cell)]
        if any(_DECIMAL.fullmatch(cell) or _is_plainly_a_field(cell) for cell in cells):
            continue
        if len(fold(names[at])) > 4 or any(map(is_price, names)) or any(map(str.isalpha, cells)):
            one_name = len(set(cells)) == 1 and not looks_like_ticker(cells[0])
            if at == by_ticker or not one_name:
                return at
    return _column_that_parts_dates(header)


def _column_that_parts_dates(header: Header) -> int | None:
    """Where most dates are repeated, find the one column of words that tells their rows apart."""
    days = header.column(header.dates[0])
    if len(set(days)) > len(days) / 2:
        return None
    found = [
        at
        for at, cells in enumerate(map(header.column, range(header.width)))
        if len(set(zip(days, cells, strict=True))) == len(days)
        and all(re.search("[A-Za-z]", cell) and not _is_plainly_a_field(cell) for cell in cells)
        and all(re.fullmatch(r"[\w.^&=/-]+", cell) for cell in cells)
    ]
    return found[0] if len(found) == 1 else None


def _is_plainly_a_field(name: str) -> bool:
    return is_field(name) and len(fold(name)) > 4


def _without_fields(sheet: Sheet, header: Header, names: list[str]) -> Layout:
    ticker = _ticker_column(header, names)
    sector = None if ticker is None else find(names, meanings.SECTOR)
    others = [at for at in range(header.width) if at not in (*header.dates, ticker, sector)]
    named = [at for at in others if not _ROW_COUNTER.fullmatch(names[at])]
    folded = {fold(names[at]) for at in named}
    if len(named) == 1 and folded <= ({"value"} if ticker is None else meanings.VALUE.keys()):
        return Layout(header, [PriceColumn(named[0], header.dates[0])], ticker, sector)
    if ticker is not None and len(named) == 1 and is_price(names[named[0]]):
        return Layout(header, _closes(header, names, [""] * header.width), ticker, sector)
    one_stock = (
        "volume" in folded or {"open", "high"} <= folded or holds_bars(header.first_data, named)
    )
    figures = {at for at in named if _is_other_figure(names[at])}
    named = [at for at in named if at not in figures]
    if ticker is not None or not named or one_stock:
        raise NoTableError(
            f"{sheet.name}: no column of closes among {listed(filter(None, names)) or 'these'}. "
            "Name it Adj Close or Close."
        )
    sectors = {
        names[at]: row[at]
        for row in header.rows
        if fold(row[header.dates[0]]) in meanings.SECTOR
        for at in named
    }
    unnamed = [
        at
        for at in others
        if not names[at] and any(row[at] and not row[at].isdigit() for row in header.first_data)
    ]
    prices = [PriceColumn(at, _date_of(header, at), names[at]) for at in named]
    not_prices = [names[at] for at in sorted(figures)]
    return Layout(header, prices, sectors=sectors, unnamed=unnamed, not_prices=not_prices)


def _is_other_figure(name: str) -> bool:
    """Tell whether a wide table's column is such as "Dividends" or "AAPL Volume"."""
    figure = meanings.split_name(name)[0] or name
    return _is_plainly_a_field(figure) and not is_price(figure)
