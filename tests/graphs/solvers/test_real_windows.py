"""The solver on real prices: the published answers, and Clarabel on windows that they omit."""

import json

import numpy as np
import pytest

from fairfolio import FairSpecTemp, group_bias, node_bias
from fairfolio.graphs import group_disparity, node_disparity
from fairfolio.rolling import window_on
from tests.graphs import oracle

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
SECTORS = ["Communication Services", "Energy", "Materials"]


def correlation(market, only, date, days, stocks=None):
    window = window_on(market.select(only), date, days)
    chosen = np.sort(np.random.default_rng(0).permutation(len(window.tickers))[:stocks])
    return np.corrcoef(np.asarray(window.returns)[:, chosen].T), np.asarray(window.sectors)[chosen]


def test_the_reference_answers_are_met(real_data, real_market):
    cases = json.loads((real_data / "answers.json").read_text())["graphs"]
    assert cases
    for case in cases:
        covariance, groups = correlation(real_market, case["only"], case["date"], case["window"])
        model = FairSpecTemp(**case["parameters"]).fit_covariance(covariance, groups)
        assert len(covariance) == case["stocks"]
        assert model.objective_ == pytest.approx(case["objective"], rel=1e-4)
        assert group_bias(model.graph_, groups) == pytest.approx(case["group_bias"], rel=1e-3)
        assert node_bias(model.graph_, groups) == pytest.approx(case["node_bias"], rel=1e-3)


@pytest.mark.parametrize("bias", ["group", "node", None])
@pytest.mark.parametrize(
    ("date", "days"),
    [("2020-03-16", 157), ("2020-03-23", 20), ("2008-10-10", 25), ("2017-06-30", 157)],
)
def test_other_windows_match_clarabel(real_market, date, days, bias):
    covariance, groups = correlation(real_market, SECTORS, date, days, stocks=32)
    expected = oracle.solve(covariance, groups, bias=bias)
    model = FairSpecTemp(bias=bias).fit_covariance(covariance, groups)
    assert model.objective_ == pytest.approx(expected.objective, rel=1e-4)
    assert group_bias(model.graph_, groups) == pytest.approx(
        group_bias(expected.graph, groups), rel=1e-3
    )


@pytest.mark.parametrize("form", oracle.FORMS, ids=oracle.form_name)
@pytest.mark.parametrize("date", ["2019-06-28", "2020-03-31"])
def test_all_24_combinations_match_clarabel(real_market, form, date):
    covariance, groups = correlation(real_market, SECTORS, date, 157, stocks=24)
    penalised = oracle.solve(covariance, groups, **form)
    model = FairSpecTemp(**form).fit_covariance(covariance, groups)
    assert model.objective_ == pytest.approx(penalised.objective, rel=1e-4)

    guide = oracle.solve(covariance, groups, **form, mu=30.0, beta=0.3)
    limits = {"epsilon": guide.fit, "tau": guide.bias}
    model = FairSpecTemp(**form, **limits).fit_covariance(covariance, groups)
    assert model.objective_ == pytest.approx(
        oracle.solve(covariance, groups, **form, **limits).objective, rel=1e-4
    )
    assert model.fit_error_ <= guide.fit * 1.001
    if form.get("bias_on") != "spectrum":
        measure = group_disparity if form["bias"] == "group" else node_disparity
        assert np.sqrt(measure(model.graph_, groups)) <= guide.bias * 1.001
