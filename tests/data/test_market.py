import numpy as np
import pandas as pd
import pytest

from fairfolio import InputError, Strategy
from fairfolio.data import Market, load_market, sample_market

DATES = pd.bdate_range("2021-03-01", periods=3)
PRICES = pd.DataFrame({"BRK-B": [1, 2, 1], "BP.L": [np.nan, 4, 8], "X": [1, 1, 1]}, index=DATES)
SECTORS = {"BP.L": "Energy", "BRK.B": "Health Care", "GONE": "Energy"}
SPELLS = pd.DataFrame(
    {
        "ticker": ["BRK.B", "GONE", "BRK.B"],
        "start": ["2021-03-01", "2021-03-02", "2021-03-03"],
        "end": ["2021-03-02", None, None],
    }
)
MARKET = Market(PRICES, SECTORS, SPELLS)


def test_sectors_are_matched_by_ticker_and_follow_the_columns():
    assert list(MARKET.sectors.items()) == [("BRK-B", "Health Care"), ("BP.L", "Energy")]


def test_log_returns_are_missing_beside_a_missing_price():
    expected = np.log(2) * np.array([[np.nan] * 3, [1, np.nan, 0], [-1, 1, 0]])
    np.testing.assert_allclose(MARKET.log_returns, expected)


def test_a_spell_includes_its_start_and_not_its_end():
    members = [list(MARKET.members_on(day)) for day in DATES]
    assert members == [["BRK-B"], ["GONE"], ["BRK-B", "GONE"]]
    assert list(Market(PRICES, SECTORS).members_on("2021-03-01")) == list(PRICES)


def test_select_accepts_usual_spellings():
    assert list(MARKET.select(only=["healthcare"]).prices) == ["BRK-B"]
    assert list(MARKET.select(exclude="brk.b").prices) == ["BP.L", "X"]
    assert "Nothing to exclude for TYPO" in MARKET.select(exclude=["typo"]).notes[0]
    with pytest.raises(InputError, match=r"'Enrgy'\. Choose from: Energy, Health Care"):
        MARKET.select(only=["Enrgy"])
    with pytest.raises(InputError, match="No stock of prices is left"):
        MARKET.select("Energy", "BP.L")


def test_until_is_inclusive():
    assert list(MARKET.until("2021-03-02").prices.index) == list(DATES[:2])
    with pytest.raises(InputError, match="no prices up to 2020-01-01"):
        MARKET.until("2020-01-01")


def test_the_fingerprint_follows_the_data_and_nothing_else():
    same = Market(PRICES[::-1].tz_localize("Asia/Tokyo"), SECTORS, SPELLS[::-1], source="other")
    others = [
        Market(PRICES.replace(8, 8.000001), SECTORS, SPELLS),
        Market(PRICES.shift(1, "D"), SECTORS, SPELLS),
        Market(PRICES, SECTORS | {"X": "Energy"}, SPELLS),
        Market(PRICES, SECTORS),
    ]
    assert same.fingerprint() == MARKET.fingerprint()
    assert len({market.fingerprint() for market in [MARKET, *others]}) == 5


def test_a_market_does_not_follow_later_changes_to_its_frame():
    prices = PRICES.astype(float)
    market = Market(prices, SECTORS)
    prices.iloc[0, 0] = -1
    assert market.prices.iloc[0, 0] == 1


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (PRICES.replace(4, 0), "BP.L has a price of 0 on 2021-03-02"),
        (PRICES.iloc[[0, 0]], "2021-03-01 appears twice"),
        (PRICES.rename(columns={"X": "BRK.B"}), "BRK.B appears twice"),
        (PRICES.reset_index(drop=True), "needs a date"),
        (PRICES.assign(X="a"), "must be numbers"),
        (PRICES[:0], "no prices"),
    ],
)
def test_bad_prices_are_refused(prices, message):
    with pytest.raises(InputError, match=message):
        Market(prices, SECTORS)


def test_no_prices_means_the_sample():
    market = load_market()
    assert market.simulated
    assert market.notes == ()
    assert market.fingerprint() == sample_market().fingerprint()
    assert repr(market).startswith("<Simulated market: 40 stocks in 4 sectors")


def test_sp500_sectors_are_the_default_and_its_membership_is_on_request():
    market = load_market(PRICES, membership="sp500")
    assert market.sectors["BRK-B"] == "Financials"
    assert "BRK-B" in market.members_on("2021-03-01")
    assert "BRK-B" not in market.members_on("2009-03-02")
    assert load_market(PRICES).membership is None


def test_tables_that_match_no_ticker_are_noted():
    notes = load_market(PRICES, {"OTHER": "Energy"}, {"OTHER": "2020-01-01"}).notes
    assert [note.startswith("No ticker") for note in notes] == [True, True]


def test_the_real_panel_equals_a_plain_reading(real_data, real_market):
    plain = pd.read_csv(real_data / "sp500/prices.csv.gz", index_col=0)
    np.testing.assert_allclose(real_market.prices[plain.columns], plain, rtol=1e-14)
    assert (len(real_market.sectors), real_market.notes) == (577, ())


@pytest.mark.parametrize("day", [2020, "2021", "2021-03", "2021-02-30", "today", None, pd.NaT])
def test_a_date_that_would_have_to_be_guessed_is_refused(day):
    with pytest.raises(InputError, match="is not a date"):
        MARKET.until(day)


def test_a_date_with_two_readings_is_refused_with_both():
    with pytest.raises(InputError, match="year first, as 2021-02-03 or 2021-03-02"):
        MARKET.until("02/03/2021")


@pytest.mark.parametrize(
    "day",
    [
        *("2020-01-31", " 2020/1/31 ", "2020 01 31", "20200131", 20200131, "31/01/2020"),
        *("01-31-2020", "31.01.2020 00:00", "31 Jan 2020", "January 31, 2020"),
        *("2020-01-31T23:30-05:00", pd.Timestamp("2020-01-31 01:00", tz="Asia/Tokyo")),
        np.datetime64("2020-01-31T16:00"),
    ],
)
def test_a_market_and_a_strategy_read_a_date_alike(day):
    market = Market(pd.DataFrame({"A": 1.0}, pd.date_range("2020-01-27", "2020-02-07")), {})
    assert str(market.until(day).prices.index[-1].date()) == "2020-01-31"
    assert str(Strategy(start=day).start) == "2020-01-31"


@pytest.mark.parametrize(
    "day", ["2021-03-02", "2021/3/2", "20210302", "2021-03-02T23:00-05:00", DATES.values[1]]
)
def test_a_date_that_starts_with_its_year_is_read(day):
    assert MARKET.until(day).prices.index[-1] == DATES[1]


@pytest.mark.parametrize("day", [2020, "02/03/2021"])
def test_membership_dates_are_not_guessed_either(day):
    with pytest.raises(InputError, match="must be dates"):
        Market(PRICES, SECTORS, SPELLS.assign(start=day, end=None))


def test_selecting_twice_is_selecting_once():
    once = MARKET.select(exclude=["X", "TYPO"])
    assert once.select(exclude=["X", "TYPO"]).notes == once.notes
