import json
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairfolio.data import Market
from fairfolio.errors import InputError
from fairfolio.graphs import group_bias, node_bias
from fairfolio.graphs.groups import Groups
from fairfolio.rolling import GraphSequence, rolling_graphs, schedule, solve_windows
from fairfolio.rolling.snapshot import Snapshot
from tests.rolling.markets import Clipped, same_graphs, small_market, with_prices

FIT = {"converged": True, "n_iter": 1, "objective": 0.0, "warnings": ()}


def by_hand(*graphs):
    """A sequence from dicts of edges. A ticker's first letter is its sector."""
    universes, snapshots = [], []
    for edges in graphs:
        weights = nx.to_pandas_adjacency(nx.Graph([(*e, {"weight": w}) for e, w in edges.items()]))
        universes.append(pd.Series(weights.index.str[0], weights.index))
        groups = Groups.from_labels(universes[-1].to_numpy(), len(weights))
        snapshots.append(Snapshot.from_adjacency(weights.to_numpy(), groups, **FIT))
    dates = pd.date_range("2021-01-01", periods=len(graphs), name="date")
    cached = (False,) * len(graphs)
    return GraphSequence(dates, tuple(universes), tuple(snapshots), cached, (), "", 2, 1, False)


@pytest.fixture(scope="module")
def graphs():
    changing = with_prices(small_market(sizes=(4, 2, 3)), [35], ["A0", "B0"], np.nan)
    plan = schedule(changing, window=20, step=10)
    return solve_windows(plan, [Clipped(warn=True, converges=False)], cache=False)[0]


def test_shares_of_a_worked_example():
    # Mean weights: 3 within A, 2 within B and 1 across, so the squared gaps are 4 and 1.
    # Each node's gap is its weight to A less its weight to B: 1, -1, 0 and -2.
    graphs = by_hand(
        {("A0", "A1"): 3, ("B0", "B1"): 2, ("A0", "B0"): 2, ("A1", "B1"): 0, ("A1", "B0"): 2}
    )
    assert graphs.sector_weights().to_numpy().tolist() == [[3, 1], [1, 2]]
    assert graphs.sector_shares(normalize=True).iloc[0].to_dict() == pytest.approx(
        {"A": 0.8, "B": 0.2}
    )
    assert graphs.pair_shares(normalize=True).iloc[0].to_dict() == pytest.approx({("A", "B"): 1})
    assert graphs.stock_shares(normalize=True).iloc[0].to_dict() == pytest.approx(
        {"A0": 1 / 10, "A1": 1 / 10, "B0": 4 / 10, "B1": 4 / 10}
    )


def test_a_pair_owns_the_gaps_of_both_its_sectors():
    within = {("A0", "A1"): 2, ("B0", "B1"): 1, ("C0", "C1"): 1}
    graphs = by_hand({**within, ("B0", "C0"): 4})
    assert graphs.pair_shares(normalize=True).iloc[0].to_dict() == pytest.approx(
        {("A", "B"): 0.5, ("A", "C"): 0.5, ("B", "C"): 0}
    )


def test_shares_sum_to_the_whole_as_sectors_come_and_go(graphs):
    bias = graphs.bias()
    for shares, whole in [
        (graphs.sector_shares, bias["group_bias"]),
        (graphs.pair_shares, bias["group_bias"]),
        (graphs.stock_shares, bias["node_bias"]),
    ]:
        np.testing.assert_allclose(shares().to_numpy().sum(axis=1), whole, rtol=1e-12)
        np.testing.assert_allclose(shares(normalize=True).to_numpy().sum(axis=1), 1, rtol=1e-12)
    assert graphs.sector_shares()["B"].eq(0).tolist() == [False, False, True, True, False, False]
    assert graphs.stock_shares()["A0"].eq(0).tolist() == [False, False, True, True, False, False]


def test_an_unbiased_graph_has_shares_of_zero():
    even = by_hand(dict.fromkeys(nx.complete_graph(["A0", "A1", "B0", "B1"]).edges, 1))
    assert even.sector_shares(normalize=True).to_numpy().tolist() == [[0, 0]]


def test_mean_weights_skip_the_dates_without_a_sector(graphs):
    daily = pd.concat([graphs.sector_weights(day) for day in graphs.dates])
    pd.testing.assert_frame_equal(graphs.mean_sector_weights(), daily.groupby("sector").mean())


def test_turnover_is_the_weight_that_moved_among_common_stocks():
    within = {("A0", "A1"): 1, ("B0", "B1"): 1}
    doubled = dict.fromkeys(within, 2)
    joined = {**within, ("A0", "A2"): 5}
    across = {("A0", "B0"): 1, ("A1", "B1"): 1}
    turnover = by_hand(within, doubled, joined, across, within | across).edge_turnover()
    np.testing.assert_allclose(turnover, [np.nan, 0, 0, 1, 0.5])


def test_connectivity_has_its_closed_forms():
    nodes = ["A0", "A1", "A2", "B0", "B1"]
    path, complete = (dict.fromkeys(g(nodes).edges, 1) for g in (nx.path_graph, nx.complete_graph))
    pieces = {("A0", "A1"): 0.3, ("A1", "A2"): 0.7, ("B0", "B1"): 0.1}
    found = by_hand(path, complete, pieces).connectivity().tolist()
    assert found[:2] == pytest.approx([2 - 2 * np.cos(np.pi / 5), 5])
    assert found[2] == 0


def test_every_view_shows_the_same_graph(graphs):
    for day, bias in graphs.bias().iterrows():
        weights, sectors, network = graphs.graph(day), graphs.sectors(day), graphs.to_networkx(day)
        expected = [group_bias(weights, sectors), node_bias(weights, sectors)]
        assert bias.tolist() == pytest.approx(expected, rel=1e-12)
        np.testing.assert_array_equal(nx.to_numpy_array(network), weights)
        assert dict(network.nodes("sector")) == sectors.to_dict()
        assert len(graphs.edges(day)) == graphs.edge_count()[day] == np.count_nonzero(weights) / 2


def test_a_date_means_the_latest_graph_up_to_it(graphs):
    assert graphs.graph("2021-02-14").equals(graphs.graph("2021-02-01"))
    assert graphs.graph().equals(graphs.graph(graphs.dates[-1]))
    assert graphs.between("2021-02-02", "2021-03-01").bias().equals(graphs.bias().iloc[1:3])
    with pytest.raises(InputError, match="they run from 2021-02-01 to 2021-04-12"):
        graphs.graph("2021-01-31")
    with pytest.raises(InputError, match="No graph is in that period"):
        graphs.between("2022-01-01")


@given(size=st.integers(4, 21), density=st.floats(0, 1), seed=st.integers(0, 99))
def test_a_snapshot_keeps_the_weights_in_a_bit_a_pair_and_four_bytes_an_edge(size, density, seed):
    random = np.random.default_rng(seed)
    upper = np.triu(random.normal(size=(size, size)) * (random.random((size, size)) < density), 1)
    upper[0, 1] = 1
    snapshot = Snapshot.from_adjacency(
        upper + upper.T, Groups.from_labels(np.arange(size) % 2, size), **FIT
    )
    assert Snapshot.from_bytes(snapshot.to_bytes()) == snapshot
    np.testing.assert_allclose(snapshot.adjacency(), upper + upper.T, rtol=1e-7)
    assert len(snapshot.edges) == np.ceil(size * (size - 1) / 16) + 4 * np.count_nonzero(upper)


def test_the_display_says_simulated_and_keeps_text_as_text(market):
    flat = with_prices(market, slice(None), "A0", 1.0)
    name = {"A0": "<script>"}
    odd = Market(flat.prices.rename(columns=name), flat.sectors.rename(name), simulated=True)
    graphs = rolling_graphs(odd, Clipped(), window=20, cache=False)
    assert repr(graphs) == (
        "<GraphSequence: 12 graphs of 8 simulated stocks in 3 sectors, 2021-02-01 to 2021-04-19, "
        "window 20, step 5, Clipped(), 1 warning>"
    )
    assert "&lt;script&gt;" in graphs._repr_html_()
    assert "<script>" not in graphs._repr_html_()


def test_save_and_load_keep_everything(graphs, tmp_path):
    graphs.save(tmp_path / "new" / "graphs.zip")
    loaded = GraphSequence.load(tmp_path / "new" / "graphs.zip")
    assert same_graphs(graphs, loaded)
    assert graphs.to_bytes() == (tmp_path / "new" / "graphs.zip").read_bytes()
    assert same_graphs(graphs, GraphSequence.from_bytes(graphs.to_bytes()))
    assert (repr(loaded), loaded.warnings) == (repr(graphs), graphs.warnings)
    for table in ("bias", "diagnostics", "stock_shares", "pair_shares"):
        pd.testing.assert_frame_equal(getattr(loaded, table)(), getattr(graphs, table)())
    pd.testing.assert_series_equal(loaded.sectors(), graphs.sectors())


def test_files_that_cannot_be_used_are_named(graphs, tmp_path):
    path = tmp_path / "graphs.zip"
    with pytest.raises(InputError, match=r"Cannot read .*graphs\.zip"):
        GraphSequence.load(path)
    with pytest.raises(InputError, match="Cannot write"):
        graphs.save(tmp_path)
    graphs.save(path)
    saved = path.read_bytes()
    edges = graphs._snapshots[0].edges
    for damaged in (b"", saved[:200], saved.replace(edges, edges[::-1])):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match=r"graphs\.zip is damaged"):
            GraphSequence.load(path)
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("graph-sequence.json", json.dumps({"format": 2}))
    with pytest.raises(InputError, match=r"format 2.*Upgrade fairfolio"):
        GraphSequence.load(path)
