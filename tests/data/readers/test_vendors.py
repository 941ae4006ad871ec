"""Identifiers, adjustments, returns, timestamps and the other habits of vendors' price files."""

import numpy as np
import pandas as pd
import pytest

import fairfolio
from fairfolio import InputError
from fairfolio.data import check_market, load_market
from tests.data.readers.vendors import (
    DAYS,
    PRICES,
    SECTORS,
    TICKERS,
    assert_same_returns,
    named,
    read,
    rows,
)

ROWS = rows()
BOTH = ROWS.split / ROWS.paid
KEYS = {"date": "date", "ticker": "ticker"}
LONG = {
    "CRSP": named(ROWS, id="PERMNO", **KEYS, raw="PRC", change="RET", split="CFACPR"),
    "CRSP without a factor": named(ROWS, **KEYS, raw="PRC", change="RET"),
    "CRSP without prices": named(
        ROWS.astype({"change": object}).fillna({"change": "C"}), id="PERMNO", **KEYS, change="RET"
    ),
    "CRSP's midpoints": named(ROWS.assign(raw=-ROWS.raw), **KEYS, raw="DlyPrc", change="DlyRet"),
    "Compustat": named(
        ROWS.assign(iid="01", paid=ROWS.paid.where(ROWS.ticker == "BBB")),
        **{"id": "gvkey", "iid": "iid", "date": "datadate", "ticker": "tic", "raw": "prccd"},
        **{"split": "ajexdi", "paid": "trfd"},
    ),
    "Bloomberg's percent": named(
        ROWS.assign(change=100 * ROWS.change),
        **{**KEYS, "raw": "PX_LAST", "change": "DAY_TO_DAY_TOT_RETURN_GROSS_DVDS"},
    ),
    "a total return in logs": named(
        ROWS.assign(change=np.log1p(ROWS.change)), **KEYS, raw="Close", change="Total Return"
    ),
    "Tushare's factor multiplies": named(
        ROWS.assign(x=1 / BOTH), ticker="ts_code", date="trade_date", raw="close", x="adj_factor"
    ),
    "a factor divides": named(ROWS.assign(x=BOTH), **KEYS, raw="close", x="Adjustment Factor"),
    "a day's split ratio": named(
        ROWS.assign(raw=ROWS.raw * ROWS.paid, x=(ROWS.split.shift() / ROWS.split).fillna(1)),
        **{**KEYS, "raw": "close", "x": "splitFactor"},
    ),
    "a split that is applied already": named(
        ROWS.assign(x=4 * (ROWS.index == 10)), **KEYS, adjusted="Close", x="Stock Splits"
    ),
    "tomorrow's return beside the close": named(
        ROWS.assign(change=ROWS.change.shift(-1)), **KEYS, adjusted="close", change="ret"
    ),
    "a column of fields": named(ROWS, **KEYS, raw="PX_LAST", adjusted="TOT_RETURN_INDEX_NET_DVDS")
    .assign(PX_VOLUME=9, CRNCY=1)
    .melt(["date", "ticker"], var_name="field"),
    "melted by pandas": named(ROWS, **KEYS, paid="Volume", adjusted="Close").melt(list(KEYS)),
    "Datastream's datatypes": named(
        ROWS, date="Dates", ticker="Instrument", raw="P", adjusted="RI"
    ).melt(["Dates", "Instrument"], var_name="Datatype", value_name="Value"),
    "NSE": pd.concat(
        [
            named(ROWS, date="TIMESTAMP", ticker="SYMBOL", adjusted="CLOSE").assign(
                SERIES=np.where(ROWS.index % 30 < 20, "EQ", "BE")
            ),
            named(ROWS[:40], date="TIMESTAMP", ticker="SYMBOL", paid="CLOSE").assign(SERIES="N2"),
        ]
    ),
    "Japanese": named(ROWS, date="日付", ticker="銘柄コード", adjusted="終値"),
    "an unknown name for tickers": named(ROWS, date="date", ticker="Osake", adjusted="close"),
}


@pytest.mark.parametrize("vendor", LONG)
@pytest.mark.parametrize(("sep", "case"), [(",", str), (";", str.lower), ("\t", str.upper)])
def test_long_tables_in_any_order_case_and_separator(tmp_path, vendor, sep, case):
    table = LONG[vendor].rename(columns=case)
    if sep != ",":
        table = table.sample(frac=1, random_state=1).iloc[:, ::-1]
    if sep == ";":
        table = table.map(lambda x: str(x).replace(".", ",") if isinstance(x, float) else x)
    assert_same_returns(read(tmp_path / "p.csv", table, sep=sep))


def test_a_renamed_ticker_is_one_stock_under_any_of_its_names(tmp_path):
    early = (ROWS.ticker == "AAA") & (ROWS.date < DAYS[12])
    table = named(ROWS.assign(ticker=ROWS.ticker.mask(early, "OLD")), id="ISIN", **KEYS)
    table["Adj Close"] = ROWS.adjusted
    spells = {"OLD": (DAYS[0], DAYS[12]), "AAA": DAYS[12], "70002": DAYS[0]}
    market = read(tmp_path / "p.csv", table, {"OLD": "Energy", 70002: "Utilities"}, spells)
    assert_same_returns(market)
    assert market.sectors.to_dict() == {"AAA": "Energy", "BBB": "Utilities"}
    assert list(market.members_on(DAYS[5])) == list(market.members_on(DAYS[20])) == TICKERS[:2]
    assert "AAA (was OLD)" in market.notes[0]
    assert "OLD" in read(tmp_path / "p.csv", table, columns={"id": "none"}).prices


def test_a_reused_ticker_is_two_stocks_and_its_membership_passes_on(tmp_path):
    table = named(ROWS, id="permno", **KEYS, adjusted="adj close")
    table.loc[:11, "permno"] = 555
    market = read(tmp_path / "p.csv", table, membership={"AAA": DAYS[0]})
    assert market.prices[["AAA:555", "AAA"]].count().tolist() == [12, 18]
    assert [list(market.members_on(DAYS[at])) for at in (11, 12)] == [["AAA:555"], ["AAA"]]
    by_id = pd.DataFrame({"ticker": "AAA", "PERMNO": [555, 70001], "sector": ["Oil", "Gas"]})
    sectors = read(tmp_path / "p.csv", table, by_id).sectors
    assert sectors.to_dict() == {"AAA": "Gas", "AAA:555": "Oil"}


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        ({"PERMNO": [1, 2], "SHRCLS": ["A", "B"]}, ["AAA-A", "AAA-B"]),
        ({"gvkey": [1, 1], "iid": ["01", "02"]}, ["AAA:1-01", "AAA:1-02"]),
        ({"Exchange": ["LSE", "NYSE"]}, ["AAA:LSE", "AAA:NYSE"]),
        ({"ISIN": ["X1", "X1"], "MIC": ["XETR", "XLON"]}, ["AAA:X1-XETR", "AAA:X1-XLON"]),
    ],
)
def test_share_classes_and_listings_that_trade_together_are_two_stocks(tmp_path, columns, names):
    table = named(ROWS[:60].assign(ticker="AAA"), **KEYS, adjusted="close")
    table = table.assign(**{name: np.repeat(pair, 30) for name, pair in columns.items()})
    market = read(tmp_path / "p.csv", table)
    assert_same_returns(market, PRICES.iloc[:, :2].set_axis(names, axis=1))
    assert market.sectors.tolist() == ["Energy", "Energy"]


def test_one_ticker_on_two_exchanges_in_turn(tmp_path):
    path, table = tmp_path / "p.csv", named(ROWS[:30], **KEYS, adjusted="close")
    table["exchange"] = np.repeat(["NYSE", "ASX"], 15)
    moved = read(path, table)
    assert_same_returns(moved, PRICES[["AAA"]])
    assert "AAA (NYSE and ASX)" in moved.notes[0]
    table.loc[15:, "close"] *= 3
    with pytest.raises(InputError, match=r"AAA is listed under NYSE and ASX.*columns=..id.: ."):
        read(path, table)
    parted = read(path, table, columns={"id": "ticker+exchange"}).prices
    assert parted.count().to_dict() == {"AAA": 15, "AAA:NYSE": 15}


@pytest.mark.parametrize("labels", [("X17", "Y42"), (10107, 14593), ("Acme Oy", "Bolt Oy")])
def test_an_unknown_identifier_whose_dates_never_overlap_is_asked_about(tmp_path, labels):
    days = pd.bdate_range("2021-01-04", periods=140)
    table = pd.DataFrame({"date": days, "Tunnus": np.repeat(labels, 70)})
    table["close"] = np.repeat([10.5, 70.5], 70)
    with pytest.raises(InputError, match=r"columns=..id.: .Tunnus.."):
        read(tmp_path / "p.csv", table)
    assert read(tmp_path / "p.csv", table, columns={"id": "tunnus"}).prices.shape == (140, 2)
    assert read(tmp_path / "p.csv", table, columns={"id": "none"}).prices.shape == (140, 1)


@pytest.mark.parametrize("names", ["OPEN,LOW,LAST", "OPEN,LOW,LAST,AAA", "O,H,L,C", "low,last"])
def test_tickers_that_are_also_fields(tmp_path, names):
    names = names.split(",")
    prices = PRICES.iloc[:, : len(names)].set_axis(names, axis=1)
    expected = prices.rename(columns=str.upper).sort_index(axis=1)
    assert_same_returns(read(tmp_path / "p.csv", prices.reset_index()), expected)


def bars(names, days=30, scale=1):
    close = PRICES["AAA"][:days] * scale
    opening = close.shift().bfill()
    high, low = np.maximum(opening, close) * 1.004, np.minimum(opening, close) * 0.997
    return pd.concat([opening, high, low, close], axis=1, keys=names).reset_index()


def test_fields_that_are_also_tickers(tmp_path):
    table = bars(["OPEN", "HIGH", "LOW", "LAST"]).drop(columns="HIGH")
    assert_same_returns(read(tmp_path / "AAA.csv", table), PRICES[["AAA"]])
    assert read(tmp_path / "AAA.csv", table, columns={"ticker": "header"}).prices.shape == (30, 3)


@pytest.mark.parametrize(("days", "form"), [(3, "{:.2f}"), (12, "{:.2f}"), (30, "{:,.2f}")])
def test_one_stock_in_an_unknown_language_is_asked_about(tmp_path, days, form):
    table = bars(["Nyitó", "Legmagasabb", "Legalacsonyabb", "Záró"], days, 100).set_index("date")
    table = table.map(form.format).reset_index()
    with pytest.raises(InputError, match=r"columns=..value.: .NAME.."):
        read(tmp_path / "AAA.csv", table)
    market = read(tmp_path / "AAA.csv", table, columns={"value": "Záró"})
    assert_same_returns(market, PRICES[["AAA"]][:days])


@pytest.mark.parametrize("on_last_price", [False, True])
@pytest.mark.parametrize("loss", [-0.8, -1.0])
def test_a_delisting_return_is_booked(tmp_path, on_last_price, loss):
    table = LONG["CRSP"].drop(index=range(21, 30)).assign(DLRET=np.nan).astype({"DLRET": object})
    table.loc[20, "DLRET"], table.loc[119, "DLRET"] = loss, "A"
    if not on_last_price:
        table.loc[20, ["PRC", "RET"]] = np.nan
    market = read(tmp_path / "p.csv", table)
    prices, day = market.prices["AAA"].dropna(), DAYS[20 + on_last_price]
    assert (prices.index[-1], market.delisted) == (day, {"AAA"})
    assert prices.iloc[-1] / prices.iloc[-2] == pytest.approx(1 + loss, abs=1e-7)
    np.testing.assert_allclose(
        prices[:-1].pct_change(fill_method=None),
        PRICES["AAA"][prices.index[:-1]].pct_change(fill_method=None),
    )
    assert market.until(DAYS[19]).delisted == set()


def test_the_newer_crsp_files_hold_the_delisting_return_in_the_days_return(tmp_path):
    table = LONG["CRSP's midpoints"].drop(index=range(21, 30)).assign(DlyDelFlg="N")
    table.loc[20, ["DlyPrc", "DlyRet", "DlyDelFlg"]] = 0, -0.3, "Y"
    market = read(tmp_path / "p.csv", table)
    assert market.prices["AAA"].iloc[20] / market.prices["AAA"].iloc[19] == pytest.approx(0.7)
    assert market.delisted == {"AAA"}
    table.loc[20, "DlyRet"] = np.nan
    market = read(tmp_path / "p.csv", table)
    assert (market.prices["AAA"].last_valid_index(), market.delisted) == (DAYS[19], set())


def test_the_strategys_delisting_return_applies_only_where_the_data_gives_none(tmp_path):
    table = LONG["CRSP"].drop(index=range(21, 30)).assign(DLRET=np.nan)
    table.loc[20, "DLRET"] = -0.5

    def final(table, **options):
        market = read(tmp_path / "p.csv", table)
        options |= {"window": 10, "step": 30, "methods": ["corr"], "threshold": 1, "phases": 1}
        return fairfolio.backtest(market=market, jobs=1, **options).values["strategy-i"].iloc[-1]

    assert final(table, delisting_return=-0.9) == final(table)
    assert final(table.drop(columns="DLRET"), delisting_return=-0.5) == pytest.approx(final(table))


KINDS = {
    "returns": lambda change: change,
    "percent-returns": lambda change: 100 * change,
    "log-returns": np.log1p,
    "gross-returns": lambda change: 1 + change,
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("first_row", [0, 1])
def test_returns_are_asked_about_and_then_compounded_from_the_first(tmp_path, kind, first_row):
    prices = PRICES.copy()
    prices.iloc[:8, 1] = prices.iloc[22:, 2] = np.nan
    table = KINDS[kind](prices.pct_change(fill_method=None))[first_row:].reset_index()
    with pytest.raises(InputError, match=f"values=.*{kind}"):
        read(tmp_path / "p.csv", table)
    assert_same_returns(read(tmp_path / "p.csv", table, values=kind), prices)


def test_percent_signs_and_codes_for_no_return(tmp_path):
    changes = 100 * PRICES.pct_change(fill_method=None)
    assert_same_returns(read(tmp_path / "p.csv", changes[1:].map("{}%".format).reset_index()))
    coded = changes.fillna(-99.99).reset_index()
    assert_same_returns(read(tmp_path / "p.csv", coded, values="percent-returns"))


@pytest.mark.parametrize("table", [PRICES, 100 * PRICES.pct_change(fill_method=None)])
def test_values_that_cannot_be_of_the_stated_kind(tmp_path, table):
    with pytest.raises(InputError, match="values= with the right kind"):
        read(tmp_path / "p.csv", table.reset_index(), values="returns")


@pytest.mark.parametrize(
    "header",
    [
        "Date,AAA,,BBB",
        ",AAA,,BBB",
        "AAA,,BBB,",
        "Date,AAA,Unnamed: 2,BBB",
        "AAA Date,AAA,BBB Date,BBB",
        "Päivä,AAA,Pvm,BBB",
        "AAA,Date,BBB,Date",
    ],
)
@pytest.mark.parametrize("serial", [False, True])
def test_a_price_takes_the_date_beside_it(load, header, serial):
    if serial and "Date" not in header:
        header = header.replace("Päivä", "Datum").replace("AAA,,BBB,", ",AAA,,BBB")
    prices = PRICES[["AAA", "BBB"]].copy()
    prices.iloc[:9, 1] = np.nan
    pairs = [prices[name].dropna().reset_index() for name in prices]
    if serial:
        pairs = [
            x.assign(date=(x.date - pd.Timestamp("1899-12-30")).dt.days.map(str)) for x in pairs
        ]
    pairs = [pair.iloc[:, ::-1] for pair in pairs] if header.endswith("Date") else pairs
    body = pd.concat(pairs, axis=1).to_csv(index=False, header=False)
    assert_same_returns(load(f"{header}\n{body}"), prices)


@pytest.mark.parametrize(
    "header",
    [
        "Name,A CO - TOT RETURN IND,A CO,B CO - TOT RETURN IND\nCode,AAA(RI),AAA(P),BBB(RI)~U$",
        "Start,04/01/2021\nFrequency,D\nCode,AAA(RI),AAA(MV),BBB(RI)\nCURRENCY,U$,U$,U$",
        "Code,U:AAA(RI)*(U:AAA(P#T)/U:AAA(P#T)),U:AAA(MV),@BBB(RI)~U$*@BBB(P#S)/@BBB(P#S)",
        'Name,A,B,C\nCode,"DPL#(U:AAA(RI),6)","DPL#(U:AAA(P),6)","DPL#((U:BBB(RI)~U$),4)"',
        'Code,"DPL#(AAA(RI)*(AAA(P#T)/AAA(P#T)),6)",AAA(P),"DPL#(BBB(RI), 6)"',
        "Kod,AAA(RI),AAA(UP),BBB(RI)\nValuta,U$,U$,U$",
        "Name,AAA - TOT RETURN IND,AAA - MARKET VALUE,BBB - TOT RETURN IND",
    ],
)
def test_datastream(load, header):
    body = PRICES[["AAA", "DDD", "BBB"]].to_csv(header=False, date_format="%d/%m/%Y")
    assert_same_returns(load(f"{header}\n{body}"), PRICES[["AAA", "BBB"]])


def test_a_flat_tail_is_named_as_a_likely_delisting():
    prices = PRICES.assign(BBB=PRICES["BBB"][:15]).ffill()
    market = load_market(prices, SECTORS)
    assert f"repeats to the end: BBB (since {DAYS[14]:%Y-%m-%d})" in market.notes[0]
    assert "likely a delisting" in check_market(market).of_kind("stale")[0].detail


@pytest.mark.parametrize("long", [False, True])
def test_us_listings_and_preferred_shares(tmp_path, long):
    names = ["AAA UF Equity", "BBB UR", "BCpC", "BCPC"]
    table = PRICES.set_axis(names, axis=1).reset_index()
    table = table.melt("date", var_name="ticker", value_name="close") if long else table
    expected = PRICES.set_axis(["AAA", "BBB", "BC-PC", "BCPC"], axis=1)
    assert_same_returns(read(tmp_path / "p.csv", table), expected)


def test_a_folder_with_a_zip_archive_a_stock(tmp_path):
    for ticker in TICKERS:
        packing = {"method": "zip", "archive_name": f"{ticker.lower()}.csv"}
        path, options = tmp_path / f"{ticker.lower()}.zip", {"date_format": "%Y%m%d 00:00"}
        PRICES[[ticker] * 5].to_csv(path, header=False, compression=packing, **options)
    assert_same_returns(load_market(tmp_path, SECTORS, columns={"date": "1", "value": "5"}))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Asia/Tokyo"])
@pytest.mark.parametrize("form", ["offset", "naive", "s", "ms", "us", "ns", "frame"])
def test_midnight_saved_in_utc(tmp_path, zone, form):
    stamps = DAYS.tz_localize(zone).tz_convert("UTC")
    if form in ("s", "ms", "us", "ns"):
        stamps = stamps.as_unit(form).asi8
    source = PRICES.set_axis(stamps.tz_localize(None) if form == "naive" else stamps)
    if form != "frame":
        source.rename_axis("timestamp").to_csv(source := tmp_path / "p.csv")
    with pytest.raises(InputError, match=r"Sundays.*timezone="):
        load_market(source, SECTORS)
    assert_same_returns(load_market(source, SECTORS, timezone=zone))


@pytest.mark.parametrize("suffix", ["T00:00:00Z", " 16:00", "", " 16:00:00-05:00"])
def test_a_time_zone_leaves_the_exchanges_own_dates_alone(suffix):
    table = PRICES.set_axis(DAYS.strftime("%Y-%m-%d") + suffix)
    assert_same_returns(load_market(table, SECTORS, timezone="America/New_York"))


def test_dates_from_sunday_to_thursday_are_pointed_out():
    assert "timezone=" in load_market(PRICES.shift(-1, freq="D"), SECTORS).notes[0]


@pytest.mark.parametrize("form", ["%Y-%m", "%Y%m", "%b %Y", "%YM%m"])
def test_a_month_is_its_last_day(tmp_path, form):
    months = pd.date_range("2019-01-31", periods=30, freq="ME")
    table = PRICES.set_axis(months.strftime(form)).rename_axis("").reset_index()
    assert_same_returns(read(tmp_path / "p.csv", table), PRICES.set_axis(months))
    changes = (
        PRICES.pct_change(fill_method=None).set_axis(months.strftime(form))[1:].rename_axis("month")
    )
    market = read(tmp_path / "p.csv", changes.reset_index(), values="returns")
    assert_same_returns(market, PRICES.set_axis(months))


@pytest.mark.parametrize("times", [("9:30 AM", "4:00 PM"), ("93000", "160000"), ("09:30", "16:00")])
def test_intraday_bars_give_the_days_last(tmp_path, times):
    last = named(ROWS, **KEYS, adjusted="close").assign(time=times[1])
    table = pd.concat([last, last.assign(time=times[0], close=5.5)])
    market = read(tmp_path / "p.csv", table)
    assert_same_returns(market)
    assert "several bars" in market.notes[0]


@pytest.mark.parametrize(
    "name", ["{}_H1_202101040000_202102120000", "{} Geçmiş Verileri", "kurs_{}"]
)
def test_words_in_every_files_name_are_no_part_of_a_ticker(tmp_path, name):
    for ticker in TICKERS:
        PRICES[ticker].rename("Close").to_csv(tmp_path / f"{name.format(ticker)}.csv")
    assert_same_returns(load_market(tmp_path, SECTORS))


def test_a_table_with_no_header_is_read_by_position(write):
    path = write(ROWS[["ticker", "date", "raw", "adjusted"]].to_csv(index=False, header=False))
    with pytest.raises(InputError, match=r"columns=..date.: ."):
        load_market(path, SECTORS)
    columns = {"ticker": "1", "date": "2", "value": "4"}
    assert_same_returns(load_market(path, SECTORS, columns=columns))


def test_a_total_and_spaces_after_separators_change_nothing(load):
    text = LONG["CRSP"].astype({"RET": object}).fillna({"RET": "C"}).to_csv(index=False)
    assert_same_returns(load(f"{text}Total,1192396607,,9.5,0.5,9\n".replace(",", ", ")))


def test_a_close_under_no_ticker_is_refused(load):
    with pytest.raises(InputError, match=r"column 2 \(PX_LAST\) has no ticker"):
        load(",,AAA,BBB\nDates,PX_LAST,PX_LAST,PX_LAST\n2021-03-15,1.5,2.5,3.5\n")


def test_zero_is_no_price(tmp_path):
    market = read(tmp_path / "p.csv", PRICES.replace(PRICES.iloc[5, 0], 0).reset_index())
    assert market.prices.isna().sum().tolist() == [1, 0, 0, 0]
    assert "zero is read as no price, for AAA" in market.notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"value": "Mid"}}, "no column named Mid"),
        ({"columns": {"date": "Jour"}}, "no column of dates named Jour"),
        ({"columns": {"factor": "Faktor"}}, "columns=..factor.: .Faktor..: no table has"),
        ({"columns": {"id": "Nr"}}, "columns=..id.: .Nr..: no table has"),
        ({"columns": {"price": "PRC"}}, "may have the roles"),
        ({"group_by": "Country"}, "a column named Country"),
        ({"values": "yields"}, "values= must be one of"),
        ({"timezone": "../Mars"}, "no time zone"),
    ],
)
def test_a_statement_that_does_not_fit_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / "p.csv", LONG["CRSP"], **options)


@pytest.mark.parametrize("fault", ["#REF!", "-3.5", "twice"])
def test_a_bad_cell_stops_only_a_run_that_uses_it(tmp_path, fault):
    table = PRICES.assign(EEE=PRICES["AAA"][::-1].to_numpy(), SPY=1.5).astype(object).reset_index()
    if fault == "twice":
        table = pd.concat([table, table[25:26].assign(EEE=1.5, SPY=2.5)])
    else:
        table.loc[25, ["EEE", "SPY"]] = fault
    path, sectors = tmp_path / "p.csv", tmp_path / "s.csv"
    pd.Series(SECTORS | {"EEE": "Energy"}, name="sector").to_csv(sectors)
    market = read(path, table, sectors, strict=False)
    kind = "duplicate" if fault == "twice" else "bad-cell"
    assert {x for found in check_market(market).of_kind(kind) for x in found.tickers} >= {
        "EEE",
        "SPY",
    }

    def run(**options):
        usual = {"window": 10, "methods": ["corr"], "threshold": 1, "jobs": 1, "phases": 1}
        return fairfolio.backtest(prices=path, sectors=sectors, **usual, **options)

    for unused in ({"exclude": ["EEE"]}, {"end": DAYS[24]}):
        assert np.isfinite(run(**unused).values["strategy-i"]).all()
    for used, ticker in (({}, "EEE"), ({"exclude": ["EEE"], "benchmark": "SPY"}, "SPY")):
        with pytest.raises(InputError, match=f"{ticker}.*2021-02-08|2021-02-08.*{ticker}"):
            run(**used)
