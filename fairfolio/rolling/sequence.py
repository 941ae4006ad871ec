"""Dated graphs, and their bias over time."""

import html
import os
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fairfolio.arguments import check_count
from fairfolio.data.tickers import canonical_ticker
from fairfolio.data.validation import DateLike, calendar_day, calendar_days
from fairfolio.errors import FairfolioWarning, InputError
from fairfolio.graphs import modularity, shuffled_bias, within_share
from fairfolio.graphs.groups import Groups
from fairfolio.phrases import counted, listed, quoted
from fairfolio.rolling import attribution
from fairfolio.rolling.affinity import SummedGraphs
from fairfolio.rolling.dates import runs, span
from fairfolio.rolling.snapshot import Snapshot
from fairfolio.storage.archive import archive_bytes, read_archive, write_archive

if TYPE_CHECKING:
    import networkx as nx

FORMAT = 1
NEIGHBORS = 10
SAW_SECTORS = (
    "These graphs were penalised or reweighted by the sector labels, so they cannot judge those "
    "labels: the affinities, misfits and chance level are distorted. Use the method st, which is "
    "FairSpecTemp(bias=None)."
)

_DESCRIPTION = "graph-sequence.json"
_NUMBER = re.compile(r"\d[\d,]*(\.\d+)?(e[+-]?\d+)?")


@dataclass(frozen=True, eq=False, repr=False)
class GraphSequence:
    """The graph of each decision date, as :func:`rolling_graphs` returns it.

    A method that takes a ``date`` uses the latest graph on or before it; the default is the last.

    Attributes
    ----------
    dates : DatetimeIndex
        The date of each graph.
    estimator : str
        What estimated the graphs.
    window, step : int
        The number of daily returns behind each graph, and the trading days between graphs.
    simulated : bool
        Whether the prices were made up.
    saw_sectors : bool or None
        Whether the graphs depend on the sector labels. None if their file does not say.
    """

    dates: pd.DatetimeIndex
    _universes: tuple[pd.Series, ...]
    _snapshots: tuple[Snapshot, ...]
    _cached: tuple[bool, ...]
    _notes: tuple[str, ...]
    estimator: str
    window: int
    step: int
    simulated: bool
    saw_sectors: bool | None = None

    def __len__(self) -> int:
        return len(self.dates)

    def __repr__(self) -> str:
        return f"<GraphSequence: {self._summary()}>"

    def _repr_html_(self) -> str:
        table = self.bias().agg(["min", "median", "max"])
        table.loc["latest"] = self.bias().iloc[-1]
        notes = "".join(f"<li>{html.escape(line)}</li>" for line in self.warnings)
        # The classes stop Jupyter from typesetting what lies between two dollar signs.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p><strong>GraphSequence</strong>: {html.escape(self._summary())}</p>"
            f"{table.T.to_html(float_format='{:.3f}'.format)}{notes and f'<ul>{notes}</ul>'}"
            "</div>"
        )

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What was left out, what did not converge and what the estimator warned of."""
        lines = list(self._notes)
        if failed := [at for at, snapshot in enumerate(self._snapshots) if not snapshot.converged]:
            lines.append(
                f"The solver did not converge in {self._windows(failed, most=20)}. "
                "Their graphs are approximate: raise max_iter."
            )
        # Any estimator may warn, and only the text is stored. Messages that differ in their
        # numbers alone count as one warning.
        kinds: dict[str, dict[int, str]] = {}
        for position, snapshot in enumerate(self._snapshots):
            for message in snapshot.warnings:
                kinds.setdefault(_NUMBER.sub("#", message), {})[position] = message
        for messages in kinds.values():
            first = next(iter(messages.values()))
            lines.append(f"In {self._windows(list(messages), most=6)}: {first}")
        return tuple(lines)

    def bias(self) -> pd.DataFrame:
        """Return the group bias b_G and the node bias b_N of each graph.

        Returns
        -------
        DataFrame
            A row a date, with the columns ``group_bias`` and ``node_bias``.
        """
        return self._table("group_bias", "node_bias")

    def connectivity(self) -> pd.Series:
        """Return each graph's algebraic connectivity.

        Returns
        -------
        Series
            A value a date, which is 0 for a graph in pieces.
        """
        return self._table("connectivity")["connectivity"]

    def diagnostics(self) -> pd.DataFrame:
        """Return how the solver did on each graph.

        Returns
        -------
        DataFrame
            A row a date, with ``stocks``, ``converged``, ``n_iter``, ``objective`` and ``cached``.
        """
        table = self._table("size", "converged", "n_iter", "objective")
        return table.rename(columns={"size": "stocks"}).assign(cached=self._cached)

    def edge_count(self) -> pd.Series:
        """Count the edges of each graph.

        Returns
        -------
        Series
            The number of edges by date.
        """
        counts = [self._whole(position).edge_count for position in range(len(self))]
        return pd.Series(counts, self.dates, name="edges")

    def graph(self, date: DateLike | None = None) -> pd.DataFrame:
        """Return one date's graph as a matrix.

        Parameters
        ----------
        date : str or date, optional
            The latest graph on or before this date is used. By default, the last graph.

        Returns
        -------
        DataFrame
            The edge weights, with a row and a column for each ticker.
        """
        position = self._position(date)
        tickers = self._universes[position].index
        return pd.DataFrame(self._whole(position).adjacency(), tickers, tickers, copy=False)

    def sectors(self, date: DateLike | None = None) -> pd.Series:
        """Return the sector of each stock of a date's graph.

        Parameters
        ----------
        date : str or date, optional
            The latest graph on or before this date is used. By default, the last graph.

        Returns
        -------
        Series
            The sector of each ticker.
        """
        return self._universes[self._position(date)].copy()

    def edges(self, date: DateLike | None = None) -> pd.DataFrame:
        """Return one date's graph as a list of edges.

        Parameters
        ----------
        date : str or date, optional
            The latest graph on or before this date is used. By default, the last graph.

        Returns
        -------
        DataFrame
            Each edge once, with its ``source``, ``target`` and ``weight``.
        """
        position = self._position(date)
        tickers, weights = self._universes[position].index, self._whole(position).adjacency()
        rows, columns = np.nonzero(np.triu(weights))
        ends = {"source": tickers.take(rows), "target": tickers.take(columns)}
        return pd.DataFrame({**ends, "weight": weights[rows, columns]})

    def to_networkx(self, date: DateLike | None = None) -> "nx.Graph":
        """Return one date's graph for use in NetworkX.

        Parameters
        ----------
        date : str or date, optional
            The latest graph on or before this date is used. By default, the last graph.

        Returns
        -------
        networkx.Graph
            Each node has a ``sector``, and each edge has a ``weight``.
        """
        import networkx as nx

        day = self.dates[self._position(date)]
        graph = nx.Graph(date=str(day.date()), simulated=self.simulated)
        graph.add_nodes_from(
            (name, {"sector": sector}) for name, sector in self.sectors(day).items()
        )
        graph.add_weighted_edges_from(self.edges(day).itertuples(index=False))
        return graph

    def between(
        self, start: DateLike | None = None, end: DateLike | None = None
    ) -> "GraphSequence":
        """Return the graphs of a period.

        Parameters
        ----------
        start, end : str or date, optional
            The first and last dates, both included. By default, that end of the period is open.

        Returns
        -------
        GraphSequence
            The graphs whose dates are in the period.
        """
        first, last = (None if day is None else calendar_day(day) for day in (start, end))
        kept = self.dates.slice_indexer(first, last)
        if self.dates[kept].empty:
            raise InputError(f"No graph is in that period: they run from {span(self.dates)}.")
        return replace(
            self,
            dates=self.dates[kept],
            _universes=self._universes[kept],
            _snapshots=self._snapshots[kept],
            _cached=self._cached[kept],
        )

    def thinned(self, size: int) -> "GraphSequence":
        """Return as many evenly spaced graphs as fit in ``size`` bytes, the last one among them."""
        total = sum(len(snapshot.edges) for snapshot in self._snapshots)
        if total <= size:
            return self
        count = max(len(self) * size // total, 1)
        kept = np.linspace(len(self) - 1, 0, count).round().astype(int)[::-1]
        note = f"Only {count:,} of the {len(self):,} graphs were kept, evenly spaced, to save room."
        return replace(
            self,
            dates=self.dates[kept],
            _universes=tuple(self._universes[at] for at in kept),
            _snapshots=tuple(self._snapshots[at] for at in kept),
            _cached=tuple(self._cached[at] for at in kept),
            _notes=(*self._notes, note),
        )

    def sector_shares(self, *, normalize: bool = False) -> pd.DataFrame:
        """Return each sector's share of the group bias b_G, by date.

        R_G has a term for each ordered pair of sectors (g, h): the squared gap between g's own mean
        weight and its mean weight to h. Sector g owns those terms.

        Parameters
        ----------
        normalize : bool
            Whether each row sums to 1, in place of that date's bias.

        Returns
        -------
        DataFrame
            A row a date and a column a sector. An absent sector's share is 0.
        """
        shares = self._sector_terms[0].sum(axis=2)
        return self._shares(shares, self.sector_names, "group_bias", normalize)

    def pair_shares(self, sector: str | None = None, *, normalize: bool = False) -> pd.DataFrame:
        """Return each pair of sectors' share of the group bias, by date.

        Parameters
        ----------
        sector : str, optional
            Give only this sector's pairs, each under the other sector's name.
        normalize : bool
            Whether the shares of all pairs add up to 1, in place of the bias.

        Returns
        -------
        DataFrame
            A column for each unordered pair of sectors, or for each other sector.
        """
        fractions, names = self._sector_terms[0], self.sector_names
        if sector is not None:
            if sector not in names:
                raise InputError(f"No sector {sector!r} here. Choose from {listed(names, 12)}.")
            own, others = names.get_loc(sector), names != sector
            both = fractions[:, own, others] + fractions[:, others, own]
            return self._shares(both, names[others].rename("other"), "group_bias", normalize)
        rows, columns = np.triu_indices(len(names), 1)
        pairs = pd.MultiIndex.from_arrays([names[rows], names[columns]], names=["sector", "other"])
        shares = fractions[:, rows, columns] + fractions[:, columns, rows]
        return self._shares(shares, pairs, "group_bias", normalize)

    def stock_shares(self, *, normalize: bool = False) -> pd.DataFrame:
        """Return each stock's share of the node bias b_N, by date.

        Parameters
        ----------
        normalize : bool
            Whether each row sums to 1, in place of that date's bias.

        Returns
        -------
        DataFrame
            A row a date and a column a ticker.
        """
        tickers = self.all_sectors.index
        shares = np.zeros((len(self), len(tickers)))
        for position, (weights, groups) in enumerate(self._graphs()):
            columns = tickers.get_indexer(self._universes[position].index)
            shares[position, columns] = attribution.stock_fractions(weights, groups)
        return self._shares(shares, tickers, "node_bias", normalize)

    def sector_weights(self, date: DateLike | None = None) -> pd.DataFrame:
        """Return the mean edge weight between each two sectors on a date, zeros included.

        Parameters
        ----------
        date : str or date, optional
            The latest graph on or before this date is used. By default, the last graph.

        Returns
        -------
        DataFrame
            A row and a column for each sector.
        """
        day = self.dates[self._position(date)]
        return self.between(day, day).mean_sector_weights()

    def mean_sector_weights(self) -> pd.DataFrame:
        """Return :meth:`sector_weights` averaged over the dates on which both sectors appear.

        Returns
        -------
        DataFrame
            A row and a column for each sector.
        """
        weights = np.ma.masked_invalid(self._sector_terms[1]).mean(axis=0).filled(np.nan)
        return pd.DataFrame(weights, self.sector_names, self.sector_names)

    def edge_turnover(self) -> pd.Series:
        """Return the fraction of edge weight that moved since the graph before.

        Only stocks in both graphs count.

        Returns
        -------
        Series
            A value from 0 to 1 for each date. The first date has no graph before it, and so is NaN.
        """
        graphs = (self.graph(day) for day in self.dates)
        moved = [attribution.turnover(before, after) for before, after in pairwise(graphs)]
        return pd.Series([np.nan, *moved], self.dates, name="edge_turnover")

    def affinity(self) -> pd.DataFrame:
        """Return each stock's mean edge weight to each sector's other stocks, scaled to sum to 1.

        The mean is over all the graphs, each with the sectors of its date. A stock that changed
        sector counts only in those where it had its latest. A negative weight counts as no edge,
        and a stock with no edge has NaN.

        Returns
        -------
        DataFrame
            A row a stock and a column a sector. Each row sums to 1.
        """
        self._warn_if_saw_sectors()
        return self._summed.affinity()

    def misfits(self) -> pd.DataFrame:
        """Rank the stocks by how poorly they fit their sectors.

        A stock leans to the other sector to which it has the highest :meth:`affinity`. The score is
        that affinity minus the one to its own sector, from −1 to 1.

        Returns
        -------
        DataFrame
            A row a stock, the most misplaced first, with its ``sector``, the other sector that it
            ``leans_to``, and a ``score`` that is above 0 if it is closer to that one.
        """
        self._warn_if_saw_sectors()
        return self._summed.misfits()

    def neighbors(self, ticker: str | None = None, count: int = NEIGHBORS) -> pd.DataFrame:
        """Return the stocks to which a stock has its heaviest edges.

        Each weight is the mean over the graphs that hold the stock.

        Parameters
        ----------
        ticker : str, optional
            The stock. By default, every stock.
        count : int
            The most partners to list for a stock.

        Returns
        -------
        DataFrame
            A row a partner, with its ``sector``, the mean edge ``weight``, and the ``share`` of all
            the stock's weight. With no ticker, the column ``neighbor`` names the partner.
        """
        count, tickers = check_count(count, "count"), self._summed.sectors.index
        if ticker is None:
            return self._summed.neighbors(np.arange(len(tickers)), count)
        found = tickers == ticker
        if not found.any():
            found = tickers.map(canonical_ticker) == canonical_ticker(ticker)
        if not found.any():
            raise InputError(
                f"{quoted(ticker)} is in none of the graphs of {span(self.dates)}. "
                "all_sectors lists those that are."
            )
        table = self._summed.neighbors(np.flatnonzero(found)[:1], count)
        return table.set_index("neighbor").rename_axis("ticker")

    def appearances(self) -> pd.Series:
        """Count the graphs that hold each stock.

        Returns
        -------
        Series
            The number of graphs by ticker.
        """
        return pd.Series(self._summed.appearances, self._summed.sectors.index, name="graphs")

    def cohesion(self) -> pd.DataFrame:
        """Return the group bias by date, with the statistics that put it in scale.

        Returns
        -------
        DataFrame
            A row a date, with its ``group_bias``. ``chance`` is the mean of :meth:`shuffled_bias`.
            ``percentile`` is the fraction of earlier dates on which the bias was lower, with ties
            as half, and is NaN on the first. ``within_share`` and Newman's ``modularity`` are of
            the positive edge weights.
        """
        self._warn_if_saw_sectors()
        bias = self.bias()["group_bias"]
        shares = [(within_share(*each), modularity(*each)) for each in self._graphs()]
        columns = {
            "group_bias": bias,
            "chance": self._shuffled.mean(axis=1),
            "percentile": (bias.expanding().rank() - 1) / np.arange(len(self)),
            **dict(zip(("within_share", "modularity"), np.transpose(shares), strict=True)),
        }
        return pd.DataFrame(columns, self.dates)

    def shuffled_bias(self) -> pd.DataFrame:
        """Return the group bias b_G under 200 seeded shuffles of the sector labels.

        Returns
        -------
        DataFrame
            A row a date and a column a shuffle.
        """
        self._warn_if_saw_sectors()
        return pd.DataFrame(self._shuffled, self.dates, copy=True)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything to one file, which holds no pickle.

        Parameters
        ----------
        path : str or path
            The file, which :meth:`load` reads.
        """
        write_archive(path, _DESCRIPTION, self._description(), self._members())

    def to_bytes(self) -> bytes:
        """Return the bytes of the file that :meth:`save` writes.

        Returns
        -------
        bytes
            What :meth:`from_bytes` reads.
        """
        return archive_bytes(_DESCRIPTION, self._description(), self._members())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "GraphSequence":
        """Read a file that :meth:`save` wrote.

        Parameters
        ----------
        path : str or path
            The file.

        Returns
        -------
        GraphSequence
            The graphs as they were saved.
        """
        return cls._read(path)

    @classmethod
    def from_bytes(cls, data: bytes) -> "GraphSequence":
        """Read what :meth:`to_bytes` returned.

        Parameters
        ----------
        data : bytes
            The contents of a saved file.

        Returns
        -------
        GraphSequence
            The graphs as they were saved.
        """
        return cls._read(bytes(data))

    def _description(self) -> dict[str, Any]:
        distinct = {id(universe): universe for universe in self._universes}
        numbers = {key: number for number, key in enumerate(distinct)}
        graphs = zip(self.dates, self._universes, self._cached, strict=True)
        return {
            "format": FORMAT,
            "estimator": self.estimator,
            "window": self.window,
            "step": self.step,
            "simulated": self.simulated,
            "saw_sectors": self.saw_sectors,
            "notes": self._notes,
            "universes": [universe.to_dict() for universe in distinct.values()],
            "graphs": [
                {"date": str(day.date()), "universe": numbers[id(universe)], "cached": cached}
                for day, universe, cached in graphs
            ],
        }

    def _members(self) -> Iterator[tuple[str, bytes]]:
        for day, snapshot in zip(self.dates, self._snapshots, strict=True):
            yield f"{day.date()}.graph", snapshot.to_bytes()

    @classmethod
    def _read(cls, source: str | os.PathLike[str] | bytes) -> "GraphSequence":
        with read_archive(source, _DESCRIPTION, "GraphSequence", FORMAT) as (description, read):
            universes = [
                pd.Series(sectors, name="sector").rename_axis("ticker")
                for sectors in description["universes"]
            ]
            graphs = description["graphs"]
            dates = calendar_days([graph["date"] for graph in graphs])
            if dates.empty or not dates.is_unique:
                raise ValueError("the dates are missing or repeated")
            return cls(
                dates,
                tuple(universes[graph["universe"]] for graph in graphs),
                tuple(Snapshot.from_bytes(read(f"{day.date()}.graph")) for day in dates),
                tuple(graph["cached"] for graph in graphs),
                tuple(description["notes"]),
                description["estimator"],
                description["window"],
                description["step"],
                description["simulated"],
                description.get("saw_sectors"),
            )

    def _position(self, date: DateLike | None) -> int:
        if date is None:
            return len(self) - 1
        day = calendar_day(date)
        if day < self.dates[0]:
            raise InputError(
                f"No graph on or before {day.date()}: they run from {span(self.dates)}."
            )
        return int(self.dates.searchsorted(day, side="right")) - 1

    def _whole(self, position: int) -> Snapshot:
        if not self._snapshots[position].edges:
            raise InputError("These graphs have no edges in memory. Solve with keep_edges=True.")
        return self._snapshots[position]

    def _graphs(self) -> Iterator[tuple[np.ndarray, Groups]]:
        for position, sectors in enumerate(self._universes):
            yield self._whole(position).adjacency(), Groups(*sectors.factorize())

    def _table(self, *names: str) -> pd.DataFrame:
        columns = {name: [getattr(each, name) for each in self._snapshots] for name in names}
        return pd.DataFrame(columns, self.dates)

    def _shares(
        self, fractions: np.ndarray, names: Any, bias: str, normalize: bool
    ) -> pd.DataFrame:
        table = pd.DataFrame(fractions, self.dates, names)
        return table if normalize else table.mul(self.bias()[bias], axis=0)

    @property
    def all_sectors(self) -> pd.Series:
        """The latest sector of every stock that is in any of the graphs."""
        stacked = pd.concat(self._distinct_universes())
        return stacked[~stacked.index.duplicated()].sort_index()

    def _distinct_universes(self) -> list[pd.Series]:
        """Return each universe once, the latest first."""
        return list({id(each): each for each in reversed(self._universes)}.values())

    def _warn_if_saw_sectors(self) -> None:
        if self.saw_sectors:
            warnings.warn(SAW_SECTORS, FairfolioWarning, stacklevel=3)

    @cached_property
    def sector_names(self) -> pd.Index:
        """Every sector that is in any of the graphs, in alphabetical order."""
        return pd.Index(sorted(pd.concat(self._distinct_universes()).unique()), name="sector")

    @cached_property
    def _summed(self) -> SummedGraphs:
        weights = (self._whole(position).adjacency() for position in range(len(self)))
        graphs = zip(weights, self._universes, strict=True)
        return SummedGraphs.from_graphs(graphs, self.all_sectors, self.sector_names)

    @cached_property
    def _shuffled(self) -> np.ndarray:
        return np.array([shuffled_bias(*each) for each in self._graphs()])

    @cached_property
    def _sector_terms(self) -> tuple[np.ndarray, np.ndarray]:
        """The fractions of R_G and the mean weights, by date, sector and sector."""
        shape = len(self), len(self.sector_names), len(self.sector_names)
        fractions, means = np.zeros(shape), np.full(shape, np.nan)
        for position, (weights, groups) in enumerate(self._graphs()):
            present = self.sector_names.get_indexer(groups.names)
            block = np.ix_(present, present)
            fractions[position][block] = attribution.sector_fractions(weights, groups)
            means[position][block] = attribution.mean_weights(weights, groups)
        return fractions, means

    def _windows(self, positions: list[int], most: int) -> str:
        days = listed(runs(self.dates, positions), most)
        return f"{len(positions):,} of {counted(len(self), 'window')} ({days})"

    def _summary(self) -> str:
        sizes = sorted({snapshot.size for snapshot in self._snapshots})
        stocks = f"{sizes[0]} to {sizes[-1]}" if len(sizes) > 1 else sizes[0]
        kind = "simulated stocks" if self.simulated else "stocks"
        parts = [
            f"{counted(len(self), 'graph')} of {stocks} {kind} in {len(self.sector_names)} sectors",
            span(self.dates),
            f"window {self.window}, step {self.step}",
            self.estimator,
        ]
        if self.warnings:
            parts.append(counted(len(self.warnings), "warning"))
        return ", ".join(parts)
