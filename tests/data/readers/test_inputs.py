"""Signals, rates and weights: their layouts, their units and when they were known."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from fairfolio import InputError, load_market
from fairfolio.data.readers import limits
from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.dated import read_dated
from fairfolio.data.readers.rates import read_rates
from fairfolio.data.readers.signals import read_signal
from fairfolio.data.readers.weights import read_weights


@pytest.fixture
def saved(tmp_path):
    def saved(source):
        if not isinstance(source, str):
            return source
        (tmp_path / "mine.csv").write_text(source, "utf-8")
        return tmp_path / "mine.csv"

    return saved


def signal(source, known_after=None, **options):
    table = read_dated(source, "x", Conventions(**options)).as_series()
    notes = list(table.notes)
    known, _ = read_signal(table, table.column("x"), "x", known_after, notes)
    return {f"{day:%y-%m-%d}": value for day, value in known.items()}, " ".join(notes)


def rates(source, column=None, unit=None):
    notes = []
    return read_rates(
        read_dated(source, "x", Conventions()).as_series(), column, unit, notes
    ), notes


def weights(source, column=None):
    notes = []
    return read_weights(source, column, "risk_on", Conventions(), notes)[0], " ".join(notes)


@pytest.mark.parametrize(
    ("source", "options", "days", "note"),
    [
        ("DATE,x\n2020-01-01,1\n2020-04-01,2\n", {}, "20-03-31 20-06-30", "known_after="),
        ("DATE,x\n2019-01-01,1\n2020-01-01,2\n", {}, "19-12-31 20-12-31", "start of a year"),
        ("date,x\n2020-02-03,1\n2020-03-02,2\n", {}, "20-02-29 20-03-31", "start of a month"),
        ("date,x\n2020-01-01,1\n2020-02-01,2\n", {"known_after": 45}, "20-02-15 20-03-17", ""),
        ("date,x\n2020-01-01,1\n2020-02-01,2\n", {"known_after": 0}, "20-01-01 20-02-01", ""),
        ("date,x\n2020-01,1\n2020-02,2\n", {"known_after": 10}, "20-02-10 20-03-10", ""),
        ("date,x\n2020-01-01,1\n2020-01-02,2\n", {}, "20-01-01 20-01-02", ""),
        ("date,x,y\n2020-01-01,1,5\n2020-01-02,,6\n2020-02-01,2,7\n", {}, "20-01-31 20-02-29", ""),
        ("Date,x\n2020.1,1\n2020.2,2\n", {}, "20-03-31 20-06-30", ""),
        ("Date,x\n2020.09,1\n2020.1,2\n", {}, "20-09-30 20-10-31", ""),
        (
            "realtime_start,realtime_end,date,x\n2020-02-07,9999-12-31,2020-01-01,1\n"
            "2020-03-06,9999-12-31,2020-02-01,2\n2020-03-20,9999-12-31,2020-01-01,9\n",
            {},
            "20-02-07 20-03-06",
            "release date",
        ),
        (
            "month,x,Published\n2020-01,1,2020-02-07 08:30\n2020-02,2,2020-03-05 18:00\n",
            {},
            "20-02-07 20-03-06",
            "after the close",
        ),
        ("date,time,x\n2020-01-06,16:00,1\n2020-01-07,16:01,2\n", {}, "20-01-06 20-01-08", "close"),
        (
            "date,x\n2020-01-06T05:00Z,1\n2020-01-07T07:00Z,2\n",
            {"timezone": "Asia/Tokyo"},
            "20-01-06 20-01-08",
            "15:00",
        ),
        ("date,x\n2020-01-06,1\n2020-01-07,-999\n2020-01-08,2\n", {}, "20-01-06 20-01-08", "-999"),
        (
            "date,why,x\n2020-01-06,calm,1\n2020-01-08,,2\nTotal,,3\n",
            {},
            "20-01-06 20-01-08",
            "why",
        ),
        (
            "Mine, revised\n\ndate,x\n2020-01-06,1\n2020-01-08,2\n(c) Me\n",
            {},
            "20-01-06 20-01-08",
            "",
        ),
        (
            "date,symbol,v\n2020-01-06,x,1\n2020-01-06,y,5\n2020-01-08,x,2\n",
            {},
            "20-01-06 20-01-08",
            "",
        ),
        (
            "Date,y,Date,x\n2020-01-02,5,2020-01-06,1\n2020-01-03,6,2020-01-08,2\n",
            {},
            "20-01-06 20-01-08",
            "",
        ),
        (
            "Monthly\n,x\n202001,1\n202002,2\n\n Annual\n,x\n2020,7\n",
            {},
            "20-01-31 20-02-29",
            "2 tables",
        ),
        (
            pd.Series([1, 2], pd.period_range("2020", periods=2, freq="Q")),
            {},
            "20-03-31 20-06-30",
            "",
        ),
    ],
)
def test_a_signal_counts_from_when_it_was_known(saved, source, options, days, note):
    known, notes = signal(saved(source), **options)
    assert known == dict(zip(days.split(), [1, 2], strict=True))
    assert note in notes


@pytest.mark.parametrize(
    ("header", "cell", "unit", "expected"),
    [
        ("DGS3MO", "0.05", None, 0.0005),
        ("Yield (%)", "0.05", None, 0.0005),
        ("rate_bps", "5", None, 0.0005),
        ("rate", "0.05%", None, 0.0005),
        ("rate", "0.05%", "percent", 0.0005),
        ("rate", "0.05", None, 0.05),
        ("rate", "4.3", "percent", 0.043),
        ("DTB3", "0.0525", None, 0.0525),
        ("DTB3", "0.05", "fraction", 0.05),
        ("rate", "0.02", "daily-percent", 0.0002),
    ],
)
def test_the_unit_of_a_rate(saved, header, cell, unit, expected):
    read, _ = rates(saved(f"date,{header}\n2020-01-01,{cell}\n2020-02-01,{cell}\n"), unit=unit)
    assert list(read.values) == pytest.approx([expected] * 2)
    assert list(read.values.index.day) == [1, 1]


def test_a_monthly_factor_file_has_percent_a_month(saved):
    read, _ = rates(saved(",Mkt-RF,RF\n202001,1.5,0.40\n202002,-2.5,0.40\n"), "RF")
    assert list(read.values) == pytest.approx([1.004**12 - 1] * 2)


@pytest.mark.parametrize("header", ["rate\n2020-01-02,4.3", "RF\n2020-01-02,0.02"])
def test_a_rate_in_doubt_asks_for_its_unit(saved, header):
    with pytest.raises(InputError, match="rate_unit="):
        rates(saved(f"date,{header}\n"))


@pytest.mark.parametrize(
    "source",
    [
        "date,AAA (%),T (%)\n2020-01-31,60,40\n",
        "date,AAA,T,Total,Comment\n2020-01-31,60%,40%,100%,new\n2020-02-28,,,,\n",
        "Date,Symbol,Shares,Weight\n2020-01-31,AAA,7,60\n2020-01-31,T,9,40\n2020-01-31,Total,16,100\n",
        ",0\nAAA,0.6\nT,0.4\n",
        "T,40\nAAA,60\n",
        "ticker;weight\nAAA;0,6\nT;0,4\nTotal;1\n",
        'A Fund\nFund Holdings as of,"Jan 31, 2020"\n\nTicker,Name,Asset Class,Weight (%)\n'
        "AAA,A Inc,Equity,60.00\nT,T Inc,Equity,40.00\nUSD,USD CASH,Cash,0.10\n\nNo advice.\n",
        pd.DataFrame({"ticker": ["AAA", "T"], "weight": [0.6, 0.4]}),
        pd.DataFrame({"AAA": [0.6], "T": [0.4]}, pd.to_datetime(["2020-01-31"])).stack(),
    ],
)
def test_weights_in_any_layout(saved, source):
    read, _ = weights(saved(source))
    last = read if isinstance(read, pd.Series) else read.iloc[-1]
    assert last.to_dict() == pytest.approx({"AAA": 0.6, "T": 0.4})


def test_sizes_under_the_ticker_t_are_not_dates(saved):
    source = saved(",AAA,T\n2020-01-31,1000000000,2000000000\n2020-02-28,1100000000,2100000000\n")
    read, _ = read_weights(source, None, "risk_on", Conventions(), [], sizes=True)
    assert read["T"].to_dict() == {
        pd.Timestamp("2020-01-31"): 2e9,
        pd.Timestamp("2020-02-28"): 2.1e9,
    }


@pytest.mark.parametrize("suffix", ["zip", "xlsx"])
def test_a_stacked_table_is_chosen_by_number_or_title(tmp_path, suffix):
    text = "".join(
        f"{title}\n,AAA,BBB\n20200106,{x}.5,2.5\n20200107,{x}.6,2.6\n\n"
        for title, x in (("Value Weighted", 1), ("Equal Weighted", 7))
    )
    path = tmp_path / f"prices.{suffix}"
    if suffix == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("prices.csv", text)
    else:
        rows = [line.split(",") for line in text.splitlines()]
        pd.DataFrame(rows).to_excel(path, header=False, index=False)
    for table, first in ((None, 1.5), (1, 1.5), ("2", 7.5), ("equal", 7.5)):
        market = load_market(path, {"AAA": "x"}, table=table)
        assert list(market.prices["AAA"]) == pytest.approx([first, first + 0.1])
        assert any("table=" in note for note in market.notes) is (table is None)
    for table in (3, "weighted"):
        with pytest.raises(InputError, match="2, Equal Weighted"):
            load_market(path, table=table)


def test_frenchs_files_read_as_published(real_data):
    french = real_data / "french"
    market = load_market(french / "30_Industry_Portfolios_daily_CSV.zip", french / "sectors.csv")
    assert market.prices.shape == (26_254, 30)
    read, _ = rates(french / "F-F_Research_Data_Factors_daily_CSV.zip", "RF")
    assert (read.unit, len(read.values)) == ("daily-fraction", 26_233)


def test_the_limit_on_cells_holds_for_every_input(saved, monkeypatch):
    monkeypatch.setattr(limits, "MAX_PRICES", 100)
    days = pd.bdate_range("2020-01-01", periods=60).strftime("%Y-%m-%d")
    for text in (
        "date,x,y\n" + "".join(f"{day},0.1,0.2\n" for day in days),
        "date,ticker,weight\n" + "".join(f"{day},S{at},1\n" for at, day in enumerate(days[:20])),
        "ticker,weight\n" + "".join(f"S{at},0.01\n" for at in range(60)),
    ):
        with pytest.raises(InputError, match="the limit is 100"):
            weights(saved(text))


def written(frame, rng, path):
    """Save a table that has a column of dates, in a random dialect and order."""
    frame = frame.sample(frac=1, random_state=rng)
    if rng.random() < 0.3:
        frame = frame.assign(Remark="checked")
    if rng.random() < 0.2:
        return frame
    separator = rng.choice([",", ";", "\t"])
    text = frame.to_csv(
        index=False,
        sep=separator,
        decimal="," if separator != "," and rng.random() < 0.5 else ".",
        date_format=str(rng.choice(["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y"])),
    )
    above, below = rng.choice(["", "Made up, for a test\n\n"]), rng.choice(["", "\nSource: me\n"])
    path.write_text(above + text + below, rng.choice(["utf-8", "utf-16"]))
    return path


@pytest.mark.parametrize("seed", range(40))
def test_an_input_comes_back_or_has_a_message_but_is_never_other_numbers(tmp_path, seed):
    rng, path = np.random.default_rng(seed), tmp_path / "input.csv"
    days = pd.bdate_range("2021-01-04", periods=30)

    truth = rng.integers(1, rng.choice([20, 600]), len(days)) / 10_000
    name, scale = [("DTB3", 100), ("rate (%)", 100), ("rate", 1), ("rate", 100), ("bps", 1e4)][
        rng.integers(5)
    ]
    source = written(pd.DataFrame({"date": days, name: (truth * scale).round(8)}), rng, path)
    if (name, scale) != ("rate", 100):
        np.testing.assert_allclose(rates(source)[0].values, truth)
    elif truth.max() < 0.01:
        assert rates(source)[0].assumed
    else:
        with pytest.raises(InputError, match="rate_unit="):
            rates(source)

    months, values = (
        pd.date_range("2020-01-01", periods=14, freq="MS"),
        rng.normal(size=14).round(4),
    )
    ends = months + pd.offsets.MonthEnd()
    dated = [{"date": ends}, {"date": months}, {"date": months, "release_date": ends}]
    source = written(pd.DataFrame({**dated[rng.integers(3)], "x": values}), rng, path)
    known, _ = signal(
        source, date_order=None if not isinstance(source, type(path)) else order(path)
    )
    assert known == pytest.approx(dict(zip(ends.strftime("%y-%m-%d"), values, strict=True)))

    table = pd.DataFrame(rng.multinomial(10, [0.25] * 4, len(days)) / 10, days, [*"ABCD"])
    frame = (table * rng.choice([1, 100])).round(8).rename_axis("date")
    frame = (frame.replace(0, np.nan) if rng.random() < 0.5 else frame).reset_index()
    if rng.random() < 0.5:
        frame = frame.melt("date", var_name="ticker", value_name="weight").dropna()
    np.testing.assert_allclose(weights(written(frame, rng, path))[0][[*"ABCD"]], table)


def order(path):
    """First days of months never show which part is the day, so the test states it."""
    return "mdy" if b"/" in path.read_bytes() else "dmy"
