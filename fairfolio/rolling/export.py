"""Graphs and their bias in files that other tools read."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import quote
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import pandas as pd

from fairfolio.rolling.sequence import GraphSequence
from fairfolio.runtime.progress import track
from fairfolio.storage.folders import spreadsheet_text

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")

_GRAPHML_HEAD = """\
<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="date" for="graph" attr.name="date" attr.type="string"/>
<key id="simulated" for="graph" attr.name="simulated" attr.type="boolean"/>
<key id="sector" for="node" attr.name="sector" attr.type="string"/>
<key id="weight" for="edge" attr.name="weight" attr.type="double"/>
<graph edgedefault="undirected">
"""


def bias_table(graphs: Mapping[str, GraphSequence], measure: str = "group_bias") -> pd.DataFrame:
    """Return one bias measure by date, with a column a method."""
    return pd.DataFrame({name: sequence.bias()[measure] for name, sequence in graphs.items()})


def write_tables(graphs: Mapping[str, GraphSequence], folder: Path) -> None:
    """Write both bias measures, each sector's share of b_G and each stock's sector."""
    graphs = {spreadsheet_text(name): sequence for name, sequence in graphs.items()}
    stocks = next(iter(graphs.values())).all_sectors
    shares = {name: sequence.sector_shares() for name, sequence in graphs.items()}
    tables = {
        "bias": bias_table(graphs),
        "node_bias": bias_table(graphs, "node_bias"),
        "sector_shares": pd.concat(shares, names=["method"])
        .rename(columns=spreadsheet_text)
        .reset_index("method"),
        "sectors": stocks.map(spreadsheet_text).rename(spreadsheet_text).to_frame("sector"),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", lineterminator="\n")


def write_edges(
    graphs: Mapping[str, GraphSequence],
    folder: Path,
    formats: Collection[str],
    *,
    min_weight: float = 0.0,
    progress: bool = False,
) -> None:
    """Write ``edges.csv`` and ``graphml/METHOD/DATE.graphml``, with one graph in memory at a time.

    The lines are formatted here because pandas and networkx take several times as long, and the
    whole index has tens of millions of edges.
    """
    with ExitStack() as stack:
        advance = stack.enter_context(track("Export", sum(map(len, graphs.values())), progress))
        if "edges" in formats:
            table = stack.enter_context(
                (folder / "edges.csv").open("w", encoding="utf-8", newline="")
            )
            table.write("date,method,source,target,weight\n")
        for name, sequence in graphs.items():
            method = _cell(name)
            for day in sequence.dates.strftime("%Y-%m-%d"):
                sectors = sequence.sectors(day)
                edges = _edges(sequence.graph(day).to_numpy(), min_weight)
                if "edges" in formats:
                    cells = [_cell(ticker) for ticker in sectors.index]
                    table.writelines(
                        f"{day},{method},{cells[i]},{cells[j]},{w}\n" for i, j, w in edges
                    )
                if "graphml" in formats:
                    path = folder / "graphml" / _folder_name(name) / f"{day}.graphml"
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_text(
                        "".join(_graphml(day, sequence.simulated, sectors, edges)), "utf-8"
                    )
                advance(1)


def _edges(weights: np.ndarray, min_weight: float) -> list[tuple[int, int, str]]:
    rows, columns = np.nonzero(np.triu((weights != 0) & (np.abs(weights) >= min_weight)))
    # Nine digits give back every single-precision weight exactly.
    texts = [f"{weight:.9g}" for weight in weights[rows, columns].tolist()]
    return list(zip(rows.tolist(), columns.tolist(), texts, strict=True))


def _folder_name(label: str) -> str:
    """Return a name that stays one folder, whatever a user's label holds."""
    return quote(label, safe="").replace(".", "%2E")


def _cell(text: str) -> str:
    text = spreadsheet_text(text)
    return '"' + text.replace('"', '""') + '"' if re.search('[",\r\n]', text) else text


def _graphml(
    day: str, simulated: bool, sectors: pd.Series, edges: list[tuple[int, int, str]]
) -> Iterator[str]:
    nodes = [quoteattr(_NOT_XML.sub("\ufffd", ticker)) for ticker in sectors.index]
    yield _GRAPHML_HEAD
    yield f'<data key="date">{day}</data>\n<data key="simulated">{str(simulated).lower()}</data>\n'
    for node, sector in zip(nodes, sectors, strict=True):
        text = escape(_NOT_XML.sub("\ufffd", sector))
        yield f'<node id={node}><data key="sector">{text}</data></node>\n'
    for i, j, w in edges:
        yield f'<edge source={nodes[i]} target={nodes[j]}><data key="weight">{w}</data></edge>\n'
    yield "</graph>\n</graphml>\n"
