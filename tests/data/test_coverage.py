import json
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairfolio.data import Market, read_membership, sample_market
from fairfolio.data.coverage import coverage
from fairfolio.data.sp500 import sp500_list_date, sp500_membership

DAYS = pd.bdate_range("2020-12-14", periods=10)


def market_of(tickers, stays=None, days=DAYS, unsectored=()):
    prices = pd.DataFrame(1.0, days, list(tickers))
    sectors = {ticker: "Energy" for ticker in tickers if ticker not in unsectored}
    if isinstance(stays, list):
        stays = pd.DataFrame(stays, columns=["ticker", "start", "end"])
    return Market(prices, sectors, stays, sector_scheme="GICS")


def test_members_are_counted_by_what_they_lack():
    stays = [
        ("IN", None, None),
        ("JOINS", DAYS[5], None),
        ("BARE", DAYS[0], DAYS[4]),
        ("DEAD", DAYS[0], DAYS[6]),
        ("BEFORE", "2010-01-04", DAYS[0]),
        ("AFTER", "2021-06-01", None),
    ]
    found = coverage(market_of(["IN", "JOINS", "BARE", "AFTER"], stays, unsectored=["BARE"]))
    assert (found.without_prices, found.without_sector) == (("DEAD",), ("BARE",))
    assert found.member_day_share == (10 + 5) / (10 + 5 + 4 + 6)
    assert found.sentence == (
        "Prices cover 3 of the 4 members from 2020-12-14 to 2020-12-25, 1 of them with no sector "
        "(60% of member-days). Of the 3 stocks, 1 had no price as a member then. The result leans "
        "towards survivors: it has 2 of the 2 that are still members, but 0 of the 2 that left. "
        "Sectors: GICS."
    )
    assert json.loads(json.dumps(asdict(found), allow_nan=False))["members"] == 4


def test_prices_from_after_a_stock_left_do_not_count():
    market = market_of(["IN", "REUSED"], [("IN", None, None), ("REUSED", None, DAYS[3])])
    market = replace(market, prices=market.prices.assign(REUSED=[np.nan] * 3 + [1.0] * 7))
    assert coverage(market).without_prices == ("REUSED",)


def test_full_coverage_has_no_lean_even_where_every_stay_is_closed():
    found = coverage(market_of("AB", [("A", DAYS[0], "2021-01-01"), ("B", DAYS[0], DAYS[5])]))
    assert (found.member_day_share, found.leavers) == (1, 1)
    assert "survivors" not in found.sentence


def test_a_list_of_todays_members_does_not_pass_for_a_history():
    found = coverage(market_of("AB", [("A", DAYS[0], None), ("B", DAYS[2], None)]))
    assert "any lean towards survivors is unmeasured" in found.sentence


def test_sp500_stocks_with_no_membership_are_compared_with_the_index():
    found = coverage(market_of(["FB", "BRK.B", "XOM", "TSLA", "BP.L"]))
    assert (found.basis, found.covered, found.outsiders) == ("sp500-not-applied", 4, 2)
    assert 500 < found.members < 510
    assert "Membership was not applied: 2 of the stocks" in found.sentence


def test_other_markets_are_not_compared_with_the_sp500():
    found = coverage(market_of(["BP.L", "SHEL.L", "XOM"], unsectored=["XOM"]))
    assert found.sentence.startswith("2 of the 3 stocks with prices from 2020-12-14")
    assert "S&P" not in found.sentence
    assert found.list_dates is None


def test_a_simulated_market_says_so():
    assert coverage(sample_market()).sentence.startswith("The market is simulated")


def test_the_built_in_history_is_told_from_the_users_own():
    assert coverage(market_of(["FB", "BRK.B"], sp500_membership())).basis == "sp500"
    assert coverage(market_of(["TSLA"], [("TSLA", "2020-12-21", None)])).basis == "sp500-part"
    assert coverage(market_of(["BP.L"], [("BP.L", "2020-12-21", None)])).basis == "membership"


def test_a_period_outside_the_built_in_list_is_named():
    days = pd.date_range("2003-01-01", sp500_list_date() + pd.Timedelta(days=90), freq="30D")
    market = market_of(["XOM", "MSFT"], sp500_membership(), days)
    assert "list begins on 2004-12-30" in coverage(market, end="2010-01-01").sentence
    assert f"list ends on {sp500_list_date():%Y-%m-%d}" in coverage(market, "2020-01-01").sentence
    assert "list" not in coverage(market, "2010-01-01", "2020-01-01").sentence
    assert coverage(market, end="2004-01-01").sentence.startswith("No member is known")


@given(
    stays=st.lists(
        st.tuples(st.sampled_from("ABCD"), st.integers(0, 9), st.integers(1, 12)), min_size=1
    ),
    seed=st.integers(0, 99),
)
def test_counts_agree_with_a_walk_through_the_days(stays, seed):
    rows = [(name, DAYS[at], DAYS[at] + pd.offsets.BDay(length)) for name, at, length in stays]
    market = market_of("ABC", rows, unsectored="C")
    gaps = np.random.default_rng(seed).random(market.prices.shape) < 0.5
    market = replace(market, prices=market.prices.mask(gaps))
    seats = [(day, name) for day in DAYS[2:] for name in market.members_on(day)]
    filled = [name for day, name in seats if name in "AB" and market.prices.at[day, name] > 0]

    found = coverage(market, DAYS[2], DAYS[-1])
    assert (found.members, found.covered) == (len({name for _, name in seats}), len(set(filled)))
    assert found.member_day_share == (len(filled) / len(seats) if seats else None)


@pytest.mark.parametrize(
    ("day", "members", "priced"), [("2020-03-09", 505, 473), ("2010-01-04", 489, 319)]
)
def test_the_real_panel_has_its_published_coverage(real_market, real_data, day, members, priced):
    stays = read_membership(real_data / "sp500" / "membership.csv")
    found = coverage(replace(real_market, membership=stays), day, day)
    assert (found.basis, found.members, found.with_prices) == ("membership", members, priced)
    assert "leans towards survivors" in found.sentence
