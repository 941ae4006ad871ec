import json
from pathlib import Path

import pandas as pd
import pytest

from fairfolio import FairfolioError, report, simulate_market
from fairfolio.cli import main
from fairfolio.cli.lists import SEARCH_FLAGS
from fairfolio.strategy.strategy import SEARCHABLE

FILES = "--prices prices.csv --sectors sectors.csv --jobs 1"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    market = simulate_market(days=300, stocks_per_sector=3, sectors=3)
    market.prices.to_csv("prices.csv")
    market.sectors.rename("sector").rename_axis("ticker").to_csv("sectors.csv")


def summary(command, capsys):
    assert main(f"{command} --json".split()) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def test_writes_the_files_and_a_strategy_that_runs_from_anywhere(tmp_path, monkeypatch, capsys):
    flags = "--method corr --method trend --window 20,40 --window 30 --threshold quantile:0.3"
    tuned = summary(f"tune {FILES} {flags} --folds 3 --out out", capsys)
    out = tmp_path / "out"
    assert tuned == json.loads((out / "summary.json").read_text())
    assert pd.read_csv(out / "trials.csv")["window"].tolist() == [20, 40, 30] * 2
    assert len(pd.read_csv(out / "folds.csv")) == 3
    assert (out / "values.csv").read_text().startswith("date,tuned,strategy-i,best-in-sample\n")
    assert "<html" in (out / "report.html").read_text(encoding="utf-8")

    monkeypatch.chdir(tmp_path.parent)
    chosen = tuned["trials"][tuned["chosen"] - 1]
    run = summary(f"backtest {out / 'chosen.toml'}", capsys)["methods"][
        chosen["settings"]["method"]
    ]
    assert chosen["metrics"].items() <= run.items()


def test_flags_replace_rows_of_the_files_table(capsys):
    Path("mine.toml").write_text('[search]\nmethod = ["trend"]\nwindow = [9, 10]\nstep = [4, 5, 6]')
    flags = "--window 25 --samples 2 --seed 7 --scheme Rolling --train-days 150 --test-days 50"
    tuned = summary(f"tune mine.toml {FILES} {flags}", capsys)
    assert (tuned["grid_size"], len(tuned["trials"]), len(tuned["folds"])) == (3, 2, 3)
    assert (tuned["scheme"], tuned["chosen_strategy"]["window"]) == ("rolling", 25)


def test_no_strategy_tunes_the_demo_within_80_columns(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert main(["tune", "--method", "trend", "--step", "40", "--rivals", "--quiet"]) == 0
    printed, errors = capsys.readouterr()
    assert printed.startswith("Tuning demo: 6 trials, 5 expanding folds")
    assert all(word in printed for word in ("simulated", "strategy-i", "connectivity"))
    assert max(map(len, printed.splitlines())) <= 80
    assert errors == ""


def test_a_report_that_fails_leaves_no_files(tmp_path, monkeypatch):
    def fail(result, path):
        raise FairfolioError("no report")

    monkeypatch.setattr(report, "write_report", fail)
    assert main(f"tune {FILES} --method trend --window 20 --out out".split()) == 1
    assert sorted(path.name for path in tmp_path.iterdir()) == ["prices.csv", "sectors.csv"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--threshold hindsight", "hindsight cannot be a trial"),
        ("--beta 0,05", "decimal comma"),
        ("--beta 0,5", "decimal comma"),
        ("--window 20,x", "window is 'x'"),
        ("--window ,", "window has no values"),
        ("--folds 0", "folds must be"),
        ("--out prices.csv", "is a file"),
        (
            " ".join(f"--{key} 2,3,4,5,6,7,8,9" for key in ("window", "step", "mu", "beta"))
            + " --threshold 1,2",
            "17,536 trials",
        ),
    ],
)
def test_bad_input_is_one_plain_line(flags, message, capsys):
    assert main(f"tune {FILES} {flags}".split()) == 2
    printed, errors = capsys.readouterr()
    assert (printed, errors.count("\n")) == ("", 1)
    assert message in errors


def test_every_searchable_key_has_a_flag_that_takes_several_values():
    assert {key.replace("methods", "method") for key in SEARCH_FLAGS} == set(SEARCHABLE)


@pytest.mark.parametrize("flags", ["--train-days 70 --test-days 33 --scheme rolling", "--folds 2"])
def test_the_command_in_the_search_file_repeats_the_search(flags, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    search = "tune --method trend --window 30,40 --step 10 --end 2019-01-31 --samples 3 --jobs 1"
    assert main(f"{search} {flags} --out . --json".split()) == 0
    first = capsys.readouterr().out
    command = (tmp_path / "search.toml").read_text().partition("# fairfolio ")[2].splitlines()[0]
    assert main([*command.split(), "--jobs", "1", "--json"]) == 0
    assert capsys.readouterr().out == first
