"""The shared cases, and one market written through random descriptions."""

import shlex

import numpy as np
import pandas as pd
import pytest

import fairfolio
from fairfolio import InputError
from fairfolio.data import load_market
from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.loading import read_market
from tests.data.readers.vendors import DAYS, PRICES, SECTORS, assert_same_returns, rows

# The last name of each role is one that no vendor uses.
NAMES = {
    "date": ["date", "DlyCalDt", "datadate", "日期", "Kelt"],
    "ticker": ["Ticker", "tic", "SYMBOL", "股票代码", "Papír"],
    "id": ["PERMNO", "gvkey", "ISIN", "Azonosító"],
    "prices": ["PRC", "prccd", "PX_LAST", "Close", "Záróár"],
    "returns": ["RET", "DlyRet", "Return", "Hozam"],
    "percent-returns": ["trt1m", "Return", "Hozam"],
    "log-returns": ["log_return", "Return", "Hozam"],
    "gross-returns": ["Gross Return", "Return", "Hozam"],
    "factor": ["CFACPR", "ajexdi", "adj_factor"],
}
KINDS = {
    "prices": lambda table: table.adjusted,
    "returns": lambda table: table.change,
    "percent-returns": lambda table: 100 * table.change,
    "log-returns": lambda table: np.log1p(table.change),
    "gross-returns": lambda table: 1 + table.change,
}


def described(rng):
    """Return a table, how to save it, and the options that say what it is."""

    def pick(choices):
        return choices[rng.integers(len(choices))]

    kind, shape = pick(["prices"] * 3 + list(KINDS)), pick(["wide", "long", "long", "fields"])
    case, zone = pick([str, str.upper, str.lower]), pick([None, None, "Asia/Tokyo"])
    table = rows()
    table["value"] = KINDS[kind](table)
    columns = {"date": case(pick(NAMES["date"]))}
    if zone:
        stamps = pd.DatetimeIndex(table.date).tz_localize(zone).tz_convert("UTC")
        table["when"] = pick([stamps, stamps.as_unit("s").asi8, stamps.as_unit("ms").asi8])
    else:
        table["when"] = table.date.dt.strftime(
            pick(["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%b %d, %Y"])
        )
    if shape == "wide":
        table = table.pivot(index="when", columns="ticker", values="value").reset_index()
    else:
        kept = ["when", "ticker", "value"]
        columns |= {"ticker": case(pick(NAMES["ticker"])), "value": case(pick(NAMES[kind]))}
        if kind == "prices" and rng.random() < 0.5:
            table["factor"] = table.split / table.paid
            table["value"], columns["factor"] = table.raw, case(pick(NAMES["factor"]))
            kept.append("factor")
        if rng.random() < 0.5:
            columns["id"] = case(pick(NAMES["id"]))
            kept.append("id")
            if columns["id"] != case(NAMES["id"][-1]):
                table.loc[(table.ticker == "CCC") & (table.date < DAYS[9]), "ticker"] = "OLD"
        table = table[kept].assign(Volume=rng.integers(100, 9999, len(table)))
    table = table.rename(columns={"when": columns["date"], **columns})
    if shape == "fields":
        keys = [columns[role] for role in ("date", "ticker", "id") if role in columns]
        table = table.melt(keys, var_name="field")
    table = table.iloc[rng.permutation(len(table)), rng.permutation(table.shape[1])]
    saving = pick([{}, {"sep": "\t"}, {"sep": "|"}, {"sep": ";", "decimal": ","}])
    return table, saving, {"columns": columns, "values": kind, "timezone": zone}


def options_in(flags):
    words = shlex.split(flags)
    pairs = list(zip(words[::2], words[1::2], strict=True))
    columns = dict(value.split("=", 1) for flag, value in pairs if flag == "--column")
    return {"columns": columns, "values": dict(pairs)["--values"]}


@pytest.mark.parametrize("seed", range(60))
def test_a_market_comes_back_or_is_refused_but_is_never_another(tmp_path, seed):
    table, saving, options = described(np.random.default_rng(seed))
    table.to_csv(path := tmp_path / "p.csv", index=False, **saving)
    assert_same_returns(load_market(path, SECTORS, **options))
    try:
        market, refusal = load_market(path, SECTORS), ""
    except InputError as error:
        refusal = str(error)
    if refusal:
        assert any(flag in refusal for flag in ("columns=", "values=", "timezone="))
        return
    # Where the tickers' column is not recognised, the stocks go by their identifiers.
    names = ["70001", "70002", "70003", "70004"] if market.sectors.empty else PRICES.columns
    assert_same_returns(market, PRICES.set_axis(names, axis=1))
    (flags,) = read_market(path, SECTORS, None, Conventions())[1].values()
    assert load_market(path, SECTORS, **options_in(flags)).fingerprint() == market.fingerprint()


def strategy_i(**options):
    settings = {"methods": ["corr"], "threshold": 1, "phases": 1, "jobs": 1, "cache": False}
    return fairfolio.backtest(**settings, **options).values["strategy-i"]


def test_a_crsp_file_with_renames_and_splits_gives_the_same_backtest(real_market, tmp_path):
    from benchmarks.loading import crsp_rows

    prices = real_market.prices.loc["2022-06-01":"2023-03-31"].dropna(axis=1, how="all")
    crsp_rows(prices).to_csv(tmp_path / "crsp.csv", index=False)
    markets = (
        load_market(tmp_path / "crsp.csv", real_market.sectors),
        load_market(prices, real_market.sectors),
    )
    assert list(markets[0].prices) == list(prices)
    pd.testing.assert_series_equal(*(strategy_i(market=x, step=40) for x in markets), rtol=1e-6)
