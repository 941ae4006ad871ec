"""What `Market.select` has left out, so that the coverage does not count it as missing."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class Selection:
    """What a market remembers of the larger one that it was selected from.

    Attributes
    ----------
    tickers
        All the stocks that had prices before the first selection.
    sector_keys
        The chosen sectors, or nothing if no sector was left out.
    priced_without_sector
        Days by tickers, True where there was a price, for the stocks that were dropped only
        because their sector is unknown. They may belong to a chosen sector, so they still count.
    """

    tickers: pd.Index
    sector_keys: frozenset[str]
    priced_without_sector: pd.DataFrame
