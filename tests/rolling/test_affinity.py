"""Affinity, misfits, neighbours and cohesion, on graphs small enough to work out by hand."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairfolio import FairfolioWarning, GraphSequence, InputError
from fairfolio.graphs.groups import Groups
from fairfolio.rolling.snapshot import Snapshot

SECTORS = {"A": "x", "B": "x", "BRK-B": "x", "D": "y", "E": "y"}
EDGES = {("A", "B"): 4, ("BRK-B", "D"): 3, ("BRK-B", "A"): 1, ("D", "E"): 2}


def sequence_of(*graphs):
    """Build a sequence from pairs of edges and sectors."""
    universes, snapshots = [], []
    for edges, sectors in graphs:
        sectors = pd.Series(sectors, name="sector").rename_axis("ticker")
        weights = pd.DataFrame(0.0, sectors.index, sectors.index)
        for (one, other), weight in edges.items():
            weights.loc[one, other] = weights.loc[other, one] = weight
        fit = {"converged": True, "n_iter": 1, "objective": 0.0, "warnings": ()}
        snapshots.append(
            Snapshot.from_adjacency(weights.to_numpy(), Groups(*sectors.factorize()), **fit)
        )
        universes.append(sectors)
    dates = pd.bdate_range("2020-01-01", periods=len(graphs), name="date")
    cached = (False,) * len(graphs)
    return GraphSequence(dates, tuple(universes), tuple(snapshots), cached, (), "", 2, 1, False)


def test_one_graph():
    graphs = sequence_of((EDGES, SECTORS))
    # BRK-B has a mean weight of 1/2 to x and 3/2 to y. D has 3/3 to x and 2/1 to y.
    expected = [[1, 0], [1, 0], [1 / 4, 3 / 4], [1 / 3, 2 / 3], [0, 1]]
    np.testing.assert_allclose(graphs.affinity().loc[list(SECTORS), ["x", "y"]], expected)
    misfits = graphs.misfits()
    assert misfits.index.tolist() == ["BRK-B", "D", "A", "B", "E"]
    np.testing.assert_allclose(misfits["score"], [1 / 2, -1 / 3, -1, -1, -1])
    assert misfits["leans_to"].fillna("").tolist() == ["y", "x", "", "", ""]
    assert misfits["sector"].to_dict() == SECTORS


def test_a_peer_counts_only_on_the_dates_when_it_is_there():
    more = {**EDGES, ("BRK-B", "F"): 6}, {**SECTORS, "F": "y"}
    graphs = sequence_of((EDGES, SECTORS), more)
    to_x, to_y = (1 + 1) / (2 + 2), (3 + 9) / (2 + 3)
    assert graphs.affinity().at["BRK-B", "y"] == pytest.approx(to_y / (to_x + to_y))
    assert graphs.appearances()[["A", "F"]].tolist() == [2, 1]
    partners = graphs.neighbors("brk.b")
    assert partners.index.tolist() == ["D", "F", "A"]
    assert partners["sector"].tolist() == ["y", "y", "x"]
    np.testing.assert_allclose(partners[["weight", "share"]].T, [[3, 3, 1], [3 / 7, 3 / 7, 1 / 7]])
    assert graphs.neighbors("F")["weight"].tolist() == [6]
    assert graphs.neighbors(count=1)["neighbor"].tolist() == ["B", "A", "D", "BRK-B", "D", "BRK-B"]
    with pytest.raises(InputError, match="'F' is in none of the graphs of 2020-01-01"):
        graphs.between(end="2020-01-01").neighbors("F")


def test_a_reclassified_stock_is_judged_on_its_latest_sector():
    before = {("A", "B"): 4, ("BRK-B", "A"): 9, ("D", "E"): 2}, {**SECTORS, "D": "old", "E": "old"}
    graphs = sequence_of(before, (EDGES, {**SECTORS, "BRK-B": "y"}))
    assert graphs.all_sectors["BRK-B"] == "y"
    assert graphs.affinity().loc["BRK-B"].to_dict() == {"old": 0, "x": 1 / 4, "y": 3 / 4}
    assert graphs.misfits().loc["BRK-B"].tolist() == ["y", "x", -1 / 2]
    assert graphs.between(end="2020-01-01").misfits().at["BRK-B", "sector"] == "x"
    np.testing.assert_allclose(graphs.sector_shares().sum(axis=1), graphs.bias()["group_bias"])


def test_a_stock_with_no_positive_edge_has_no_score_and_comes_last():
    graphs = sequence_of(({**EDGES, ("AA", "A"): -1}, {"AA": "x", **SECTORS}))
    misfits = graphs.misfits()
    assert misfits.index[-1] == "AA"
    assert misfits.loc["AA", ["leans_to", "score"]].isna().all()
    assert graphs.neighbors("AA").empty


@given(st.lists(st.sampled_from([1.0, 2.0, 5.0, 9.0]), min_size=1, max_size=5))
def test_cohesion_looks_only_back(weights):
    graphs = sequence_of(*(({**EDGES, ("A", "B"): weight}, SECTORS) for weight in weights))
    table = graphs.cohesion()
    bias = table["group_bias"].to_numpy()
    ranks = [np.mean(np.sign(bias[at] - bias[:at]) + 1) / 2 for at in range(1, len(bias))]
    np.testing.assert_allclose(table["percentile"], [np.nan, *ranks])
    pd.testing.assert_frame_equal(graphs.between(end=graphs.dates[0]).cohesion(), table[:1])
    expected = nx.community.modularity(graphs.to_networkx(), [{"A", "B", "BRK-B"}, {"D", "E"}])
    assert table["modularity"].iloc[-1] == pytest.approx(expected)
    assert table["within_share"].iloc[-1] == pytest.approx((weights[-1] + 3) / (weights[-1] + 6))
    np.testing.assert_allclose(table["chance"], graphs.shuffled_bias().mean(axis=1))


@pytest.mark.parametrize("table", ["affinity", "misfits", "cohesion", "shuffled_bias"])
def test_graphs_that_saw_the_labels_warn_even_after_saving(table):
    graphs = replace(sequence_of((EDGES, SECTORS)), saw_sectors=True)
    with pytest.warns(FairfolioWarning, match="cannot judge those labels"):
        getattr(GraphSequence.from_bytes(graphs.to_bytes()), table)()
