from dataclasses import replace

import pandas as pd
import pytest

from fairfolio import InputError, simulate_market
from fairfolio.rolling import schedule


@pytest.fixture(scope="module")
def with_holidays():
    market = simulate_market(days=420, stocks_per_sector=2, sectors=2)
    return replace(market, prices=market.prices.sample(frac=0.85, random_state=0).sort_index())


@pytest.mark.parametrize(
    ("rebalance", "frequency"),
    [("monday", "W-MON"), ("friday", "W-FRI"), ("monthly", "MS"), ("quarterly", "QS")],
)
@pytest.mark.parametrize("delay", [0, 3])
def test_decisions_are_on_the_first_trading_day_on_or_after(
    with_holidays, rebalance, frequency, delay
):
    days = with_holidays.prices.index
    rows = sorted({days.searchsorted(day) for day in pd.date_range(*days[[0, -1]], freq=frequency)})
    expected = [days[row + delay] for row in rows if row >= 20 and row + delay < len(days) - 1]
    found = schedule(with_holidays, window=20, rebalance=rebalance, delay=delay)
    assert list(found.dates) == expected


def test_a_period_with_no_such_day_is_refused(with_holidays):
    days = with_holidays.prices.index
    february = days[days.month == 2][-8:]
    with pytest.raises(InputError, match="No decision date is left"):
        schedule(with_holidays, window=20, rebalance="monthly", start=february[0], end=february[-1])
