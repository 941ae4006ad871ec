from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairfolio.data import Market, load_market, sample_market
from fairfolio.data.coverage import coverage
from fairfolio.data.sp500 import sp500_membership

DAYS = pd.bdate_range("2021-03-01", periods=10)
# BARE has no sector. OIL3, BANK3 and DEAD have no prices, and DEAD has no sector either.
PRICED = ["OIL1", "OIL2", "BANK1", "BANK2", "GAS1", "BARE"]
SECTORS = {name: name[:-1] for name in ("OIL1", "OIL2", "OIL3", "BANK1", "BANK2", "BANK3", "GAS1")}
MEMBERS = [*SECTORS, "BARE", "DEAD"]


def market(ends=None, gaps=False):
    stays = pd.DataFrame({"ticker": MEMBERS, "start": DAYS[0], "end": ends})
    return Market(pd.DataFrame(1.0, DAYS, PRICED).mask(np.full((10, 6), gaps)), SECTORS, stays)


def test_only_members_that_may_be_in_the_selection_are_counted():
    found = coverage(market().select(["oil"], ["oil2"]))
    assert (found.basis, found.members, found.covered) == ("membership-part", 4, 1)
    assert (found.without_prices, found.without_sector) == (("DEAD", "OIL3"), ("BARE",))
    assert found.sentence.startswith(
        "Prices cover 2 of the 4 members in the chosen sectors or of unknown sector from "
        "2021-03-01 to 2021-03-12, 1 of them with no sector (25% of member-days). "
        "Other sectors and excluded tickers are not counted."
    )


def test_a_selection_of_everything_changes_nothing():
    whole = market()
    assert coverage(whole.select(["OIL", "BANK", "GAS"], ["TYPO"])) == coverage(whole)
    assert (coverage(whole).basis, coverage(whole).members) == ("membership", 9)


def test_with_no_membership_the_selected_stocks_are_counted():
    found = coverage(replace(market(), membership=None).select(["BANK"]))
    assert (found.basis, found.members, found.without_sector) == ("prices-part", 3, ("BARE",))
    assert "No membership was given" in found.sentence
    assert coverage(sample_market().select(["Energy"])).sentence.startswith(
        "The market is simulated: 10 stocks"
    )


@pytest.mark.parametrize("applied", ["before", "after", "never"])
def test_the_built_in_index_is_narrowed_under_any_of_a_companys_tickers(applied):
    prices = pd.DataFrame(1.0, DAYS, ["XOM", "CVX", "FB", "BRK.B", "MSFT"])
    whole = load_market(prices, membership="sp500" if applied == "before" else None)
    part = whole.select(["Energy"], ["cvx"])
    if applied == "after":
        part = replace(part, membership=sp500_membership(part.prices.columns))
    found = coverage(part)
    assert found.basis == ("sp500-not-applied-part" if applied == "never" else "sp500-part")
    assert (found.covered, found.outsiders, found.without_sector) == (1, 0, ())
    assert not {"CVX", "FB", "META", "BRK-B", "MSFT", "AAPL"} & set(found.without_prices)
    assert {"COP", "TWTR"} <= set(found.without_prices)


@given(
    seed=st.integers(0, 99),
    only=st.sampled_from([(), ("OIL",), ("OIL", "BANK")]),
    exclude=st.lists(st.sampled_from(MEMBERS[1:]), max_size=4),
    last=st.integers(3, 9),
)
def test_steps_in_any_order_equal_a_market_built_from_the_selection(seed, only, exclude, last):
    rng = np.random.default_rng(seed)
    ends = DAYS[rng.integers(1, 10, 9)].where([False, *(rng.random(8) < 0.5)])
    whole = market(ends, rng.random((10, 6)) < 0.4)
    kept = [
        name
        for name in MEMBERS
        if name not in exclude and (not only or SECTORS.get(name) in (None, *only))
    ]
    stays = whole.membership[whole.membership.ticker.isin(kept)]
    expected = coverage(Market(whole.prices.filter(kept).iloc[: last + 1], SECTORS, stays))
    for part in (
        whole.select(only, exclude).until(DAYS[last]),
        whole.until(DAYS[last]).select(only).select(exclude=exclude),
        whole.select(exclude=exclude[:1]).until(DAYS[last]).select(only, exclude[1:]),
        whole.select(["OIL", "BANK", "GAS"]).select(only, exclude).until(DAYS[last]),
    ):
        assert replace(coverage(part), basis="membership") == expected
