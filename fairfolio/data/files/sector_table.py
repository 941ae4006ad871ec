"""Tables of tickers and their sectors."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from fairfolio.data.decoding import encoding_notes
from fairfolio.data.files.cells import is_missing, is_summary
from fairfolio.data.files.conventions import Conventions
from fairfolio.data.files.meanings import GROUP, SECTOR, TICKER, find, fold, looks_like_ticker
from fairfolio.data.files.tables import read_table, ticker_column
from fairfolio.data.phrases import quoted
from fairfolio.data.sectors import canonical_sector, gics_sectors, sector_key, sector_scheme
from fairfolio.data.tickers import canonical_ticker
from fairfolio.errors import InputError

_NO_SECTOR = {"unknown", "unclassified", "notavailable"}
_PLAIN_TICKER = re.compile(r"[\w./: -]+")


@dataclass(frozen=True)
class SectorTable:
    """Each ticker's sector, whose classification that is, and any warnings."""

    sectors: pd.Series
    scheme: str
    notes: tuple[str, ...] = ()


def read_sector_table(source: object, conventions: Conventions) -> SectorTable:
    """Read a file, a DataFrame, or a mapping from ticker to sector or from sector to tickers."""
    if isinstance(source, pd.Series | Mapping):
        source = pd.DataFrame(_pairs(source), columns=["ticker", "sector"], dtype=object)
    table = read_table(source, "sector", "the columns ticker and sector", _recognise, conventions)
    sectors: dict[str, str] = {}
    spellings: dict[str, str] = {}
    written = set()
    rows = (
        (position, text, name)
        for position, (cell, name) in enumerate(table.cells.itertuples(index=False))
        for text in _tickers_in(cell)
    )
    for position, text, name in rows:
        ticker = canonical_ticker(text)
        repeated_header = fold(text) in TICKER and fold(name) in SECTOR
        total = is_summary(text) and not any(map(str.isalpha, name))
        if not ticker or is_missing(name) or fold(name) in _NO_SECTOR or repeated_header or total:
            continue
        written.add(name)
        sector = spellings.setdefault(sector_key(name), canonical_sector(name))
        if sectors.setdefault(ticker, sector) != sector:
            raise InputError(
                f"{table.place(position)}: {ticker} is in {quoted(sector)} here and in "
                f"{quoted(sectors[ticker])} above. Keep one sector a ticker."
            )
    if not sectors:
        raise InputError(f"{table.name}: no ticker has a sector. Fill in the sector column.")
    notes = encoding_notes(table.name, table.guessed_encoding, [*written, *sectors])
    series = pd.Series(sectors, name="sector", dtype="str").rename_axis("ticker")
    return SectorTable(series, sector_scheme(written), tuple(notes))


def _tickers_in(cell: str) -> list[str]:
    """Split "XOM, CVX", but not a name such as "Tesla, Inc.", or one with other symbols."""
    parts = [part.strip() for part in re.split("[,;|]", cell) if part.strip()]
    alike = cell.isupper() or cell.islower() or not any(map(str.isalpha, cell))
    plain = all(looks_like_ticker(part) and _PLAIN_TICKER.fullmatch(part) for part in parts)
    return parts if alike and plain else [cell]


def _pairs(source: pd.Series | Mapping) -> list[tuple[object, object]]:
    pairs: list[tuple[object, object]] = []
    for key, value in source.items():
        if pd.api.types.is_list_like(value):
            pairs += [(ticker, key) for ticker in value]
        else:
            pairs.append((key, value))
    return pairs


def _recognise(head: list[list[str]]) -> tuple[int, dict[str, int]] | None:
    for meaning in (SECTOR, GROUP):
        for at, names in enumerate(head):
            ticker, sector = ticker_column(names), find(names, meaning)
            if ticker is not None and sector is not None:
                return at + 1, {"ticker": ticker, "sector": sector}
    return _two_columns(head)


def _two_columns(head: list[list[str]]) -> tuple[int, dict[str, int]] | None:
    """Recognise tickers beside sectors under any header, or under none."""
    rows = [(at, row) for at, row in enumerate(head) if len(row) > 1 and row[0] and row[1]]
    if len(rows) < 2 or any(any(row[2:]) for _, row in rows):
        return None
    gics = gics_sectors()
    for ticker, sector in ((0, 1), (1, 0)):
        names = [canonical_sector(row[sector]) for _, row in rows]
        tickers = [row[ticker] for _, row in rows[1:]]
        grouped = len(set(names)) < len(names) or set(names[1:]) <= set(gics)
        if grouped and len(set(tickers)) == len(tickers) and all(map(looks_like_ticker, tickers)):
            has_header = names[0] not in gics and names[0] not in names[1:]
            has_header &= not rows[0][1][ticker].isupper() or fold(rows[0][1][ticker]) in TICKER
            return rows[0][0] + has_header, {"ticker": ticker, "sector": sector}
    return None
