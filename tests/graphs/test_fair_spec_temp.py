import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError

from fairfolio import FairSpecTemp, InputError, graph_error, group_bias
from fairfolio.graphs import group_disparity, node_disparity
from tests.graphs import oracle

seeds = st.integers(0, 10_000)
forms = st.sampled_from(oracle.FORMS)


def labelled(sizes=(5, 4, 3), **options):
    covariance, groups = oracle.sector_correlation(sizes, **options)
    names = [f"n{i}" for i in range(len(groups))]
    return pd.DataFrame(covariance, names, names), pd.Series(groups, names)


@given(seeds, forms)
def test_permuting_the_nodes_permutes_the_graph(seed, form):
    covariance, groups = oracle.sector_correlation(seed=seed)
    order = np.random.default_rng(seed).permutation(12)
    graph = FairSpecTemp(**form).fit_covariance(covariance, groups).graph_
    shuffled = FairSpecTemp(**form).fit_covariance(covariance[np.ix_(order, order)], groups[order])
    np.testing.assert_allclose(shuffled.graph_, graph[np.ix_(order, order)], atol=2e-3)


@given(seeds, forms, st.integers(-100, 100))
def test_scaling_the_covariance_changes_nothing(seed, form, exponent):
    covariance, groups = oracle.sector_correlation(seed=seed)
    graph = FairSpecTemp(**form).fit_covariance(covariance, groups).graph_
    scaled = FairSpecTemp(**form).fit_covariance(covariance * 10.0**exponent, groups)
    np.testing.assert_allclose(scaled.graph_, graph, atol=2e-3)


@given(seeds, st.sampled_from(oracle.FORMS[:8]), st.floats(1e-3, 0.2), st.floats(0.1, 0.95))
def test_a_tighter_tau_never_raises_the_disparity(seed, form, tau, share):
    covariance, groups = oracle.sector_correlation(seed=seed)
    measure = group_disparity if form["bias"] == "group" else node_disparity
    loose, tight = (
        measure(FairSpecTemp(**form, tau=limit).fit_covariance(covariance, groups).graph_, groups)
        for limit in (tau, share * tau)
    )
    assert tight <= min(loose * 1.005, (share * tau) ** 2 * 1.001)


@given(seeds, forms)
def test_a_warm_start_from_other_nodes_reaches_the_cold_answer(seed, form):
    before, groups = labelled((6, 6, 6), seed=seed)
    after, _ = labelled((6, 6, 6), seed=seed + 1)
    before, after = before.iloc[2:, 2:], after.iloc[-3::-1, -3::-1]
    warm = FairSpecTemp(**form, warm_start=True).fit_covariance(before, groups)
    warm.fit_covariance(after, groups)
    cold = FairSpecTemp(**form, tol=1e-7).fit_covariance(after, groups)
    assert warm.objective_ == pytest.approx(cold.objective_, rel=1e-4)
    assert group_bias(warm.graph_, groups) == pytest.approx(
        group_bias(cold.graph_, groups), rel=1e-3
    )


def test_a_warm_start_follows_the_names_and_saves_iterations():
    covariance, groups = labelled((15, 15, 10), market=2.0)
    model = FairSpecTemp(warm_start=True)
    cold = model.fit_covariance(covariance, groups).n_iter_
    assert model.fit_covariance(covariance.iloc[::-1, ::-1], groups).n_iter_ < cold / 2


def test_a_warm_start_survives_any_change_of_parameters():
    covariance, groups = oracle.sector_correlation()
    model = FairSpecTemp(warm_start=True)
    for change in (
        {},
        {"mu": 1e4},
        {"mu": 0.01},
        {"bias": "node"},
        {"epsilon": "auto"},
        {"operator": "laplacian"},
    ):
        model.set_params(**change).fit_covariance(covariance, groups)
        assert model.converged_
        assert model.objective_ == pytest.approx(
            clone(model).fit_covariance(covariance, groups).objective_, rel=2e-4
        )


def test_fit_uses_the_uncentred_second_moment():
    samples, groups = np.random.default_rng(0).normal(1.0, size=(40, 6)), list("aaabbb")
    direct = FairSpecTemp().fit_covariance(samples.T @ samples / 40, groups).graph_
    np.testing.assert_array_equal(FairSpecTemp().fit(samples, groups=groups).graph_, direct)


def test_labels_are_kept_and_groups_matched_by_name():
    covariance, groups = labelled()
    by_position = FairSpecTemp().fit_covariance(covariance.to_numpy(), groups.to_numpy())
    for named in (groups[::-1], dict(groups[::-1]) | {"elsewhere": 7}):
        model = FairSpecTemp().fit_covariance(covariance, named)
        assert list(model.graph_.index) == list(model.graph_.columns) == list(covariance)
        assert graph_error(model.graph_.to_numpy(), by_position.graph_) < 1e-10


@pytest.mark.parametrize("operator", ["adjacency", "laplacian"])
def test_networkx_gets_positive_weights_and_the_groups(operator):
    covariance, groups = labelled()
    model = FairSpecTemp(operator=operator).fit_covariance(covariance, groups)
    graph = model.to_networkx()
    assert dict(graph.nodes(data="group")) == dict(groups)
    assert 2 * graph.size("weight") == pytest.approx(model.adjacency_.abs().to_numpy().sum())
    with pytest.raises(NotFittedError):
        FairSpecTemp().to_networkx()


def test_clone_and_pickle():
    model = FairSpecTemp(mu=2.0, tau=0.1, warm_start=True).fit_covariance(*labelled())
    assert clone(model).get_params() == model.get_params()
    assert not hasattr(clone(model), "graph_")
    thawed = pickle.loads(pickle.dumps(model))
    pd.testing.assert_frame_equal(thawed.graph_, model.graph_)
    assert thawed.fit_covariance(*labelled(seed=1)).converged_


@pytest.mark.parametrize(
    ("setting", "max_iter"),
    [({}, 1), ({}, 2)]
    + [
        (setting, max_iter)
        for setting in ({"tau": 0.01}, {"solver": "fista"}, {"epsilon": "auto"}, {"epsilon": 0.4})
        for max_iter in (1, 5, 20)
    ],
)
def test_running_out_of_iterations_warns_and_leaves_a_valid_graph(setting, max_iter):
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        model = FairSpecTemp(max_iter=max_iter, **setting).fit_covariance(
            *oracle.sector_correlation()
        )
    assert not model.converged_
    assert model.n_iter_ <= max_iter
    assert model.graph_.sum(axis=1).min() >= 1


def with_entry(row, column, value):
    covariance = np.eye(4)
    covariance[row, column] = value
    return covariance


@pytest.mark.parametrize(
    ("covariance", "groups", "message"),
    [
        (with_entry(1, 2, np.nan), "aabb", "not finite at row 1, column 2"),
        (with_entry(0, 0, np.inf), "aabb", "not finite"),
        (np.ones((4, 3)), "aabb", "must be square"),
        (np.ones(4), "aabb", "two dimensions"),
        (with_entry(0, 3, 0.5), "aabb", "not symmetric at row 0, column 3"),
        (with_entry(2, 2, -0.1), "aabb", "not positive semi-definite"),
        (np.zeros((4, 4)), "aabb", "all zeros"),
        (np.eye(4) * 1j, "aabb", "real numbers"),
        (np.eye(1), "a", "2 to 5,000 nodes"),
        (np.eye(4), "aab", "3 labels for 4 nodes"),
        (np.eye(4), "aaaa", "at least two groups"),
        (np.eye(4), "aaab", "two nodes in every group, but 'b'"),
        (np.eye(4), ["a", "a", "b", None], "No group for node 3"),
        (np.eye(4), None, "needs groups"),
    ],
)
def test_bad_data_says_what_to_change(covariance, groups, message):
    with pytest.raises(InputError, match=message):
        FairSpecTemp().fit_covariance(covariance, groups and list(groups))


def test_named_groups_must_cover_the_nodes():
    covariance, groups = labelled()
    with pytest.raises(InputError, match="lacks node 'n0'"):
        FairSpecTemp().fit_covariance(covariance, groups[1:])
    with pytest.raises(InputError, match="pass a DataFrame"):
        FairSpecTemp().fit_covariance(covariance.to_numpy(), groups)


@pytest.mark.parametrize(
    "setting",
    [
        {"formulation": "both"},
        {"bias": "sector"},
        {"bias_on": "spectrum"},
        {"operator": "L"},
        {"mu": 0},
        {"mu": np.nan},
        {"beta": -1},
        {"epsilon": "best"},
        {"epsilon": -1},
        {"tau": -1},
        {"solver": "scs"},
        {"tol": 0},
        {"max_iter": 0},
    ],
    ids=str,
)
def test_bad_parameters_are_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        FairSpecTemp(**setting).fit_covariance(*oracle.sector_correlation())
