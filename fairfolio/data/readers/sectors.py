"""Tables of tickers and their sectors, for all dates or by date."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from fairfolio.data.readers.column_names import (
    DATE,
    END,
    NAMES,
    SECTOR,
    START,
    TICKER,
    find,
    fold,
    is_field,
    looks_like_ticker,
)
from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.encodings import encoding_notes
from fairfolio.data.readers.frames import as_pandas
from fairfolio.data.readers.matching import Stocks
from fairfolio.data.readers.sheets import is_missing, is_summary
from fairfolio.data.readers.tables import (
    ColumnRoles,
    ReferenceTable,
    dated_rows,
    read_table,
    ticker_column,
)
from fairfolio.data.sectors import (
    canonical_sector,
    checked_history,
    gics_sector_of,
    gics_sectors,
    latest_sectors,
    sector_scheme,
)
from fairfolio.data.tickers import canonical_ticker
from fairfolio.errors import InputError
from fairfolio.phrases import column_option, listed, option, quoted
from fairfolio.storage.folders import plain_text

_NO_SECTOR = {"unknown", "unclassified", "notavailable"}
_PLAIN_TICKER = re.compile(r"[\w./: -]+")
_NUMBER = re.compile(r"[-+$€£]?[\d.,' ]*\d(?:e[-+]?\d+)? ?%?", re.IGNORECASE)
_NOT_GICS = re.compile("(?i)weight|sic|naics|icb|trbc")


@dataclass(frozen=True)
class SectorTable:
    """Each ticker's latest sector, whose classification that is, and any warnings.

    ``history`` has ``ticker``, ``sector``, ``start`` and ``end``, if the table is dated.
    """

    sectors: pd.Series
    scheme: str
    notes: tuple[str, ...] = ()
    history: pd.DataFrame | None = None


def read_sector_table(
    source: object, conventions: Conventions, stocks: Stocks | None = None
) -> SectorTable:
    """Read a file, a DataFrame, or a mapping from ticker to sector or from sector to tickers.

    Its tickers are named as ``stocks`` names them.
    """
    if isinstance(source := as_pandas(source, "sectors"), pd.Series | Mapping):
        source = pd.DataFrame(_pairs(source), columns=["ticker", "sector"], dtype=object)
    stocks, stated = stocks or Stocks(), conventions.stated("sector")
    needs = (
        f"a column named {stated}. Check {option('group_by')} and {column_option('sector')}."
        if stated
        else "the columns ticker and sector. Add one, or name them with "
        f"{column_option('ticker')} and {column_option('sector')}."
    )
    recognise = partial(_recognise, conventions=conventions)
    table = read_table(source, "sector", needs, recognise, conventions)
    keys, texts = table.keys(stocks, conventions), table.texts("sector")
    kept = [
        row
        for row, (key, text) in enumerate(zip(keys, texts, strict=True))
        if not (fold(key) in TICKER and fold(text) in SECTOR)
        if not (is_summary(key) and not any(map(str.isalpha, text)))
    ]
    column = table.names[table.roles["sector"]]
    spelling, scheme = sector_names(texts[kept], column, table.name, conventions)
    rows = pd.DataFrame(
        [
            (row, ticker, spelling[texts[row]])
            for row in kept
            for ticker in map(canonical_ticker, _tickers_in(keys[row]))
            if ticker.strip("-–—") and texts[row] in spelling
        ],
        columns=["row", "ticker", "sector"],
    ).set_index("row")
    if rows.empty:
        raise InputError(f"{table.name}: no ticker has a sector. Fill in the sector column.")
    notes = encoding_notes(table.name, table.guessed_encoding, [*spelling, *rows["ticker"]])
    changes = rows["sector"] != (first := rows.groupby("ticker")["sector"].transform("first"))
    if "end" in table.roles or (
        "start" in table.roles and (changes.any() or "dated" in table.roles)
    ):
        history = stocks.join(_spells(table, keys, rows, conventions), "the sector table", notes)
        try:
            history = checked_history(history)
        except InputError as error:
            raise InputError(f"{table.name}: {error}") from error
        return SectorTable(latest_sectors(history), scheme, tuple(notes), history)
    if stocks.names:  # A fund's holdings may have one ticker twice, for a stock that has no prices.
        unused = [key for key in rows["ticker"][changes].unique() if not stocks.score([key])[0]]
        kept_rows = ~rows["ticker"].isin(unused).to_numpy()
        rows, changes, first = rows[kept_rows], changes[kept_rows], first[kept_rows]
    if changes.any():
        at = int(changes.to_numpy().argmax())
        raise InputError(
            f"{table.place(rows.index[at])}: {rows['ticker'].iat[at]} is in "
            f"{quoted(rows['sector'].iat[at])} here and in {quoted(first.iat[at])} above. Keep one "
            "sector a ticker, or date them in the columns start and end."
        )
    by_key = dict(zip(rows["ticker"], rows["sector"], strict=True))
    sectors = stocks.labels(by_key, "the sector table", notes)
    series = pd.Series(sectors, name="sector", dtype="str").rename_axis("ticker")
    return SectorTable(series, scheme, tuple(notes))


def sector_names(
    texts: Iterable[str], column: str, table: str, conventions: Conventions
) -> tuple[dict[str, str], str]:
    """Return the sector that each text of a column stands for, and whose scheme they follow."""
    chosen, named = bool(conventions.stated("sector")), fold(column) in SECTOR
    distinct = dict.fromkeys(texts)
    # Another grouping keeps its own names, since IT and NA are also countries.
    other = (
        chosen and not named and sector_scheme(x for x in distinct if x and x != "-") == "custom"
    )
    written = [
        text
        for text in distinct
        if (not is_missing(text) or (other and text == "NA")) and fold(text) not in _NO_SECTOR
    ]
    if written and all(map(_NUMBER.fullmatch, written)):
        codes = {text: gics_sector_of(text) for text in written}
        sectors = all(len(text.split(".")[0]) == 2 for text in written) or not conventions.group_by
        if all(codes.values()) and sectors and not (is_field(column) or _NOT_GICS.search(column)):
            return codes, "GICS"
        whole = all(re.fullmatch(r"-?\d+(?:\.0)?", text) for text in written)
        if not chosen and not (whole and (named or fold(column) in NAMES["group"])):
            raise InputError(
                f"{table}: the column {column or 'of sectors'} holds numbers that are no GICS "
                f"codes ({listed(written, 3)}). Name the column of sectors with "
                f"{column_option('sector')}, even if it is this one."
            )
    spellings: dict[str, str] = {}
    names = {x: " ".join(plain_text(x).split()) if other else canonical_sector(x) for x in written}
    names = {text: spellings.setdefault(name.casefold(), name) for text, name in names.items()}
    return names, "custom" if other else sector_scheme(written)


def _spells(
    table: ReferenceTable, keys: np.ndarray, rows: pd.DataFrame, conventions: Conventions
) -> pd.DataFrame:
    """Date the rows. With no column of ends, a sector holds until the ticker's next row."""
    used = np.isin(np.arange(len(keys)), rows.index)
    dates = dated_rows(table, np.where(used, keys, np.where(keys == "", "", "total")), conventions)
    spells = rows.join(dates[["start", "end"]], how="inner").reset_index(drop=True)
    if "end" not in table.roles:
        starts = (
            spells[["ticker", "start"]].drop_duplicates().sort_values("start", na_position="first")
        )
        starts["end"] = starts.groupby("ticker")["start"].shift(-1)
        spells = spells.drop(columns="end").merge(starts)
    return spells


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


def _recognise(head: list[list[str]], conventions: Conventions) -> ColumnRoles | None:
    stated = conventions.stated("sector")
    # A header that also names the tickers is looked for first, since a title may say "Sector".
    for keyed in (True, False):
        for meaning in (SECTOR, NAMES["group"]):
            for at, names in enumerate(head):
                sector = (
                    next(iter(conventions.find("sector", names)), None)
                    if stated
                    else find(names, meaning)
                )
                ticker = ticker_column(names, conventions)
                if sector is None or sum(map(bool, names)) < 1 + (ticker is None):
                    continue
                if ticker is not None and ticker != sector:
                    return at + 1, {"ticker": ticker, "sector": sector, **_dates(names)}
                if not keyed:
                    return at + 1, {"sector": sector, **_dates(names)}
        if keyed and not stated and (found := _two_columns(head)):
            return found
    return None if stated else _by_gics_names(head, conventions)


def _by_gics_names(head: list[list[str]], conventions: Conventions) -> ColumnRoles | None:
    """Recognise a column of sectors under an unknown name by its cells."""
    gics = set(gics_sectors())
    found = [
        (at, column)
        for at, row in enumerate(head)
        for column, cell in enumerate(row)
        if canonical_sector(cell) in gics
    ]
    if len(found) < 2 or len({column for _, column in found}) > 1 or not found[0][0]:
        return None
    start, sector = found[0]
    ticker = ticker_column(head[start - 1], conventions)
    return start, {"sector": sector} | ({} if ticker is None else {"ticker": ticker})


def _dates(names: list[str]) -> dict[str, int]:
    """A lone "Date added" dates the sectors only if one changes, as it may be the index's."""
    start, end = find(names, START), find(names, END)
    if start is not None and end is not None:
        return {"start": start, "end": end}
    if start is not None:
        return {"start": start} | ({"dated": start} if fold(names[start]) == "start" else {})
    return {} if (date := find(names, DATE)) is None else {"start": date}


def _two_columns(head: list[list[str]]) -> ColumnRoles | None:
    """Recognise tickers beside sectors under any header, or under none."""
    rows = [(at, row) for at, row in enumerate(head) if len(row) > 1 and row[0] and row[1]]
    if len(rows) < 2 or any(any(row[2:]) for _, row in rows):
        return None
    gics = gics_sectors()
    for ticker, sector in ((0, 1), (1, 0)):
        names = [gics_sector_of(row[sector]) or canonical_sector(row[sector]) for _, row in rows]
        tickers = [row[ticker] for _, row in rows[1:]]
        numbers = all(_NUMBER.fullmatch(row[sector]) for _, row in rows[1:])
        numbers &= not all(map(str.isdigit, tickers)) and not set(tickers) <= set(gics)
        grouped = len(set(names)) < len(names) or set(names[1:]) <= set(gics) or numbers
        if grouped and len(set(tickers)) == len(tickers) and all(map(looks_like_ticker, tickers)):
            has_header = names[0] not in gics and names[0] not in names[1:]
            has_header &= not rows[0][1][ticker].isupper() or fold(rows[0][1][ticker]) in TICKER
            return rows[0][0] + has_header, {"ticker": ticker, "sector": sector}
    return None
