import logging

import pandas as pd
import pytest
import yfinance as yf

from fairfolio.data.yahoo import client, yahoo_prices
from fairfolio.data.yahoo.cache import PriceCache
from fairfolio.errors import FairfolioError, InputError
from tests.data.yahoo import replay as replies
from tests.data.yahoo.fixtures import END, START, TICKERS, assert_true_prices, load, members
from tests.data.yahoo.replay import walk

DEAD = ("GONE", "2019-06-03", "2020-05-01")
OUTAGES = ["NO_NETWORK", "DOWN_PAGE", "GATEWAY_PAGE", "SERVER_ERROR", "UNAUTHORISED", "NOT_FOUND"]


def test_adjusted_closes_arrive_with_both_ends_included(yahoo):
    market = load()
    assert_true_prices(market, yahoo)
    assert yahoo.tickers_asked == TICKERS
    assert (market.source, market.notes, yahoo.pauses) == ("Yahoo", (), [])


def test_a_given_session_is_the_one_used(yahoo):
    other = replies.Replay({"MSFT": walk(77)})
    market = yahoo_prices("msft", start=START, end=END, session=other.session)
    assert_true_prices(market, other, tickers=["MSFT"])
    assert (yahoo.addresses, other.unknown) == ([], [])


def test_a_rate_limit_is_waited_out(yahoo, caplog):
    yahoo.faults["CVX"] = [replies.TOO_MANY] * 6
    assert_true_prices(load(), yahoo)
    assert yahoo.pauses == [2, 8, 30]
    assert "Waiting 30 s" in caplog.text


def test_a_lasting_rate_limit_stops_the_run_and_the_next_one_resumes(yahoo):
    yahoo.faults["MSFT"] = [replies.TOO_MANY] * 2 * (len(client.RATE_LIMIT_PAUSES) + 1)
    with pytest.raises(FairfolioError, match=r"429.*3 of 5 tickers \(MSFT, OLD, XOM\)"):
        load()
    yahoo.forget()
    assert_true_prices(load(), yahoo)
    assert yahoo.tickers_asked == ["MSFT", "OLD", "XOM"]


def test_a_dead_ticker_is_named_with_the_reason_and_stays_a_member(yahoo):
    market = load(membership=members(DEAD))
    assert_true_prices(market, yahoo)
    assert market.notes == (
        "Yahoo has no prices for 1 member: GONE (No data found, symbol may be delisted).",
    )
    assert "GONE" in market.members_on(START)
    assert (yahoo.pauses, yahoo.profiles) == ([], ["OLD"])


@pytest.mark.parametrize("outage", OUTAGES)
def test_an_outage_is_reported_at_once_and_nothing_is_cached(yahoo, outage):
    yahoo.fault = getattr(replies, outage)
    with pytest.raises(FairfolioError, match=r"(?s)Yahoo is unavailable.*prices=") as caught:
        load(membership=None)
    assert not isinstance(caught.value, InputError)
    assert len(str(caught.value).splitlines()) == 2
    assert "http" not in str(caught.value)
    assert sum(replies.CHART in address for address in yahoo.addresses) <= 2
    assert yahoo.pauses == []
    assert list(PriceCache().folder.glob("*.parquet")) == []


@pytest.mark.parametrize("outage", OUTAGES)
def test_an_outage_halfway_is_never_recorded_as_a_delisting(yahoo, outage):
    def go_down(ticker):
        if ticker == "MSFT":
            yahoo.fault = getattr(replies, outage)
            yahoo.faults[ticker] = [yahoo.fault]

    yahoo.before_chart = go_down
    with pytest.raises(FairfolioError, match="Yahoo is unavailable"):
        load()
    assert PriceCache().read("MSFT") is None

    yahoo.fault, yahoo.before_chart = None, lambda ticker: None
    yahoo.forget()
    assert_true_prices(load(), yahoo)
    assert yahoo.tickers_asked == ["MSFT", "OLD", "XOM"]


@pytest.mark.parametrize("fault", OUTAGES[:-1])
def test_a_passing_error_is_tried_again_and_not_answered_from_memory(yahoo, fault):
    yahoo.faults["CVX"] = [getattr(replies, fault)] * 2
    assert_true_prices(load(), yahoo)
    assert yahoo.pauses[0] == 1


def test_every_failed_ticker_is_listed_and_no_smaller_market_is_returned(yahoo):
    yahoo.faults["AAPL"] = [replies.SERVER_ERROR] * 6
    yahoo.faults["MSFT"] = [replies.SERVER_ERROR] * 6
    yahoo.faults["XOM"] = [(200, {"chart": {"result": None, "error": None}})] * 3
    with pytest.raises(FairfolioError) as caught:
        load()
    assert "AAPL, MSFT (Backend failed); XOM (an empty reply)" in str(caught.value)

    yahoo.forget()
    assert_true_prices(load(), yahoo)
    assert yahoo.tickers_asked == ["AAPL", "MSFT", "XOM"]


def test_a_long_run_of_failures_stops_the_download(yahoo):
    tickers = [f"T{number:02}" for number in range(30)]
    yahoo.faults.update({ticker: [replies.NO_NETWORK] * 3 for ticker in tickers})
    with pytest.raises(FairfolioError, match="10 tickers in a row failed"):
        load(membership=members(tickers=tickers))
    assert sorted(set(yahoo.tickers_asked)) == tickers[:10]


def test_a_full_cache_needs_no_network(yahoo):
    yahoo.closes |= {"LATE": walk(7, first="2020-05-04"), "LATER": walk(8, first="2021-02-01")}
    yahoo.closes["ENDED"] = walk(9, last="2019-07-31")
    late = [(ticker, "2019-06-03", None) for ticker in ("LATE", "LATER", "ENDED")]
    # New Year's Day to Christmas Day, and then the weekend after it.
    options = {"start": "2020-01-01", "lookback": 10, "membership": members(DEAD, *late)}
    online = load(end="2020-12-25", **options)
    assert "ENDED, LATER (no prices on these dates)" in online.notes[0]
    assert online.prices["LATE"].first_valid_index() == pd.Timestamp("2020-05-04")

    yahoo.forget()
    offline = load(end="2020-12-27", **options)
    assert yahoo.addresses == []
    assert (offline.fingerprint(), offline.notes) == (online.fingerprint(), online.notes)
    assert offline.sectors["OLD"] == "Information Technology"
    assert "LATE" not in offline.sectors


def test_a_dead_former_member_is_not_asked_for_again_but_a_current_one_is(yahoo):
    table = members(DEAD, ("BACK", "2019-06-03", None))
    load(membership=table)
    yahoo.closes["BACK"] = walk(11)
    yahoo.forget()
    market = load(membership=table, end="2020-07-31")
    assert "GONE" not in yahoo.tickers_asked
    assert_true_prices(market, yahoo, last="2020-07-31", tickers=sorted([*TICKERS, "BACK"]))


def test_refresh_asks_again_for_what_yahoo_did_not_have(yahoo):
    del yahoo.sectors["OLD"]
    assert "OLD" not in load(membership=members(DEAD)).sectors
    yahoo.closes["GONE"], yahoo.sectors["OLD"] = walk(12), "Energy"
    market = load(membership=members(DEAD), refresh=True)
    assert "GONE" in market.prices
    assert market.sectors["OLD"] == "Energy"


@pytest.mark.parametrize(
    ("now", "last"),
    [
        ("2020-06-30 08:00", "2020-06-29"),
        ("2020-06-30 15:59", "2020-06-29"),
        ("2020-06-30 18:01", "2020-06-30"),
        ("2020-06-29 11:00", "2020-06-26"),
    ],
)
@pytest.mark.parametrize("end", [None, "2030-01-01"])
def test_an_unfinished_bar_is_neither_returned_nor_cached(yahoo, now, last, end):
    yahoo.now = now
    assert_true_prices(load(end=end), yahoo, last=last)
    entry = PriceCache().read("XOM")
    assert entry.closes.index[-1] == entry.span.last == pd.Timestamp(last)


@pytest.mark.parametrize("opening", [("Pacific/Auckland", "10h"), ("Asia/Tokyo", "9h")])
def test_bars_keep_the_exchanges_own_date(yahoo, opening):
    yahoo.closes["AIR.NZ"], yahoo.openings["AIR.NZ"] = walk(13), opening
    assert_true_prices(yahoo_prices(["AIR.NZ"], start=START, end=END), yahoo, tickers=["AIR.NZ"])


def test_impossible_prices_are_missing_and_reported(yahoo):
    yahoo.closes["XOM"].loc[["2020-04-01", "2020-04-02"]] = [-3.0, float("nan")]
    market = load()
    assert market.prices["XOM"].isna().sum() == 2
    assert market.notes == ("Yahoo's prices of zero or less count as missing: XOM (1 day).",)


def test_a_stale_cache_serves_an_open_ended_run_and_gives_its_age(yahoo):
    yahoo.now = "2020-07-01 12:00"
    load(end=None, membership=members(DEAD))
    yahoo.now = "2020-07-08 12:00"
    yahoo_prices(["AAPL"], start=START)

    yahoo.now, yahoo.fault = "2020-07-10 12:00", replies.NO_NETWORK
    market = load(end=None, membership=members(DEAD, ("NEW", "2020-07-06", None)))
    assert_true_prices(market, yahoo)
    assert "on 2020-06-30, 10 days ago" in market.notes[0]


@pytest.mark.parametrize(
    "options",
    [
        {"end": "2020-07-06"},
        {"end": None, "allow_stale": False},
        {"end": None, "start": "2020-02-03"},
        {"end": None, "start": "2020-07-02"},
        {"end": None, "membership": members(("NEW", "2020-06-01", None))},
    ],
)
def test_a_stale_cache_never_stands_in_for_missing_dates_or_stocks(yahoo, options):
    load()
    yahoo.now, yahoo.fault = "2020-07-10 12:00", replies.NO_NETWORK
    with pytest.raises(FairfolioError, match="prices="):
        load(**options)


@pytest.mark.parametrize("fault", [replies.SERVER_ERROR, (200, {"quoteSummary": {"result": None}})])
def test_a_failed_sector_is_not_recorded_as_no_sector(yahoo, fault):
    yahoo.profile_faults["OLD"] = [fault] * 6
    with pytest.raises(FairfolioError, match=r"OLD \((HTTP 500|an empty reply)\)"):
        load()
    yahoo.profile_faults.clear()
    yahoo.forget()
    assert load().sectors["OLD"] == "Information Technology"
    assert yahoo.charts == []


def test_a_sector_survives_a_rate_limit_and_a_failure_of_unneeded_requests(yahoo):
    yahoo.profile_faults["OLD"] = [replies.TOO_MANY] * 2
    yahoo.ratios_fault = replies.GATEWAY_PAGE
    assert load().sectors["OLD"] == "Information Technology"
    assert yahoo.pauses == [2]


def test_yfinances_settings_are_restored(yahoo):
    yahoo.fault = replies.NO_NETWORK
    with pytest.raises(FairfolioError):
        load()
    assert yf.config.debug.hide_exceptions is True
    assert logging.getLogger("yfinance").level == logging.NOTSET
