from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairfolio import InputError, backtest
from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.dated import TABLE_SUFFIXES, read_dated
from fairfolio.data.readers.stamps import as_known
from fairfolio.storage.folders import spreadsheet_text

DAYS = pd.DatetimeIndex(["2020-01-31", "2020-02-29", "2020-03-31"], name="date").as_unit("us")
TABLE = pd.DataFrame(
    {"Close": [-1.5, 0.0, 2.25], "Volume": [1e9, np.nan, -3.0], "brk.b": [0.125, 1e-7, 4.0]}, DAYS
)


def read_dated_table(source, name, **options):
    table = read_dated(source, name, Conventions(**options))
    stamps, *_ = table.stamps.values()
    return as_known(table.name, table.numbers(list(table.values)), stamps, [])[0]


@pytest.fixture
def read(tmp_path):
    def read(source, **options):
        if isinstance(source, str):
            (tmp_path / "mine.csv").write_text(source, "utf-8")
            source = tmp_path / "mine.csv"
        return read_dated_table(source, "the signal", **options)

    return read


def by_day(table):
    return {f"{day:%Y-%m-%d}": value for day, value in table.iloc[:, 0].items()}


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("t.csv", pd.DataFrame.to_csv),
        ("t.csv.gz", pd.DataFrame.to_csv),
        ("t.csv.zip", pd.DataFrame.to_csv),
        ("t.parquet", pd.DataFrame.to_parquet),
        ("t.xlsx", pd.DataFrame.to_excel),
        ("t.txt", lambda t, path: t.to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y")),
        ("t.tsv", lambda t, path: t.to_csv(path, sep="\t", encoding="utf-16")),
        ("t.csv", lambda t, path: t.reset_index().to_csv(path)),
        ("t.csv", lambda t, path: t.rename_axis(None).to_period("M").to_csv(path)),
        ("t.parquet", lambda t, path: t.to_period("M").to_parquet(path)),
    ],
)
def test_every_format_gives_the_same_table(tmp_path, name, save):
    save(TABLE.iloc[[2, 0, 1]], tmp_path / name)
    assert name.endswith(TABLE_SUFFIXES)
    pd.testing.assert_frame_equal(read_dated_table(tmp_path / name, "unused"), TABLE)


@pytest.mark.parametrize(
    "dates",
    [
        DAYS,
        DAYS.date,
        DAYS.strftime("%m/%d/%Y"),
        DAYS.strftime("%Y%m%d").astype(int),
        DAYS.tz_localize("Asia/Tokyo"),
        (DAYS + pd.Timedelta(hours=15)).tz_localize("America/New_York"),
        DAYS.to_period("M"),
        DAYS.to_period("M").astype(object),
        DAYS.strftime("%Y-%m"),
        DAYS.strftime("%b %Y"),
        [202001, 202002, 202003],
    ],
)
def test_dates_may_be_the_index_or_a_column(read, dates):
    indexed = TABLE.set_axis(pd.Index(dates).rename(None))
    column = TABLE.reset_index(drop=True).assign(Date=dates).iloc[[1, 2, 0]]
    for source in (indexed, column):
        pd.testing.assert_frame_equal(read(source), TABLE)


@pytest.mark.parametrize(
    ("period", "last"), [("Y", "2020-12-31"), ("Q", "2020-03-31"), ("W", "2020-02-02")]
)
def test_a_period_is_known_on_its_last_day(read, period, last):
    series = pd.Series([1.0], DAYS[:1].to_period(period))
    assert by_day(read(series)) == {last: 1}
    if period != "Y":
        assert by_day(read(series.to_csv())) == {last: 1}


@pytest.mark.parametrize(
    "form",
    [None, "%Y-%m-%d %H:%M:%S%z", "%Y-%m-%dT%H:%M", "%d %b %Y %I:%M %p", "%Y%m%dT%H%M%S"],
)
def test_the_last_time_of_a_day_counts(read, form):
    times = ["2020-03-09 15:00", "2020-03-09 09:30", "2020-03-10 00:10", "2020-03-09 12:15"]
    series = pd.Series([3, 1, 4, 2], pd.DatetimeIndex(times, tz="America/New_York"))
    table = read(series.to_csv(date_format=form) if form else series)
    assert by_day(table) == {"2020-03-09": 3, "2020-03-10": 4}


def test_times_in_different_zones_are_compared_as_instants(read):
    text = "date,x\n2020-11-01 01:10-05:00,2\n2020-11-01 01:30-04:00,1\n"
    assert by_day(read(text)) == {"2020-11-01": 2}


def test_labels_stay_as_written(read):
    labels = ["value", "Adj Close", "=risk", "'quoted", "NA", "a", "A", "DT"]
    header = ",".join(f" {spreadsheet_text(label)} " for label in labels)
    table = read(f"My signals\n\n,{header},\n2020-03-09,1,2,3,4,5,6,7,2000000000,\n")
    assert table.iloc[0].to_dict() == dict(zip(labels, [*range(1, 8), 2e9], strict=True))
    assert list(read(TABLE["brk.b"])) == ["brk.b"]
    assert list(read(TABLE["brk.b"].rename(None))) == ["the signal"]


def test_cells_in_their_usual_spellings(read):
    cells = ["3.5%", ".", "-0.25 %", "(2%)", "", "$1200.50", "True", "1e-3"]
    expected = [0.035, -0.0025, -0.02, 1200.5, 1, 0.001]
    days = pd.bdate_range("2020-01-01", periods=len(cells))
    series = pd.Series(cells, days, name="DGS3MO").rename_axis("observation_date")
    for source in (series, series.to_csv(), series.astype("category")):
        np.testing.assert_array_equal(read(source)["DGS3MO"], expected)
    mixed = pd.Series([-1, "3,5%", Decimal("1.5"), None, np.float32(-0.5), True], days[:6])
    np.testing.assert_array_equal(read(mixed).iloc[:, 0], [-1, 0.035, 1.5, -0.5, 1])
    flags = pd.Series([True, None, False], DAYS, dtype="boolean")
    np.testing.assert_array_equal(read(flags).iloc[:, 0], [1, 0])


def test_options_settle_what_a_file_leaves_open(read, tmp_path):
    text = "date;x\n03/04/2020;1,234\n"
    assert by_day(read(text, date_order="dmy", decimal=",")) == {"2020-04-03": 1.234}
    assert by_day(read(text, date_order="mdy", decimal=".")) == {"2020-03-04": 1234}
    (path := tmp_path / "old.csv").write_bytes("date,größe\n2020-03-09,1\n".encode("cp1252"))
    assert list(read(path, encoding="cp1252")) == ["größe"]
    assert "encoding=" in read_dated(path, "x", Conventions()).notes[0]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (pd.Series([1.0, 2.0]), "the signal has no dates"),
        ("a,b\n1,2\n", "mine.csv has no dates"),
        ("date,x\n2020-03-09,1\n2020-03-10,1\n2020-03-09,2\n", "rows 2 and 4: 2020-03-09 .* 'x'"),
        ("date,x\n2020-03,1\n2020-03-31,\n", "2020-03-31 appears twice"),
        (pd.Series([1, 2], DAYS[[0, 0]]), "the signal, rows 1 and 2: 2020-01-31"),
        ("date,x, x\n2020-03-09,1,2\n", "mine.csv: two columns are named 'x'"),
        ("date,,x\n2020-03-09,1,2\n", "column 2 has no name"),
        (TABLE.rename(columns={"Volume": " "}), "has no name"),
        ("date,x\n2020-03-09,1\n2020-03-10,high\n", "row 3: 'high' in column 'x' on 2020-03-10"),
        ("date,x\n2020-03-09,%\n", "row 2: '%'"),
        ("date,x\n2020-03-09,1.5\n2020-03-10,-inf\n", "row 3: '-inf' .* not a finite number"),
        (TABLE.replace(4.0, np.inf), "row 3: 'inf' in column 'brk.b' on 2020-03-31"),
        (",x\n2020-13-09,1\n2020-03-10,2\n", "row 2: '2020-13-09' is not a date"),
        ("date,x\n2020-03-09,1\n,2\n", "row 3: values have no date"),
        ("date,x\n2020-02,1\n2020-03,1,5\n", "row 3: 3 cells"),
        ("date,x,y\n2020-02,1,2\n2020-03,1\n", "row 3: 2 cells"),
        ("date,x\n03/04/2020,1\n", "day first or month first"),
        ("2020-03-09,1\n2020-03-10,2\n", "no header"),
        ("1.5,2020-03-09\n-2.5,2020-03-10\n", "no header"),
        ("date,x\n", "mine.csv has no dates"),
        ("", "mine.csv has no dates"),
        (TABLE.iloc[:0], "the signal has no dates"),
        (pd.DataFrame(), "the signal has no dates"),
        (TABLE[[]], "no column of values"),
        (pd.concat({"a": TABLE}, axis=1), "several levels"),
        ([1, 2], "the signal must be a path"),
    ],
)
def test_bad_input_is_named(read, source, message):
    with pytest.raises(InputError, match=message):
        read(source)


@given(
    rows=st.dictionaries(st.integers(0, 400), st.floats(-1e15, 1e15), min_size=1, max_size=30),
    seed=st.integers(0, 99),
)
def test_order_and_repeated_rows_change_nothing(tmp_path_factory, rows, seed):
    series = pd.Series(rows, name="x").sort_index()
    series.index = DAYS[0] + pd.to_timedelta(series.index, "D")
    shuffled = pd.concat([series, series.iloc[::2]]).sample(frac=1, random_state=seed)
    shuffled.to_csv(path := tmp_path_factory.mktemp("dated") / "x.csv")
    for source in (shuffled, path):
        assert list(read_dated_table(source, "x")["x"].items()) == list(series.items())


@pytest.mark.parametrize("cell", ["", "-999"])
@pytest.mark.parametrize("key", ["signal", "cash_rate"])
def test_a_series_with_no_values_is_refused_by_file_and_column(tmp_path, key, cell):
    file = tmp_path / "mine.csv"
    file.write_text(f"date,level\n2018-01-02,{cell}\n2018-01-16,{cell}\n")
    with pytest.raises(InputError, match=r"mine\.csv: the column 'level' has no values"):
        backtest(methods="trend", **{key: file})
