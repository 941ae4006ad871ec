"""Whole backtests of the other forms against the release: none may be over a tenth slower."""

from collections.abc import Iterator
from typing import Any

from benchmarks.backtests import Work, compare, stocks, stored
from benchmarks.measure import Row

FORMS: dict[str, dict[str, Any]] = {
    "`fst-v-group`": {"methods": ["fst-v-group"]},
    "`fst-v-node`": {"methods": ["fst-v-node"]},
    "Laplacian": {"methods": ["fst-c-group"], "operator": "laplacian"},
    "`max_bias`": {"methods": ["fst-c-group"], "max_bias": 0.2},
    "Heavy penalties": {"methods": ["fst-c-group"], "mu": 10.0, "beta": 1.0},
    "A window of 30 days": {"methods": ["fst-c-group"], "window": 30},
}
SPANS = {
    40: [("2017-01-03", "2017-06-30"), ("2020-01-02", "2020-06-30")],
    120: [("2017-04-03", "2017-06-13"), ("2020-02-03", "2020-04-14")],
    480: [("2017-04-03", "2017-05-08")],
}


def run() -> Iterator[Row]:
    for count, spans in SPANS.items():
        market = stored(stocks(count))
        yield from compare(
            [Work(f"{name}, {count} stocks", market, FORMS[name], spans, 0.9) for name in FORMS]
        )
