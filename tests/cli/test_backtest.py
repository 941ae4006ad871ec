import json

import pandas as pd
import pytest

from fairfolio import FairfolioError, Strategy, backtest, simulate_market
from fairfolio.backtesting import BacktestResult
from fairfolio.cli import main
from fairfolio.storage.folders import atomic_folder

FILES = "--prices prices.csv --sectors sectors.csv --window 40 --method corr"


@pytest.fixture(autouse=True)
def market(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    market = simulate_market(days=220, stocks_per_sector=3, sectors=3)
    market.prices.to_csv("prices.csv")
    market.sectors.rename("sector").rename_axis("ticker").to_csv("sectors.csv")
    return market


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_writes_the_files_and_prints_the_summary_alone(market, tmp_path, capsys):
    assert main(f"backtest {FILES} --method st --jobs 1 --out a/b --json".split()) == 0
    out = tmp_path / "a" / "b"
    assert capsys.readouterr().out == (out / "summary.json").read_text()
    summary = strict((out / "summary.json").read_text())
    expected = backtest(market=market, window=40, methods="corr").values["corr"].iloc[-1]
    assert summary["methods"]["corr"]["final_value"] == pytest.approx(expected)
    assert (summary["format"], summary["simulated"], len(summary["data"]["hash"])) == (1, False, 64)
    for figures in summary["methods"].values():
        assert {"sharpe", "max_drawdown", "hindsight_final_value", "p_value"} <= set(figures)

    assert "</html>" in (out / "report.html").read_text(encoding="utf-8")
    assert (out / "values.png").read_bytes().startswith(b"\x89PNG")

    first = str(market.prices.index[40].date())
    assert (out / "signals.csv").read_text().startswith(f"date,corr,st\n{first},")
    assert (out / "positions.csv").read_text().startswith(f"date,corr,st,strategy-i\n{first},1,1,1")
    assert pd.read_csv(out / "values.csv").iloc[0].tolist() == [first, 1, 1, 1]


def test_the_written_strategy_repeats_the_run_from_another_folder(tmp_path, monkeypatch, capsys):
    main(f"backtest {FILES} --threshold -0.5 --lag 0 --json".split())
    first = strict(capsys.readouterr().out)
    backtest(Strategy(**first["strategy"])).export("out")
    monkeypatch.chdir(tmp_path / "out")
    main(["backtest", "strategy.toml", "--json"])
    again = strict(capsys.readouterr().out)
    assert (again["methods"], again["data"]["hash"]) == (first["methods"], first["data"]["hash"])


def test_flags_override_the_file(tmp_path, capsys):
    (tmp_path / "mine.toml").write_text('lag = 3\nstep = 7\nmethods = ["st"]\nonly = ["Nope"]')
    main([*f"backtest mine {FILES} --lag 0 --json --only Energy --only".split(), "Health Care"])
    strategy = strict(capsys.readouterr().out)["strategy"]
    assert (strategy["lag"], strategy["step"], strategy["methods"]) == (0, 7, ["corr"])


def test_no_strategy_runs_the_demo_and_says_that_it_is_simulated(capsys):
    assert main(["backtest", "--method", "corr", "--quiet"]) == 0
    shown = capsys.readouterr()
    assert shown.out.startswith("Backtest demo")
    assert "market is simulated" in shown.out
    assert "Signal of" not in shown.err


def test_a_name_is_shown_as_text(tmp_path, capsys):
    (tmp_path / "mine.toml").write_text('name = "[red]:smile:[/x] \\u001b[2J"')
    main(f"backtest mine.toml {FILES}".split())
    assert capsys.readouterr().out.startswith("Backtest [red]:smile:[/x]  [2J")


def test_no_cache_writes_none(empty_cache):
    assert main(f"backtest {FILES} --method st --step 100 --no-cache".split()) == 0
    assert not any(path.is_file() for path in empty_cache.rglob("*"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"{FILES} --prices nope.csv", "nope.csv"),
        (f"{FILES} --sectors nope.csv", "nope.csv"),
        (f"{FILES} --membership nope.csv", "nope.csv"),
        ("nope.toml", "No strategy file 'nope.toml'"),
        ("prices.csv", "pass --prices prices.csv"),
        (f"{FILES} --only Enrgy", "Enrgy"),
        (f"{FILES} --method cor", "Did you mean 'corr'"),
        (f"{FILES} --only Energy", "two sectors"),
        (f"{FILES} --window 500", "Too few days"),
        (f"{FILES} --step 0", "step is '0'"),
        (f"{FILES} --jobs 0", "jobs"),
        (f"{FILES} --start 2030-01-01", "start"),
        (f"{FILES} --start 0001-01-01 --end 0002-01-01", "no prices up to 0002-01-01"),
        (f"{FILES} --threshold best", "Unknown threshold"),
        (f"{FILES} --prices negative.csv", "ENER01"),
        ("typo.toml", "Did you mean 'window'"),
        ("--windw 3", "--window"),
        ("--lag", "--lag"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(market, tmp_path, capsys, words, message):
    (tmp_path / "typo.toml").write_text("windw = 30")
    market.prices.assign(ENER01=-1.0).to_csv("negative.csv")
    before = set(tmp_path.iterdir())
    assert main(f"backtest --out out/run --json --quiet {words}".split()) == 2
    shown = capsys.readouterr()
    assert message in shown.err
    assert len(shown.err.splitlines()) <= 2
    assert shown.out == ""
    assert set(tmp_path.iterdir()) == before


def test_the_folder_is_checked_before_the_work(capsys):
    assert main(["backtest", "--prices", "nope.csv", "--out", "prices.csv/out"]) == 2
    assert "Cannot write" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("error", "status"), [(FairfolioError("no"), 1), (KeyError("x"), 1), (KeyboardInterrupt(), 130)]
)
def test_a_failure_while_writing_leaves_the_old_files(tmp_path, monkeypatch, capsys, error, status):
    def fail(self, folder, trades):
        (folder / "values.csv").write_text("half")
        raise error

    with atomic_folder(tmp_path / "out") as folder:
        (folder / "values.csv").write_text("old")
    monkeypatch.delenv("FAIRFOLIO_DEBUG", raising=False)
    monkeypatch.setattr(BacktestResult, "export", fail)
    assert main(f"backtest {FILES} --out out".split()) == status
    assert [path.read_text() for path in (tmp_path / "out").glob("[!.]*")] == ["old"]
    assert "Traceback" not in capsys.readouterr().err


def test_signal_equals_the_backtests_position(market, capsys):
    result = backtest(market=market, window=40, methods="corr", threshold="quantile:0.5")
    positions = result.positions["corr"].rename(lambda day: str(day.date()))
    for day in (positions.idxmin(), positions.idxmax()):
        assert main(f"signal {FILES} --threshold quantile:0.5 --end {day} --json".split()) == 0
        summary = strict(capsys.readouterr().out)
        assert (summary["as_of"], summary["methods"]["corr"]["position"]) == (day, positions[day])


def test_signal_says_what_to_do_and_why(capsys):
    assert main(f"signal {FILES} --threshold 9".split()) == 0
    shown = capsys.readouterr().out
    assert all(words in shown for words in ("hold cash", "9.0000", "days ago", "Energy"))
