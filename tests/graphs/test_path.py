import numpy as np
import pytest
from matplotlib.figure import Figure

from fairfolio import FairGLASSO, FairSpecTemp, InputError, group_bias
from fairfolio.graphs import bias_path
from fairfolio.report.figures.trade_off import plot_bias_path
from tests.graphs import oracle

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")


def test_the_path_runs_from_the_unbounded_graph_to_a_fair_one_as_clarabel_does():
    covariance, groups = oracle.sector_correlation()
    estimator = FairSpecTemp(mu=20.0, tau=0.1)
    path = bias_path(covariance, groups, estimator, bounds=4)
    free = oracle.solve(covariance, groups, mu=20.0, bias=None).graph
    expected = np.linspace(group_bias(free, groups), 0, 4)
    np.testing.assert_allclose(path[["max_bias", "group_bias"]].T, [expected] * 2, 1e-3, 1e-5)
    for row in path.itertuples():
        best = oracle.solve(covariance, groups, mu=20.0, max_bias=row.max_bias)
        assert row.objective == pytest.approx(best.objective, rel=1e-4)
        assert row.fit_error == pytest.approx(best.fit, rel=1e-2)
    assert not hasattr(estimator, "graph_")
    assert (estimator.tau, estimator.max_bias) == (0.1, None)


def test_the_warm_start_saves_iterations():
    covariance, groups = oracle.sector_correlation((20, 14, 10), days=100)
    path = bias_path(covariance, groups)
    cold = [FairSpecTemp(max_bias=b).fit_covariance(covariance, groups) for b in path["max_bias"]]
    assert path["n_iter"].sum() < sum(model.n_iter_ for model in cold)


def test_a_lone_node_ends_the_path_above_zero():
    path = bias_path(*oracle.sector_correlation((5, 4, 1)), FairSpecTemp(bias="node"), bounds=3)
    np.testing.assert_allclose(path["node_bias"], path["max_bias"], rtol=1e-3)
    assert path["max_bias"].min() > 0
    assert path["group_bias"].isna().all()


def test_given_bounds_are_solved_loosest_first_and_drawn():
    path = bias_path(*oracle.sector_correlation(), bounds=[0.01, 5, 0.1])
    assert path["max_bias"].tolist() == [5, 0.1, 0.01]
    assert path["group_bias"][0] < 5
    (line,) = plot_bias_path(path, Figure().subplots()).lines
    np.testing.assert_array_equal(line.get_xydata(), path[["max_bias", "fit_error"]])
    assert len(plot_bias_path(path.assign(converged=False), Figure().subplots()).lines) == 2
    with pytest.raises(InputError, match="no column max_bias"):
        plot_bias_path(path.drop(columns="max_bias"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"estimator": FairGLASSO()}, "must be a FairSpecTemp"),
        ({"estimator": FairSpecTemp(bias=None)}, "must be a FairSpecTemp"),
        ({"bounds": 0.3}, "count of bounds"),
        ({"bounds": []}, "empty"),
        ({"bounds": [0.1, -1]}, "A bound must be"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        bias_path(*oracle.sector_correlation(), **arguments)
