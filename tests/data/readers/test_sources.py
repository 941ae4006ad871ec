"""Folders, archives, duplicates and limits."""

import gzip
import io
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fairfolio import InputError
from fairfolio.data import check_market, load_market
from fairfolio.data.readers import limits, text
from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.loading import read_market

SECTORS = {"AAA": "Energy"}
WIDE = "Date,AAA,BBB\n2021-03-12,10.5,20.5\n2021-03-15,11.25,19.75\n"


def test_one_file_in_a_folder_settles_what_another_leaves_open(write):
    write('Date,Adj Close\n03/04/2020,"1,234"\n', "stocks/AAA.csv")
    folder = write('Date,Adj Close\n14/04/2020,"2,5"\n', "stocks/BBB.csv").parent
    assert load_market(folder, SECTORS).prices.loc["2020-04-03", "AAA"] == 1.234


def test_a_folder_names_the_files_that_it_leaves_out(write):
    write("Read me.", "stocks/README.txt")
    write("", "stocks/GONE.csv")
    write(b"\0\5\x16\7", "stocks/._prices.csv")
    sectors = write("ticker,sector,date,price\nAAA,Energy,2021-03-12,9.5\n", "stocks/sectors.csv")
    market = load_market(write(WIDE, "stocks/prices.csv").parent, sectors)
    assert market.prices["AAA"].tolist() == [10.5, 11.25]
    (note,) = market.notes
    assert note.endswith("GONE.csv, README.txt.")


def test_a_bad_price_in_a_folder_names_its_file(write):
    write("Date,Close\n2021-03-12,1\n", "stocks/AAA.csv")
    folder = write("Date,Close\n2021-03-12,-1\n", "stocks/BBB.csv").parent
    with pytest.raises(InputError, match=r"BBB\.csv: BBB has a price of -1 on 2021-03-12"):
        load_market(folder)


def test_row_numbers_hold_across_blocks_and_quoted_line_breaks(load, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_CHARACTERS", 50)
    rows = "".join(f'2021-03-{day},AAA,1.5,"two\nlines"\n' for day in range(10, 20))
    with pytest.raises(InputError, match="row 22: 'x' for AAA"):
        load(f"Date,Ticker,Close,Note\n{rows}2021-03-22,AAA,x,\n")


def test_other_worksheets_are_named(tmp_path):
    prices = pd.read_csv(io.StringIO(WIDE), index_col=0)
    with pd.ExcelWriter(tmp_path / "book.xlsx") as workbook:
        pd.DataFrame({"About": ["Prices"]}).to_excel(workbook, sheet_name="Notes")
        prices.to_excel(workbook, sheet_name="Closes")
        prices.diff().to_excel(workbook, sheet_name="Changes")
        pd.Series(SECTORS, name="sector").to_excel(workbook, sheet_name="Sectors")
    market = load_market(tmp_path / "book.xlsx", tmp_path / "book.xlsx")
    assert market.prices["AAA"].tolist() == [10.5, 11.25]
    assert market.sectors.to_dict() == SECTORS
    assert "not the other sheets: Changes" in market.notes[0]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (WIDE + "2021-03-16,,\n", "no stock has a price: 2021-03-16"),
        ("Date,AAA,BBB\n2021-03-12,1,\n", "no price: BBB"),
        ("Date,,AAA\n2021-03-12,2.5,1\n", "no name, at position 2"),
        (WIDE + "2021-03-13,1,1\n", "1 weekend day, the first on 2021-03-13"),
        ("Date,AAA\n" + "".join(f"2021-0{month}-01,1\n" for month in range(1, 8)), "not daily"),
    ],
)
def test_nothing_is_left_out_or_assumed_silently(load, content, note):
    assert note in " ".join(load(content).notes)


def test_identical_duplicates_are_dropped_with_a_note_and_a_finding(load):
    market = load(WIDE + "2021-03-12,10.5,20.5\n")
    assert market.fingerprint() == load(WIDE).fingerprint()
    assert "dropped 2 duplicates" in market.notes[0]
    (finding,) = check_market(market).of_kind("duplicate")
    assert (finding.tickers, str(finding.start)) == (("AAA", "BBB"), "2021-03-12")


@pytest.mark.parametrize(
    "content",
    [
        WIDE + "2021-03-12,10.75,20.5\n",
        "Date,AAA,AAA\n2021-03-12,10.5,10.75\n2021-03-15,1,\n",
        "Date,AAA,aaa\n2021-03-12,10.5,10.75\n2021-03-15,1,\n",
        "Date,Ticker,Close\n2021-03-12 10:00,AAA,10.5\n2021-03-12 10:00,AAA,10.75\n20210315,AAA,1",
    ],
)
def test_conflicting_duplicates_stop_a_load_and_reach_the_check(write, content):
    with pytest.raises(InputError, match=r"2021-03-12 gives AAA two prices, 10\.5 and 10\.75"):
        load_market(write(content), SECTORS)
    market, _ = read_market(write(content), SECTORS, None, Conventions())
    finding = check_market(market).of_kind("duplicate")[0]
    assert finding.tickers == ("AAA",)
    assert finding.detail == "2021-03-12 is listed more than once, with different prices"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(WIDE.encode())[:-12], "damaged or cut short"),
        (b"\x1f\x8b" + b"x" * 40, "damaged or cut short"),
        (b"PK\3\4" + b"x" * 40, "damaged or cut short"),
        (b"PAR1" + b"x" * 40, "as Parquet"),
        (b"\xd0\xcf\x11\xe0" + b"x" * 40, "as a spreadsheet"),
        (bytes(range(256)) * 4 + bytes(100), "not a text file"),
    ],
    ids=range(6),
)
def test_damaged_files(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_paths_that_lead_to_no_prices(tmp_path):
    for path, message in [
        (tmp_path / "absent.csv", r"absent\.csv: No such file"),
        (tmp_path, "holds no CSV"),
        ("", "is not a path"),
        ("https://example.invalid/prices.csv", "Download the file"),
        ([1, 2], "must be a path or a table"),
    ]:
        with pytest.raises(InputError, match=message):
            load_market(path)


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, len(WIDE)), st.integers(0, 3), st.text(',;"\n\r\t .-/0A\0é', max_size=4))
def test_a_mangled_file_loads_or_is_refused_in_plain_words(load, at, cut, inserted):
    try:
        outcome = load(WIDE[:at] + inserted + WIDE[at + cut :]).prices
    except InputError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert "prices.csv" in outcome
        assert "\n" not in outcome
    else:
        assert outcome.min().min() > 0


def test_the_limits_are_well_above_5000_stocks_over_40_years():
    prices = 5000 * 40 * 252
    assert prices * 4 < limits.MAX_PRICES
    assert prices * 300 < limits.MAX_BYTES


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_counts_what_a_file_expands_to(load, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_BYTES", 5000)
    with pytest.raises(InputError, match="more than the limit"):
        load(pack(WIDE.encode() + b"\n" * 5000))


def test_the_size_limit_counts_a_folder_as_a_whole(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 5000)
    for name in "abc":
        path = write(gzip.compress(WIDE.encode() + b"\n" * 2000), f"stocks/{name}.csv.gz")
    with pytest.raises(InputError, match="stocks holds more than the limit"):
        load_market(path.parent)


def test_a_file_that_expands_absurdly_is_refused_early(load, monkeypatch):
    monkeypatch.setattr(limits, "EXPANSION_ALLOWED_UP_TO", 2**16)
    content = WIDE + "2021-03-12,10.5,20.5\n" * 100_000
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("prices.csv", content)
    for bomb in (gzip.compress(content.encode()), archive.getvalue()):
        with pytest.raises(InputError, match="200 times its size"):
            load(bomb)


def test_a_sparse_long_table_is_refused_before_it_is_laid_out():
    days = pd.date_range("1970-01-01", periods=16_000)
    table = pd.DataFrame({"date": days, "ticker": [f"S{n}" for n in range(len(days))], "close": 1})
    with pytest.raises(InputError, match="256,000,000 cells"):
        load_market(table)


def test_a_stray_cell_in_a_far_corner_is_refused(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active["A1"], workbook.active["XFD100000"] = "Date", 1
    workbook.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="the limit is"):
        load_market(tmp_path / "book.xlsx")
