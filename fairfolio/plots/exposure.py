"""What a portfolio holds, cut down to what a plot can show."""

import numpy as np
import pandas as pd

# Paul Tol's bright and light schemes, which the methods do not use.
SECTOR_COLOURS = (
    *("#4477AA", "#EE6677", "#228833", "#CCBB44", "#66CCEE", "#AA3377"),
    *("#EE8866", "#44BB99", "#222255", "#FFAABB", "#663333"),
)
GREY = "#9AA5B1"

_MOST_DATES = 300


def thinned_exposure(exposure: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Return the exposure on at most 300 dates, and a colour for each of its columns.

    Each row is the mean of the trading days from its date to the next row's. Sectors for which
    no colour is left, the smallest ones, are added up.
    """
    if len(exposure) > _MOST_DATES:
        spans = np.arange(len(exposure)) * _MOST_DATES // len(exposure)
        firsts = exposure.index[np.unique(spans, return_index=True)[1]]
        exposure = exposure.groupby(spans).mean().set_axis(firsts)
    sizes = exposure.abs().mean()
    named = exposure.columns.isin(sizes.nlargest(len(SECTOR_COLOURS) + 1).index)
    if not named.all():
        named = exposure.columns.isin(sizes.nlargest(len(SECTOR_COLOURS)).index)
        others = exposure.loc[:, ~named].sum(axis="columns").rename(f"{(~named).sum()} more")
        exposure = pd.concat([exposure.loc[:, named], others], axis="columns", sort=False)
    return exposure, [*SECTOR_COLOURS, GREY][: exposure.shape[1]]


def largest_holdings(holdings: pd.Series, most: int) -> pd.Series:
    """Return the largest weights, long or short, with the largest first."""
    held = holdings[holdings != 0].dropna()
    return held.iloc[np.argsort(-held.abs().round(12).to_numpy(), kind="stable")[:most]]


def holdings_sentence(holdings: pd.Series, shown: int) -> str:
    """Say how many positions there are, how many of them are ``shown``, and what is in cash."""
    count = int((holdings.dropna() != 0).sum())
    if count == 0:
        return "All of the capital is in cash"
    which = f"The largest {shown} of {count:,}" if shown < count else f"{count}"
    return f"{which} position{'s' * (count != 1)}, and {1 - holdings.sum():z.1%} in cash"
