"""Matching sector and membership tables to the prices."""

import pandas as pd
import pytest

from fairfolio import InputError
from fairfolio.data import load_market, read_membership, read_sectors
from fairfolio.rolling import schedule
from tests.data.readers.vendors import PRICES

A, B, C = "2021-03-15", "2021-03-16", "2021-03-17"


def market_of(tickers, sectors, membership=None, **options):
    prices = PRICES.iloc[:, : len(tickers)].set_axis(tickers, axis=1)
    return load_market(prices, sectors, membership, **options)


@pytest.mark.parametrize(
    ("tickers", "content"),
    [
        (["XS01", "XS02"], "Company,Sector,ISIN\nAcme,Oil,XS01\nBolt,Gas,XS02\n"),
        (["XS01", "XS02"], "ticker;sector;kennung\nAAA;Oil;xs01\nBBB;Gas;xs02\n"),
        (["XS01", "XS02"], "Sector\tTunnus\tNimi\nOil\tXS01\tAcme\nGas\tXS02\tBolt\n"),
        (["AAA", "BBB"], "Ticker,Sector\nAAA,Oil\nBBB,Gas\n-,Cash\n-,Other\nZ,Oil\nZ,Gas\n"),
        (["000001", "000333"], ",code,sector\n0,1,Oil\n1,333.0,Gas\n"),
        (["700.HK", "9.HK"], "code,sector\n0700.HK,Oil\n0009.HK,Gas\n"),
        (["BFB", "MKC-V"], "ticker,sector\nBF.B,Oil\nMKC.V,Gas\n"),
        (["BRK-A", "BRK-B"], "ticker,sector\nBRKA,Oil\nBRKb,Gas\n"),
    ],
)
def test_a_table_is_keyed_by_the_column_that_matches(write, tickers, content):
    market = market_of(tickers, write(content))
    assert market.sectors.to_dict() == dict(zip(tickers, ["Oil", "Gas"], strict=True))


@pytest.mark.parametrize(
    ("tickers", "keys"),
    [(["01", "001"], ["1"]), (["001"], ["1", "01"]), (["BP.L"], ["BPL"]), (["AB-C"], ["A-BC"])],
)
def test_a_match_that_is_not_unique_or_crosses_exchanges_is_none(tickers, keys):
    assert market_of(tickers, dict.fromkeys(keys, "Oil")).sectors.empty


def test_where_nothing_matches_both_sides_are_shown():
    market = market_of(["AAA", "BBB"], {"XS01": "Oil", "XS02": "Gas"})
    shown = "No ticker of the prices (AAA, BBB) is in the sector table (XS01, XS02)"
    assert market.notes[0].startswith(shown)
    with pytest.raises(InputError) as refusal:
        schedule(market, window=5)
    assert shown in str(refusal.value)


@pytest.mark.parametrize(
    "content",
    [
        "ticker,gsector\nAAA,10\nBBB,45\n",
        "AAA,10\nBBB,45\n",
        "Symbol;Kod\nAAA;10102010\nBBB;45103010\n",
        "tic\tGICS\nAAA\t10.0\nBBB\t45.0\n",
    ],
)
def test_gics_codes_are_sectors(write, content):
    assert read_sectors(write(content)).tolist() == ["Energy", "Information Technology"]


@pytest.mark.parametrize(
    "content",
    [
        "ticker,weight\nAAA,0.25\nBBB,0.25\nCCC,0.5\n",
        "ticker,weight\nAAA,10\nBBB,45\nCCC,45\n",
        "Symbol;Anteil\nAAA;1,5%\nBBB;2,5%\nCCC;3,5%\n",
        "ticker,siccd\nAAA,2010\nBBB,2010\nCCC,3510\n",
        "ticker,cluster\nAAA,1\nBBB,1\nCCC,2\n",
    ],
)
def test_other_numbers_are_sectors_only_if_the_user_chooses_them(write, content):
    with pytest.raises(InputError, match=r"no GICS codes.*columns=..sector.: .NAME.."):
        read_sectors(write(content))
    assert len(read_sectors(write(content), columns={"sector": "2"})) == 3


def test_gics_names_show_the_column_of_sectors(write):
    path = write("Firma,Kennung,Bereich\nA AG,AAA,Energy\nB AG,BBB,Utilities\n")
    assert market_of(["AAA", "BBB"], path).sectors.tolist() == ["Energy", "Utilities"]


def test_a_months_members_count_from_its_end(write):
    spells = read_membership(write("month,AAA\n2021-01,1\n2021-02,0\n"))
    assert spells.to_csv(index=False, header=False).split() == ["AAA,2021-01-31,2021-02-28"]


def test_grouping_by_another_column(write):
    path = write("ticker,sector,Country,gind\nAAA,Energy,IT,101020\nBBB,Energy,NA,101010\n")
    assert market_of(["AAA", "BBB"], path, group_by="country").sectors.tolist() == ["IT", "NA"]
    assert read_sectors(path, group_by="gind").tolist() == ["101020", "101010"]
    long = write(f"date,ticker,close,sector,land\n{A},AAA,1.5,Oil,IT\n{A},BBB,2.5,Oil,FR\n")
    assert load_market(long, group_by="land").sectors.tolist() == ["IT", "FR"]


@pytest.mark.parametrize(
    "content",
    [
        f"date,AAA,BBB,CCC\n{A},1,1,0\n{B},1,0,0\n{C},1,1,0\n",
        f"bbb;Datum;aaa\nTRUE;{C};TRUE\nFALSE;{B};TRUE\nTRUE;{A};TRUE\n",
        f",AAA,BBB\n{A},1.0,1.0\n{B},1.0,\n{C},1.0,1.0\n",
        f"date,AAA,BBB,Note\n{A},1E+00,１,ok\n{B},1,0,\n{C},1,1,\nTotal,3,2,\n",
        f"ticker,{A},{B},{C}\nAAA,1,1,1\nBBB,1,0,1\n",
        f"date,ticker,action\n{A},AAA,add\n{A},BBB,Added\n{B},BBB,REMOVE\n{C},BBB,add\n",
        f"Change|Symbol|Effective Date\n+|AAA|{A}\n+|BBB|{A}\n-|BBB|{B}\n+|BBB|{C}\n",
        f'Date,Added,Removed\n{C},BBB,\n{B},,BBB\n{A},"AAA,BBB",\n',
        f"date,ticker,member\n{A},AAA,1\n{A},BBB,1\n{A},CCC,0\n{B},BBB,0\n{C},BBB,1\n",
        f"AAA,{A},\nBBB,{A},{B}\nBBB,{C},\n",
        f"{A}\t{B}\tbbb\n{C}\t\tbbb\n{A}\t\taaa\n",
        f'{A},"AAA,BBB"\n{B},AAA\n{C},"AAA,BBB"\n',
        f"Date,Added Ticker,Name,Removed Ticker\n{A},AAA,A,\n{A},BBB,B,\n{B},,,BBB\n{C},BBB,B,\n",
        f"{A},AAA,add\n{A},BBB,add\n{B},BBB,drop\n{C},BBB,add\n",
    ],
)
def test_the_forms_of_membership(write, content):
    spells = read_membership(write(content)).to_csv(index=False, header=False).split()
    assert spells == [f"AAA,{A},", f"BBB,{A},{B}", f"BBB,{C},"]


def test_a_stock_that_is_only_removed_was_a_member_from_the_start(write):
    spells = read_membership(write(f"date,added,removed\n{B},AAA,BBB\n"))
    assert spells.to_csv(index=False, header=False).split() == [f"AAA,{B},", f"BBB,,{B}"]


def test_a_priced_stock_in_no_spell_is_named():
    table = pd.DataFrame({"Name": ["Acme"], "Code": [1], "from": [A], "thru": [None]})
    market = market_of(["001", "002"], {"001": "Oil", "002": "Gas"}, table)
    assert list(market.members_on(B)) == ["001"]
    assert market.notes[-1].endswith("no spell for them: 002.")
