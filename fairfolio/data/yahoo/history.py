"""Growing a ticker's stored history without mixing two scales.

Each dividend or split rescales all earlier adjusted closes. So new rows are fetched with a few
stored ones, and are joined to them only if those still agree.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from fairfolio.data.yahoo.cache import CacheEntry
from fairfolio.data.yahoo.days import Span

# Returns the closes in a span, and Yahoo's reason if there are none.
Fetch = Callable[[Span], tuple[pd.Series, str]]

_OVERLAP_ROWS = 5
# Above the noise of Yahoo's single-precision numbers, and below a cent's dividend on $1,000.
_SAME_SCALE = 5e-6


def extended(entry: CacheEntry | None, wanted: Span, fetch: Fetch) -> CacheEntry:
    """Return ``entry`` grown to hold ``wanted``, fetching as little as is safe."""
    if entry is None or entry.closes.empty:
        return refetched(entry, wanted, fetch)
    stored, span = entry.closes, entry.span.joined(wanted)
    pieces = []
    if span.first < entry.span.first:
        pieces.append(Span(span.first, stored.index[:_OVERLAP_ROWS][-1]))
    if span.last > entry.span.last or entry.missing:
        settled = stored.loc[: entry.missing.first] if entry.missing else stored
        pieces.append(Span(next(iter(settled.index[-_OVERLAP_ROWS:]), span.first), span.last))
    for piece in pieces:
        fresh, _ = fetch(piece)
        shared = stored.index.intersection(fresh.index)
        if shared.empty or not np.allclose(stored[shared], fresh[shared], _SAME_SCALE, atol=0):
            return refetched(entry, span, fetch)
        stored = stored.combine_first(fresh)
    return replace(entry, closes=stored, span=span, reason="")


def refetched(entry: CacheEntry | None, wanted: Span, fetch: Fetch) -> CacheEntry:
    """Return ``entry`` with all its days, and ``wanted``, fetched anew.

    Yahoo deletes a company's history when it is delisted, so rows that it no longer has stay.
    """
    if entry is None:
        fresh, reason = fetch(wanted)
        return CacheEntry(fresh, wanted, reason)
    stored, span = entry.closes, entry.span.joined(wanted)
    fresh, reason = fetch(span)
    shared = stored.index.intersection(fresh.index)
    if stored.empty:
        return replace(entry, closes=fresh, span=span, reason=reason)
    if shared.empty:
        # Rows with no day in common may be another company's, under the same ticker.
        return replace(entry, span=span, reason=reason or "its prices no longer meet the cached")
    # A row that Yahoo has dropped takes the scale of the next row that it still has.
    scale = (fresh[shared] / stored[shared]).reindex(stored.index).bfill().ffill()
    return replace(entry, closes=fresh.combine_first(stored * scale), span=span, reason="")
