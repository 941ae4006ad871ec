"""One thing that looks wrong in the data."""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class Finding:
    """One thing that looks wrong in the data.

    Attributes
    ----------
    kind : str
        ``"bad-cell"``, ``"duplicate"``, ``"jump"``, ``"stale"``, ``"gap"``, ``"twins"``,
        ``"ended"`` or ``"no-sector"``.
    tickers : tuple of str
        The stocks that it concerns.
    start, end : datetime.date
        The first and last day that it concerns.
    detail : str
        What was seen, with its dates and without the tickers.
    """

    kind: str
    tickers: tuple[str, ...]
    start: date
    end: date
    detail: str
