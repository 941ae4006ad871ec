"""The charts of a sequence of graphs: the date slider, the ticker search and the bias by sector."""

import warnings

import numpy as np
import pandas as pd

from fairfolio.errors import FairfolioWarning
from fairfolio.report import charts
from fairfolio.report.charts import Chart, Data, numbers
from fairfolio.report.layout import Section
from fairfolio.report.sector_views import (
    MOST_DATES,
    relative_weights,
    sampled_dates,
    sampled_shares,
    sector_colour,
    sector_numbers,
)
from fairfolio.rolling import GraphSequence

_MOST_EDGES = 600
# The slider's dates are cut so that its stocks and heat maps stay within this many numbers.
_MOST_NUMBERS = 600_000
_SECTORS_A_STOCK = 12


def graph_section(graphs: GraphSequence, label: str, estimated: int) -> Section:
    """Return the graph and the sector-by-sector heat map, under a date slider.

    The run ``estimated`` so many graphs, of which an output folder may have kept fewer.
    """
    tickers, sectors = graphs.all_sectors.index, sector_numbers(graphs)
    size = 2 * len(tickers) + len(sectors) ** 2 + 3 * _MOST_EDGES
    dates = sampled_dates(graphs, int(np.clip(_MOST_NUMBERS // size, 2, MOST_DATES)))
    frames = [_frame(graphs.between(day, day), tickers, sectors) for day in dates]
    data = {"tickers": tickers.tolist(), "sectors": _sectors(sectors), "frames": frames}
    caption = (
        f"Move the slider to see the graph of {label} on another date. The ring has the heaviest "
        "edges, and grey ones cross sectors. The heat map has the mean weight between each two "
        "sectors, as a multiple of the graph's mean: a strong diagonal is a high bias."
    )
    if len(dates) < estimated:
        caption += f" It offers {len(dates)} of the {estimated:,} dates, evenly spaced."
    if graphs.saw_sectors:
        caption += f" {label} evens out the sectors on purpose: add --method st to see them as is."
    marks = charts.labels(graphs.simulated)
    slider = Chart("graphs", f"The graph of {label} and its sectors, by date", marks, data)
    return Section("Graphs", "The graph by date", caption, [slider, _shares(graphs, marks)])


def stock_section(graphs: GraphSequence, estimated: int) -> Section:
    """Return the search for a stock's neighbours and its affinity to each sector."""
    with warnings.catch_warnings(action="ignore", category=FairfolioWarning):
        affinity, misfits = graphs.affinity(), graphs.misfits()
    sectors = sector_numbers(graphs)
    partners = dict(list(graphs.neighbors().groupby("ticker")))
    stocks = []
    for ticker, sector in misfits["sector"].items():
        closest = affinity.loc[ticker].dropna().nlargest(_SECTORS_A_STOCK)
        rows = partners.get(ticker, pd.DataFrame(columns=["neighbor", "sector", "share"]))
        codes = (sectors[rows["sector"]] - 1).tolist()
        stocks.append(
            {
                "ticker": ticker,
                "sector": int(sectors[sector]) - 1,
                "closest": (sectors[closest.index] - 1).tolist(),
                "affinity": numbers(closest, 4),
                "neighbours": list(
                    zip(rows["neighbor"], codes, numbers(rows["share"], 4), strict=True)
                ),
            }
        )
    caption = (
        "Type a ticker to see its heaviest partners over the whole period, and its affinity: its "
        "mean edge weight to each sector, scaled to sum to 100%."
    )
    if len(graphs) < estimated:
        caption += f" Both rest on the {len(graphs):,} of {estimated:,} graphs that were saved."
    if graphs.saw_sectors:
        caption += " These graphs were shaped by the labels, so they cannot judge them."
    data = {"sectors": _sectors(sectors), "stocks": stocks}
    search = Chart(
        "stocks", "A stock's affinity to each sector", charts.labels(graphs.simulated), data
    )
    return Section("Stocks", "Find a stock", caption, [search])


def _sectors(sectors: pd.Series) -> list[Data]:
    return [{"name": name, "colour": sector_colour(number)} for name, number in sectors.items()]


def _frame(graph: GraphSequence, tickers: pd.Index, sectors: pd.Series) -> Data:
    """Describe one date. Its stocks are in the ring's order, and its edges refer to that order."""
    members = graph.sectors().sort_index().sort_values(kind="stable")
    edges = graph.edges()
    heaviest = edges.loc[edges["weight"].abs().nlargest(min(2 * len(members), _MOST_EDGES)).index]
    weights = relative_weights(graph).reindex(index=sectors.index, columns=sectors.index)
    return {
        "date": charts.days(graph.dates)[0],
        "bias": numbers(graph.bias()["group_bias"])[0],
        "edgeCount": len(edges),
        "stocks": tickers.get_indexer(members.index).tolist(),
        "sectors": (sectors[members] - 1).tolist(),
        "sources": members.index.get_indexer(heaviest["source"]).tolist(),
        "targets": members.index.get_indexer(heaviest["target"]).tolist(),
        "weights": numbers(weights, 3),
    }


def _shares(graphs: GraphSequence, marks: list[str]) -> Chart:
    shares, sectors = sampled_shares(graphs), sector_numbers(graphs)
    traces = [
        charts.line(column, name, "#FFFFFF", stackgroup="bias", fillcolor=colour)
        | {"line": {"width": 0.5, "color": colour}}
        for name, column in shares.items()
        for colour in [sector_colour(sectors[name])]
    ]
    description = "Each sector's share of the group bias. The top edge is the bias itself."
    return charts.plot(description, marks, traces, yaxis={"hoverformat": ".3f"}, height=320)
