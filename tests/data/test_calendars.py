"""Only the stocks in use make trading days."""

import numpy as np
import pandas as pd
import pytest

import fairfolio
from fairfolio.data import Market, simulate_market
from fairfolio.rolling import schedule

WHOLE = simulate_market(seed=5, days=80, sectors=2, stocks_per_sector=5)
DAYS = WHOLE.prices.index


def market_with(holes, names=None):
    prices = WHOLE.prices.copy()
    for rows, columns in holes:
        prices.iloc[rows, columns] = np.nan
    prices.columns = names or prices.columns
    return Market(prices, WHOLE.sectors.set_axis(prices.columns))


def dropped(market, **options):
    traded = market.on_trading_days(**options)
    assert traded.on_trading_days(**options) is traded
    return np.flatnonzero(~DAYS.isin(traded.prices.index)).tolist()


def with_suffix(form, count):
    return [(form if at < count else "{}").format(name) for at, name in enumerate("ABCDEFGHIJ")]


@pytest.mark.parametrize(
    ("holes", "names", "rows"),
    [
        ([([30], slice(1, None))], None, [30]),
        ([([79], slice(2, None))], None, [79]),
        ([([20, 21, 50], [0, 1]), ([35, 60], slice(2, None))], None, [35, 50, 60]),
        ([([20, 50], [0, 1, 2]), ([33], [2])], None, [50]),
        ([([20], slice(4))], None, [20]),
        ([([20], [0, 1])], with_suffix("{}.L", 2), [20]),
        ([([20], [0, 1])], with_suffix("{} JP Equity", 2), [20]),
        ([([20, 40, 60], [0])], with_suffix("{}.T", 1), [60]),
    ],
)
def test_stray_dates_and_holidays_are_no_trading_days(holes, names, rows):
    market = market_with(holes, names)
    assert dropped(market) == rows
    assert "Left out" in schedule(market, window=10).warnings[0]


@pytest.mark.parametrize(
    "holes",
    [
        [([20, 40, 60], [0])],
        [([20], [0, 1, 2])],
        [(slice(0, 30), slice(1, None))],
        [(slice(60, None), [0, 1, 2])],
    ],
)
def test_halts_listings_and_delistings_leave_the_calendar_alone(holes):
    assert dropped(market_with(holes)) == []


@pytest.mark.parametrize("stop", [40, None])
def test_a_closure_of_most_stocks_is_a_holiday_for_fifteen_days_and_then_a_halt(stop):
    rows = dropped(market_with([(slice(20, stop), slice(2, None))]))
    assert rows == list(range(20, DAYS.searchsorted(DAYS[19] + pd.Timedelta(days=15), "right")))


def test_two_of_forty_stocks_that_share_two_gaps_are_no_exchange():
    market = simulate_market(seed=1, days=80, sectors=4, stocks_per_sector=10)
    prices = market.prices.copy()
    prices.iloc[[10, 70], [0, 1]] = np.nan
    assert dropped(Market(prices, market.sectors)) == []


def test_a_share_class_is_no_exchange():
    assert dropped(market_with([([20, 40, 60], [0])], with_suffix("{}.B", 1))) == []
    assert dropped(market_with([([20], [0, 1])], with_suffix("{}.B", 2))) == []


@pytest.mark.parametrize(("columns", "rows"), [(10, [1, 30, 31]), (5, [1, 30, 31]), (4, [])])
def test_a_date_on_which_a_whole_exchange_repeats_its_prices_is_a_holiday(columns, rows):
    market = market_with([([1, 30, 31], slice(columns))], with_suffix("D:{}", 5))
    assert dropped(Market(market.prices.ffill(), market.sectors)) == rows


def test_a_stock_has_no_say_before_it_joins_the_index():
    market = market_with([([20, 60], [0, 1])], with_suffix("{}.L", 2))
    starts = [DAYS[40]] * 2 + [DAYS[0]] * 8
    spells = pd.DataFrame({"ticker": market.prices.columns, "start": starts, "end": pd.NaT})
    assert dropped(Market(market.prices, market.sectors, spells)) == [60]


def test_an_exchange_that_is_left_out_has_no_say():
    market = market_with([([20, 50], [0, 1])], with_suffix("{}.L", 2))
    assert dropped(market, exclude=["A.L", "B.L"]) == []
    assert dropped(market, end=DAYS[40]) == [20]


@pytest.mark.parametrize("options", [{"exclude": ["COIN"]}, {"only": WHOLE.sectors.unique()}])
def test_a_column_that_trades_every_day_and_is_not_in_use_changes_nothing(options):
    coin = pd.Series(np.arange(1.0, 200), pd.date_range(DAYS[0], periods=199), name="COIN")
    wider = Market(
        pd.concat([WHOLE.prices, coin], axis=1, sort=True), {**WHOLE.sectors, "COIN": "X"}
    )
    usual = {"window": 20, "methods": ["corr"], "threshold": "hindsight", "jobs": 1, "phases": 1}
    options = {key: list(value) for key, value in options.items()}
    given = fairfolio.backtest(market=wider, **usual, **options)
    pd.testing.assert_frame_equal(given.values, fairfolio.backtest(market=WHOLE, **usual).values)


def test_a_delisting_return_on_a_dropped_date_moves_to_the_next():
    prices = market_with([([30], slice(1, None)), (slice(31, None), [0])]).prices
    traded = Market(prices, WHOLE.sectors, delisted={prices.columns[0]}).on_trading_days()
    assert traded.prices.iloc[:, 0].dropna().tail(1).to_dict() == {DAYS[31]: prices.iloc[30, 0]}
