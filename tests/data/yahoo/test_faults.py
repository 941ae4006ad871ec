"""Yahoo's own faults: reused tickers, late closes and stray bars, and how often it is asked."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fairfolio import FairfolioError
from fairfolio.data.yahoo import protocol
from fairfolio.data.yahoo.cache import PriceCache
from tests.data.yahoo import replay as replies
from tests.data.yahoo.fixtures import TICKERS, assert_true_prices, load, members
from tests.data.yahoo.replay import walk

FORMER = members(("EP", "2019-06-03", "2020-06-01"))


def serve(yahoo, closes, **facts):
    yahoo.closes["EP"], yahoo.sectors["EP"], yahoo.facts["EP"] = closes, "Energy", facts
    yahoo.dividends["EP"] = 0


@pytest.mark.parametrize(
    ("closes", "facts", "reason"),
    [
        (walk(9) / 500, {}, "prices as a member are about 0."),
        (walk(9) / 25, {"exchangeName": "PNK"}, "prices as a member"),
        (walk(9).round(-1), {"exchangeName": "OQB"}, "seldom traded"),
        (walk(9), {"instrumentType": "MUTUALFUND"}, "its type is MUTUALFUND"),
        (walk(9, "2020-04-01"), {"firstTradeDate": 1585747800}, "first traded on 2020-04-01"),
    ],
)
def test_another_companys_history_is_left_out_and_named(yahoo, closes, facts, reason):
    serve(yahoo, closes, **facts)
    for _ in ("from Yahoo", "from the cache"):
        market = load(membership=FORMER)
        assert_true_prices(market, yahoo)
        assert "EP (" in market.notes[0]
        assert reason in market.notes[0]
        assert "EP" in market.members_on("2020-04-01")


def test_low_adjusted_closes_are_no_sign_of_another_company(yahoo):
    serve(yahoo, walk(9) / 500, exchangeName="NYQ")
    yahoo.dividends["EP"] = 4
    assert "EP" in load(membership=FORMER).prices


def test_what_else_is_cached_does_not_change_the_judgement(yahoo):
    serve(yahoo, walk(9).where(walk(9).index < "2020-01-01", walk(9) / 500))
    first = load(membership=FORMER).fingerprint()
    load(membership=FORMER, start="2019-06-03")
    assert load(membership=FORMER).fingerprint() == first


def test_a_cache_with_no_plain_closes_keeps_the_stock_and_says_so(yahoo):
    serve(yahoo, walk(9) / 500)
    load(membership=FORMER)
    PriceCache().write("EP", replace(PriceCache().read("EP"), plain=None))
    market = load(membership=FORMER)
    assert "EP" in market.prices
    assert "only adjusted closes of EP" in market.notes[0]
    assert "EP" not in load(membership=FORMER, refresh=True).prices


@pytest.mark.parametrize("cached", [False, True])
def test_a_present_member_that_was_called_delisted_is_asked_for_again(yahoo, cached):
    if cached:
        load(end="2020-04-30")
    true = yahoo.closes.pop("CVX")
    assert "CVX" in load().notes[0]
    yahoo.closes["CVX"], yahoo.now = true, "2022-01-03 13:30"
    assert_true_prices(load(), yahoo)
    yahoo.forget()
    assert load().notes == ()
    assert yahoo.addresses == []


def test_one_false_reply_for_a_present_member_does_not_reach_the_run(yahoo):
    yahoo.faults["CVX"] = [replies.NOT_FOUND] * 2
    assert_true_prices(load(), yahoo)


def test_a_member_that_failed_or_is_still_in_stays(yahoo):
    fallen = walk(9).where(walk(9).index < "2020-04-01", walk(9) / 500)
    serve(yahoo, fallen, exchangeName="PNK", firstTradeDate=10**8)
    market = load(membership=FORMER)
    assert "EP" in market.prices
    assert "EP over the counter" in market.notes[0]
    yahoo.closes["NVDA"] = walk(10) / 500
    assert "NVDA" in load(membership=members(("NVDA", "2019-06-03", None))).prices


@pytest.mark.parametrize("missing", [[-1], [-2, -1], [-7]])
def test_a_recent_null_close_is_asked_for_again(yahoo, missing):
    true = yahoo.closes["CVX"].copy()
    yahoo.closes["CVX"].iloc[missing] = np.nan
    assert load(start="2021-11-01", end=None).prices["CVX"].isna().sum() == len(missing)
    yahoo.fault = replies.NO_NETWORK
    assert load(start="2021-11-01", end=None).prices["CVX"].isna().sum() == len(missing)
    yahoo.fault, yahoo.closes["CVX"] = None, true
    yahoo.forget()
    for _ in range(2):
        assert_true_prices(load(start="2021-11-01", end=None), yahoo, "2021-11-01", None)
    assert yahoo.tickers_asked == ["CVX"] * 2


def test_a_late_bar_is_asked_for_after_an_hour_and_an_old_hole_never(yahoo):
    true = yahoo.closes["CVX"].copy()
    yahoo.closes["CVX"] = true[:-1]
    yahoo.closes["XOM"].loc["2021-11-10"] = np.nan
    load(start="2021-11-01", end=None)
    yahoo.closes["CVX"] = true
    for now, asked in (("12:30", []), ("13:30", ["CVX"] * 2)):
        yahoo.forget()
        yahoo.now = f"2022-01-03 {now}"
        market = load(start="2021-11-01", end=None)
        assert yahoo.tickers_asked == asked
    assert market.prices["CVX"].iloc[-1] == true.iloc[-1]


def test_a_stray_bar_on_a_holiday_adds_no_date(yahoo):
    for ticker in TICKERS[1:]:
        yahoo.closes[ticker] = yahoo.closes[ticker].drop(pd.Timestamp("2020-05-25"))
    market = load()
    assert market.prices.notna().all(axis=None)
    assert "2020-05-25" in market.notes[0]


def test_an_unreadable_file_is_set_aside_and_never_overwritten(yahoo):
    load()
    path = PriceCache().path("OLD")
    for content in (b"PAR1 of a later pyarrow", b"and another"):
        path.write_bytes(content)
        assert "renamed and kept" in load().notes[0]
    kept = sorted(path.parent.glob(f"{path.stem}.unreadable-*"))
    assert [file.read_bytes() for file in kept] == [b"PAR1 of a later pyarrow", b"and another"]


def test_questions_are_few_and_paced(yahoo, monkeypatch):
    monkeypatch.setattr(protocol, "monotonic", lambda: 0.0)
    load(membership=members(*((f"DEAD{n}", "2019-06-03", "2020-05-01") for n in range(3))))
    asked = [address for address in yahoo.addresses if "/finance/" in address]
    # One probe, a chart a ticker and one profile. yfinance repeats each refused chart itself.
    assert len(asked) == 1 + len(TICKERS) + 1 + 2 * 3
    assert yahoo.paces == [protocol.SECONDS_BETWEEN_REQUESTS] * (len(asked) - 3 - 1)


def test_no_prices_is_not_stored_if_yahoo_then_proves_to_be_down(yahoo):
    def go_down(ticker):
        if ticker == "MSFT":
            yahoo.closes.clear()

    yahoo.before_chart = go_down
    with pytest.raises(FairfolioError, match="unavailable"):
        load()
    assert [x for x in TICKERS if PriceCache().read(x)] == ["AAPL", "CVX"]


def test_dated_sectors_decide_what_is_downloaded(yahoo):
    rows = [("XOM", "Oil", None, None), ("MSFT", "Tech", None, None)]
    rows += [("CVX", "Oil", None, "2020-05-01"), ("CVX", "Tech", "2020-05-01", None)]
    market = load(
        sectors=pd.DataFrame(rows, columns=["ticker", "sector", "start", "end"]), only=["Oil"]
    )
    assert market.sectors_on("2020-04-01").to_dict() == {"CVX": "Oil", "XOM": "Oil"}
