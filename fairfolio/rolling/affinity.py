"""Which sectors and which stocks each stock is tied to, over the graphs of a period."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class SummedGraphs:
    """The positive edge weights of a period's graphs, added up by stock and by sector.

    Attributes
    ----------
    sectors : Series
        Each stock's latest sector.
    names : Index
        The sectors of all dates.
    weights, appearances : array
        The total weight between each two stocks, and the number of graphs that hold each stock.
    to_sectors, peers : array
        A stock's total weight to each sector, and the number of pairs that this is spread over.
        They leave out the graphs in which the stock had another sector than its latest, since a
        company that was reclassified would otherwise lean to the sector that it has left.
    """

    sectors: pd.Series
    names: pd.Index
    weights: np.ndarray
    appearances: np.ndarray
    to_sectors: np.ndarray
    peers: np.ndarray

    @classmethod
    def from_graphs(
        cls, graphs: Iterable[tuple[np.ndarray, pd.Series]], sectors: pd.Series, names: pd.Index
    ) -> Self:
        """Add up pairs of a weight matrix and its stocks' sectors on its date."""
        size, latest = len(sectors), names.get_indexer(sectors)
        weights, appearances = np.zeros((size, size), np.float32), np.zeros(size, int)
        to_sectors, peers = np.zeros((2, size, len(names)))
        for adjacency, universe in graphs:
            places, codes = sectors.index.get_indexer(universe.index), names.get_indexer(universe)
            positive, members = np.maximum(adjacency, 0.0), np.eye(len(names))[codes]
            weights[np.ix_(places, places)] += positive
            appearances[places] += 1
            counted = (codes == latest[places])[:, None]
            to_sectors[places] += counted * (positive @ members)
            peers[places] += counted * (members.sum(axis=0) - members)
        return cls(sectors, names, weights, appearances, to_sectors, peers)

    def affinity(self) -> pd.DataFrame:
        means = self.to_sectors / np.maximum(self.peers, 1)
        totals = means.sum(axis=1, keepdims=True)
        shares = means / np.where(totals > 0, totals, np.nan)
        return pd.DataFrame(shares, self.sectors.index.rename("ticker"), self.names)

    def misfits(self) -> pd.DataFrame:
        affinity = self.affinity()
        own = np.eye(len(self.names), dtype=bool)[self.names.get_indexer(self.sectors)]
        others = np.where(own, 0.0, affinity)
        highest = others.max(axis=1)
        columns = {
            "sector": self.sectors.to_numpy(),
            "leans_to": self.names[others.argmax(axis=1)].where(highest > 0).to_numpy(),
            "score": highest - affinity.to_numpy()[own],
        }
        table = pd.DataFrame(columns, affinity.index)
        return table.sort_values("score", ascending=False, kind="stable")

    def neighbors(self, stocks: np.ndarray, count: int) -> pd.DataFrame:
        """Return the heaviest partners of the stocks at these positions, a row a pair."""
        rows = self.weights[stocks].astype(float)
        heaviest = np.argsort(-rows, axis=1, kind="stable")[:, :count]
        row, rank = np.nonzero(np.take_along_axis(rows, heaviest, axis=1))
        partners, tickers = heaviest[row, rank], self.sectors.index
        columns = {
            "neighbor": tickers[partners],
            "sector": self.sectors.to_numpy()[partners],
            "weight": rows[row, partners] / self.appearances[stocks][row],
            "share": rows[row, partners] / rows.sum(axis=1)[row],
        }
        return pd.DataFrame(columns, tickers[stocks[row]].rename("ticker"))
