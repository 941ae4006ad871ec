import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from fairfolio.backtesting import backtest
from fairfolio.cli import graphs as command
from fairfolio.cli import main
from fairfolio.data import Market
from fairfolio.graphs import group_bias, node_bias
from fairfolio.rolling import export, rolling_graphs
from tests.rolling.markets import Clipped, small_market


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder, market = tmp_path_factory.mktemp("inputs"), small_market()
    market.prices.to_csv(folder / "prices.csv")
    market.sectors.to_csv(folder / "sectors.csv")
    return {
        "prices": folder / "prices.csv",
        "sectors": folder / "sectors.csv",
        "window": 40,
        "step": 20,
    }


@pytest.fixture
def run(inputs):
    flags = [f"--{key}={value}" for key, value in inputs.items()]
    return lambda *more: main(["graphs", *flags, *map(str, more)])


def read(path):
    return pd.read_csv(path, index_col=0)


def test_every_file_tells_of_the_same_graphs(run, inputs, tmp_path):
    assert run("--out", tmp_path) == 0
    bias, by_node = read(tmp_path / "bias.csv"), read(tmp_path / "node_bias.csv")
    signals = backtest(**inputs).signals
    assert bias.index.tolist() == ["2021-03-01", "2021-03-29"]
    assert bias.columns.tolist() == signals.columns.tolist()
    np.testing.assert_allclose(bias, signals, rtol=1e-6)

    sectors = read(tmp_path / "sectors.csv")["sector"]
    shares = read(tmp_path / "sector_shares.csv").set_index("method", append=True)
    groups = pd.read_csv(tmp_path / "edges.csv").groupby(["date", "method"])
    assert len(groups) == bias.size
    for (day, method), edges in groups:
        network = nx.read_graphml(tmp_path / "graphml" / method / f"{day}.graphml")
        assert (network.graph["date"], network.graph["simulated"]) == (day, False)
        assert dict(network.nodes("sector")) == sectors.to_dict()
        assert len(edges) == network.number_of_edges()
        for source in (network, nx.from_pandas_edgelist(edges, edge_attr="weight")):
            weights = nx.to_pandas_adjacency(source)
            assert group_bias(weights, sectors) == pytest.approx(bias.at[day, method])
            assert node_bias(weights, sectors) == pytest.approx(by_node.at[day, method])
        assert shares.loc[day, method].sum() == pytest.approx(bias.at[day, method])


def test_json_is_alone_on_standard_output(run, tmp_path, capsys):
    assert run("--json", "--method", "st", "--method", "trend", "--out", tmp_path) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary == json.loads((tmp_path / "graphs.json").read_text())
    assert summary["methods"]["st"]["group_bias"] == pytest.approx(
        read(tmp_path / "bias.csv")["st"].tolist()
    )
    assert summary["methods"]["st"]["converged"] == [True, True]
    assert "Left out the methods that have no graph: trend." in summary["warnings"]


def test_the_demo_says_everywhere_that_it_is_simulated(tmp_path, capsys):
    assert main(["graphs", "--method", "corr", "--step", "5000", "--out", str(tmp_path)]) == 0
    assert "The market is simulated." in capsys.readouterr().out
    assert json.loads((tmp_path / "graphs.json").read_text())["simulated"] is True
    (path,) = tmp_path.rglob("*.graphml")
    assert nx.read_graphml(path).graph["simulated"] is True


def test_the_terminal_shows_the_bias_and_names_unconverged_windows(run, capsys):
    assert run("--method", "st", "--max-iter", 1, "--json") == 0
    bias = json.loads(capsys.readouterr().out)["methods"]["st"]["group_bias"]
    assert run("--method", "st", "--max-iter", 1) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert f"2021-03-29 {bias[-1]:.3f}" in shown
    assert "st: The solver did not converge in 2 of 2 windows (2021-03-01, 2021-03-29)" in shown


def test_format_and_min_weight_make_the_export_smaller(run, tmp_path):
    run("--method", "corr", "--out", tmp_path / "all")
    run("--method", "corr", "--out", tmp_path / "few", "--format", "edges", "--min-weight", 0.1)
    run("--method", "corr", "--out", tmp_path / "none", "--format", "bias")
    every, few = (read(tmp_path / name / "edges.csv") for name in ("all", "few"))
    assert few.equals(every[every["weight"].abs() >= 0.1])
    assert 0 < len(few) < len(every)
    assert not (tmp_path / "few" / "graphml").exists()
    assert not (tmp_path / "none" / "edges.csv").exists()
    assert read(tmp_path / "none" / "bias.csv").equals(read(tmp_path / "all" / "bias.csv"))


def test_a_large_export_and_an_earlier_one_are_pointed_out(run, tmp_path, capsys, monkeypatch):
    run("--method", "corr", "--out", tmp_path)
    run("--method", "corr", "--out", tmp_path)
    assert "earlier export" not in " ".join(capsys.readouterr().out.split())
    monkeypatch.setattr(command, "_MANY_EDGES", 5)
    run("--method", "corr", "--out", tmp_path, "--start", "2021-03-29")
    shown = capsys.readouterr()
    assert "earlier export" in " ".join(shown.out.split())
    assert "--min-weight" in shown.err


def test_odd_names_stay_text(tmp_path):
    market = small_market()
    tickers = {"A0": "=1+1", "A1": 'A,"1"', "B0": "<b>&É", "B1": "B\x01"}
    sectors = market.sectors.rename(tickers).replace({"A": "@SUM(A1)", "B": "R&D </data>"})
    odd = Market(market.prices.rename(columns=tickers), sectors)
    graphs = {"st": rolling_graphs(odd, Clipped(mu=-1), window=78, cache=False)}
    export.write_tables(graphs, tmp_path)
    export.write_edges(graphs, tmp_path, ["edges", "graphml"])
    assert {"'=1+1", 'A,"1"', "<b>&É"} < set(read(tmp_path / "edges.csv")["source"])
    assert read(tmp_path / "sectors.csv").at["'=1+1", "sector"] == "'@SUM(A1)"
    assert "'@SUM(A1)" in read(tmp_path / "sector_shares.csv")
    nodes = dict(nx.read_graphml(next(tmp_path.rglob("*.graphml"))).nodes("sector"))
    assert nodes == odd.sectors.rename({"B\x01": "B\ufffd"}).to_dict()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--method", "trend"], "None of these methods has a graph"),
        (["--only", "A"], "at least two sectors"),
        (["--step", "0"], "step"),
        (["--window", "500"], "Too few days"),
        (["--format", "gexf"], "gexf"),
        (["--min-weight", "nan"], "--min-weight"),
        (["--lag", "2"], "--lag"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(run, tmp_path, capsys, flags, message):
    assert run(*flags, "--out", tmp_path / "out") == 2
    assert message in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_format_needs_a_folder(run, capsys):
    assert run("--format", "edges") == 2
    assert "Add --out" in capsys.readouterr().err
