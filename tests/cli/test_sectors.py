import json

import pandas as pd
import pytest

from fairfolio import sector_study, simulate_market
from fairfolio.cli import main

TABLES = {
    "affinity": None,
    "misfits": ["ticker", "sector", "leans_to", "score"],
    "neighbors": ["ticker", "neighbor", "sector", "weight", "share"],
    "cohesion": ["date", "group_bias", "chance", "percentile", "within_share", "modularity"],
    "scores": ["date", "st", "sector-mean", "most-correlated"],
}


def run(*words):
    return main(["sectors", "--step=300", "--jobs=1", *map(str, words)])


def test_the_files_hold_the_tables_of_the_sample(tmp_path, capsys):
    assert run("--out", tmp_path) == 0
    assert "simulated" in capsys.readouterr().out
    study = sector_study(step=300, jobs=1)
    for name, columns in TABLES.items():
        written, table = pd.read_csv(tmp_path / f"{name}.csv"), getattr(study, name)().reset_index()
        assert list(written) == (columns or ["ticker", *sorted(study.misfits()["sector"].unique())])
        pd.testing.assert_frame_equal(
            written.iloc[:, 1:], table.iloc[:, 1:], check_dtype=False, check_names=False
        )
    assert run("--out", tmp_path, "--json") == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary == json.loads((tmp_path / "sectors.json").read_text()) == study.summary()
    assert summary["simulated"]


@pytest.mark.parametrize(
    ("listed", "flags", "scored"),
    [
        ('["corr", "st"]', [], ["st"]),
        ('["st-v", "corr"]', [], ["st-v", "corr"]),
        ('["st"]', ["--method=corr", "--method=st"], ["corr", "st"]),
    ],
)
def test_the_method_is_st_unless_others_are_asked_for(tmp_path, capsys, listed, flags, scored):
    (tmp_path / "mine.toml").write_text(f"methods = {listed}\n")
    assert run(tmp_path / "mine.toml", "--json", *flags) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["method"], list(summary["scores"])[:-2]) == (scored[0], scored)


def test_the_band_is_on_request(tmp_path, capsys):
    assert run("--resamples=3") == 2
    assert "Add --band" in capsys.readouterr().err
    assert run("--band", "--resamples=3", "--method=corr", "--out", tmp_path) == 0
    assert "Band" in capsys.readouterr().out
    assert list(pd.read_csv(tmp_path / "cohesion.csv"))[-2:] == ["low", "high"]


@pytest.mark.parametrize("name", ["scores.csv", "sectors.json", "report.html"])
def test_a_users_file_is_not_replaced(tmp_path, capsys, name):
    (tmp_path / name).write_text("mine")
    assert run("--out", tmp_path) == 2
    error = capsys.readouterr().err
    assert name in error
    assert "Graphs:" not in error
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    market = simulate_market(days=200, stocks_per_sector=3, sectors=["=1+1", "@b"])
    names = {ticker: f"=X{number}" for number, ticker in enumerate(market.prices)}
    market.prices.rename(columns=names).to_csv(tmp_path / "prices.csv")
    market.sectors.rename(names).to_csv(tmp_path / "labels.csv")
    files = "--prices", tmp_path / "prices.csv", "--sectors", tmp_path / "labels.csv"
    assert run(*files, "--out", tmp_path / "out") == 0
    for name in ("affinity", "misfits", "neighbors"):
        cells = (tmp_path / "out" / f"{name}.csv").read_text().replace("\n", ",").split(",")
        assert "'=1+1" in cells
        assert not [cell for cell in cells if cell.startswith(("=", "@"))]


def test_dated_sectors_another_grouping_and_a_period(tmp_path, capsys):
    market = simulate_market(days=400, stocks_per_sector=4, sectors=3)
    market.prices.to_csv(tmp_path / "prices.csv")
    table = market.sectors.rename("sector").rename_axis("ticker").reset_index()
    table = table.assign(region=["East", "West"] * 6, start="", end="")
    moved = table[:1].assign(sector="Health Care", start="2019-01-01")
    table.loc[0, "end"] = "2019-01-01"
    pd.concat([table, moved]).to_csv(tmp_path / "labels.csv", index=False)

    def label(*flags):
        files = "--prices", tmp_path / "prices.csv", "--sectors", tmp_path / "labels.csv"
        assert run(*files, "--step=60", "--json", *flags) == 0
        misfits = json.loads(capsys.readouterr().out)["misfits"]
        return {row["ticker"]: row["sector"] for row in misfits}["ENER01"]

    assert label() == "Health Care"
    assert label("--end=2018-12-31") == "Energy"
    assert label("--group-by=region") == "East"
