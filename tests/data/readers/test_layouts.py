"""Vendors' layouts, with made-up numbers. AAA closes at 10.5 and 11.25, BBB at 20.5 and 19.75."""

import pandas as pd
import pytest

from fairfolio import InputError
from fairfolio.data import load_market, read_sectors

DAYS = ["2021-03-12", "2021-03-15"]
AAA, BBB = [10.5, 11.25], [20.5, 19.75]

ONE_STOCK = {
    "investing.com": '\ufeff"Date","Price","Open","High","Low","Vol.","Change %"\n'
    '"03/15/2021","11.25","1","2","1","3.4M","-0.7%"\n"03/12/2021","10.50","1","2","1","1M","1%"\n',
    "investing.com, German": '"Datum","Zuletzt","Eröffn.","Hoch","Tief","Vol.","+/- %"\n'
    '"15.03.2021","11,25","1","2","1","3,4M","1%"\n"12.03.2021","10,50","1","2","1","1M","1%"\n',
    "Nasdaq": "Date,Close/Last,Volume,Open,High,Low\r\n"
    "03/15/2021,$11.25,9,$1.1,$2,$1\r\n03/12/2021,$10.50,9,$1.1,$2,$1\r\n",
    "Nasdaq 2020": "Date, Close/Last, Volume, Open, High, Low\n"
    "03/15/2021, $11.25, 9, $1, $2, $1\n03/12/2021, $10.5, 9, $1, $2, $1\n",
    "Nasdaq 2018, with a live quote": '"date","close","volume","open","high","low"\n'
    '"16:00","11.40","1,200","1","2","1"\n"2021/03/15","11.2500","9.0000","1","2","1"\n'
    '"2021/03/12","10.5000","9.0000","1","2","1"\n',
    "Nasdaq 2018, with an empty row": '"date","close","volume"\n""\n'
    '"2021/03/15","11.2500","9.0000"\n"2021/03/12","10.5000","9.0000"\n',
    "Stooq": "Date,Open,High,Low,Close,Volume\n2021-03-12,1,2,1,10.5,9\n2021-03-15,1,2,1,11.25,9\n",
    "Stooq, Polish": "Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen\n"
    "2021-03-12,1,2,1,10.5,9\n2021-03-15,1,2,1,11.25,9\n",
    "Yahoo": "Date,Open,High,Low,Close,Adj Close,Volume\n2021-03-11,null,null,null,null,null,null\n"
    "2021-03-12,1,2,1,50,10.5,9\n2021-03-15,1,2,1,51,11.25,9\n",
    "Yahoo's page": "Date\tOpen\tClose*\tAdj Close**\tVolume\nMar 15, 2021\t1\t51\t11.25\t9,000\n"
    "Mar 12, 2021\t1\t50\t10.50\t9,000\n*Close price adjusted for splits.\n",
    "yfinance history": "Date,Open,Close,Volume,Dividends,Stock Splits\n"
    "2021-03-12 00:00:00-05:00,1,10.5,9,0.0,0.0\n2021-03-15 00:00:00-04:00,1,11.25,9,0.0,0.0\n",
    "Tiingo": "date,close,high,adjClose,adjHigh,divCash,splitFactor\n"
    "2021-03-12T00:00:00.000Z,50,2,10.5,2,0,1\n2021-03-15T00:00:00.000Z,51,2,11.25,2,0,1\n",
    "Alpha Vantage": "timestamp,open,close,adjusted_close,volume,dividend_amount\n"
    "2021-03-15,1,51,11.25,9,0\n2021-03-12,1,50,10.5,9,0\n",
    "Alpha Vantage's library": "date,1. open,4. close,5. adjusted close,6. volume\n"
    "2021-03-15,1,51,11.25,9\n2021-03-12,1,50,10.5,9\n",
    "Bloomberg": "Security,AAA US Equity\nStart Date,3/1/2021\nEnd Date,3/31/2021\nPeriod,D\n,\n"
    "Date,PX_LAST,PX_VOLUME\n3/15/2021,11.25,9\n3/12/2021,10.5,9\n",
    "Google Sheets": "Date,Close\n3/12/2021 16:00:00,10.5\n3/15/2021 16:00:00,11.25\n",
    "Macrotrends": 'Data Download\nAAA - Historical Prices\n\n"Terms: as is, no warranty"\n\n'
    "date,open,high,low,close,volume\n2021-03-12,1,2,1,10.5,9\n2021-03-15,1,2,1,11.25,9\n",
    "a row of units": "Date,Open,Close\n,USD,USD\n2021-03-12,1,10.5\n2021-03-15,1,11.25\n",
    "a company's name": "Date,Name,Close\n2021-03-12,Acme Corp,10.5\n2021-03-15,Acme Corp,11.25\n",
}
NAMES_ITS_STOCK = {
    "yfinance, three rows": "Price,Close,High\nTicker,AAA,AAA\nDate,,\n"
    "2021-03-12,10.5,2\n2021-03-15,11.25,2\n",
    "yfinance, stray row": "Date,Open,Close\n,Aaa,Aaa\n2021-03-12,1,10.5\n2021-03-15,1,11.25\n",
    "Stooq bulk": "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>\n"
    "AAA.US,D,20210312,000000,1,2,1,10.5,9,0\nAAA.US,D,20210315,000000,1,2,1,11.25,9,0\n",
    "quantmod": '"Index","AAA.Open","AAA.Close","AAA.Adjusted"\n'
    "2021-03-12,1,50,10.5\n2021-03-15,1,51,11.25\n",
    "Bloomberg": "Security,AAA US Equity\nPeriod,D\n\nDate,PX_LAST\n"
    "3/15/2021,11.25\n3/12/2021,10.5\n",
    "FRED": "observation_date,AAA\n2021-03-11,.\n2021-03-12,10.5\n2021-03-15,11.25\n",
}
ROWS = "2021-03-12,10.5,20.5\n2021-03-15,11.25,19.75\n"
TWO_STOCKS = {
    "wide": "Date,AAA,BBB\n" + ROWS,
    "no name for dates": ",AAA,BBB\n" + ROWS,
    "dashes under unnamed dates": ",AAA,BBB\n-,-,-\n" + ROWS,
    "unknown name for dates": "Päivä,AAA,BBB\n" + ROWS,
    "R's short header": '"AAA" "BBB"\n"2021-03-12" 10.5 20.5\n"2021-03-15" 11.25 19.75\n',
    "row counter": ",Date,AAA,BBB\n0,2021-03-12,10.5,20.5\n1,2021-03-15,11.25,19.75\n",
    "saved twice": "Unnamed: 0,Date,AAA,BBB\n0,2021-03-12,10.5,20.5\n1,2021-03-15,11.25,19.75\n",
    "dates last": "BBB,AAA,Date\n20.5,10.5,2021-03-12\n19.75,11.25,2021-03-15\n",
    "title and footer": "Prices\nDate,2021-04-01\n\nDate,AAA,BBB\n" + ROWS + "\nSource: us, 2021\n",
    "dated title": "2021-04-01\n,AAA,BBB\n" + ROWS,
    "totals": "Date,AAA,BBB\n" + ROWS + "Average,10.875,20.125\n",
    "row count": "Date,AAA,BBB\n" + ROWS + "Rows exported,2\n",
    "remarks": "Date,AAA,BBB,Note\n2021-03-12,10.5,20.5,ok\n2021-03-15,11.25,19.75,\n",
    "trailing separators": "Date,AAA,BBB\n2021-03-12,10.5,20.5,\n2021-03-15,11.25,19.75,,\n",
    "two files joined": "Date,AAA,BBB\n2021-03-12,10.5,20.5\nDate,AAA,BBB\n2021-03-15,11.25,19.75",
    "Excel's hint": "sep=;\nDate;AAA;BBB\n12.03.2021;10,5;20,5\n15.03.2021;11,25;19,75\n",
    "pipes": "Date|AAA|BBB\n" + ROWS.replace(",", "|"),
    "on its side": "Ticker,2021-03-12,2021-03-15,2021-03-16\nAAA,10.5,11.25,\nBBB,20.5,19.75,\n",
    "ticker row alone": "Ticker,AAA,BBB\nDate,,\n" + ROWS,
    "yfinance": "Price,Close,Close,High,High\nTicker,AAA,BBB,AAA,BBB\nDate,,,,\n"
    "2021-03-12,10.5,20.5,1,1\n2021-03-15,11.25,19.75,1,1\n",
    "yfinance by ticker": "Ticker,AAA,AAA,BBB,BBB\nPrice,Open,Close,Open,Close\nDate,,,,\n"
    "2021-03-12,1,10.5,1,20.5\n2021-03-15,1,11.25,1,19.75\n",
    "yfinance with a failed ticker": "Price,Adj Close,Close,Close,Close\nTicker,CCC,AAA,BBB,CCC\n"
    "Date,,,,\n2021-03-12,,10.5,20.5,\n2021-03-15,,11.25,19.75,\n",
    "merged fields": ",Close,,Adj Close,\nDate,AAA,BBB,AAA,BBB\n"
    "2021-03-12,1,1,10.5,20.5\n2021-03-15,1,1,11.25,19.75\n",
    "flattened": "Date,Close_AAA,Close_BBB,Adj Close_AAA,Adj Close_BBB\n"
    "2021-03-12,1,1,10.5,20.5\n2021-03-15,1,1,11.25,19.75\n",
    "tuples": "Date,\"('Close', 'AAA')\",\"('Close', 'BBB')\"\n" + ROWS,
    "Bloomberg": ",AAA US Equity,BBB US Equity\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST\n"
    + ROWS,
    "Bloomberg, own dates": "AAA US Equity,,,BBB US Equity,\nDate,PX_LAST,,Date,PX_LAST\n"
    "3/12/2021,10.5,,3/15/2021,19.75\n3/15/2021,11.25,,3/12/2021,20.5\n",
    "own dates": "Date,AAA,Date.1,BBB\n"
    "2021-03-12,10.5,2021-03-15,19.75\n2021-03-15,11.25,2021-03-12,20.5\n",
}
LONG_HEADERS = [
    "Date,Symbol,Adj Close",
    "date,Name,close",
    "date,TICKER,PRC",
    "datadate,tic,prccd",
    "DlyCalDt,Ticker,DlyPrc",
    "Date,Instrument,Price Close",
    "date,ticker,value",
    "Trade Date,Ticker Symbol,Closing Price (USD)",
]
LONG_ROWS = "20210312,AAA,10.5\n20210312,BBB,20.5\n20210315,bbb,19.75\n20210315,AAA,11.25\n"


def closes(market):
    assert list(market.prices.index) == list(pd.to_datetime(DAYS))
    return market.prices.to_dict("list")


@pytest.mark.parametrize("vendor", ONE_STOCK)
def test_one_stock_is_named_by_its_file(load, vendor):
    assert closes(load(ONE_STOCK[vendor], "AAA.csv")) == {"AAA": AAA}


@pytest.mark.parametrize("vendor", NAMES_ITS_STOCK)
def test_a_ticker_in_the_file_beats_its_name(load, vendor):
    assert closes(load(NAMES_ITS_STOCK[vendor], "download.csv")) == {"AAA": AAA}


@pytest.mark.parametrize("form", TWO_STOCKS)
def test_wide_tables(load, form):
    assert closes(load(TWO_STOCKS[form])) == {"AAA": AAA, "BBB": BBB}


@pytest.mark.parametrize("header", LONG_HEADERS)
def test_long_tables(load, header):
    assert closes(load(f"{header}\n{LONG_ROWS}")) == {"AAA": AAA, "BBB": BBB}


@pytest.mark.parametrize(
    "tickers",
    [
        "NA,NAN",
        "LOW,OPEN",
        "DAY,TIME",
        "SYM,NAME",
        "LAST,PRC",
        "PRC.AX,LOW.L",
        "TRUE,NULL",
        "7203.T,0700.HK",
    ],
)
def test_tickers_that_look_like_something_else(load, tickers):
    expected = dict(zip(tickers.split(","), (AAA, BBB), strict=True))
    wide = ROWS.replace("\n", ",1,1\n")
    assert closes(load(f"Date,{tickers},X,Y\n{wide}")).items() >= expected.items()
    first, second = expected
    rows = LONG_ROWS.upper().replace("AAA", first).replace("BBB", second)
    assert closes(load(f"Date,Ticker,Close\n{rows}")) == expected


@pytest.mark.parametrize(
    ("name", "ticker"),
    [
        ("aapl.us.txt", "AAPL"),
        ("msft_us_d.csv", "MSFT"),
        ("d_us_d.csv", "D"),
        ("BRK.B.csv", "BRK-B"),
        ("BP.L.CSV", "BP.L"),
        ("KO Historical Data (1).csv", "KO"),
        ("daily_adjusted_IBM.csv", "IBM"),
        ("GE_2006-01-01_to_2018-01-01.csv", "GE"),
        ("DATA.csv", "DATA"),
        ("2020.HK.csv", "2020.HK"),
        ("ticker=XOM/part-0.csv", "XOM"),
    ],
)
def test_ticker_in_a_file_name(load, name, ticker):
    assert list(load(ONE_STOCK["Stooq"], name).prices) == [ticker]


def test_the_adjusted_close_is_preferred(load):
    market = load("Date,Close,Adj Close\n2021-03-12,100,98\n2021-03-15,98,98\n", "AAA.csv")
    assert market.log_returns["AAA"].iloc[1] == 0
    assert market.notes == ()


def test_raw_closes_fill_no_hole_in_adjusted_ones_and_are_warned_of(load):
    market = load(
        "Date,Ticker,Close,Adj Close\n2021-03-12,AAA,50,10.5\n2021-03-15,AAA,51,\n"
        "2021-03-12,BBB,20.5,\n2021-03-15,BBB,19.75,\n"
    )
    assert market.prices.fillna(-1).to_dict("list") == {"AAA": [10.5, -1], "BBB": BBB}
    assert "no adjusted close for BBB," in market.notes[0]


def test_sectors_beside_prices_are_dated(write):
    path = write(
        "date,ticker,adj close,sector\n2021-03-15,AAA,2,Energy\n2021-03-12,AAA,1,Technology\n"
        "2021-03-12,BBB,1,\n2021-03-15,BBB,1,Healthcare\n"
    )
    market = load_market(path)
    assert market.sectors.to_dict() == {"AAA": "Energy", "BBB": "Health Care"}
    assert market.sectors_on("2021-03-14")["AAA"] == "Information Technology"
    assert load_market(path, {"AAA": "Utilities"}).sectors.to_dict() == {"AAA": "Utilities"}
    wide = load_market(write("Date,AAA,BBB\nSector,Energy,Utilities\n" + ROWS))
    assert wide.sectors.to_dict() == {"AAA": "Energy", "BBB": "Utilities"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("Date,AAA,BBB\n", "no column of dates"),
        (ROWS, "no column of dates under a header"),
        ("<html><body>Too many requests</body></html>", "no column of dates"),
        ("Date\n2021-03-12\n", "no prices"),
        ("Date,AAA\n2021-03-12,\n", "no prices"),
        ("Date,Open,High,Low,Volume\n2021-03-12,1,2,1,9\n", "no column of closes"),
        ("Date,Ticker,Return\n2021-03-12,AAA,0.1\n", "values=.returns"),
        ("Date,Close,Close\n" + ROWS, "no row says whose"),
        ("Date,Close,Close.1\n" + ROWS, "no row says whose"),
        ("Date,AAA,BBB\n" + ROWS + "2021-03-16,12", "row 4: 2 cells, but the header has 3"),
        ("Date,AAA,BBB\n2021-03-12,10,5,20,5\n", "row 2: 5 cells, but the header has 3"),
        ("Date,AAA,BBB\n" + ROWS + "\n2021-02-30,1,1\n", "row 5: '2021-02-30' is not a date"),
        ("Date,AAA,BBB\n2O21-03-11,1,1\n" + ROWS, "row 2: '2O21-03-11' is not a date"),
        ("Date,AAA,BBB\n" + ROWS + ",1.5,1\n", "row 4: prices have no date"),
        ("Date,AAA,BBB\n" + ROWS + "2021-03-16,1,#REF!\n", "row 4: '#REF!' for BBB on 2021-03-16"),
        ("Date,AAA,BBB\n" + ROWS + "2021-03-16,1,(2.5)\n", "BBB has a price of -2.5 on 2021-03-16"),
        ("Date,AAA,BBB\n" + ROWS + "2021-03-16,inf,1\n", "AAA has a price of inf on 2021-03-16"),
        ("Date,Ticker,Close\n2021-03-12,,1.5\n", "row 2: a price has no ticker"),
        ('Date,Ticker,Close,Note\n2021-03-12,A,1.5,"x\n2021-03-15,A,1.5,y\n', "quotation mark"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(load, content, message):
    with pytest.raises(InputError, match=rf"prices\.csv.*{message}"):
        load(content)


@pytest.mark.parametrize(
    ("name", "first_day", "tickers", "column"),
    [
        ("investing_com_stock", "2024-10-08", 1, "Price"),
        ("kaggle_long", "2023-01-03", 5, "Adj Close"),
        ("long_with_sector", "2020-01-02", 4, "close"),
        ("nasdaq_com", "2024-12-19", 1, "Close/Last"),
        ("stooq_web", "1986-03-13", 1, "Close"),
        ("yahoo_old_download", "2018-01-02", 1, "Adj Close"),
        ("yahoo_pre2017_download", "2014-02-25", 1, "Adj Close"),
        ("yfinance_close_wide", "2020-01-02", 10, "^(?!Date)"),
        ("yfinance_multi", "2023-01-03", 3, "Close"),
        ("yfinance_single_3header", "2020-01-02", 1, "Close"),
        ("yfinance_single_history", "2010-01-04", 1, "Close"),
        ("yfinance_single_stray_ticker_row", "2005-10-07", 1, "Close"),
    ],
)
def test_published_files(real_data, name, first_day, tickers, column):
    path = real_data / "layouts" / f"{name}.csv"
    prices = load_market(path, {"AAA": "Energy"}).prices
    cells = pd.read_csv(path, dtype=str).filter(regex=column).stack().str.lstrip("$")
    assert (prices.index[0], prices.shape[1]) == (pd.Timestamp(first_day), tickers)
    assert prices.sum().sum() == pytest.approx(pd.to_numeric(cells, errors="coerce").sum())


def test_published_sector_tables(real_data):
    assert read_sectors(real_data / "layouts/kaggle_companies.csv")["AAPL"].startswith("Inform")
    assert read_sectors(real_data / "layouts/wikipedia_constituents.csv")["MMM"] == "Industrials"


def test_an_infinite_return_is_not_called_a_price(tmp_path):
    path = tmp_path / "returns.csv"
    path.write_text("Date,AAA,BBB\n2021-03-12,0.01,0.02\n2021-03-15,inf,0.01\n")
    with pytest.raises(InputError, match=r"AAA has a return of inf on 2021-03-15\. Correct it"):
        load_market(path, values="returns")
