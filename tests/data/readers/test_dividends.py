"""Dividends count once, and a file that lacks them says so."""

import numpy as np
import pandas as pd
import pytest

from tests.data.readers.vendors import DAYS, PRICES, assert_same_returns, named, read, rows

KEYS = {"date": "date", "ticker": "ticker"}
ROWS = rows()
ROWS["cash"] = 0.02 * ROWS.raw * ((ROWS.ticker == "BBB") & (ROWS.date == DAYS[20]))
ROWS["ratio"] = np.where((ROWS.ticker == "AAA") & (ROWS.date == DAYS[10]), 4, 1)
ROWS["close"] = ROWS.adjusted / ROWS.paid
ROWS["retx"] = ROWS.groupby("ticker").close.pct_change(fill_method=None)
WITHOUT_DIVIDENDS = ROWS.pivot(index="date", columns="ticker", values="close")
QLIB = ROWS.assign(factor=ROWS.paid / 50, scaled=ROWS.adjusted / 50)
ONCE = {
    "Zipline": named(ROWS, **KEYS, raw="close", cash="dividend", ratio="split"),
    "Tiingo": named(ROWS, **KEYS, raw="close", cash="divCash", ratio="splitFactor"),
    "CRSP": named(ROWS, **KEYS, raw="PRC", cash="DIVAMT", split="CFACPR", retx="RETX"),
    "RETX and DIVAMT": named(ROWS, **KEYS, raw="PRC", cash="DIVAMT", retx="RETX"),
    "empty on other days": named(
        ROWS.replace({"cash": {0: np.nan}}), **KEYS, close="Close", cash="Dividends"
    ),
    "split-adjusted": named(ROWS, **KEYS, close="Split Adjusted Close", cash="Dividend"),
    "a total return": named(ROWS, **KEYS, raw="PRC", cash="DIVAMT", change="RET"),
    "an adjusted close": named(ROWS, **KEYS, raw="Close", adjusted="Adj Close", cash="Dividends"),
    "a factor": named(ROWS, **KEYS, close="prccd", paid="trfd", cash="divd"),
    "yfinance": named(ROWS, **KEYS, adjusted="Close", cash="Dividends", ratio="Stock Splits"),
    "Qlib": named(QLIB, **KEYS, scaled="close", change="change", factor="factor"),
    "Qlib's fields": named(QLIB, **KEYS, scaled="$close", factor="$factor"),
    "Qlib from 1": named(
        QLIB.assign(scaled=QLIB.scaled / QLIB.groupby("ticker").scaled.transform("first")),
        **{**KEYS, "scaled": "close", "factor": "factor"},
    ),
    "a plain close and its factor": named(ROWS, **KEYS, close="close", paid="factor"),
}


@pytest.mark.parametrize("vendor", ONCE)
def test_dividends_count_once(tmp_path, vendor):
    market = read(tmp_path / "p.csv", ONCE[vendor])
    assert_same_returns(market)
    assert "missing" not in " ".join(market.notes)


def test_qlibs_close_counts_as_adjusted(tmp_path):
    assert read(tmp_path / "p.csv", ONCE["Qlib"]).notes == ()


def test_polygons_bars_are_said_to_lack_dividends(tmp_path):
    table = named(ROWS, **KEYS, close="close").assign(vwap=1.5, transactions=9)
    assert "dividends are missing from close" in read(tmp_path / "p.csv", table).notes[-1]


def test_the_user_has_the_last_word(tmp_path):
    path, table = tmp_path / "p.csv", ONCE["yfinance"].assign(Close=ROWS.close)
    assert_same_returns(read(path, table, columns={"factor": "Dividends"}))
    table = ONCE["empty on other days"]
    assert_same_returns(read(path, table, columns={"factor": "none"}), WITHOUT_DIVIDENDS)


def test_a_dividend_on_a_day_with_no_close_is_reinvested_at_the_next(tmp_path):
    table = pd.DataFrame({"date": DAYS[:3], "close": [100, None, 99], "dividend": [0, 2, 0]})
    prices = read(tmp_path / "AAA.csv", table).prices["AAA"]
    assert prices.iloc[-1] / prices.iloc[0] == pytest.approx(1.01)


def test_a_yearly_rate_on_every_row_is_no_payment(tmp_path):
    market = read(tmp_path / "p.csv", named(ROWS, **KEYS, adjusted="close").assign(dividend=1.2))
    assert_same_returns(market, PRICES)
    assert "not applied" in market.notes[0]


@pytest.mark.parametrize(
    "columns",
    [
        {"retx": "RETX"},
        {"raw": "PRC", "retx": "RETX"},
        {"raw": "DlyPrc", "retx": "DlyRetx", "split": "DlyCumFacPr"},
        {"close": "Split Adjusted Close"},
        {"close": "c", "low": "l", "high": "h", "open": "o"},
    ],
)
def test_values_without_dividends_lose_their_splits_and_get_a_note(tmp_path, columns):
    bars = ROWS.assign(low=ROWS.close * 0.99, high=ROWS.close * 1.01, open=ROWS.close)
    market = read(tmp_path / "p.csv", named(bars, **KEYS, **columns))
    assert_same_returns(market, WITHOUT_DIVIDENDS)
    assert any("dividends" in note and "as losses" in note for note in market.notes)
