import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairfolio.data.yahoo.days import Span
from fairfolio.data.yahoo.download import extended
from fairfolio.errors import FairfolioError
from tests.data.yahoo import replay as replies
from tests.data.yahoo.fixtures import END, START, TICKERS, assert_true_prices, load
from tests.data.yahoo.replay import walk

LATER, EARLIER = "2020-09-30", "2019-11-01"


def days_asked(replay, ticker):
    return [(chart.end - chart.start).days for chart in replay.charts if chart.ticker == ticker]


def test_only_the_missing_days_and_a_short_overlap_are_fetched(yahoo):
    load()
    yahoo.forget()
    market = load(start="2020-02-24", end="2020-07-07")
    assert_true_prices(market, yahoo, "2020-02-24", "2020-07-07")
    assert days_asked(yahoo, "XOM") == [14, 16]
    assert yahoo.profiles == []


@pytest.mark.parametrize("factor", [0.25, 0.99, 0.99995])
@pytest.mark.parametrize(("start", "end"), [(START, LATER), (EARLIER, END)])
def test_a_rescaled_history_is_fetched_again(yahoo, factor, start, end):
    load()
    yahoo.closes["AAPL"].loc[:"2020-08-28"] *= factor
    yahoo.forget()
    assert_true_prices(load(start=start, end=end), yahoo, start, end)
    assert [max(days_asked(yahoo, x)) > 200 for x in TICKERS] == [True] + [False] * 4


def test_rounding_noise_is_not_a_rescale(yahoo):
    load()
    yahoo.closes["AAPL"] = yahoo.closes["AAPL"].astype("float32").astype(float)
    yahoo.forget()
    load(end=LATER)
    assert max(days_asked(yahoo, "AAPL")) < 110


def test_a_split_that_yahoo_corrects_long_afterwards_is_taken_up(yahoo):
    true = yahoo.closes["AAPL"].copy()
    yahoo.closes["AAPL"].loc[:"2020-04-15"] *= 2
    load()
    yahoo.closes["AAPL"] = true
    assert_true_prices(load(end=LATER), yahoo, last=LATER)


def test_old_rows_survive_a_failure_to_fetch_the_rescaled_history(yahoo):
    before = load()
    yahoo.closes["AAPL"] *= 0.25
    yahoo.faults["AAPL"] = [None] + [replies.NO_NETWORK] * 3
    with pytest.raises(FairfolioError, match="AAPL"):
        load(end=LATER)
    yahoo.forget()
    assert load().fingerprint() == before.fingerprint()
    assert yahoo.addresses == []


@pytest.mark.parametrize("successor", [None, walk(40, first="2020-08-03")])
def test_rows_that_yahoo_has_dropped_stay_and_are_not_joined_to_a_strangers(yahoo, successor):
    before = load().prices["OLD"]
    del yahoo.closes["OLD"]
    if successor is not None:
        yahoo.closes["OLD"] = successor
    market = load(end=LATER)
    pd.testing.assert_series_equal(market.prices["OLD"].dropna(), before)
    assert market.notes[0].startswith("Only the cache has these, as Yahoo has dropped them: OLD")


def test_a_history_that_was_rescaled_and_cut_short_keeps_its_early_returns(yahoo):
    load()
    whole = yahoo.closes["OLD"] * 0.5
    yahoo.closes["OLD"] = whole.loc["2020-05-01":]
    np.testing.assert_allclose(load(end=LATER).prices["OLD"], whole.loc[START:LATER], rtol=1e-12)


def test_a_bar_that_yahoo_published_late_is_filled_in_by_the_next_update(yahoo):
    whole = yahoo.closes["XOM"]
    yahoo.closes["XOM"] = whole.loc[:"2020-06-29"]
    load()
    yahoo.closes["XOM"] = whole
    assert_true_prices(load(end=LATER), yahoo, last=LATER)


@given(
    listed=st.integers(0, 150),
    steps=st.lists(
        st.tuples(st.integers(0, 200), st.integers(0, 60), st.sampled_from([1, 0.98, 0.5])),
        min_size=1,
        max_size=5,
    ),
)
def test_any_order_of_requests_and_dividends_leaves_the_true_returns(listed, steps):
    calendar = walk(3).index
    truth, entry = walk(3).iloc[listed:], None
    for first, length, dividend in steps:
        truth = truth * dividend
        wanted = Span(calendar[first], calendar[first + length])
        entry = extended(entry, wanted, lambda span, at=truth: (at[span.first : span.last], ""))

        expected = truth[entry.span.first : entry.span.last]
        assert entry.span.joined(wanted) == entry.span
        assert list(entry.closes.index) == list(expected.index)
        np.testing.assert_allclose(
            entry.closes.pct_change(fill_method=None),
            expected.pct_change(fill_method=None),
            atol=1e-12,
        )
