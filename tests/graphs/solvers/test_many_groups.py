"""The group bias where the groups are too many for a matrix over their pairs."""

import numpy as np
import pytest

from fairfolio import FairSpecTemp, InputError, group_bias
from fairfolio.graphs.solvers.admm import bias_step
from tests.graphs import oracle
from tests.graphs.solvers.test_rowwise import assert_optimal

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "settings",
    [
        {"operator": "laplacian", "beta": 1.0},
        {"formulation": "eigenbasis"},
        {"formulation": "eigenbasis", "bias_on": "graph"},
        {"tau": 0.01},
    ],
    ids=oracle.form_name,
)
def test_admm_matches_clarabel_without_probing_the_gaps(monkeypatch, settings):
    monkeypatch.setattr(bias_step, "_MOST_GROUPS_TO_PROBE", 0)
    monkeypatch.setattr(bias_step, "_MOST_GROUPS_TO_PROBE_ON_SPECTRUM", 0)
    covariance, groups = oracle.sector_correlation((5, 4, 3, 2, 2))
    model = FairSpecTemp(**settings).fit_covariance(covariance, groups)
    expected = oracle.solve(covariance, groups, **settings)
    assert model.objective_ == pytest.approx(expected.objective, rel=1e-4)
    assert group_bias(model.graph_, groups) == pytest.approx(
        group_bias(expected.graph, groups), rel=1e-3
    )


def test_the_rowwise_method_and_admm_agree_on_forty_groups():
    covariance, sectors = oracle.sector_correlation((40, 30, 30, 20), days=100, market=1.2)
    groups = np.arange(len(sectors)) // 3
    model = FairSpecTemp().fit_covariance(covariance, groups)
    assert model.n_iter_ < 60
    assert_optimal(model, covariance, groups)


def test_too_many_groups_are_refused():
    with pytest.raises(InputError, match="at most 250 groups, not 251"):
        FairSpecTemp().fit_covariance(np.eye(502), np.arange(502) // 2)


def test_the_node_bias_has_no_limit_on_groups(monkeypatch):
    monkeypatch.setattr("fairfolio.defaults.MAX_GROUPS", 2)
    covariance, groups = oracle.sector_correlation((3, 3, 3))
    assert FairSpecTemp(bias="node").fit_covariance(covariance, groups).graph_.shape == (9, 9)
