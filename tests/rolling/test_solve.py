import json
import threading
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.covariance import ShrunkCovariance, ledoit_wolf, oas

from fairfolio.data import Market
from fairfolio.errors import FairfolioError, FairfolioWarning, InputError
from fairfolio.graphs import (
    BalancedSpecTemp,
    FairSpecTemp,
    InfeasibleError,
    RewiredSpecTemp,
    group_bias,
    node_bias,
)
from fairfolio.rolling import rolling_graphs, schedule, solve_windows, window_on
from tests.rolling.markets import Clipped, same_graphs, small_market, with_prices

FRESH = {"cache": False, "jobs": 1}


def test_each_graph_is_that_of_a_cold_fit_on_its_window(market):
    changing = with_prices(market, [35], "A0", np.nan)
    graphs = rolling_graphs(changing, window=20, step=10, **FRESH)
    assert graphs.diagnostics()["stocks"].tolist() == [9, 9, 8, 8, 9, 9]
    for day in graphs.dates:
        returns = np.log(changing.prices.loc[:day].tail(21).dropna(axis=1)).diff().dropna()
        cold = FairSpecTemp().fit_covariance(returns.corr(), groups=market.sectors)
        expected = [bias(cold.graph_, market.sectors) for bias in (group_bias, node_bias)]
        assert graphs.bias().loc[day].tolist() == pytest.approx(expected, rel=2e-3)
        assert graphs.diagnostics().loc[day, "objective"] == pytest.approx(
            cold.objective_, rel=2e-4
        )


def test_the_reference_graphs_are_met_at_the_end_of_a_chain(real_data, real_market):
    case = json.loads((real_data / "answers.json").read_text())["graphs"][3]
    chosen = real_market.select(case["only"])
    graphs = rolling_graphs(chosen, start="2020-03-17", end="2020-04-01", **FRESH)
    assert graphs.dates[-1] == pd.Timestamp(case["date"])
    assert graphs.bias()["group_bias"].iloc[-1] == pytest.approx(case["group_bias"], rel=1e-3)
    assert graphs.diagnostics()["objective"].iloc[-1] == pytest.approx(case["objective"], rel=1e-4)


def test_twenty_days_of_forty_stocks_give_a_graph():
    graphs = rolling_graphs(small_market(days=22, sizes=(20, 20)), window=20, **FRESH)
    assert graphs.diagnostics()[["stocks", "converged"]].to_numpy().tolist() == [[40, True]]
    assert graphs.graph().sum().min() >= 1 - 1e-6


def test_a_flat_stock_gives_no_nan(market):
    graphs = rolling_graphs(
        with_prices(market, slice(None), "B1", 7.0), window=40, step=20, **FRESH
    )
    assert "B1" not in graphs.graph()
    assert "B1" in graphs.warnings[0]
    assert graphs.bias().gt(0).all(axis=None)


def test_the_order_of_the_sector_rows_changes_nothing(market):
    shuffled = Market(market.prices, market.sectors.sample(frac=1, random_state=1))
    runs = [rolling_graphs(each, window=40, step=20, **FRESH) for each in (market, shuffled)]
    assert same_graphs(*runs)


@settings(max_examples=5)
@given(cut=st.integers(42, 78), change=st.sampled_from(["remove", "scramble", "delist"]))
def test_later_prices_change_no_earlier_graph(market, cut, change):
    later = slice(cut + 1, None)
    other = {
        "remove": market.until(market.prices.index[cut + 1]),
        "scramble": with_prices(market, later, slice(None), market.prices.iloc[later][::-1].values),
        "delist": with_prices(market, later, list(market.prices.columns[2:]), np.nan),
    }[change]
    runs = [rolling_graphs(each, window=40, step=3, **FRESH) for each in (market, other)]
    assert same_graphs(*(run.between(end=market.prices.index[cut]) for run in runs))


def test_warm_starts_run_in_chains_from_the_first_decision(market):
    estimator = Clipped()
    graphs = rolling_graphs(market, estimator, window=20, step=2, end="2021-04-06", **FRESH)
    assert graphs.diagnostics()["n_iter"].tolist() == [*range(1, 11), *range(1, 11), 1, 2, 3]
    assert vars(estimator) == vars(Clipped())


def test_neighbouring_penalties_start_from_each_other(market):
    plan = schedule(market, window=20, step=30)
    estimators = [Clipped(mu=0.2), Clipped(mu=0.0), Clipped(mu=0.1), Clipped(mu=0.1, warn=True)]
    runs = solve_windows(plan, estimators, **FRESH)
    assert [run.diagnostics()["n_iter"].tolist() for run in runs] == [
        [3, 4],
        [1, 2],
        [2, 3],
        [1, 2],
    ]
    for estimator, run in zip(estimators, runs, strict=True):
        assert same_graphs(run, solve_windows(plan, [estimator], **FRESH)[0])


def test_a_penalty_search_meets_the_cold_answers(market):
    plan = schedule(market, window=40, step=20)
    estimators = [FairSpecTemp(mu=mu, beta=beta) for mu in (0.3, 3) for beta in (0.01, 0.3)]
    for estimator, run in zip(estimators, solve_windows(plan, estimators, **FRESH), strict=True):
        cold = clone(estimator).fit_covariance(plan[-1].returns.corr(), groups=market.sectors)
        assert run.diagnostics()["objective"].iloc[-1] == pytest.approx(cold.objective_, rel=2e-4)


def test_the_baselines_share_one_fit_and_equal_their_estimators(market, fits):
    plan = schedule(market, window=20, step=30)
    estimators = [RewiredSpecTemp(Clipped()), Clipped(), BalancedSpecTemp(Clipped()), Clipped()]
    runs = solve_windows(plan, estimators, **FRESH)
    assert len(fits) == len(plan)
    for estimator, run in zip(estimators, runs, strict=True):
        direct = clone(estimator).fit_covariance(plan[-1].returns.corr(), groups=market.sectors)
        np.testing.assert_allclose(run.graph(), direct.adjacency_, rtol=1e-6)


def test_the_default_baselines_edit_plain_spec_temp(market):
    plan = schedule(market, window=40, step=50)
    plain, kept = solve_windows(plan, [FairSpecTemp(bias=None), RewiredSpecTemp(swaps=0)], **FRESH)
    assert same_graphs(plain, kept)


def test_a_generator_is_not_advanced(market):
    random = np.random.default_rng(0)
    rolling_graphs(market, RewiredSpecTemp(Clipped(), random_state=random), window=70, **FRESH)
    assert random.random() == np.random.default_rng(0).random()


@pytest.mark.parametrize(
    ("covariance", "shrinkage"),
    [
        (None, lambda scores: 0),
        ("pearson", lambda scores: 0),
        ("ledoit-wolf", lambda scores: ledoit_wolf(scores)[1]),
        ("oas", lambda scores: oas(scores)[1]),
        (ShrunkCovariance(shrinkage=0.25), lambda scores: 0.25),
    ],
)
def test_covariance_estimators_shrink_the_correlation(market, covariance, shrinkage):
    graphs = rolling_graphs(market, Clipped(mu=-1), window=70, covariance=covariance, **FRESH)
    returns = window_on(market, graphs.dates[-1], 70).returns
    kept = 1 - shrinkage((returns - returns.mean()) / returns.std(ddof=0))
    np.testing.assert_allclose(graphs.graph(), kept * (returns.corr() - np.eye(9)), atol=1e-7)
    assert not hasattr(covariance, "covariance_")


def test_unconverged_windows_are_named_also_from_the_cache(market, empty_cache):
    for cached in (False, True):
        with pytest.warns(FairfolioWarning, match="did not converge") as issued:
            graphs = rolling_graphs(market, FairSpecTemp(max_iter=1), window=40, step=20, jobs=1)
        assert graphs.diagnostics()["cached"].tolist() == [cached, cached]
        assert not graphs.diagnostics()["converged"].any()
        assert "2 of 2 windows (2021-03-01, 2021-03-29)" in graphs.warnings[0]
        assert len(issued) == len(graphs.warnings) == 1


@pytest.mark.filterwarnings("error")
def test_an_estimators_warnings_become_one_dated_line(market, empty_cache):
    for _ in range(2):
        (graphs,) = solve_windows(schedule(market, window=20), [Clipped(warn=True)], jobs=1)
        (line,) = graphs.warnings
        assert line.startswith("In 12 of 12 windows (2021-02-01 to 2021-04-19): The trace is near")


def test_another_threads_warning_is_not_blamed_on_a_window(market):
    class Disturbed(Clipped):
        def _estimate(self, *problem):
            other = threading.Thread(target=warnings.warn, args=["from elsewhere"])
            other.start()
            other.join()
            return super()._estimate(*problem)

    with pytest.warns(UserWarning, match="^from elsewhere"):
        graphs = rolling_graphs(market, Disturbed(), window=78, **FRESH)
    assert graphs.warnings == ()


def test_an_error_gains_its_date_and_stops_only_its_own_estimator(market, fits):
    plan = schedule(with_prices(market, [25], "A0", np.nan), window=20, step=1)
    failing = Clipped(mu=0.1, fail_at=8)
    error, graphs, edited = solve_windows(
        plan, [failing, Clipped(), RewiredSpecTemp(failing)], jobs=1
    )
    assert isinstance(error, InfeasibleError)
    assert (str(error), error.smallest_epsilon) == (
        "Window ending 2021-02-08: epsilon is too small.",
        0.25,
    )
    assert str(edited) == str(error)
    assert len(graphs) == 59
    assert fits.count(0.1) == 6


def test_other_failures_are_dated_too(market):
    with pytest.raises(FairfolioError, match=r"Window ending 2021-02-01: .*Error"):
        rolling_graphs(market, Clipped(mu="high"), window=20, **FRESH)
    with pytest.raises(InputError, match="Window ending 2021-02-01: The graph has no edges"):
        rolling_graphs(market, Clipped(mu=1.5), window=20, **FRESH)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": 0}, "step"),
        ({"jobs": 0}, "jobs"),
        ({"jobs": "all"}, "jobs"),
        ({"estimator": FairSpecTemp}, "graph estimator"),
        ({"estimator": "st"}, "graph estimator"),
        ({"covariance": "kendall"}, "Unknown covariance 'kendall'"),
        ({"half_life": 0}, "half_life"),
        ({"covariance": np.eye(9)}, "Unknown covariance"),
        ({"covariance": ShrunkCovariance(shrinkage=2)}, "shrinkage"),
    ],
)
def test_bad_options_are_refused_before_any_fit(market, fits, options, message):
    with pytest.raises(InputError, match=message):
        rolling_graphs(market, **{"estimator": Clipped(), "window": 20, **options})
    assert fits == []


def test_a_search_can_keep_the_bias_alone(market, fits):
    plan = schedule(market, window=20)
    (light,) = solve_windows(plan, [Clipped()], keep_edges=False)
    with pytest.raises(InputError, match="keep_edges"):
        light.graph()
    (whole,) = solve_windows(plan, [Clipped()])
    assert light.bias().equals(whole.bias())
    assert whole.graph().shape == (9, 9)
    assert len(fits) == len(plan)


def test_progress_goes_to_standard_error(market, capsys):
    rolling_graphs(market, Clipped(), window=20, progress=True, **FRESH)
    assert tuple(capsys.readouterr()) == ("", "Graphs: 12/12\n")
