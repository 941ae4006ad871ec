"""The estimators under scikit-learn's own checks, searches and pipelines."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from fairfolio import (
    BalancedSpecTemp,
    FairGLASSO,
    FairSpecTemp,
    InputError,
    RewiredSpecTemp,
    simulate_market,
)
from fairfolio.graphs.peers import peer_correlation
from fairfolio.rolling.identity import identity


def parity(node):
    return node % 2


def failures(estimator):
    results = check_estimator(estimator, on_fail=None, on_skip=None)
    assert len(results) > 35
    return [each["exception"] for each in results if each["status"] == "failed"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "estimator",
    [
        FairSpecTemp(bias=None),
        FairSpecTemp("eigenbasis", bias="node", groups=parity),
        FairGLASSO(bias="node", groups=parity, max_iter=50),
        RewiredSpecTemp(),
        BalancedSpecTemp(groups=parity),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_every_check_passes(estimator):
    assert failures(estimator) == []


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "estimator", [FairSpecTemp(groups=parity), FairGLASSO(groups=parity, max_iter=50)], ids=type
)
def test_the_group_bias_fails_only_the_checks_with_under_four_nodes(estimator):
    for error in failures(estimator):
        assert "needs two nodes in every group" in f"{error} {error.__cause__}"


@pytest.fixture(scope="module")
def data():
    market = simulate_market(days=200, stocks_per_sector=4, sectors=3)
    return market.log_returns[1:], market.sectors[::-1]


def test_a_search_over_a_pipeline_picks_the_best_held_out_score(data):
    returns, sectors = data
    scale = StandardScaler().set_output(transform="pandas")
    steps = Pipeline([("scale", scale), ("graph", FairSpecTemp(groups=sectors))])
    splits = TimeSeriesSplit(2)
    search = GridSearchCV(steps, {"graph__max_bias": [0.0, 2.0]}, cv=splits, error_score="raise")
    search.fit(returns)
    by_hand = [
        FairSpecTemp(max_bias=2.0)
        .fit_covariance(returns.iloc[train].corr(), sectors)
        .score(returns.iloc[test] / returns.iloc[train].std())
        for train, test in splits.split(returns)
    ]
    assert search.best_params_ == {"graph__max_bias": 2.0}
    assert search.best_score_ == pytest.approx(np.mean(by_hand), abs=1e-4)
    assert search.best_estimator_[-1].groups_.tolist() == sectors[returns.columns].tolist()


def test_groups_can_be_routed_and_those_of_a_fit_come_first(data):
    returns, sectors = data
    with sklearn.config_context(enable_metadata_routing=True):
        search = GridSearchCV(FairSpecTemp(groups=len), {"mu": [1.0]}, cv=2, error_score="raise")
        search.fit(returns, groups=sectors)
    assert search.best_estimator_.groups_.tolist() == sectors[returns.columns].tolist()
    assert identity(FairSpecTemp(groups=len)) == identity(FairSpecTemp())


def test_the_score_matches_columns_by_name_and_refuses_others(data):
    returns, sectors = data
    with pytest.raises(NotFittedError):
        FairSpecTemp().score(returns)
    model = FairSpecTemp(operator="laplacian").fit(returns, groups=sectors)
    assert model.score(returns.iloc[:, ::-1]) == pytest.approx(model.score(returns.to_numpy()))
    weights = np.diag(np.diag(model.graph_)) - model.graph_.to_numpy()
    assert model.score(returns) == pytest.approx(peer_correlation(weights, returns.to_numpy()))
    with pytest.raises(InputError, match="lacks the column 'ENER01'"):
        model.score(returns.rename(columns={"ENER01": "other"}))
    with pytest.raises(InputError, match="at least 4 samples"):
        model.score(returns[:2])


def test_labels_in_the_place_of_y_are_refused(data):
    returns, sectors = data
    with pytest.raises(InputError, match="by keyword"):
        FairSpecTemp(bias=None).fit(returns, pd.Series(sectors))
