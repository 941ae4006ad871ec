import json
from dataclasses import replace

import numpy as np
import pytest

from fairfolio.data import check_market, quality_warnings, simulate_market

CLEAN = simulate_market(seed=1, days=300, crashes=False)
DAYS = CLEAN.prices.index


def found(prices, **changes):
    findings = check_market(replace(CLEAN, prices=prices, **changes)).findings
    return [
        (f.kind, f.tickers, DAYS.get_loc(str(f.start)), DAYS.get_loc(str(f.end))) for f in findings
    ]


@pytest.fixture
def prices():
    return CLEAN.prices.copy()


@pytest.mark.parametrize("seed", range(3))
def test_a_clean_market_with_crashes_has_no_findings(seed):
    assert check_market(simulate_market(seed=seed)).findings == ()


@pytest.mark.parametrize("ratio", [1.5, 2, 3, 7, 100, 1 / 2, 1 / 10])
def test_an_unadjusted_split(prices, ratio):
    prices.loc[DAYS[:100], "ENER01"] *= ratio
    assert found(prices) == [("jump", ("ENER01",), 100, 100)]


def test_a_split_behind_a_gap(prices):
    prices.loc[DAYS[:100], "ENER01"] *= 2
    prices.loc[DAYS[99:101], "ENER01"] = np.nan
    assert found(prices) == [("jump", ("ENER01",), 101, 101), ("gap", ("ENER01",), 99, 100)]


def test_a_sector_that_crashes_has_not_split(prices):
    prices.iloc[100:, :10] *= np.linspace(0.5, 0.7, 10)
    assert found(prices) == []


def test_a_whole_file_that_halves_has_not_crashed(prices):
    prices.iloc[100:] /= 2
    assert len(found(prices)) == 40


def test_stale_runs_of_a_week_or_more(prices):
    prices.iloc[50:56, 0] = prices.iloc[50, 0]
    prices.iloc[70:90, 0] = prices.iloc[70, 0]
    prices.iloc[50:55, 1] = prices.iloc[50, 1]
    assert found(prices) == [("stale", ("ENER01",), 51, 89)]


def test_gaps_and_ends_are_grouped_and_a_late_listing_is_no_fault(prices):
    prices.iloc[10, :2] = prices.iloc[200:, 2:4] = prices.iloc[:50, 4] = np.nan
    assert found(prices) == [
        ("gap", ("ENER01", "ENER02"), 10, 10),
        ("ended", ("ENER03", "ENER04"), 199, 199),
    ]


def test_dates_that_every_stock_lacks(prices):
    assert found(prices.drop(DAYS[100:110])) == [("gap", tuple(prices), 99, 110)]


def test_twins_are_compared_on_the_days_that_both_have(prices):
    noise = np.random.default_rng(0).normal(1, 0.001, len(prices))
    prices["INFO40"] = (prices["ENER01"] * 3 * noise)[200:]
    assert found(prices) == [("twins", ("ENER01", "INFO40"), 201, 299)]


def test_a_stock_with_no_sector(prices):
    assert found(prices, sectors=CLEAN.sectors[1:]) == [("no-sector", ("ENER01",), 0, 299)]


@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (50, 1)])
def test_tiny_markets(prices, shape):
    assert found(prices.iloc[: shape[0], : shape[1]]) == []


def test_warnings_hold_only_what_touches_the_stocks_and_dates(prices):
    prices.iloc[:100, 0] *= 2
    prices.iloc[201:, 1] = np.nan
    market = replace(CLEAN, prices=prices)
    jump, ended = quality_warnings(market, prices.columns, DAYS[0], DAYS[-1])
    assert "ENER01" in jump
    assert "2-for-1" in jump
    assert f"ENER02: last price on {DAYS[200]:%Y-%m-%d}" in ended
    assert quality_warnings(market, prices.columns[2:], DAYS[0], DAYS[-1]) == []
    assert quality_warnings(market, prices.columns, DAYS[101], DAYS[200]) == []
    assert quality_warnings(market, [], DAYS[0], DAYS[-1]) == []


def test_a_long_report_is_cut_in_text_and_whole_in_data(prices):
    prices.iloc[10:70:2, 0] = np.nan
    report = check_market(replace(CLEAN, prices=prices))
    assert "and 10 more" in str(report)
    assert report.summary(most=None).count("ENER01") == 30
    assert len(json.loads(json.dumps(report.to_dict()))["findings"]) == 30
    assert report.to_frame()["start"].tolist() == list(DAYS[10:70:2])


def test_the_known_faults_of_the_real_panel_stand_out(real_market):
    report = check_market(real_market)
    jumps = {(finding.tickers[0], str(finding.start)) for finding in report.of_kind("jump")}
    assert jumps >= {("DHR", "2016-07-05"), ("HWM", "2020-04-01")}
    assert not [day for _, day in jumps if "2008-09" < day < "2009-06" or day[:7] == "2020-03"]
    stale = {finding.tickers[0]: finding.end.year for finding in report.of_kind("stale")}
    assert stale.items() >= {"SW": 2024, "AMCR": 2019}.items()
    twins = {"/".join(finding.tickers) for finding in report.of_kind("twins")}
    assert twins == {"GOOG/GOOGL", "FOX/FOXA", "NWS/NWSA", "UA/UAA"}
    (ended,) = report.of_kind("ended")
    assert " ".join(ended.tickers) == "ANSS ATVI CMA CTLT DFS HES JNPR MRO PXD SEE WBA"
    assert len(report.findings) < 30
