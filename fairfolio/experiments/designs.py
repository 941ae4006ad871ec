"""What each synthetic experiment varies, and the data that it draws."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from fairfolio.graphs import synthetic

# The paper gives this for its Erdős–Rényi graphs, and no edge count for the others.
MEAN_DEGREE = 5
IMBALANCED_SHARES = (0.8, 0.2)

# The true graph, the groups, and the covariance from which samples are drawn.
Population = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Point:
    """One setting of an experiment. ``level`` is the value on its horizontal axis."""

    level: float
    nodes: int
    samples: int


@dataclass(frozen=True)
class Scenario:
    """A sweep of one quantity, at the quick size and at the paper's."""

    name: str
    label: str
    population: Callable[[Point, np.random.Generator], Population]
    quick: tuple[Point, ...]
    full: tuple[Point, ...]

    def points(self, full: bool) -> tuple[Point, ...]:
        return self.full if full else self.quick


@dataclass(frozen=True)
class Design:
    """An experiment: its scenarios, the methods that it compares and the measures that it plots."""

    title: str
    methods: tuple[str, ...]
    scenarios: tuple[Scenario, ...]
    plotted: tuple[str, ...] = ("error", "group_bias")


def _edges(point: Point) -> int:
    return point.nodes * MEAN_DEGREE // 2


def _mixed(point: Point, rng: np.random.Generator) -> Population:
    groups = synthetic.group_labels(point.nodes)
    truth = synthetic.mixed_graph(groups, _edges(point), point.level, seed=rng)
    return truth, groups, synthetic.stationary_covariance(truth)


def _subgroups(point: Point, rng: np.random.Generator) -> Population:
    groups = synthetic.group_labels(point.nodes)
    truth = synthetic.subgroup_graph(groups, _edges(point), point.level, seed=rng)
    return truth, groups, synthetic.stationary_covariance(truth)


def _sized(point: Point, rng: np.random.Generator) -> Population:
    truth = synthetic.erdos_renyi(point.nodes, MEAN_DEGREE / (point.nodes - 1), seed=rng)
    return truth, synthetic.group_labels(point.nodes), synthetic.stationary_covariance(truth)


def _biased(point: Point, rng: np.random.Generator) -> Population:
    groups = synthetic.group_labels(point.nodes)
    truth = synthetic.erdos_renyi(point.nodes, MEAN_DEGREE / point.nodes, seed=rng)
    return truth, groups, synthetic.biased_covariance(truth, groups, point.level)


def _imbalanced(point: Point, rng: np.random.Generator) -> Population:
    groups = synthetic.group_labels(point.nodes, IMBALANCED_SHARES)
    truth = synthetic.erdos_renyi(point.nodes, MEAN_DEGREE / point.nodes, seed=rng)
    return truth, groups, synthetic.stationary_covariance(truth)


_FEW_SHARES = tuple(Point(share, 40, 10**5) for share in (0.2, 0.5, 0.8))
_SHARES = tuple(Point(share, 40, 10**5) for share in (0.2, 0.35, 0.5, 0.65, 0.8))

DESIGNS: Mapping[str, Design] = MappingProxyType(
    {
        "group-vs-individual": Design(
            "Group against individual fairness",
            ("st", "fst-c-group", "fst-c-node", "fst-v-group", "fst-v-node"),
            (
                Scenario("across", "Share of edges across groups", _mixed, _FEW_SHARES, _SHARES),
                Scenario(
                    "subgroups", "Share of subgroup edges rewired", _subgroups, _FEW_SHARES, _SHARES
                ),
            ),
            ("error", "group_bias", "node_bias"),
        ),
        "graph-size": Design(
            "Graph size",
            ("st", "fst-c-group", "fst-v-group"),
            (
                Scenario(
                    "nodes",
                    "Nodes",
                    _sized,
                    tuple(Point(nodes, nodes, 10**6) for nodes in (30, 40, 50)),
                    tuple(Point(nodes, nodes, 10**6) for nodes in (30, 50, 70, 100)),
                ),
            ),
        ),
        "biased-data": Design(
            "A fair graph from biased data",
            ("st", "fst-c-group", "fst-c-node", "fst-v-group", "st-balance"),
            (
                Scenario(
                    "strength",
                    "Strength of the bias in the data",
                    _biased,
                    tuple(Point(strength, 40, 10**6) for strength in (0, 0.4, 0.8)),
                    tuple(Point(strength, 100, 10**6) for strength in (0, 0.2, 0.4, 0.8)),
                ),
            ),
        ),
        "imbalanced-groups": Design(
            "Imbalanced groups",
            (
                *("st", "fst-c-group", "fst-c-node", "fst-v-group"),
                *("st-rewire", "st-balance", "fair-glasso"),
            ),
            (
                Scenario(
                    "samples",
                    "Samples",
                    _imbalanced,
                    tuple(Point(10**power, 40, 10**power) for power in (2, 4, 6)),
                    tuple(Point(10**power, 100, 10**power) for power in range(2, 7)),
                ),
            ),
        ),
    }
)
