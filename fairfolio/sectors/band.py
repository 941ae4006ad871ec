"""A band around b_G, from resampling blocks of days and solving again."""

import warnings
from contextlib import closing, suppress
from functools import partial

import numpy as np
import pandas as pd
from scipy import special
from sklearn.base import clone

from fairfolio.errors import FairfolioError
from fairfolio.graphs import GraphEstimator, group_bias
from fairfolio.methods.evaluation import RunOptions
from fairfolio.rolling import Schedule
from fairfolio.rolling.covariance import Correlation
from fairfolio.runtime.progress import track
from fairfolio.runtime.workers import run_tasks

LEVEL = 0.95
RESAMPLES = 20


def bias_band(
    bias: pd.Series,
    schedule: Schedule,
    estimator: GraphEstimator,
    correlation: Correlation,
    *,
    resamples: int,
    seed: int,
    options: RunOptions,
) -> pd.DataFrame:
    """Return the ``low`` and ``high`` ends of a band around each date's ``bias``.

    Resampling repeats days, which shifts b_G. So the resamples give only the standard error, and
    the band is Student's interval around the graph's own b_G.
    """
    task = partial(_half_width, estimator, correlation, resamples, seed)
    windows = [schedule.part(position, position + 1) for position in range(len(schedule))]
    finished = run_tasks(task, windows, jobs=options.jobs, scheduler=options.scheduler)
    widths = np.empty(len(windows))
    with track("Band", len(windows), options.progress) as advance, closing(finished):
        for position, width in finished:
            widths[position] = width
            advance(1)
    return pd.DataFrame({"low": (bias - widths).clip(lower=0.0), "high": bias + widths})


def _half_width(
    estimator: GraphEstimator, correlation: Correlation, resamples: int, seed: int, part: Schedule
) -> float:
    """Return half the band's width, or NaN if fewer than half of the resamples have a graph."""
    window, model = part[0], clone(estimator)
    if "warm_start" in model.get_params(deep=False):
        model.set_params(warm_start=True)
    rng = np.random.default_rng([seed, window.date.toordinal()])
    found = []
    for _ in range(resamples):
        returns = window.returns.iloc[_blocks(len(window.returns), rng)]
        # A resample can miss every day on which a thinly traded stock moved.
        with warnings.catch_warnings(action="ignore"), suppress(FairfolioError):
            model.fit_covariance(correlation.estimate(returns), window.sectors)
            found.append(group_bias(model.adjacency_, window.sectors))
    if len(found) < max(2, resamples / 2):
        return np.nan
    return float(special.stdtrit(len(found) - 1, (1 + LEVEL) / 2) * np.std(found, ddof=1))


def _blocks(days: int, rng: np.random.Generator) -> np.ndarray:
    """Draw circular blocks of days, each about the cube root of their number long."""
    length = round(days ** (1 / 3))
    starts = rng.integers(days, size=-(-days // length))
    return (np.add.outer(starts, np.arange(length)) % days).ravel()[:days]
