"""The page's tear sheets, of which the reader sees one at a time."""

import calendar
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from fairfolio.plots.exposure import holdings_sentence, largest_holdings, thinned_exposure
from fairfolio.portfolio import Portfolio
from fairfolio.report import charts
from fairfolio.report.charts import Chart
from fairfolio.report.layout import Section, Sheet
from fairfolio.results.columns import table
from fairfolio.results.page import Table

_DRAWDOWNS = 5
_HOLDINGS = 15
_ROLLING_DATES = 800
_ROLLING = {
    "sharpe": ("Sharpe ratio", ".1f", ".2f"),
    "volatility": ("Volatility", ".0%", ".1%"),
    "beta": ("Beta", ".1f", ".2f"),
}


def tear_sheet_section(portfolios: Mapping[str, Portfolio], marks: Sequence[str]) -> Section:
    """Return a tear sheet for each portfolio."""
    caption = "Each sheet is of the whole capital, after costs."
    sheets = [_sheet(portfolio, marks) for portfolio in portfolios.values()]
    return Section("Tear sheet", "Tear sheet", caption, sheets=sheets)


def _sheet(portfolio: Portfolio, marks: Sequence[str]) -> Sheet:
    marks = [charts.HINDSIGHT, *marks] if portfolio.uses_hindsight else marks
    shown, notes = [_monthly_returns(portfolio, marks)], []
    if len(rolling := portfolio.rolling().dropna(subset="volatility")):
        shown.append(_rolling(portfolio, rolling, marks))
    else:
        notes.append("The run is too short for statistics over half a year.")
    if not portfolio.has_holdings:
        notes.append("This result was saved without its holdings. Run it again to see them.")
    elif len(holdings := portfolio.holdings()):
        shown.append(_exposure(portfolio, portfolio.context.by_sector(holdings), marks))
        if holdings.iloc[-1].any():
            shown.append(_holdings(portfolio, holdings.iloc[-1], marks))
        else:
            notes.append(f"After the trades of {holdings.index[-1].date()}, it holds only cash.")
    return Sheet(portfolio.label, [_statistics(portfolio), _drawdowns(portfolio)], shown, notes)


def _statistics(portfolio: Portfolio) -> Table:
    stats = portfolio.stats()
    across = table("", stats.to_frame().T.rename_axis("method"))
    names = [title.replace("\n", " ") for title in across.header[1:]]
    rows: list[tuple[str, ...]] = list(zip(names, across.rows[0][1:], strict=True))
    against = portfolio.context.benchmark_label
    title = f"Statistics, with beta and alpha against {against}" if against else "Statistics"
    return Table(title, ("Statistic", portfolio.label), rows)


def _drawdowns(portfolio: Portfolio) -> Table:
    falls = portfolio.drawdowns().head(_DRAWDOWNS)
    return table("Deepest drawdowns", falls.set_index("start"))


def _monthly_returns(portfolio: Portfolio, marks: Sequence[str]) -> Chart:
    monthly = portfolio.monthly_returns()
    cells = 100 * monthly.rename(columns=lambda month: calendar.month_abbr[month])
    most = 1.3 * max(float(np.nanquantile(cells.abs(), 0.95)), 1.0)
    cells["Year"] = 100 * ((1 + monthly).prod(axis="columns") - 1)
    return charts.heat_map(
        f"{portfolio.label}: monthly return, %",
        marks,
        cells,
        ".1f",
        60 + (26 if len(cells) <= 30 else 16) * len(cells),
        colorscale=[[0, "#E8896B"], [0.5, "#F7F7F7"], [1, "#67A9CF"]],
        zmin=-most,
        zmax=most,
        meta={"onPhone": {"texttemplate": "%{z:.0f}"}},
    )


def _rolling(portfolio: Portfolio, rolling: pd.DataFrame, marks: Sequence[str]) -> Chart:
    rolling = rolling.iloc[charts.evenly_spaced(len(rolling), _ROLLING_DATES)]
    traces, axes = [], {}
    for at, (key, (name, ticks, hover)) in enumerate(_ROLLING.items()):
        number = str(at + 1) if at else ""
        traces.append(charts.line(rolling[key], name, portfolio.colour, yaxis=f"y{number}"))
        axes[f"yaxis{number}"] = {
            "domain": [0.7 - 0.35 * at, 1 - 0.35 * at],
            "title": {"text": name},
            "tickformat": ticks,
            "hoverformat": hover,
            "rangemode": "tozero",
            "fixedrange": True,
        }
    return charts.plot(
        f"{portfolio.label}: Sharpe ratio, volatility and beta over the past half year",
        marks,
        traces,
        xaxis={"anchor": "y3", "hoverformat": "%Y-%m-%d"},
        showlegend=False,
        height=380,
        **axes,
    )


def _exposure(portfolio: Portfolio, exposure: pd.DataFrame, marks: Sequence[str]) -> Chart:
    weights, colours = thinned_exposure(exposure)
    description = f"{portfolio.label}: exposure by sector"
    if len(weights) < len(exposure):
        description += ". Each step is the mean of several days."
    # The last weights are held until the last day.
    weights = weights.reindex(weights.index.union(portfolio.values.index[-1:]), method="ffill")
    traces = []
    for (name, column), colour in zip(weights.items(), colours, strict=True):
        sides = {"long": column.clip(lower=0), "short": column.clip(upper=0)}
        held = {side: series for side, series in sides.items() if series.any()}
        for at, (side, series) in enumerate(held.items()):
            trace = charts.line(series, str(name), colour, stackgroup=side, fillcolor=colour)
            trace |= {"legendgroup": trace["name"], "showlegend": at == 0}
            traces.append(trace | {"line": {"width": 0, "color": colour, "shape": "hv"}})
    return charts.plot(
        description,
        marks,
        traces,
        xaxis={"type": "date", "hoverformat": "%Y-%m-%d"},
        yaxis={"tickformat": ".0%", "hoverformat": ".1%", "fixedrange": True},
        showlegend=True,
        height=300,
    )


def _holdings(portfolio: Portfolio, holdings: pd.Series, marks: Sequence[str]) -> Chart:
    largest = largest_holdings(holdings, _HOLDINGS)
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": charts.numbers(largest, 4),
        "texttemplate": "%{x:.2%}",
        "marker": {"color": portfolio.colour},
        "hoverinfo": "skip",
    }
    names = {"tickvals": list(range(len(largest))), "ticktext": [*map(charts.plain, largest.index)]}
    return charts.plot(
        f"{portfolio.label}: holdings on {pd.Timestamp(str(holdings.name)).date()}. "
        f"{holdings_sentence(holdings, len(largest))}.",
        marks,
        [bars],
        xaxis={"tickformat": ".1%", "fixedrange": True},
        yaxis={"autorange": "reversed", "fixedrange": True, "zeroline": False, **names},
        height=60 + 20 * len(largest),
    )
