"""Inputs that other fields bring: constant columns, one-hot groups and positive covariances."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from fairfolio import FairSpecTemp, InputError, graph_error, group_bias
from fairfolio.errors import FairfolioWarning
from fairfolio.graphs import FairGLASSO, fair_spec_temp, synthetic

LABELS = list("aabbbcca")
SAMPLES = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 8)), columns=list("stuvwxyz"))
ONE_HOT = pd.get_dummies(pd.Series(LABELS, SAMPLES.columns))


@pytest.mark.parametrize("value", [0.0, 2.5])
def test_constant_columns_are_named_and_the_fit_goes_on(value):
    with pytest.warns(FairfolioWarning, match="Nodes 't', 'x' do not vary"):
        model = FairSpecTemp().fit(SAMPLES.assign(t=value, x=value), groups=LABELS)
    assert model.converged_


def test_a_node_without_variance_is_named_in_a_covariance():
    with pytest.warns(FairfolioWarning, match="Node 1 does not vary"):
        FairSpecTemp().fit_covariance(np.cov(SAMPLES.assign(t=0.1).T), LABELS)


@pytest.mark.parametrize(
    "groups",
    [
        ONE_HOT.iloc[::-1],
        ONE_HOT.to_numpy(float),
        ONE_HOT.to_numpy(int).T,
        ONE_HOT.to_numpy(int).tolist(),
        sparse.csr_array(ONE_HOT.to_numpy(float)),
        ONE_HOT.assign(empty=False),
    ],
)
@pytest.mark.parametrize("estimator", [FairSpecTemp(), FairGLASSO(alpha=0.02)])
def test_a_one_hot_matrix_is_read_as_its_labels(estimator, groups):
    expected = estimator.fit(SAMPLES, groups=LABELS).graph_
    pd.testing.assert_frame_equal(estimator.fit(SAMPLES, groups=groups).graph_, expected)
    assert group_bias(expected, groups) == group_bias(expected, LABELS)


@pytest.mark.parametrize("row", [[0, 0, 0], [1, 1, 0], [0.5, 0.5, 0], [1, np.nan, 0]])
def test_a_row_that_is_not_one_hot_is_named(row):
    groups = ONE_HOT.astype(float)
    groups.loc["w"] = row
    with pytest.raises(InputError, match="fails for node 'w'"):
        FairSpecTemp().fit(SAMPLES, groups=groups)


def test_a_positive_covariance_is_warned_of_before_the_solve(monkeypatch):
    monkeypatch.setattr(fair_spec_temp, "solve", lambda *_, **__: pytest.fail("solved first"))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(FairfolioWarning, match="No covariance is negative"):
            FairSpecTemp(epsilon="auto").fit(SAMPLES + 3, groups=LABELS)


def test_the_advice_for_stationary_signals_recovers_the_karate_club():
    club = nx.to_numpy_array(nx.karate_club_graph(), weight=None)
    signals = synthetic.stationary_signals(club, 100_000, seed=0)
    default, advised = (
        graph_error(FairSpecTemp(bias=None, epsilon=epsilon).fit(signals).graph_, club)
        for epsilon in (None, "auto")
    )
    assert advised < 0.2 < default
