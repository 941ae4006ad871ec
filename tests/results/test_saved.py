"""Earlier runs: opened again, shown and compared."""

import json
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fairfolio
from fairfolio import InputError, backtest, compare, load_result
from fairfolio.cli import main
from fairfolio.portfolio.metrics import sharpe_ratio
from fairfolio.results.page import Page
from fairfolio.results.result import Result
from tests.release.stored import unpack_folders

pytestmark = pytest.mark.filterwarnings("error::fairfolio.FairfolioWarning")

RELEASED = Path(__file__).parents[1] / "release" / "f697b2a"


@pytest.mark.parametrize("form", ["folder", "run.zip", "run.json"])
def test_a_run_opens_again_whole(result, search, tmp_path, form):
    for number, found in enumerate((result, search, compare(result, search))):
        path = tmp_path / str(number) / form
        found.export(path) if form == "folder" else found.save(path)
        again = load_result(path)
        assert type(again) is type(found)
        assert again.summary() == found.summary()
        assert again.page(verbose=True) == found.page(verbose=True)
        for table in ("holdings", "trades", "sector_exposure", "drawdowns", "rolling"):
            pd.testing.assert_frame_equal(
                *(getattr(x.portfolio(), table)() for x in (again, found))
            )


def test_a_study_of_sectors_opens_again(market, tmp_path):
    study = fairfolio.sector_study(market=market, window=60, step=100, jobs=1)
    study.export(tmp_path)
    assert load_result(tmp_path).summary() == study.summary()


def test_a_folder_keeps_as_many_graphs_as_fit(market, tmp_path, monkeypatch):
    found = backtest(market=market, window=60, step=25, methods="st", phases=1, jobs=1)
    monkeypatch.setattr("fairfolio.results.result.GRAPH_BYTES_IN_A_FOLDER", 1000)
    found.export(tmp_path)
    whole, kept = found.graphs["st"], load_result(tmp_path).graphs["st"]
    assert 1 < len(kept) < len(whole)
    assert kept.graph().equals(whole.graph())
    assert f"Only {len(kept)} of the {len(whole)} graphs" in kept.warnings[-1]


def test_a_new_kind_needs_only_its_tables_summary_and_page(result, tmp_path):
    @dataclass(frozen=True, eq=False, repr=False)
    class Count(Result):
        kind = noun = "count"

        strategy: object
        data: object
        coverage: object
        warnings: tuple
        versions: dict
        counts: pd.DataFrame

        def tables(self):
            return {"counts": self.counts}

        def _summary(self):
            return {"total": int(self.counts["n"].sum())}

        def page(self, verbose=False):
            return Page(["Counts"], [], {}, "There are three.")

    shared = result.strategy, result.data, result.coverage, (), result.versions
    Count(*shared, pd.DataFrame({"n": [1, 2]}, ["=a", "b"])).export(tmp_path)
    again = Count.load(tmp_path / "result.zip")
    assert again.summary()["total"] == 3
    assert "'=a,1" in (tmp_path / "counts.csv").read_text()
    assert "There are three." in fairfolio.write_report(again, tmp_path / "page.html").read_text()
    with pytest.raises(InputError, match="not a saved backtest"):
        fairfolio.BacktestResult.load(tmp_path / "result.zip")


def test_an_older_folder_names_the_command_that_makes_it_again(tmp_path):
    unpack_folders(tmp_path)
    for command in ("backtest", "tune", "sectors"):
        with pytest.raises(InputError, match=f"no result.zip.*run: fairfolio {command} ") as error:
            load_result(tmp_path / command)
        assert shlex.split(str(error.value).partition("run: ")[2])[-1] == str(tmp_path / command)
    with pytest.raises(InputError, match="holds no result"):
        load_result(tmp_path)


@pytest.mark.parametrize("name", ["backtest.zip", "search.json"])
def test_an_older_file_has_the_front_door_and_can_be_saved_again(name, tmp_path):
    old = load_result(RELEASED / name)
    assert old.stats()["sortino"].notna().all()
    with pytest.raises(InputError, match="Run it again"):
        old.portfolio().holdings()
    old.save(tmp_path / "new.zip")
    assert load_result(tmp_path / "new.zip").summary() == old.summary()


def test_a_comparison_measures_each_run_on_the_common_dates(result, search):
    found = compare(result, search)
    stats, days = found.stats(), search.portfolio().values.index
    assert stats["method"].tolist() == ["corr", "trend", "strategy-i", "tuned", "strategy-i"]
    values = result.portfolio("corr").values[days]
    assert stats["final_value"].iloc[0] == pytest.approx(values.iloc[-1] / values.iloc[0])
    excess = values.pct_change(fill_method=None).dropna() - (1.02 ** (1 / 252) - 1)
    assert stats["sharpe"].iloc[0] == pytest.approx(sharpe_ratio(excess, 252))
    assert found.portfolio().holdings().index[0] >= days[0]
    assert found.settings().loc["cash_rate"].tolist() == ["0.02", "0.0"]
    assert "lag" not in found.settings().index


def test_more_runs_weaken_the_best_and_a_repeated_run_does_not(market):
    rng, days = np.random.default_rng(0), market.prices.index
    runs = [
        backtest(market=market, window=40, threshold=0, methods=signal.rename("noise"))
        for signal in (pd.Series(rng.normal(size=len(days)), days) for _ in range(8))
    ]
    together = compare(*runs).stats().dropna(subset="p_adjusted")["p_adjusted"].to_numpy()
    best = runs[together.argmin()]
    twice, thrice = (compare(*[best] * n).stats()["p_adjusted"].iloc[0] for n in (2, 3))
    assert twice == thrice < together.min()


def test_runs_that_cannot_be_compared_are_refused(market):
    days = market.prices.index
    early, late = (
        backtest(market=market, window=40, methods="trend", **span)
        for span in ({"end": days[200]}, {"start": days[300]})
    )
    with pytest.raises(
        InputError, match=f"no dates in common.*{days[200].date()}.*{days[300].date()}"
    ):
        compare(early, late)
    with pytest.raises(InputError, match="from 2 to"):
        compare(early)


def test_show_and_compare_on_the_command_line(result, search, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result.export("one")
    search.export("two")
    assert main(["show", "one", "--out", "one"]) == 0
    assert " ".join(capsys.readouterr().out.split()).endswith(str(result.verdict))
    assert Path("one/report.html").exists()
    assert main(["compare", "one", "two", "--out", "both", "--json"]) == 0
    assert "two/tuned" in json.loads(capsys.readouterr().out)["stats"]
    assert main(["show", "one", "--out", "both"]) == 2


def test_the_demo_prints_one_table_and_ends_with_its_verdict(capsys, monkeypatch):
    # As many rows and warnings as the demo has, without solving its graphs.
    words = ["backtest", "demo", "--method", "corr,trend,volatility,absorption"]
    for columns in (80, 140):
        monkeypatch.setenv("COLUMNS", str(columns))
        assert main(words) == 0
        shown = capsys.readouterr()
        lines = shown.out.splitlines()
        assert "phase 5 of 5" in shown.err
        assert len(lines) + len(shown.err.splitlines()) <= 30
        assert columns - 20 < max(map(len, lines)) <= columns
        assert sum(line.startswith("---") for line in lines) == 1
        assert "\n".join(lines).rpartition("\n\n")[2].startswith("As it could have been traded")


@pytest.mark.parametrize(("command", "name"), [("backtest", "corr"), ("tune", "tuned")])
def test_every_output_gives_one_answer(real_data, tmp_path, capsys, monkeypatch, command, name):
    drawn = []
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig",
        lambda figure, path, **_: drawn.append(figure) or Path(path).write_bytes(b"picture"),
    )
    words = [command, "--method", "corr", "--phases", "5", "--jobs", "1", "--out", str(tmp_path)]
    words += ["--start", "2019-01-01", "--end", "2022-12-31"]
    for key, file in (("prices", "prices.csv.gz"), ("sectors", "sectors.csv")):
        words += [f"--{key}", str(real_data / "sp500" / file)]
    for sector in ("Energy", "Utilities", "Real Estate"):
        words += ["--only", sector]
    assert main(words) == 0

    opened = load_result(tmp_path)
    returns = opened.portfolio(name).returns()
    final, sharpe = (1 + returns).prod(), returns.mean() / returns.std() * np.sqrt(252)
    for stats in (opened.stats(), pd.read_csv(tmp_path / "stats.csv", index_col=0)):
        assert stats.loc[name, ["final_value", "sharpe"]].tolist() == pytest.approx([final, sharpe])
    printed = capsys.readouterr().out
    assert re.search(rf"^{name} +{final:.3f} +\S+ to \S+ +{sharpe:.2f} ", printed, re.MULTILINE)
    assert f"{final:.3f}" in printed.rpartition("\n\n")[2]
    assert re.search(rf">{final:.3f}<.*>{sharpe:.2f}<", (tmp_path / "report.html").read_text())
    for ax in (drawn[0].axes[0], opened.plot()):
        assert ax.lines[0].get_ydata()[-1] == pytest.approx(final)
