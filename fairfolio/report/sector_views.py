"""What the page's charts and the still figures of sectors have in common."""

import numpy as np
import pandas as pd

from fairfolio.plots.exposure import SECTOR_COLOURS
from fairfolio.report.charts import evenly_spaced
from fairfolio.rolling import GraphSequence

MOST_DATES = 260


def sector_numbers(graphs: GraphSequence) -> pd.Series:
    """Return each sector's number, from 1, which is the same on every date."""
    return pd.Series(range(1, len(graphs.sector_names) + 1), graphs.sector_names.rename(None))


def sector_colour(number: int) -> str:
    """Return the colour of the sector with this number."""
    return SECTOR_COLOURS[(number - 1) % len(SECTOR_COLOURS)]


def sampled_dates(graphs: GraphSequence, most: int) -> pd.DatetimeIndex:
    """Return all dates, or ``most`` evenly spaced ones with the first and the last."""
    return graphs.dates[evenly_spaced(len(graphs), most)]


def sampled_shares(graphs: GraphSequence) -> pd.DataFrame:
    """Return the sectors' shares of the bias on as many dates as a figure can show."""
    if len(graphs) <= MOST_DATES:
        return graphs.sector_shares()
    shares = pd.concat(
        graphs.between(day, day).sector_shares() for day in sampled_dates(graphs, MOST_DATES)
    )
    return shares.fillna(0.0).sort_index(axis="columns")


def relative_weights(graphs: GraphSequence) -> pd.DataFrame:
    """Return the last graph's mean weight between each two sectors, over its mean weight."""
    graph = graphs.graph().to_numpy()
    return graphs.sector_weights().abs() / (np.abs(graph).sum() / (graph.size - len(graph)))
