import json

import pandas as pd
import pytest

from fairfolio import load_market
from fairfolio.cli import main
from fairfolio.data.sp500 import sp500_sectors
from fairfolio.storage.ownership import RECORD
from tests.data.yahoo import replay as replies
from tests.data.yahoo.fixtures import END, START, assert_true_prices, load, members, yahoo
from tests.data.yahoo.replay import walk

__all__ = ["yahoo"]

DATES = ["--start", START, "--end", END]


@pytest.fixture
def run(yahoo, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    members(("GONE", "2019-06-03", "2020-05-01")).to_csv("index.csv", index=False)

    def run(*words):
        status = main(words)
        out, err = capsys.readouterr()
        return status, " ".join(out.split()), err

    return run


def test_fetch_reports_what_came_and_what_yahoo_lacks(run):
    status, out, err = run("data", "fetch", "--membership", "index.csv", *DATES)
    assert status == 0
    assert "Cached 5 tickers" in out
    assert "Prices cover 5 of the 6 members from 2020-03-02 to 2020-06-30" in out
    assert "GONE (No data found, symbol may be delisted)" in out
    assert "6/6" in err


def test_named_tickers_are_exported_to_a_file_that_prices_reads(run, yahoo):
    status, out, _ = run(
        "data", "fetch", "--ticker", "xom", "--ticker", "OLD", *DATES, "--out", "o"
    )
    assert status == 0
    assert "--prices" in out
    assert_true_prices(load_market("o/prices.csv", "o/sectors.csv"), yahoo, tickers=["OLD", "XOM"])


def test_an_exported_index_loads_as_the_same_market(run):
    run("data", "fetch", "--membership", "index.csv", *DATES, "--window", "20", "--out", "o")
    exported = load_market("o/prices.csv", "o/sectors.csv", "o/membership.csv")
    cached = load(membership="index.csv", lookback=20)
    pd.testing.assert_frame_equal(exported.prices, cached.prices, rtol=1e-14)
    pd.testing.assert_series_equal(exported.sectors, cached.sectors)
    pd.testing.assert_frame_equal(exported.membership, cached.membership)


def test_exported_text_is_never_a_formula(run, tmp_path):
    members(("=HYPERLINK(1)", "2010-01-04", "2011-01-03")).to_csv("index.csv", index=False)
    (tmp_path / "sectors.csv").write_text("ticker,sector\nXOM,=1+1\nMSFT,Code\n")
    words = ["--membership", "index.csv", "--sectors", "sectors.csv", "--out", "o"]
    assert run("data", "fetch", *words, *DATES)[0] == 0
    assert "XOM,'=1+1" in (tmp_path / "o/sectors.csv").read_text()
    assert "\n'=HYPERLINK" in (tmp_path / "o/membership.csv").read_text()
    assert load_market("o/prices.csv", "o/sectors.csv").sectors["XOM"] == "=1+1"


def test_an_ambiguous_membership_is_settled_by_the_flag_that_its_message_names(run, tmp_path):
    (tmp_path / "dmy.csv").write_text("ticker,start,end\nXOM,03/06/2019,\nCVX,01/07/2020,\n")
    words = ["data", "fetch", "--membership", "dmy.csv", *DATES]
    status, _, err = run(*words)
    assert (status, "--date-order" in err) == (2, True)
    assert "Cached 1 ticker " in run(*words, "--date-order", "dmy")[1]


def test_the_longest_window_of_a_search_is_fetched(run, yahoo, tmp_path):
    settings = f'source = "yahoo"\nmembership = "index.csv"\nstart = {START}\nend = {END}\n'
    (tmp_path / "mine.toml").write_text(f"{settings}window = 20\n[search]\nwindow = [10, 90]\n")
    assert run("data", "fetch", "mine.toml")[0] == 0
    yahoo.forget()
    load(lookback=90)
    assert yahoo.addresses == []


@pytest.mark.parametrize("command", [["data", "fetch"], ["backtest"]])
def test_with_neither_cache_nor_network_the_message_points_to_prices(run, yahoo, command, tmp_path):
    yahoo.fault = replies.NO_NETWORK
    status, out, err = run(*command, "paper-long", "--out", "o")
    assert (status, out, yahoo.pauses) == (1, "", [])
    assert len(err.splitlines()) == 2
    assert "--prices" in err
    assert not (tmp_path / "o").exists()


def test_fetch_fails_where_a_backtest_goes_on_with_a_stale_cache(run, yahoo):
    words = ["--membership", "index.csv", "--start", START, "--window", "20"]
    assert run("data", "fetch", *words, "--end", END)[0] == 0
    yahoo.now, yahoo.fault = "2020-07-10 12:00", replies.NO_NETWORK
    assert run("data", "fetch", *words)[0] == 1
    status, out, _ = run("backtest", "--source", "yahoo", *words, "--method", "corr", "--jobs", "1")
    assert status == 0
    assert "10 days ago" in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["demo"], "nothing to fetch"),
        (["paper-long", "--ticker", "XOM"], "cannot go with a strategy"),
        (["--ticker", "XOM", "--only", "Energy"], "cannot go with --only"),
        (["--ticker", "../XOM"], "not a Yahoo ticker"),
        (["--only", "Enrgy"], "Enrgy"),
        (["--start", "soon"], "start"),
        (["--membership", "absent.csv"], "absent.csv"),
        (["paper-long", "--out", "index.csv"], "is a file"),
    ],
)
def test_bad_input_is_refused_before_any_request(run, yahoo, words, message):
    status, _, err = run("data", "fetch", *words)
    assert (status, yahoo.addresses) == (2, [])
    assert message in err


def test_a_yahoo_strategy_runs_and_then_runs_the_same_with_no_network(run, yahoo):
    gics = sp500_sectors()
    alive = ["META", "NFLX", "DIS", "XOM", "CVX", "COP", "LIN", "NEM", "DOW", "HAL", "MRO"]
    yahoo.closes |= {ticker: walk(seed) for seed, ticker in enumerate(alive, 50)}
    yahoo.sectors["MRO"] = "Energy"
    assert "MRO" not in gics
    words = ["backtest", "paper-short", "--exclude", "HAL", "--jobs", "1", "--no-cache", "--json"]
    words += ["--method", "fst-c-group", "--method", "corr"]

    status, online, err = run(*words)
    assert status == 0, err
    assert not {"MSFT", "HAL", "FB"} & set(yahoo.tickers_asked)
    summary = json.loads(online)
    assert (summary["coverage"]["basis"], summary["coverage"]["covered"]) == ("sp500-part", 10)
    assert summary["coverage"]["sector_scheme"] == "GICS, and Yahoo's for 1 stock"
    assert any("TWTR" in warning for warning in summary["warnings"])

    yahoo.forget()
    yahoo.fault = replies.NO_NETWORK
    status, offline, _ = run(*words)
    assert (status, yahoo.addresses) == (0, [])
    assert json.loads(offline) == summary


def test_out_moves_aside_an_unrecorded_export_but_not_the_users_prices(run, tmp_path):
    words = ["data", "fetch", "--membership", "index.csv", *DATES, "--out", "o"]
    assert run(*words)[0] == 0
    (tmp_path / "o" / RECORD).unlink()
    earlier = (tmp_path / "o" / "prices.csv").read_bytes()
    assert run(*words, "--window", "20")[0] == 0
    assert (tmp_path / "o" / "earlier-results-1" / "prices.csv").read_bytes() == earlier
    status, _, err = run(*words, "--sectors", "o/sectors.csv")
    assert (status, "which this run reads" in err) == (2, True)

    (tmp_path / "o" / RECORD).unlink()
    mine = pd.read_csv("o/prices.csv", index_col="date") + 1
    mine.to_csv("o/prices.csv")
    status, _, err = run(*words)
    assert (status, "prices.csv" in err) == (2, True)
    pd.testing.assert_frame_equal(pd.read_csv("o/prices.csv", index_col="date"), mine)
