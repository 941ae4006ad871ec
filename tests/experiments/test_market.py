import json

import pandas as pd
import pytest

from fairfolio import InputError, backtest, data, load_market
from fairfolio.experiments import market, run_market_study

SIX = ["st", "st-rewire", "fst-c-group", "fst-c-node", "corr", "strategy-i"]


@pytest.fixture(scope="module")
def study(market_files):
    return run_market_study(*market_files, jobs=1)


def test_each_period_runs_six_methods_as_in_the_paper_and_as_traded(study):
    runs = study.table().groupby(["period", "run", "lag", "cost_bps"], sort=False)["method"]
    assert runs.agg(list).to_dict() == {
        (period, *terms): SIX
        for period in ("short", "long")
        for terms in (("hindsight", 0, 0), ("tradable", 1, 5))
    }
    for period, paper in study.hindsight.items():
        assert paper.is_hindsight
        assert study.tradable[period].strategy.threshold == "walk-forward"
        pd.testing.assert_frame_equal(paper.signals, study.tradable[period].signals)


def test_the_benchmark_in_hindsight_is_equal_weights_reset_every_other_day(study, market_files):
    stocks = load_market(*market_files).select(["Communication Services", "Energy", "Materials"])
    prices = stocks.prices.loc["2020-01-31":"2020-05-19"]
    ends = prices.iloc[[*range(0, len(prices), 2), -1]]
    expected = (ends / ends.shift()).mean(axis=1).prod()
    table = study.table().set_index(["period", "run", "method"])
    assert table["final_value"]["short", "hindsight", "strategy-i"] == pytest.approx(expected)


def test_an_exported_strategy_runs_again_to_the_same_values(study, tmp_path):
    study.export(tmp_path)
    summary = json.loads((tmp_path / "market.json").read_text(), parse_constant=pytest.fail)
    assert summary["format"] == 1
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "market.csv"), pd.DataFrame(summary["table"])
    )
    again = backtest(tmp_path / "market-short" / "tradable" / "strategy.toml", jobs=1)
    pd.testing.assert_frame_equal(again.values, study.tradable["short"].values)
    assert (tmp_path / "market-long.png").read_bytes().startswith(b"\x89PNG")


def test_without_prices_yahoo_is_asked_once_a_period(market_files, monkeypatch):
    asked, served = [], load_market(*market_files)
    monkeypatch.setattr(data, "yahoo_market", lambda **given: asked.append(given) or served)
    study = run_market_study(methods=["corr"])
    assert [(str(each["start"]), each["lookback"]) for each in asked] == [
        ("2020-01-31", 30),
        ("2019-08-16", 157),
    ]
    assert study.tradable["long"].strategy.source == "yahoo"


def test_prices_that_lack_a_sector_are_refused_before_any_graph(
    market_files, tmp_path, monkeypatch
):
    prices, sectors = market_files
    (tmp_path / "sectors.csv").write_text(sectors.read_text().replace("Real Estate", "Utilities"))
    monkeypatch.setattr(market, "backtest", lambda *_, **__: pytest.fail("solved"))
    with pytest.raises(InputError, match="Real Estate"):
        run_market_study(prices, tmp_path / "sectors.csv")
