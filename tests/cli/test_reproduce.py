import json
from types import SimpleNamespace

import pandas as pd
import pytest

from fairfolio import experiments
from fairfolio.cli import main
from fairfolio.cli.reproduce import SYNTHETIC
from fairfolio.experiments.designs import DESIGNS
from tests.experiments.fixtures import market_files, small_designs

__all__ = ["market_files", "small_designs"]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("small_designs")
def test_with_no_name_each_synthetic_experiment_writes_its_files(tmp_path, capsys):
    words = "reproduce --trials 1 --seed 7 --bias-share 0.8 --jobs 1 --out a/b --json"
    assert main(words.split()) == 0
    printed = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)["experiments"]
    assert tuple(printed) == SYNTHETIC == tuple(DESIGNS)

    out = tmp_path / "a" / "b"
    for name, summary in printed.items():
        assert json.loads((out / f"{name}.json").read_text()) == summary
        assert (summary["format"], summary["synthetic"]) == (1, True)
        settings = summary["settings"]
        assert (settings["seed"], settings["trials"], settings["bias_share"]) == (7, 1, 0.8)
        table = pd.read_csv(out / f"{name}.csv")
        assert set(table["data"]) == {"synthetic"}
        assert table["method"].unique().tolist() == ["truth", *DESIGNS[name].methods]
        assert table["failed"].sum() == 0
        trials = pd.read_csv(out / f"{name}-trials.csv")
        assert trials["error"].tolist() == table["error"].tolist()
        assert (out / f"{name}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.usefixtures("small_designs")
def test_without_out_it_prints_the_table_and_writes_nothing(tmp_path, capsys):
    assert main(["reproduce", "Graph_Size", "--trials", "1", "--jobs", "1"]) == 0
    printed = capsys.readouterr()
    assert "Synthetic data" in printed.out
    assert "--out" in printed.err
    assert not list(tmp_path.iterdir())


def test_the_market_study_labels_hindsight_and_states_its_costs(market_files, tmp_path, capsys):
    files = ["--prices", str(market_files[0]), "--sectors", str(market_files[1])]
    assert main(["reproduce", "market", *files, "--jobs", "1", "--quiet", "--out", "o"]) == 0
    printed = capsys.readouterr()
    assert printed.err == ""
    assert "lag 1 and costs of 5 bps" in " ".join(printed.out.split())
    for value in pd.read_csv(tmp_path / "o" / "market.csv")["final_value"]:
        assert f"{value:.3f}" in printed.out


def test_prices_add_the_market_study_and_full_reaches_the_others(monkeypatch):
    ran, result = [], SimpleNamespace()
    monkeypatch.setattr(
        experiments, "run_market_study", lambda prices, **_: ran.append(prices) or result
    )
    monkeypatch.setattr(
        experiments, "run_experiment", lambda name, full, **_: ran.append((name, full)) or result
    )
    assert main(["reproduce", "--prices", "p.csv", "--full"]) == 0
    assert ran == ["p.csv", *((name, True) for name in SYNTHETIC)]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("size", "graph-size"),
        ("graph-size --prices p.csv", "--prices is for the market study"),
        ("--sectors s.csv", "--sectors is for the market study"),
        ("market --bias-share 0", "--bias-share is for the synthetic experiments"),
        ("market --prices p.csv", "p.csv"),
        ("--trials 0", "--trials"),
        ("--jobs 0", "jobs must be"),
        ("--out file/inside", "is a file"),
    ],
)
def test_bad_input_exits_with_2_and_says_why(words, message, tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["reproduce", *words.split()]) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert printed.out == ""


@pytest.mark.usefixtures("small_designs")
def test_the_run_at_equal_bias_has_files_of_its_own(tmp_path, capsys):
    words = ["reproduce", "graph-size", "--equal-bias", "--trials=1", "--jobs=1", "--out=."]
    (tmp_path / "graph-size.csv").write_text("mine")
    assert main(words) == 0
    assert "held to 0.5 of ST's bias" in " ".join(capsys.readouterr().out.split())
    assert json.loads((tmp_path / "graph-size-equal-bias.json").read_text())["settings"][
        "equal_bias"
    ]
    table = pd.read_csv(tmp_path / "graph-size-equal-bias.csv").set_index("method")
    half = (table.loc["st", "group_bias"] / 2).tolist()
    assert table.loc["fst-v-group", "group_bias"].tolist() == pytest.approx(half, rel=1e-3)
    assert table["missed"].sum() == 0
