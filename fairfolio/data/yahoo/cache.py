"""What Yahoo has answered so far: a Parquet file a ticker."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock

from fairfolio.data.yahoo.days import MissingCloses, Span, recent_missing_closes
from fairfolio.errors import FairfolioError
from fairfolio.paths import cache_root
from fairfolio.storage.folders import atomic_file

FORMAT = 1
_KEY = b"fairfolio"


@dataclass(frozen=True, eq=False)
class Entry:
    """One ticker's answers.

    Attributes
    ----------
    closes
        Adjusted closes, all on one scale.
    span
        The days that were asked for. A day in it with no close is known to have none.
    reason
        Yahoo's words if it last answered that it has no prices, and otherwise empty.
    sector
        Yahoo's sector: None if it was never asked for, and empty if Yahoo has none.
    exchange, instrument, first_trade
        What Yahoo says of the security, where that is known.
    holes
        Recent days with no close, which Yahoo may yet fill in.
    plain
        Closes that are not adjusted for dividends, on the days for which they were kept.
    """

    closes: pd.Series
    span: Span
    reason: str = ""
    sector: str | None = None
    exchange: str = ""
    instrument: str = ""
    first_trade: pd.Timestamp | None = None
    holes: MissingCloses | None = None
    plain: pd.Series | None = None


class PriceCache:
    """The cache folder. Anyone may read at any time; a writer holds :meth:`lock`."""

    def __init__(self) -> None:
        self.folder = cache_root() / "yahoo"

    def path(self, ticker: str) -> Path:
        """Return a ticker's file. A hash suits every file system, where CON or ^GSPC would not."""
        return self.folder / f"{hashlib.sha256(ticker.encode()).hexdigest()[:24]}.parquet"

    def read(self, ticker: str) -> Entry | None:
        """Return a ticker's entry, or None if its file is absent or damaged."""
        try:
            # Read at once, so that no open handle stands in a writer's way.
            content = pa.BufferReader(self.path(ticker).read_bytes())
            table = pq.ParquetFile(content, page_checksum_verification=True).read(use_threads=False)
            header = json.loads(table.schema.metadata[_KEY])
            if header["format"] > FORMAT:
                raise FairfolioError(
                    f"The prices of {ticker} in {self.folder} were cached by a newer fairfolio. "
                    "Upgrade fairfolio, or set FAIRFOLIO_CACHE to another folder."
                )
            if header["ticker"] != ticker:
                return None
            closes = pd.Series(table["close"].to_numpy(), table["date"].to_numpy())
            span = Span(pd.Timestamp(header["first"]), pd.Timestamp(header["last"]))
            # The first release kept none of the keys that follow the sector.
            holes = None
            if "holes" not in header:
                holes = recent_missing_closes(closes.index, span, due=True)
            elif header["holes"]:
                holes = MissingCloses(*map(pd.Timestamp, header["holes"]))
            plain = None
            if "plain" in table.column_names:
                plain = pd.Series(table["plain"].to_numpy(), closes.index).dropna()
            return Entry(
                closes,
                span,
                header["reason"],
                header["sector"],
                header.get("exchange", ""),
                header.get("instrument", ""),
                pd.Timestamp(header["first_trade"]) if header.get("first_trade") else None,
                holes,
                plain,
            )
        except (OSError, pa.ArrowException, KeyError, TypeError, ValueError):
            return None

    def write(self, ticker: str, entry: Entry) -> None:
        """Replace a ticker's entry in one step."""
        header = {
            "format": FORMAT,
            "ticker": ticker,
            "first": f"{entry.span.first:%Y-%m-%d}",
            "last": f"{entry.span.last:%Y-%m-%d}",
            "reason": entry.reason,
            "sector": entry.sector,
            "exchange": entry.exchange,
            "instrument": entry.instrument,
            "first_trade": entry.first_trade and entry.first_trade.isoformat(),
            "holes": entry.holes and [time.isoformat() for time in entry.holes],
        }
        columns = {"date": entry.closes.index.to_numpy("M8[us]"), "close": entry.closes.to_numpy()}
        if entry.plain is not None:
            columns["plain"] = entry.plain.reindex(entry.closes.index).to_numpy()
        table = pa.table(columns, metadata={_KEY: json.dumps(header)})
        with atomic_file(self.path(ticker)) as scratch:
            pq.write_table(table, scratch, use_dictionary=False, write_page_checksum=True)

    def set_aside(self, ticker: str) -> Path | None:
        """Rename a file that cannot be read, since it may hold prices that Yahoo has dropped."""
        path = self.path(ticker)
        if not path.exists() or self.read(ticker) is not None:
            return None
        names = (path.with_suffix(f".unreadable-{number}") for number in count(1))
        return path.rename(next(name for name in names if not name.exists()))

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Keep other writers out. One lock for all tickers, as runs share a rate limit too."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with FileLock(self.folder / "lock"):
                for left_by_a_killed_run in self.folder.glob(".*.partial"):
                    left_by_a_killed_run.unlink(missing_ok=True)
                yield
        except OSError as error:
            raise FairfolioError(
                f"Cannot write to the cache in {self.folder}: {error.strerror or error}. "
                "Set FAIRFOLIO_CACHE to a folder that can be written."
            ) from error
