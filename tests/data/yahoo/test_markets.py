import pandas as pd
import pytest

from fairfolio.data.coverage import coverage
from fairfolio.data.yahoo import yahoo_prices
from fairfolio.errors import InputError
from tests.data.yahoo.fixtures import END, START, assert_true_prices, load, members
from tests.data.yahoo.replay import walk


@pytest.mark.parametrize("lookback", [1, 2, 30, 157])
def test_the_lookback_comes_before_the_start(yahoo, lookback):
    before = (load(lookback=lookback).prices.index < START).sum()
    assert lookback <= before <= 1.2 * lookback + 12


def test_no_dates_mean_the_whole_membership_up_to_the_last_close(yahoo):
    market = load(start=None, end=None, lookback=157)
    assert_true_prices(market, yahoo, "2019-06-03", "2021-12-31")


def test_only_the_periods_members_are_fetched(yahoo):
    load(membership=members(("LEFT", "2019-06-03", START), ("JOINS", "2020-07-01", None)))
    assert not {"LEFT", "JOINS"} & set(yahoo.tickers_asked)


def test_a_former_member_takes_yahoos_sector_and_the_scheme_says_so(yahoo):
    market = load()
    assert market.sectors[["MSFT", "OLD"]].tolist() == ["Information Technology"] * 2
    assert market.sector_scheme == "GICS, and Yahoo's for 1 stock"
    assert load(exclude=["old"]).sector_scheme == "GICS"
    assert load(membership=members(tickers=["OLD"])).sector_scheme == "Yahoo"


def test_stocks_that_are_left_out_are_neither_fetched_nor_counted_as_missing(yahoo):
    market = load(only=["energy"], exclude=["cvx", "TYPO"])
    assert yahoo.tickers_asked == ["OLD", "XOM"]
    assert list(market.prices) == list(market.members_on(START)) == ["XOM"]
    assert market.notes[0].startswith("Nothing to exclude for TYPO")

    yahoo.forget()
    load(only="Energy", exclude="CVX", end="2020-07-31")
    assert set(yahoo.tickers_asked) == {"XOM"}


def test_selecting_again_does_not_take_an_excluded_stock_for_a_typo(yahoo):
    market = load(exclude=["XOM", "TYPO"])
    assert market.select(exclude=["xom", "TYPO"]).notes == market.notes
    assert "OTHER" in market.select(exclude="OTHER").notes[-1]


def test_the_users_sectors_replace_both_gics_and_yahoos(yahoo):
    table = pd.Series({"XOM": "Oil", "CVX": "Oil", "OLD": "Boxes", "MSFT": "Code"})
    market = load(sectors=table, only=["oil", "Boxes"])
    assert market.sectors.to_dict() == {"CVX": "Oil", "OLD": "Boxes", "XOM": "Oil"}
    assert (yahoo.tickers_asked, yahoo.profiles) == (["CVX", "OLD", "XOM"], [])
    assert market.sector_scheme == "custom"


def test_a_sector_table_in_yahoos_words_is_named_as_yahoos(yahoo):
    market = load(sectors={"XOM": "Energy", "CVX": "Basic Materials"}, only=["Materials"])
    assert (market.sectors.to_dict(), market.sector_scheme) == ({"CVX": "Materials"}, "Yahoo")


def test_the_built_in_index_is_fetched_under_todays_tickers(yahoo):
    yahoo.closes |= {"META": walk(30), "BRK-B": walk(31)}
    table = pd.Series({"FB": "Media", "BRK.B": "Money", "XOM": "Oil", "BP.L": "Oil"})
    market = load(membership=None, sectors=table)
    assert yahoo.tickers_asked == ["BRK-B", "META", "XOM"]
    assert "BP.L" in market.notes[0]
    covered = coverage(market, "2020-03-09", "2020-03-09")
    assert (covered.basis, covered.members, covered.covered) == ("sp500", 505, 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"only": ["Enrgy"]}, "'Enrgy'. Choose from: Communication Services"),
        ({"start": "2020-07-01"}, "No finished trading day"),
        ({"start": "2031-01-01", "end": None}, "No finished trading day"),
        ({"end": "soon"}, "not a date"),
        ({"lookback": -1}, "lookback"),
        ({"start": "1999-01-04", "membership": None}, "list begins on 2004-12-30"),
        ({"start": "2019-01-02", "end": "2019-02-01"}, "No stock of the chosen sectors"),
    ],
)
def test_bad_input_is_refused_before_any_request(yahoo, options, message):
    with pytest.raises(InputError, match=message):
        load(**options)
    assert yahoo.addresses == []


def test_a_named_ticker_with_no_prices_is_an_error(yahoo):
    with pytest.raises(InputError, match=r"MSTF \(No data found"):
        yahoo_prices(["XOM", "MSTF"], start=START, end=END)
