"""Recognising what ``data fetch --out`` wrote in the first release, which kept no record of it.

Those files look like any user's prices. What sets them apart is that they repeat the price cache.
"""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from fairfolio.data.yahoo.cache import PriceCache
from fairfolio.storage.folders import plain_text, record_files
from fairfolio.storage.ownership import Record


def record_earlier_export(folder: Path) -> None:
    """Note an unrecorded export in ``folder``, so that a new one moves it aside."""
    if not (folder / "prices.csv").is_file() or Record(folder).lists("prices.csv"):
        return
    with suppress(OSError, LookupError, TypeError, ValueError):
        prices = pd.read_csv(folder / "prices.csv", index_col="date")
        prices.index = pd.to_datetime(prices.index, format="%Y-%m-%d")
        if len(prices) < 2 or prices.empty or not all(_is_cached(prices[name]) for name in prices):
            return
        record_files(folder, ["prices.csv"], verified=False)
        sectors, membership = (
            pd.read_csv(folder / name, dtype=str, keep_default_na=False)
            for name in ("sectors.csv", "membership.csv")
        )
        if (
            list(sectors) == ["ticker", "sector"]
            and list(sectors["ticker"]) == list(prices)
            and list(membership) == ["ticker", "start", "end"]
            and set(membership["ticker"]) >= set(prices)
        ):
            record_files(folder, ["sectors.csv", "membership.csv"], verified=False)


def _is_cached(column: pd.Series) -> bool:
    """Return whether the cache has these closes, up to the scale that a later dividend changes."""
    closes, entry = column.dropna(), PriceCache().read(plain_text(str(column.name)))
    if entry is None or closes.empty:
        return closes.empty
    scales = (closes / entry.closes.reindex(closes.index)).to_numpy()
    return bool(np.allclose(scales, scales[0], rtol=1e-5, atol=0))
