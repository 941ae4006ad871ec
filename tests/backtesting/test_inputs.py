"""A user's own inputs in a run: their settings, their soundness, and what the result says."""

import json

import numpy as np
import pandas as pd
import pytest

import fairfolio
from fairfolio import FairfolioWarning, InputError, Market, Strategy
from fairfolio.backtesting import Study
from fairfolio.cli import main
from fairfolio.portfolio import Costs

MARKET = fairfolio.simulate_market(seed=3, days=300, sectors=2, stocks_per_sector=3)
DAYS, (FIRST, SECOND, *_) = MARKET.prices.index, MARKET.prices.columns
MONTHLY = pd.Series(np.arange(20.0), pd.date_range("2017-10-01", periods=20, freq="MS"), name="x")
FUND = pd.Series(100 * 1.001 ** np.arange(len(DAYS)), DAYS, name="FUND")


def run(market=MARKET, **settings):
    usual = {"methods": ["corr"], "window": 20, "step": 20, "phases": 1, "cost_bps": 0, "jobs": 1}
    return fairfolio.backtest(market=market, **usual | settings)


def final(result, name="strategy-i"):
    return result.portfolio(name).values.iloc[-1]


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def test_known_after_is_by_label_and_counts_once():
    table = pd.DataFrame({"x": MONTHLY, "y": MONTHLY})
    study = Study(Strategy(methods={"z": MONTHLY}, signal=table, known_after=["3", "x=40"]), MARKET)
    for each in (study, Study(study.strategy, MARKET)):
        firsts = {name: method.series.index[0] for name, method in each.methods.items()}
        assert {name: (day - MONTHLY.index[0]).days for name, day in firsts.items()} == {
            "z": 3, "x": 40, "y": 3
        }  # fmt: skip
    assert study.strategy.replace(methods=["y"]).known_after == 3
    with pytest.raises(InputError, match="known_after names 'w'"):
        Study(Strategy(signal=table, known_after="w=1"), MARKET)


def test_a_ledger_waits_for_the_end_of_a_month_too():
    study = Study(Strategy(window=20, step=20), MARKET)
    ledger = study.ledger(study.schedule(start="2018-02-14"))
    with pytest.warns(FairfolioWarning, match="start of a month"):
        assert ledger.by_decision(MONTHLY, "The signal")[0] == MONTHLY["2018-01-01"]


def test_every_input_is_stated_saved_and_checked(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    MARKET.prices.to_csv("prices.csv")
    MARKET.sectors.to_csv("sectors.csv")
    MONTHLY.to_frame().assign(y=1.0).to_csv("macro.csv")
    pd.DataFrame({"a": 9.0, "b": 0.01}, DAYS).to_csv("rates.csv")
    FUND.pct_change(fill_method=None).to_csv("fund.csv")
    (tmp_path / "mine.toml").write_text(
        'prices = "prices.csv"\nsectors = "sectors.csv"\nsignal = "macro.csv:x"\n'
        'known_after = {x = 40}\ncash_rate = "rates.csv:b"\nrate_unit = "daily-percent"\n'
        'benchmark = "fund.csv:FUND"\nasset_values = "returns"\nrisk_on = "cash"\n'
        'methods = ["corr"]\nwindow = 20\nstep = 20\nphases = 1\n'
    )
    assert main(["backtest", "mine.toml", "--jobs", "1", "--quiet", "--out", "out"]) == 0
    result = fairfolio.load_result("out")
    assert final(result) == pytest.approx(1.0001 ** (len(DAYS) - 21))
    said = (
        "from 40 days after its date",
        "percent a day",
        "assets: fund.csv, column FUND; returns",
    )
    for name in ("summary.json", "NOTES.txt", "report.html"):
        text = " ".join((tmp_path / "out" / name).read_text("utf-8").split())
        assert all(words in text for words in (*said, "2.55% a year")), name
    assert len(result.data.inputs) == 5
    assert fairfolio.load_strategy("out/strategy.toml").known_after == {"x": 40}

    capsys.readouterr()
    flags = (
        "--signal macro.csv:x --known-after 40 --cash-rate rates.csv:b --rate-unit daily-percent"
    )
    assert main(f"data check {flags} --assets fund.csv --asset-values returns --json".split()) == 0
    lines = " ".join(each["line"] for each in json.loads(capsys.readouterr().out)["inputs"])
    assert all(words in lines for words in said)


def test_a_message_names_a_keyword_in_python_and_a_flag_in_a_command(tmp_path, capsys):
    returns = MARKET.prices[FIRST].pct_change(fill_method=None).rename("FUND")
    returns.to_csv(tmp_path / "fund.csv")
    with pytest.raises(InputError, match='asset_values="returns"'):
        run(assets=returns)
    assert main(["data", "check", "--assets", str(tmp_path / "fund.csv")]) == 2
    assert "--asset-values returns" in capsys.readouterr().err


def test_a_market_leaves_the_reading_settings_to_the_other_files(tmp_path):
    (tmp_path / "x.csv").write_text("date;x\n02/01/2018;1.107\n")
    result = run(signal=tmp_path / "x.csv", decimal=",", date_order="dmy")
    assert set(result.portfolio("x").phases[0].signal) == {1107}


def test_the_benchmark_is_bought_at_its_next_price():
    result = run(assets=FUND.drop(DAYS[[21, 22]]), benchmark="FUND")
    assert final(result, "FUND") == pytest.approx(FUND.iloc[-1] / FUND.iloc[23])


def test_all_that_is_held_is_checked():
    split = MARKET.prices[FIRST].rename("FUND") * np.where(DAYS[100] > DAYS, 10, 1)
    unplaced = Market(MARKET.prices.join(split), MARKET.sectors)
    for result in (run(assets=split, benchmark="FUND"), run(unplaced, risk_off="FUND")):
        assert warned(result, f"on {DAYS[100].date()}, a factor of")


def test_rates_and_weights_that_fall_short_are_named():
    table = pd.DataFrame({FIRST: [1.0, 0.2, 0.5]}, DAYS[[0, 25, 26]])
    result = run(risk_on=table, cash_rate=pd.Series(0.03, DAYS[:50]))
    assert warned(result, f"risk_on ends on {DAYS[26].date()}")
    assert warned(result, f"never held: {DAYS[25].date()}.")
    assert warned(result, f"cash_rate ends on {DAYS[49].date()}")
    assert warned(result, "cash earned 3.00% a year")


def test_cash_is_told_from_the_stock_by_its_case():
    market = Market(MARKET.prices.join(FUND.rename("CASH")), MARKET.sectors)
    half = final(run(risk_on={FIRST: 0.5}))
    assert final(run(market, risk_on={FIRST: 50, "Cash": 50})) == pytest.approx(half)
    assert final(run(risk_on={FIRST: 0.5, "USDOLLAR": 0.5})) == pytest.approx(half)
    assert final(run(market, risk_on={FIRST: 0.5, "CASH": 0.5})) > half
    with pytest.raises(InputError, match="could be cash or the stock CASH"):
        run(market, risk_on={FIRST.lower(): 0.5, "cash": 0.5})


@pytest.mark.parametrize(
    "terms", [{"cash_rate": 3}, {"cost_bps": 5_000}, {"cash_rate": 0.5, "rate_unit": "percent"}]
)
@pytest.mark.parametrize("kind", [Costs, Strategy])
def test_costs_have_one_set_of_limits(kind, terms):
    with pytest.raises(InputError, match=next(iter(terms))):
        kind(**terms)


def test_a_daily_rate_is_earned_once_a_session_in_weeks_of_six():
    days = pd.bdate_range("1930-01-02", periods=300, freq="C", weekmask="1111110")
    market = Market(MARKET.prices.set_axis(days), MARKET.sectors)
    result = run(market, risk_on="cash", cash_rate=pd.Series(0.01, days), rate_unit="daily-percent")
    assert final(result) == pytest.approx(1.0001 ** (len(days) - 21))
