"""The trials' figures, laid out over two settings."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from fairfolio.errors import InputError
from fairfolio.tuning.records import Trial

_UNUSED = "not used"


def heat_map(
    trials: Sequence[Trial], rows: str | None, columns: str | None, value: str
) -> pd.DataFrame:
    """Return the highest ``value`` at each pair of values of the keys ``rows`` and ``columns``."""
    figures = pd.DataFrame(asdict(one.metrics) | {"test_sharpe": one.test_sharpe} for one in trials)
    if value not in figures:
        raise InputError(f"No figure {value!r} here. Choose from {', '.join(figures)}.")
    keys = dict.fromkeys(key for trial in trials for key in trial.settings)
    axes = {key: _axis(trials, key) for key in keys}
    for key in (rows, columns):
        if key is not None and key not in axes:
            raise InputError(f"{key!r} was not searched. Choose from {', '.join(axes)}.")
    if rows is not None and rows == columns:
        raise InputError(f"rows and columns are both {rows!r}. Choose two different settings.")
    spare = [key for key in axes if key not in (rows, columns)]
    spare.sort(key=lambda key: -len(axes[key].categories.difference([_UNUSED])))
    rows, columns = rows or spare.pop(0), columns or spare.pop(0)
    down, across = axes[rows], axes[columns]
    cells = np.full((len(down.categories), len(across.categories)), np.nan)
    np.fmax.at(cells, (down.codes, across.codes), figures[value].to_numpy())
    return pd.DataFrame(cells, down.categories.rename(rows), across.categories.rename(columns))


def _axis(trials: Sequence[Trial], key: str) -> pd.Categorical:
    values = [trial.settings.get(key, _UNUSED) for trial in trials]
    order = sorted(dict.fromkeys(values), key=_place)
    texts = {one: "none" if one is None else str(one) for one in order}
    return pd.Categorical([texts[one] for one in values], list(texts.values()))


def _place(value: object) -> tuple[int, float]:
    """Put names in the order of the grid, then quantiles and numbers in rising order."""
    if isinstance(value, int | float):
        return 2, value
    if str(value).startswith("quantile:"):
        return 1, float(str(value).partition(":")[2])
    return (3 if value == _UNUSED else 0), 0
