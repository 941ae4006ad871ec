"""What was decided by a date stays as it was when every input is cut off there."""

import numpy as np
import pandas as pd
import pytest

import fairfolio
from fairfolio.data import Market, simulate_market

ROWS = 150
RULES = ["walk-forward", "quantile:0.4"]


def ragged_prices(rng, seed):
    """Return prices with gaps, halts, listings, delistings, holidays and padded days."""
    market = simulate_market(seed=seed, days=ROWS, sectors=3, stocks_per_sector=6)
    prices = market.prices.bfill().ffill().round(4)
    # Saturday sessions begin at some date, which changes the length of a year.
    sessions = pd.date_range("2019-01-07", periods=2 * ROWS)
    saturdays = (sessions.day_of_week == 5) & (np.arange(2 * ROWS) > rng.integers(2 * ROWS))
    prices.index = sessions[(sessions.day_of_week < 5) | saturdays][:ROWS].rename("date")
    prices.columns = [f"S{at}" + ".L" * (at % 9 == 4) for at in range(18)]

    def rows(count):
        return rng.integers(1, ROWS, count)

    for row in rows(3):
        prices.iloc[row] = prices.iloc[row - 1]
    prices.iloc[rows(3), [4, 13]] = np.nan
    prices.iloc[rows(4), [1, 7]] = np.nan
    prices.iloc[rows(2), 3:] = np.nan
    for row in rows(6):
        prices.iloc[row : row + rng.choice([1, 3, 15]), rng.integers(1, 18)] = np.nan
    for row, column in zip(rows(3), (2, 8, 14), strict=True):
        prices.iloc[row:, column] = np.nan
    prices.iloc[: rows(1)[0], 5] = np.nan
    return prices, market.sectors.set_axis(prices.columns)


def as_crsp(prices):
    table = prices.melt(var_name="TICKER", value_name="PRC", ignore_index=False).dropna()
    table = table.reset_index()
    table["RET"] = table.groupby("TICKER").PRC.pct_change(fill_method=None)
    ends = table.groupby("TICKER").date.transform("max") == table.date
    return table.assign(DLRET=np.where(ends & (table.date < prices.index[-1]), -0.4, np.nan))


def with_dividends(prices, rng):
    table = prices.melt(var_name="ticker", value_name="close", ignore_index=False).dropna()
    return table.assign(dividend=0.5 * (rng.random(len(table)) < 0.02)).reset_index()


def make_inputs(seed):
    """Return each input as a table with a column ``date``, or with ``start`` and ``end``."""
    rng = np.random.default_rng(seed)
    prices, sectors = ragged_prices(rng, seed)
    days, tickers = prices.index, prices.columns

    def some_days(count):
        return days[np.unique([0, *rng.integers(ROWS, size=count)])]

    labels = [(ticker, sector, None, None) for ticker, sector in sectors.items()]
    for at in (3, 10):
        moved = days[rng.integers(1, ROWS)]
        labels[at] = (*labels[at][:3], moved)
        labels.append((tickers[at], sectors.iloc[-1], moved, None))
    labels[16] = (*labels[16][:2], days[rng.integers(1, ROWS)], None)
    stays = [(ticker, days[0], None) for ticker in tickers]
    for at in (1, 4, 9):
        stays[at] = (tickers[at], days[rng.integers(1, ROWS)], None)
    stays[11] = (tickers[11], days[0], days[rng.integers(1, ROWS)])
    observed, fixed, rebalanced = some_days(60), some_days(30), some_days(8)
    weights = pd.DataFrame(rng.dirichlet([1] * 4, len(rebalanced)), rebalanced, tickers[:4])
    layouts = [prices.reset_index(), as_crsp(prices), with_dividends(prices, rng)]
    return {
        "prices": layouts[seed % 3],
        "sectors": spells(labels, "ticker", "sector"),
        "membership": spells(stays, "ticker"),
        "signal": pd.DataFrame({"date": observed, "mine": rng.normal(size=len(observed))}),
        "cash_rate": pd.DataFrame({"date": fixed, "rate": rng.uniform(0.1, 0.2, len(fixed))}),
        "risk_on": (0.9 * weights).reset_index(),
    }, days[rng.integers(70, ROWS - 5)]


def spells(rows, *keys):
    table = pd.DataFrame(rows, columns=[*keys, "start", "end"])
    return table.astype({"start": "M8[us]", "end": "M8[us]"})


def cut(table, day):
    if "date" in table:
        return table[table.date <= day]
    table = table[~(table.start > day)]
    return table.assign(end=table.end.mask(table.end > day))


def run(tables, folder, seed):
    """Run on files, or for every other seed on tables in memory."""
    if seed % 2:
        inputs = {key: tables[key].set_index("date") for key in ("signal", "cash_rate", "risk_on")}
        inputs["cash_rate"] = inputs["cash_rate"]["rate"]
        inputs["market"] = fairfolio.load_market(*list(tables.values())[:3])
    else:
        folder.mkdir()
        inputs = {key: str(folder / f"{key}.csv") for key in tables}
        for key, table in tables.items():
            table.to_csv(inputs[key], index=False)
    timing = {"rebalance": "tuesday"} if seed % 5 == 4 else {"step": 3}
    return fairfolio.backtest(
        **inputs,
        **timing,
        window=8,
        phases=3,
        methods=["corr"],
        threshold=RULES[seed % 4 == 3],
        risk_off={"S0": -0.2},
        borrow_bps=900,
        delisting_return=-0.3,
        jobs=1,
    )


@pytest.mark.parametrize("seed", range(12))
def test_no_earlier_decision_changes(tmp_path, seed):
    tables, day = make_inputs(seed)
    whole = run(tables, tmp_path / "whole", seed)
    early = run({key: cut(table, day) for key, table in tables.items()}, tmp_path / "cut", seed)
    days, known = whole.portfolio("corr").values.index, early.portfolio("corr").values.index
    assert list(known) == list(days[days <= day])
    for name in ("corr", "mine"):
        for then, now in zip(*(x.portfolio(name).phases for x in (early, whole)), strict=True):
            count = (now.signal.index < known[-1]).sum()
            assert list(then.signal.index) == list(now.signal.index[:count])
            np.testing.assert_allclose(then.signal, now.signal[:count], rtol=1e-9)
            np.testing.assert_allclose(then.thresholds, now.thresholds[:count], rtol=1e-9)
            np.testing.assert_array_equal(then.positions, now.positions[:count])
            assert count > 3
        cash = [x.portfolio(name).context.cash[known] for x in (early, whole)]
        np.testing.assert_allclose(*cash, rtol=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_a_date_is_judged_by_the_past_and_only_once(seed):
    rng = np.random.default_rng(seed)
    market = Market(*ragged_prices(rng, seed))
    traded = market.on_trading_days()
    assert len(traded.prices) < ROWS
    assert traded.on_trading_days() is traded
    for day in rng.choice(market.prices.index, 4):
        early = market.until(day).on_trading_days().prices
        pd.testing.assert_frame_equal(early, traded.prices.loc[:day], check_freq=False)
