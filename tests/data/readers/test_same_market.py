"""One small market, saved in every supported way, gives one Market and one backtest."""

import shutil

import pandas as pd
import pytest

import fairfolio
from fairfolio.data import Market, load_market, simulate_market
from fairfolio.data.readers import text

_SIMULATED = simulate_market(
    seed=3, days=70, sectors=2, stocks_per_sector=4, late_listings=1, delistings=1
)
_NAMES = dict(
    zip(_SIMULATED.prices, ["AAA", "BP.L", "BRK-B", "DAY", "LOW", "NA", "OPEN", "ZZZ"], strict=True)
)
PRICES = (_SIMULATED.prices * 10).round(2).rename(columns=_NAMES)
MARKET = Market(PRICES, _SIMULATED.sectors.rename(_NAMES))
LONG = PRICES.stack().dropna().rename("Adj Close").reset_index().sample(frac=1, random_state=0)
FIELDS = pd.concat(
    {"Adj Close": PRICES, "Close": PRICES * 2, "Volume": PRICES * 0},
    axis=1,
    names=["Price", "Ticker"],
)


def file(name, save):
    def write(folder):
        save(folder / name)
        return folder / name

    return write


def per_ticker(save):
    def write(folder):
        for at, ticker in enumerate(PRICES):
            place = folder / "stocks" / f"part {at % 2}"
            place.mkdir(parents=True, exist_ok=True)
            save(FIELDS.xs(ticker, axis=1, level=1).dropna(), place, ticker)
        return folder / "stocks"

    return write


def stooq(table, place, ticker):
    symbol = ticker if "." in ticker else f"{ticker}.US"
    columns = {"<TICKER>": symbol, "<PER>": "D", "<DATE>": table.index.strftime("%Y%m%d")}
    table = pd.DataFrame(columns | {"<CLOSE>": table["Adj Close"]})
    table.to_csv(place / f"{symbol.lower()}.txt", index=False)


def sheet_per_ticker(path):
    with pd.ExcelWriter(path) as workbook:
        for ticker in PRICES:
            FIELDS.xs(ticker, axis=1, level=1).to_excel(workbook, sheet_name=ticker)


def zipped(folder):
    return shutil.make_archive(str(folder / "all"), "zip", per_ticker(stooq)(folder))


WAYS = {
    "csv": file("p.csv", PRICES.to_csv),
    "gzip": file("p.csv.gz", PRICES.to_csv),
    "gzip named csv": file("p.csv", lambda path: PRICES.to_csv(path, compression="gzip")),
    "bzip2": file("p.csv.bz2", PRICES.to_csv),
    "xz": file("p.csv.xz", PRICES.to_csv),
    "zip": file("p.csv.zip", PRICES.to_csv),
    "tsv in UTF-16": file("p.tsv", lambda path: PRICES.to_csv(path, sep="\t", encoding="utf-16")),
    "old Mac": file("p.csv", lambda path: PRICES.to_csv(path, lineterminator="\r")),
    "European, newest first": file(
        "p.csv",
        lambda path: PRICES[::-1].to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y"),
    ),
    "pounds in cp1252": file(
        "p.csv", lambda path: PRICES.to_csv(path, float_format="£{:,.2f}".format, encoding="cp1252")
    ),
    "other spellings": file(
        "p.csv", PRICES.rename(columns=str.lower).rename(columns={"brk-b": "BRK.B"}).to_csv
    ),
    "on its side": file("p.csv", PRICES.T.to_csv),
    "parquet": file("p.parquet", PRICES.to_parquet),
    "xlsx": file("p.xlsx", lambda path: PRICES.to_excel(path, startrow=2, startcol=1)),
    "long csv": file("p.csv", LONG.to_csv),
    "long parquet": file("p.parquet", LONG.astype({"ticker": "category"}).to_parquet),
    "long xlsx with merged dates": file(
        "p.xlsx", LONG.set_index(["date", "ticker"]).sort_index().to_excel
    ),
    "yfinance csv": file("p.csv", FIELDS.to_csv),
    "yfinance parquet": file("p.parquet", FIELDS.to_parquet),
    "yfinance xlsx": file("p.xlsx", FIELDS.to_excel),
    "yfinance xlsx by ticker": file("p.xlsx", FIELDS.swaplevel(axis=1).sort_index(axis=1).to_excel),
    "a sheet a ticker": file("p.xlsx", sheet_per_ticker),
    "folder": per_ticker(lambda table, place, ticker: table.to_csv(place / f"{ticker}.csv")),
    "parquet folder": per_ticker(lambda table, place, name: table.to_parquet(place / f"{name}.pq")),
    "Stooq folder": per_ticker(stooq),
    "Stooq zip": zipped,
    "frame": lambda _: PRICES,
    "frame in Tokyo": lambda _: PRICES.tz_localize("Asia/Tokyo"),
    "frame of periods": lambda _: PRICES.to_period("D"),
    "frame on its side": lambda _: PRICES.T,
    "nullable frame": lambda _: PRICES.convert_dtypes(),
    "Arrow frame": lambda _: LONG.convert_dtypes(dtype_backend="pyarrow"),
    "long frame": lambda _: LONG,
    "stacked series": lambda _: PRICES.stack(),
    "yfinance frame": lambda _: FIELDS,
    "yfinance frame by ticker": lambda _: FIELDS.swaplevel(axis=1),
    "yfinance frame, index reset": lambda _: FIELDS.reset_index(),
    "yfinance frame by ticker, index reset": lambda _: FIELDS.swaplevel(axis=1).reset_index(),
    "yfinance frame, stacked": lambda _: FIELDS.stack(),
}


def run(market):
    return fairfolio.backtest(
        market=market, window=20, methods=["corr"], threshold="hindsight", jobs=1, cache=False
    ).values


@pytest.fixture(scope="module")
def expected_values():
    return run(MARKET)


@pytest.mark.parametrize("way", WAYS)
def test_same_market_and_backtest(way, tmp_path, expected_values):
    market = load_market(WAYS[way](tmp_path), MARKET.sectors[::-1])
    pd.testing.assert_frame_equal(market.prices, MARKET.prices, check_exact=True)
    assert market.fingerprint() == MARKET.fingerprint()
    assert [note for note in market.notes if "no adjusted close" not in note] == []
    pd.testing.assert_frame_equal(run(market), expected_values, check_exact=True)


@pytest.mark.parametrize("way", ["csv", "European, newest first", "long csv", "yfinance csv"])
def test_the_size_of_blocks_changes_nothing(way, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_CHARACTERS", 400)
    assert load_market(WAYS[way](tmp_path), MARKET.sectors).fingerprint() == MARKET.fingerprint()
