import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from fairfolio import FairSpecTemp, InputError, load_market, sector_study, simulate_market
from fairfolio.rolling import window_on

QUICK = {"window": 120, "step": 40, "jobs": 1}


@pytest.fixture(scope="module")
def market():
    """Three sectors whose factors are always strong, and one wrong label."""
    honest = simulate_market(days=330, stocks_per_sector=8, sectors=3, crashes=False)
    moves = np.random.default_rng(0).normal(0, 0.012, (330, 3))[:, honest.sectors.factorize()[0]]
    sectors = honest.sectors.copy()
    sectors["ENER01"] = "Health Care"
    return replace(honest, prices=honest.prices * np.exp(moves.cumsum(axis=0)), sectors=sectors)


@pytest.fixture(scope="module")
def study(market):
    return sector_study(market=market, **QUICK)


def test_a_wrong_label_comes_first_and_leans_to_its_true_sector(study):
    misfits = study.misfits()
    assert (study.method, misfits.index[0]) == ("st", "ENER01")
    assert misfits.iloc[0][["sector", "leans_to"]].tolist() == ["Health Care", "Energy"]
    assert study.neighbors("ENER01", 3)["sector"].eq("Energy").all()
    assert "ENER01, from Health Care to Energy" in study.findings[0]
    np.testing.assert_allclose(study.affinity().sum(axis=1), 1)
    row = study.by_sector().loc["Health Care"]
    means = study.affinity().loc[misfits["sector"] == "Health Care"].mean()
    assert (row["stocks"], row["closest"]) == (9, means.drop("Health Care").idxmax())
    assert row["own_affinity"] == pytest.approx(means["Health Care"])
    assert row["misfits"] == (misfits.query("sector == 'Health Care'")["score"] > 0).sum()
    for shown in (repr(study), study._repr_html_()):
        assert "simulated" in shown
        assert "ENER01" in shown


def test_the_scores_are_those_of_a_plain_calculation(study, market):
    def residuals(returns):
        mean = returns.mean(axis=1)
        return returns.apply(lambda x: x - np.polyval(np.polyfit(mean, x, 1), mean))

    day = study.graphs.dates[1]
    ahead = residuals(market.log_returns[market.log_returns.index > day].head(21))
    past = residuals(window_on(market, day, 120).returns).corr()
    graph, sectors = study.graphs.graph(day), market.sectors
    peers = {
        "st": lambda stock: ahead @ graph[stock],
        "sector-mean": lambda stock: ahead.T[sectors == sectors[stock]].drop(stock).mean(),
        "most-correlated": lambda stock: ahead[past[stock].nlargest(11).index[1:]].mean(axis=1),
    }
    expected = {
        name: np.mean([ahead[stock].corr(of(stock)) for stock in ahead])
        for name, of in peers.items()
    }
    assert study.scores().loc[day].to_dict() == pytest.approx(expected)
    assert study.scores().index.equals(study.graphs.dates[:-1]), "the last has only 9 days after it"
    assert study.score_table()["best"].sum() == pytest.approx(1)


def test_no_figure_of_a_date_sees_past_its_held_out_days(study, market):
    end = market.prices.index[market.prices.index.get_loc(study.graphs.dates[2]) + 21]
    shorter = sector_study(market=market, end=end, **QUICK)
    pd.testing.assert_frame_equal(shorter.scores(), study.scores()[:3])
    pd.testing.assert_frame_equal(shorter.cohesion(), study.cohesion()[:3])


def test_the_first_method_is_studied_and_all_are_scored(study, market):
    methods = {"tight": FairSpecTemp(bias=None, mu=30), "st": "st", "corr": "corr", "v": "trend"}
    several = sector_study(market=market, methods=methods, **QUICK)
    assert several.method == "tight"
    assert list(several.scores()) == ["tight", "st", "corr", "sector-mean", "most-correlated"]
    pd.testing.assert_frame_equal(several.scores()[list(study.scores())], study.scores())
    assert "Left out the methods that have no graph: v." in several.warnings


@pytest.mark.parametrize(
    ("method", "settings", "saw"),
    [
        ("fst-c-group", {}, True),
        ("fst-v-node", {"max_bias": 0.2}, True),
        ("st-balance", {}, True),
        ("fair-glasso", {}, True),
        ("fst-c-group", {"beta": 0}, False),
        ("st", {"max_bias": 0.2}, False),
        ("st-rewire", {}, False),
        ("corr", {}, False),
    ],
)
def test_a_graph_that_saw_the_labels_is_no_judge_of_them(market, recwarn, method, settings, saw):
    study = sector_study(market=market, methods=[method], **settings, **QUICK | {"step": 300})
    assert study.graphs.saw_sectors is saw
    assert sum("cannot judge" in line for line in study.warnings) == saw
    assert sum("cannot judge" in str(each.message) for each in recwarn) == saw
    assert any("no valid chance level" in line for line in study.findings) == saw
    assert "cannot judge" in repr(study) or not saw


def test_a_period_too_short_to_score_says_so(market, tmp_path):
    study = sector_study(market=market, start=market.prices.index[-5], **QUICK)
    assert study.scores().empty
    assert any("no held-out scores" in line for line in study.warnings)
    assert "Correlation with" not in repr(study)
    study.export(tmp_path)
    summary = json.loads((tmp_path / "sectors.json").read_text())
    assert summary["cohesion"][0]["percentile"] is None


def test_the_band_is_seeded_and_lies_around_the_bias(market):
    settings = {"market": market, "band": True, "resamples": 4, **QUICK, "step": 150}
    table = sector_study(**settings).cohesion()
    assert (table["low"] < table["group_bias"]).all()
    assert (table["group_bias"] < table["high"]).all()
    pd.testing.assert_frame_equal(sector_study(**settings).cohesion(), table)
    assert not sector_study(**settings, seed=1).cohesion()["high"].equals(table["high"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"band": True, "resamples": 1}, "resamples must be"),
        ({"band": 50}, "band must be"),
        ({"methods": ["volatility"]}, "None of these methods has a graph"),
        ({"methods": {"sector-mean": "st"}}, "name of a baseline"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        sector_study(**settings)


def test_wrong_labels_are_found_among_real_stocks(real_data):
    files = (real_data / "sp500" / name for name in ("prices.csv.gz", "sectors.csv"))
    market = load_market(*files).select(["Energy", "Utilities", "Financials", "Real Estate"])
    truth, rng = market.sectors, np.random.default_rng(0)
    labels = truth.copy()
    for stock in rng.choice(truth.index, 10, replace=False):
        labels[stock] = rng.choice(sorted(set(truth) - {truth[stock]}))
    period = {"start": "2017-01-01", "end": "2017-12-31", "rebalance": "quarterly"}
    misfits = sector_study(market=replace(market, sectors=labels), jobs=1, **period).misfits()
    wrong = misfits["sector"] != truth[misfits.index]
    assert roc_auc_score(wrong, misfits["score"]) > 0.9
    assert (misfits["leans_to"] == truth[misfits.index])[wrong].mean() >= 0.5
