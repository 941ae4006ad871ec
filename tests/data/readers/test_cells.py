"""Dates and numbers in their usual spellings."""

from datetime import date

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairfolio import InputError
from fairfolio.data import load_market

SECTORS = {"AAA": "Energy"}


def read(dates, prices, **options):
    return load_market(pd.DataFrame({"Date": dates, "AAA": prices}), SECTORS, **options).prices


def price_cells(cells, **options):
    return read(pd.bdate_range("2021-03-01", periods=len(cells)), cells, **options)["AAA"].tolist()


@pytest.mark.parametrize(
    "cell",
    [
        *[
            "2021-03-15",
            "2021/3/15",
            "2021.03.15",
            "20210315",
            "15/03/2021",
            "3/15/21",
            "15.03.2021",
            "15-Mar-21",
        ],
        *[
            "15MAR2021",
            "2021-Mar-15",
            "44270",
            "44270.67",
            "1615766400",
            "1615766400000",
            "2021年3月15日",
        ],
        *("March 15th, 2021", "Mon, 15 Mar 2021", "15. März 2021", "15 de marzo de 2021"),
        *("3/15/2021 4:00 PM", "2021-03-15T00:00:00+09:00", "2021-03-15 23:00:00-05:00"),
        "Mon Mar 15 2021 00:00:00 GMT+0900",
        20210315,
        44270.0,
        date(2021, 3, 15),
        pd.Timestamp("2021-03-15 00:00", tz="Asia/Tokyo"),
        pd.Timestamp("2021-03-15 23:00", tz="America/New_York"),
    ],
    ids=str,
)
def test_date_spellings(cell):
    assert read([cell], [1.5]).index[0] == pd.Timestamp("2021-03-15")


@given(
    st.dates(date(1950, 1, 1), date(2030, 1, 1)),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d %B %Y", "%b %d, %Y"]),
)
def test_a_month_of_dates_needs_no_option(start, form):
    days = pd.bdate_range(start, periods=22)
    assert list(read(days.strftime(form), 1.5).index) == list(days)


def test_ambiguous_dates_name_the_option_that_settles_them(load):
    content = "Date,AAA\n01/01/2020,1\n03/04/2020,1\n"
    with pytest.raises(InputError, match=r"row 3: '03/04/2020'.*date_order=.dmy"):
        load(content)
    assert load(content, date_order="dmy").prices.index[1] == pd.Timestamp("2020-04-03")
    assert load(content, date_order="mdy").prices.index[1] == pd.Timestamp("2020-03-04")


@pytest.mark.parametrize(
    ("dates", "options", "message"),
    [
        (["13/01/2020", "14/01/2020", "01/15/2020"], {}, "row 3: '01/15/2020' has the month first"),
        (["13/01/2020"], {"date_order": "mdy"}, "day first, but date_order= is mdy"),
        (["20/01/13", "20/01/14", "20/01/15"], {}, "may start with its year"),
        (["2020-01-13"], {"date_order": "ymd"}, "must be dmy or mdy"),
    ],
)
def test_dates_that_contradict(dates, options, message):
    with pytest.raises(InputError, match=message):
        read(dates, 1.5, **options)


@pytest.mark.parametrize(
    "cell",
    [
        *[
            "1234.5",
            "1,234.50",
            "1.234,5",
            "1234,5",
            "1'234.5",
            "$1,234.50",
            "US$1234.5",
            "1.2345E+03",
            "+1234.5",
        ],
        *("1 234,5", "1\u202f234,50\xa0€", "USD 1234.5", "1234.5 CHF", " 1234.5 ", "１２３４.５"),
    ],
)
def test_number_spellings(cell):
    assert price_cells([cell]) == [1234.5]


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#N/A", "#N/A N/A", "null", "-", "—", None])
def test_missing_prices(cell):
    assert price_cells(["1.5", cell, "2"]) == [1.5, 2]


@pytest.mark.parametrize("cell", ["1.2M", "5%", "about 12", "1.2.3", "12 34", "1-2", "0x10", True])
def test_text_that_is_no_price(cell):
    with pytest.raises(InputError, match="for AAA on 2021-03-02 is not a price"):
        price_cells(["1.5", cell])


@given(st.lists(st.floats(0.01, 1e7), min_size=1, max_size=5), st.sampled_from(" '."))
def test_decimal_commas_lose_no_digit(numbers, group):
    cells = [f"{number:,.4f}".translate({ord(","): group, ord("."): ","}) for number in numbers]
    assert price_cells(cells, values="prices") == [round(number, 4) for number in numbers]


def test_three_digits_after_a_mark_are_settled_by_other_cells_or_the_option():
    assert price_cells(["1,234", "1,234.5"]) == [1234, 1234.5]
    assert price_cells(["1,234", "1,5"]) == [1.234, 1.5]
    assert price_cells(["1.234", "999,5"]) == [1234, 999.5]
    assert price_cells(["1.234", "1.235"]) == [1.234, 1.235]
    assert price_cells(["1,234"], decimal=",") == [1.234]
    assert price_cells(["1,234"], decimal=".") == [1234]
    for cells in (["1,234", "1,250"], ["998", "1.002"]):
        with pytest.raises(InputError, match="decimal="):
            price_cells(cells)


def test_two_decimal_marks_in_one_table_are_refused():
    with pytest.raises(InputError, match=r"row 3: '1,5' for AAA.*other prices have '\.'"):
        price_cells(["1.5", "1.25", "1,5"])


def test_a_spreadsheets_true_numbers_ignore_the_decimal_comma_of_its_text():
    assert price_cells([1.234, "1,5"]) == [1.234, 1.5]
