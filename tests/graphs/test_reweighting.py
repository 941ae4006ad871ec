import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import laplacian
from sklearn.base import clone

from fairfolio.errors import InputError
from fairfolio.graphs import (
    BalancedSpecTemp,
    FairGLASSO,
    FairSpecTemp,
    RewiredSpecTemp,
    balance,
    group_bias,
    rewire,
)
from fairfolio.graphs.synthetic import (
    group_labels,
    mixed_graph,
    sample_covariance,
    stationary_covariance,
)

GROUPS = group_labels(16, [5, 3])
GRAPH = mixed_graph(GROUPS, 36, 0.2)
COVARIANCE = sample_covariance(stationary_covariance(GRAPH), 500)
wrappers = pytest.mark.parametrize("wrapper", [RewiredSpecTemp, BalancedSpecTemp])


def weighted(seed):
    upper = np.triu(np.random.default_rng(seed).random((16, 16)), 1)
    return upper + upper.T


@given(seed=st.integers(0, 1000), moved=st.sampled_from([0, 2, 24, 120]))
def test_rewiring_moves_that_share_of_the_weights_and_keeps_them_all(seed, moved):
    graph = weighted(seed)
    rewired = rewire(graph, moved / 120, seed)
    assert (rewired != graph).sum() == 2 * moved
    np.testing.assert_array_equal(np.sort(rewired, axis=None), np.sort(graph, axis=None))
    np.testing.assert_array_equal(rewired, rewired.T)
    np.testing.assert_array_equal(rewired, rewire(weighted(seed), moved / 120, seed))


def test_rewiring_moves_edges_into_gaps_and_lowers_the_bias():
    rewired = [rewire(GRAPH, 1, seed) for seed in range(9)]
    assert rewired[0][GRAPH == 0].any()
    assert np.median([group_bias(g, GROUPS) for g in rewired]) < group_bias(GRAPH, GROUPS) / 2


def test_balancing_by_hand():
    # Block means of 4, 1 and 0.25, and an overall mean of 1.
    graph = np.array([[0, 4, 1, 0], [4, 0, 0, 0], [1, 0, 0, 1], [0, 0, 1, 0]])
    expected = [[0, 2.5, 2.5, 0], [2.5, 0, 0, 0], [2.5, 0, 0, 1], [0, 0, 1, 0]]
    np.testing.assert_allclose(balance(graph, list("aabb"), 0.5), expected)


@given(seed=st.integers(0, 1000), strength=st.floats(0, 1))
def test_balancing_keeps_the_edges_and_their_total_and_cuts_the_bias(seed, strength):
    graph = weighted(seed) * GRAPH
    balanced = balance(graph, GROUPS, strength)
    np.testing.assert_array_equal(balanced > 0, graph > 0)
    assert balanced.sum() == pytest.approx(graph.sum())
    expected = (1 - strength) * group_bias(graph, GROUPS)
    assert group_bias(balanced, GROUPS) == pytest.approx(expected, abs=1e-12)


def test_balancing_leaves_an_empty_block_empty_and_allows_a_lone_node():
    graph = np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]])
    np.testing.assert_allclose(balance(graph, list("aab"), 1), graph / 3)


@pytest.mark.parametrize("edit", [rewire, lambda graph: balance(graph, GROUPS)])
def test_a_laplacian_stays_a_laplacian_and_labels_stay(edit):
    names = list("abcdefghijklmnop")
    found = edit(pd.DataFrame(laplacian(GRAPH), names, names))
    pd.testing.assert_frame_equal(found, pd.DataFrame(laplacian(edit(GRAPH)), names, names))


@pytest.mark.parametrize(
    "inner",
    [None, FairSpecTemp(bias=None, operator="laplacian", solver="cvxpy"), FairGLASSO(bias=None)],
)
def test_the_estimators_edit_the_wrapped_estimate(inner):
    plain = FairSpecTemp(bias=None) if inner is None else clone(inner)
    plain.fit_covariance(COVARIANCE, GROUPS)
    rewired = RewiredSpecTemp(inner, 0.3, 7).fit_covariance(COVARIANCE, GROUPS)
    balanced = BalancedSpecTemp(inner, 0.8).fit_covariance(COVARIANCE, GROUPS)
    np.testing.assert_allclose(rewired.adjacency_, rewire(plain.adjacency_, 0.3, 7), atol=1e-9)
    np.testing.assert_allclose(
        balanced.adjacency_, balance(plain.adjacency_, GROUPS, 0.8), atol=1e-9
    )
    assert (rewired.objective_, rewired.converged_) == (plain.objective_, True)
    assert not hasattr(inner, "graph_")
    if isinstance(inner, FairSpecTemp):
        np.testing.assert_allclose(rewired.graph_, laplacian(rewired.adjacency_))


@wrappers
@pytest.mark.parametrize(("outer", "inner"), [(True, False), (False, True), (False, False)])
def test_warm_starts_reach_the_wrapped_estimator_by_name(wrapper, outer, inner):
    frame = pd.DataFrame(COVARIANCE).rename(index=str, columns=str)
    groups = pd.Series(GROUPS, frame.index)
    model = wrapper(FairGLASSO(bias=None, warm_start=inner), warm_start=outer)
    cold = model.fit_covariance(frame, groups).n_iter_
    model = pickle.loads(pickle.dumps(model)).fit_covariance(frame.iloc[::-1, ::-1], groups)
    assert (model.n_iter_ <= cold / 2) == (outer or inner)
    model.set_params(estimator__alpha=0.2).fit_covariance(frame, groups)
    assert model.estimator_.alpha == 0.2


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (RewiredSpecTemp(swaps=30), "swaps must be a number from 0 to 1"),
        (RewiredSpecTemp(random_state=-1), "A seed must be"),
        (RewiredSpecTemp("st"), "must be a graph estimator"),
        (BalancedSpecTemp(strength=-0.1), "strength must be a number from 0 to 1"),
        (BalancedSpecTemp(), "pass groups"),
    ],
)
def test_bad_parameters_are_refused(model, message):
    with pytest.raises(InputError, match=message):
        model.fit_covariance(COVARIANCE)


def test_a_directed_graph_is_refused():
    with pytest.raises(InputError, match="not symmetric"):
        rewire(np.triu(GRAPH))
