"""The other forms against the default one."""

from collections.abc import Iterator

import numpy as np

from benchmarks import windows
from benchmarks.measure import Row

FORMS = {
    "Node bias": {"bias": "node"},
    "Laplacian": {"operator": "laplacian"},
    "Eigenbasis": {"formulation": "eigenbasis"},
    "Eigenbasis, node bias": {"formulation": "eigenbasis", "bias": "node"},
}


def run() -> Iterator[Row]:
    windows.load_compiled_code()
    for stocks, repeats in ((110, 5), (490, 1)):
        cases = [windows.window(date, stocks) for date in windows.DATES]
        default = np.array([windows.timed_fit(data, repeats)[1] for data in cases])
        for name, form in FORMS.items():
            models, seconds = zip(
                *(windows.timed_fit(data, repeats, **form) for data in cases), strict=True
            )
            worst = np.max(list(map(windows.own_errors, models, cases)), axis=0)
            ratios = np.array(seconds) / default
            yield Row(
                f"{name}, about {stocks} stocks",
                ", ".join(f"{ratio:.1f}×" for ratio in ratios),
                "within 3×",
                ratios.max() <= 3 and windows.accurate(worst),
                windows.accuracy(worst),
            )
