"""Sector and membership tables."""

import pandas as pd
import pytest

from fairfolio import InputError
from fairfolio.data import load_market, read_membership, read_sectors

SECTORS = {"BRK-B": "Financials", "NA": "Health Care", "XYZ": "Health Care"}
SPELLS = [("BRK-B", "2010-02-16", ""), ("NA", "2001-03-04", "2019-05-06")]


@pytest.mark.parametrize(
    "content",
    [
        "ticker,sector\nBRK.B,Financials\nNA,Health Care\nXYZ,Health Care\nOLD,\nNEW,N/A\n",
        "BRK.B,Financials\nNA,Health Care\nXYZ,Health Care\n",
        "Aktie;Bereich\nBRK.B;Financials\nNA;Health Care\nXYZ;Health Care\n",
        ",sector\nBRK.B,Financials\nNA,Health Care\nXYZ,Health Care\n",
        ",Symbol,Sector\n0,BRK.B,Financials\n1,NA,Health Care\n2,XYZ,Health Care\n",
        'Our list\n\nIndustry,GICS Sector,Name,SYMBOL\nBanks,Financial Services,"B, Inc.",brk/b\n'
        'Drugs,healthcare,"N\nA",na\nDrugs,HEALTH_CARE,X,XYZ.US\n\nSource: our desk\n',
        'ticker, name, sector\nBRK B, "B, Inc.", Finance\nNA, N, Health\nXYZ, X, Health\n'
        "XYZ, X, Healthcare\n",
    ],
)
def test_sector_files(write, content):
    assert read_sectors(write(content)).to_dict() == SECTORS


@pytest.mark.parametrize(
    "source",
    [
        SECTORS | {"OLD": None},
        pd.Series(SECTORS),
        {"Financials": ["BRK.B"], "Healthcare": ["NA", "XYZ"]},
        pd.DataFrame({"Sector": SECTORS}),
        pd.DataFrame({"Sector": SECTORS.values(), "Symbol": SECTORS.keys()}, index=[7, 3, 5]),
    ],
)
def test_sectors_in_memory(source):
    assert read_sectors(source).to_dict() == SECTORS


def test_own_sectors_keep_their_first_spelling():
    sectors = read_sectors({"A": "Deep Sea", "B": "DEEP  SEA", "C": "'=1+1", 7203: 5})
    assert sectors.to_dict() == {"A": "Deep Sea", "B": "Deep Sea", "C": "=1+1", "7203": "5"}


def test_a_guessed_encoding_is_noted_where_it_shapes_a_name(write):
    prices = write("Date,AAA\n2021-03-12,1\n")
    sectors = write("ticker,sector\nAAA,Société\n".encode("cp1252"), "sectors.csv")
    market = load_market(prices, sectors)
    assert market.sectors["AAA"] == "Société"
    assert "encoding=" in market.notes[0]
    assert load_market(prices, sectors, encoding="cp1252").notes == ()
    long = write("date,ticker,adj close,sector\n2021-03-12,AAA,1,Société\n".encode("cp1252"))
    assert "encoding=" in load_market(long).notes[0]


def test_a_stray_byte_does_not_garble_the_rest(write):
    content = "ticker,name,sector\nA,?,Société\n".encode().replace(b"?", b"\xe9")
    assert read_sectors(write(content))["A"] == "Société"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("ticker,name\nA,Acme\nB,Bolt\n", "no header with the columns ticker and sector"),
        ("ticker,sector\n", "no rows"),
        ("ticker,sector\nA,\n", "no ticker has a sector"),
        ("ticker,sector\nBRK.B,Energy\nBRK-B,Utilities\n", "row 3: BRK-B is in 'Utilities'"),
        ("ticker,name,sector\nA,Acme, Inc.,Energy\n", "row 2: 4 cells"),
    ],
)
def test_bad_sector_files(write, content, message):
    with pytest.raises(InputError, match=message):
        read_sectors(write(content))


def spells(source, **options):
    table = read_membership(source, **options).to_csv(index=False, header=False)
    return [tuple(line.split(",")) for line in table.splitlines()]


@pytest.mark.parametrize(
    "content",
    [
        "ticker,start,end\nNA,2001-03-04,2019-05-06\nBRK.B,2010-02-16,\n",
        "ticker,start,end\nBRK.B,2010-02-16\nNA,2001-03-04,2019-05-06\n\nAs of 2021\n",
        "Members\nDate removed;Symbol;Date added\npresent;brk.b;16.02.2010\n6.5.2019;na;4.3.2001\n",
        "tic,from,thru\nBRK.B,20100216,99991231\nNA,20010304,20190505\n",
        'date,tickers\n2001-03-04,NA\n2010-02-16,"NA,BRK.B"\n2019-05-06,BRK.B\n',
    ],
)
def test_membership_files(write, content):
    assert spells(write(content)) == SPELLS


@pytest.mark.parametrize(
    "source",
    [
        {"BRK.B": "2010-02-16", "NA": ("2001-03-04", "2019-05-06")},
        pd.Series({"BRK.B": [("2010-02-16", None)], "NA": [("2001-03-04", "2019-05-06")]}),
        pd.DataFrame(SPELLS, columns=["ticker", "start", "end"]).set_index("ticker"),
        pd.DataFrame(SPELLS, columns=["ticker", "start", "end"]).astype(
            {"start": "M8[ns]", "end": "M8[ns]"}
        ),
    ],
)
def test_membership_in_memory(source):
    assert spells(source) == SPELLS


def test_membership_may_have_no_start_or_no_end(write):
    assert spells(write("ticker,start,end\nA,,2019-05-06\n")) == [("A", "", "2019-05-06")]
    assert spells(write("Symbol,Date added\nA,2019-05-06\n")) == [("A", "2019-05-06", "")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("ticker,start,end\nA,03/04/2020,\n", "row 2: '03/04/2020'.*date_order="),
        ("ticker,start,end\nA,2020-01-01,soon\n", "row 2: 'soon' for 'A' is not a date"),
        ("ticker,start,end\nA,2020-01-01,2019-01-01\n", r"csv: Membership of A ends on 2019-01-01"),
        ("ticker,start,end\n,2020-01-01,\n", "row 2: dates have no ticker"),
        ("ticker,start,finito\nA,2020-01-01,2021-01-01\n", "ticker, start and end"),
    ],
)
def test_bad_membership_files(write, content, message):
    with pytest.raises(InputError, match=message):
        read_membership(write(content))


@pytest.mark.parametrize("name", ["ending", "MbrEndDt", "thru"])
def test_a_vendors_last_day_in_is_a_day_in(write, name):
    found = spells(write(f"ticker,start,{name}\nAAA,2001-03-05,2019-12-31\n"))
    assert found == [("AAA", "2001-03-05", "2020-01-01")]


def test_changes_mixed_with_full_lists(write):
    rows = [
        *(f"2021-06-30,current,{ticker}" for ticker in "ACE"),
        "2021-04-12,added,C",
        "2021-04-12,removed,B",
        *(f"2020-12-31,historical,{ticker}" for ticker in "ABD"),
        "2019-01-07,added,D",
    ]
    assert spells(write("\n".join(["date,action,ticker", *rows]))) == [
        ("A", "", ""),
        ("B", "", "2021-04-12"),
        ("C", "2021-04-12", ""),
        ("D", "2019-01-07", "2021-06-30"),
        ("E", "2021-06-30", ""),
    ]


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("股票代码,股票名称,所属行业", "utf-8"),
        ("股票代码,股票名称,所属行业", "gbk"),
        ("证券代码,证券简称,申万一级行业", "utf-8"),
        ("代码,名称,板块名称", "utf-8"),
        ("コード,銘柄名,33業種区分", "utf-8"),
        ("종목코드,종목명,업종명", "utf-8"),
    ],
)
def test_sector_tables_in_east_asian_languages(write, header, encoding):
    content = f"{header}\n000001,平安银行,银行\n600519,贵州茅台,食品饮料\n".encode(encoding)
    assert read_sectors(write(content)).to_dict() == {"000001": "银行", "600519": "食品饮料"}
