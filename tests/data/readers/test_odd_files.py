"""Files that look like one layout and are another."""

import numpy as np
import pandas as pd
import pytest

from fairfolio import InputError
from fairfolio.data import load_market, read_membership, read_sectors, simulate_market
from fairfolio.data.readers.encodings import read_text

A, B = "2021-03-15", "2021-03-16"
ONE = f"Date,Close\n{A},1.5\n"
SECTORS = {"AAA": "Energy"}


@pytest.mark.parametrize(
    "content",
    [
        f"Datum;Öppning;Högsta;Lägsta;Stängning;Volym\n{A};1,1;1,6;1,0;1,5;1000\n",
        f"Date;Ouverture;Clôture;Clôture ajustée\n{A};1,1;1,6;1,5\n",
        f"date,o,h,l,c,v\n{A},1.1,1.6,1.0,1.5,1000\n",
        f"Date,Value\n{A},1.5\n",
        f"date,ticker,close,adjusted\n{A},AAA,1.5,1\n",
        f"date,ticker,close,adjusted\n{A},AAA,1.5,True\n",
        f"date,ticker,close,Split Adjusted Close\n{A},AAA,3.0,1.5\n",
        f"Date,AAA,AAA Volume,Dividends\n{A},1.5,100,0.2\n",
        f"Date,Open,Close\n{A},1.1,1.5\n{B}\n",
        f"Date,Open,Close\n{A},1.1,1.5\n{B},Holiday,Holiday\n",
        f"Date,Open,Close\n{A},1.1,1.5\n{A},0.2 Dividend\n",
    ],
)
def test_the_close_is_told_from_what_stands_beside_it(load, content):
    assert load(content, "AAA.csv").prices.to_dict("list") == {"AAA": [1.5]}


@pytest.mark.parametrize(
    "header",
    [
        "Trade Date,Security ID,Px Close",
        "Date,variable,value",
        "Date,Yahoo Symbol,px",
        "Date,Aktie,Kurs",
    ],
)
def test_a_long_table_under_odd_names(load, header):
    prices = load(f"{header}\n{A},aaa,1.5\n{A},NA,2.5\n{B},aaa,1.6\n{B},NA,2.6\n").prices
    assert prices.to_dict("list") == {"AAA": [1.5, 1.6], "NA": [2.5, 2.6]}


def test_one_stocks_bars_in_an_unknown_language_are_not_four_stocks(load):
    closes = 50 * np.exp(np.random.default_rng(0).normal(0, 0.01, 61).cumsum())
    ends = np.array([closes[:-1], closes[1:]])
    columns = {"Avaus": ends[0], "Ylin": ends.max(0) + 0.1, "Alin": ends.min(0), "Päätös": ends[1]}
    with pytest.raises(InputError, match="no column of closes among Avaus"):
        load(pd.DataFrame(columns, pd.bdate_range(A, periods=60)).to_csv())


def test_four_stocks_from_one_starting_price_are_not_bars():
    for seed in range(20):
        prices = simulate_market(seed=seed, days=60, sectors=1, stocks_per_sector=4).prices
        assert load_market(prices / prices.iloc[0], SECTORS).prices.shape == (60, 4)


def test_a_table_on_its_side_with_sectors_beside_the_tickers(write):
    rows = f"Ticker,Sector,{A},{B},2021-03-17\nAAA,Energy,1.1,1.2,1.3\nBBB,Utilities,2.1,2.2,2.3\n"
    assert load_market(write(rows)).sectors.to_dict() == {"AAA": "Energy", "BBB": "Utilities"}


@pytest.mark.parametrize(
    ("name", "ticker"),
    [
        ("2010_daily.csv", "2010"),
        ("BATS_MSFT, 1D.csv", "MSFT"),
        ("Download Data - STOCK_US_XNAS_TSLA.csv", "TSLA"),
        ("aaa - Copy.csv", "AAA"),
    ],
)
def test_the_ticker_in_a_files_name(load, name, ticker):
    assert list(load(ONE, name).prices) == [ticker]


def test_a_folder_a_ticker_with_stray_files(write, tmp_path):
    for name in ("AAA/prices.csv", "BBB/prices.csv", "LOW.csv"):
        write(ONE, f"all/{name}")
    write(f"Date,AAA,BBB\n{A},100,200\n", "all/volume.csv")
    write(f"Date,Dividends\n{A},0.2\n", "all/AAA/paid.csv")
    write(b"\x1f\x8b\0\0", "all/backup.tar.gz")
    market = load_market(tmp_path / "all", SECTORS)
    assert market.prices.to_dict("list") == {"AAA": [1.5], "BBB": [1.5], "LOW": [1.5]}
    assert "paid.csv, volume.csv" in market.notes[0]


@pytest.mark.parametrize(
    "content",
    [
        'Sector,Tickers\nOil,"XOM, CVX"\nPower,DUK\n',
        "Name,Sector,Ticker Code\nExxon,Oil,XOM\nChevron,Oil,CVX\nDuke,Power,DUK\n",
        ",Symbol Name,Sector\n0,XOM,Oil\n1,CVX,Oil\n2,DUK,Power\n",
        "TICKER,BRANSCH\nXOM,Oil\nCVX,Oil\nDUK,Power\n",
    ],
)
def test_sector_tables_in_odd_shapes(write, content):
    assert read_sectors(write(content)).to_dict() == {"XOM": "Oil", "CVX": "Oil", "DUK": "Power"}


@pytest.mark.parametrize(
    "content",
    [
        f"date,ticker\n{A},AAA\n{A},BRK B\n{B},AAA\n",
        f"date,tickers\n{A},AAA;BRK B\n{B},AAA\n",
        f"ticker,added,deleted\nAAA,{A},\nBRK B,{A},{B}\n",
    ],
)
def test_membership_tables_in_odd_shapes(write, content):
    spells = read_membership(write(content)).to_csv(index=False, header=False).split()
    assert spells == [f"AAA,{A},", f"BRK-B,{A},{B}"]


@pytest.mark.parametrize(
    "content",
    [
        f"ticker,date\nAAA,{A}\nBBB,{B}\n",
        f"date,ticker,action\n{A},AAA,add\n{B},AAA,rename\n",
        "ticker,start,gone\n" + "".join(f"T{n},{A},\n" for n in range(70)) + f"Z,{A},{B}\n",
    ],
)
def test_membership_whose_ends_are_unclear_is_refused(write, content):
    with pytest.raises(InputError, match="start"):
        read_membership(write(content))


def test_only_a_table_is_advised_to_name_its_encoding(write, load):
    content = b"\xef\xbb\xbf" + ONE.encode() + b"\xff\n"
    with pytest.raises(InputError, match=r"Save it as UTF-8\.$"):
        read_text(write(content))
    with pytest.raises(InputError, match="encoding="):
        load(content)


@pytest.mark.parametrize("header", ["ISIN", "cusip", "SEDOL", "FIGI"])
def test_stocks_under_a_security_code_stay_apart_when_their_dates_do(tmp_path, header):
    rows = ["2021-01-04,XA01,10", "2021-01-05,XA01,11", "2021-01-06,XB02,70", "2021-01-07,XB02,71"]
    path = tmp_path / "long.csv"
    path.write_text("\n".join([f"date,{header},close", *rows]))
    prices = load_market(path, {"XA01": "Energy", "XB02": "Materials"}).prices
    assert prices.max().to_dict() == {"XA01": 11, "XB02": 71}
