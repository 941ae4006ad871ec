from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairfolio import FairfolioError, FairSpecTemp, graph_error, group_bias
from fairfolio.experiments.designs import DESIGNS, Point
from fairfolio.experiments.trial import SyntheticTrial, run_trial, tau_for
from fairfolio.graphs import group_disparity, synthetic

SCENARIOS = {each.name: each for design in DESIGNS.values() for each in design.scenarios}


def small(*methods, **changes):
    trial = SyntheticTrial(
        SCENARIOS["across"], Point(0.3, 14, 10**5), ("st", *methods), seed=0, number=0
    )
    return replace(trial, **changes)


def records(trial):
    return pd.DataFrame(run_trial(trial)).set_index("method")


@pytest.mark.parametrize(
    ("name", "nodes", "samples", "levels"),
    [
        ("across", {40}, {10**5}, (0.2, 0.8)),
        ("subgroups", {40}, {10**5}, (0.2, 0.8)),
        ("nodes", {30, 50, 70, 100}, {10**6}, (30, 100)),
        ("strength", {100}, {10**6}, (0, 0.8)),
        ("samples", {100}, {10**power for power in range(2, 7)}, (100, 10**6)),
    ],
)
def test_the_full_size_is_the_papers(name, nodes, samples, levels):
    points = SCENARIOS[name].points(full=True)
    assert {point.nodes for point in points} == nodes
    assert {point.samples for point in points} == samples
    assert (points[0].level, points[-1].level) == levels


@pytest.mark.parametrize("scenario", SCENARIOS.values(), ids=SCENARIOS)
def test_the_data_are_stationary_on_the_truth_unless_they_are_biased(scenario):
    for point in (*scenario.quick, *scenario.full):
        truth, _, covariance = scenario.population(point, np.random.default_rng(0))
        biased = scenario.name == "strength" and point.level > 0
        assert np.allclose(truth @ covariance, covariance @ truth) != biased
        assert truth.sum() / point.nodes == pytest.approx(5, abs=1.5)


def test_the_across_level_is_the_share_of_edges_across_groups():
    for point in SCENARIOS["across"].full:
        truth, groups, _ = small(point=point).draw()
        assert truth[groups[:, None] != groups].sum() / truth.sum() == pytest.approx(point.level)


def test_a_trial_keeps_its_graph_from_point_to_point_and_no_other_trial_has_it():
    scenario = SCENARIOS["samples"]
    first = small(scenario=scenario, point=scenario.full[0])
    truth, groups, _ = first.draw()
    assert np.bincount(groups).tolist() == [80, 20]
    assert np.array_equal(truth, replace(first, point=scenario.full[-1]).draw()[0])
    others = [replace(first, **{key: 1}).draw()[0].tobytes() for key in ("seed", "number")]
    assert len({truth.tobytes(), *others}) == 3


def test_tau_is_the_disparity_of_a_graph_with_that_bias_and_unit_degrees():
    pairs, groups = np.kron(np.eye(2), [[0, 1], [1, 0]]), [0, 0, 1, 1]
    assert tau_for(group_bias(pairs, groups), 4) ** 2 == pytest.approx(
        group_disparity(pairs, groups)
    )


@settings(max_examples=6)
@given(seed=st.integers(0, 1000), share=st.floats(0.2, 1))
def test_the_commutator_forms_keep_to_their_share_of_the_plain_bias(seed, share):
    found = records(small("fst-c-group", "fst-c-node", seed=seed, bias_share=share))
    for method, measure in (("fst-c-group", "group_bias"), ("fst-c-node", "node_bias")):
        assert found.loc[method, measure] <= share * found.loc["st", measure] * 1.001


@pytest.mark.parametrize(
    ("method", "formulation", "bias"),
    [("fst-c-group", "commutator", "group"), ("fst-v-node", "eigenbasis", "node")],
)
def test_a_record_matches_the_reference_solver(method, formulation, bias):
    trial = small(method)
    found, (truth, groups, covariance) = records(trial), trial.draw()
    tau = found.loc["st", f"{bias}_bias"] / 13
    reference = FairSpecTemp(formulation, bias=bias, epsilon="auto", tau=tau, solver="cvxpy")
    reference.fit_covariance(covariance, groups)
    assert found.loc[method, ["tau", "epsilon", "error"]].tolist() == pytest.approx(
        [tau, reference.epsilon_, graph_error(reference.graph_, truth)], rel=0.02
    )


def test_a_solve_that_does_not_converge_is_measured_and_marked(monkeypatch, recwarn):
    fit = FairSpecTemp.fit_covariance
    monkeypatch.setattr(
        FairSpecTemp, "fit_covariance", lambda self, *data: fit(self.set_params(max_iter=3), *data)
    )
    found = records(small("fst-c-group", "st-balance")).drop("truth")
    assert set(found["status"]) == {"unconverged"}
    assert found["error"].notna().all()
    assert not recwarn


def test_a_failure_stops_only_the_methods_that_need_its_graph(monkeypatch):
    def fail(*_):
        raise FairfolioError("No progress.")

    monkeypatch.setattr(FairSpecTemp, "fit_covariance", fail)
    found = records(small("st-rewire", "fair-glasso"))
    assert found["status"].tolist() == ["converged", "failed", "failed", "converged"]
    assert found.loc["st", "message"] == "No progress."
    assert found["error"].isna().tolist() == [False, True, True, False]


def test_the_error_on_biased_data_is_taken_from_the_fair_graph():
    trial = small(scenario=SCENARIOS["strength"], point=Point(0.4, 14, 10**9))
    truth, groups, _ = trial.draw()
    tilted = truth * np.where(groups[:, None] == groups, 1.4, 0.6)
    assert np.allclose(synthetic.stationary_covariance(tilted), trial.draw()[2], atol=1e-3)
    assert records(trial).loc["st", "error"] == pytest.approx(graph_error(tilted, truth), abs=0.005)


def test_at_equal_bias_every_method_ends_at_its_share_of_the_plain_bias():
    by_group = ["fst-c-group", "fst-v-group", "st-balance", "fair-glasso"]
    by_node = ["fst-c-node", "fst-v-node"]
    found = records(small(*by_group, *by_node, "st-rewire", equal_bias=True, bias_share=0.4))
    for methods, measure in ((by_group, "group_bias"), (by_node, "node_bias")):
        for column in (measure, "target"):
            expected = 0.4 * found.loc["st", measure]
            np.testing.assert_allclose(found.loc[methods, column], expected, rtol=2e-3)
    assert found.loc["st-balance", "setting"] == pytest.approx(0.6, rel=2e-3)
    assert found.loc["st-rewire", "group_bias"] <= found.loc["st-rewire", "target"]
    assert not found["missed"].any()


def test_a_baseline_that_cannot_reach_the_target_is_marked():
    found = records(small("st-rewire", "fst-c-group", equal_bias=True, bias_share=0.0))
    assert found["missed"].tolist() == [False, False, True, False]
    assert 0 < found.loc["st-rewire", "group_bias"] < found.loc["st", "group_bias"]
