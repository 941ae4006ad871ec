"""What a signal says about the coming return and volatility, with no threshold in between."""

import math
from collections.abc import Mapping
from statistics import NormalDist

import numpy as np
import pandas as pd

from fairfolio.defaults import SIGNIFICANCE
from fairfolio.evidence.run import Run
from fairfolio.evidence.timing import forward_products, standard_error
from fairfolio.portfolio import Portfolio
from fairfolio.portfolio.metrics import simple_returns

TARGETS = ("return", "volatility")
HORIZONS = (5, 21, 63)
# Past volatility is measured over each of these numbers of days.
LOOKBACKS = (5, 21, 63, 157)

_COLUMNS = ["method", "target", "horizon", "correlation", "p_value", "beyond_volatility"]
_FEWEST_DECISIONS = 20
# A p-value needs a history of this many horizons.
_FEWEST_HORIZONS = 5
_ROUNDING = 1e-9


class Outcomes:
    """What Strategy I went on to do after each day, and how volatile it had been until then."""

    def __init__(self, strategy_i: Portfolio) -> None:
        values = strategy_i.values
        self.days, self.lag = values.index, strategy_i.context.lag
        self.returns = simple_returns(values)
        daily = pd.Series(np.append(np.nan, self.returns), self.days)
        self.past_volatility = np.column_stack(
            [daily.rolling(days, min_periods=LOOKBACKS[0]).std() for days in LOOKBACKS]
        )
        # By decision date, so the days until the trade are skipped.
        self.coming = {
            (target, days): outcome.shift(-days - self.lag).to_numpy()
            for days in HORIZONS
            for target, outcome in zip(
                TARGETS, (values / values.shift(days) - 1, daily.rolling(days).std()), strict=True
            )
        }

    def after(
        self, signal: pd.Series, target: str, horizon: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the row, the signal and the outcome of each decision whose horizon has ended."""
        rows = self.days.get_indexer(signal.index)
        outcome = self.coming[target, horizon][rows]
        known = (rows >= 0) & np.isfinite(outcome)
        return rows[known], signal.to_numpy(float)[known], outcome[known]


def pooled_signals(runs: Mapping[str, Run]) -> dict[str, pd.Series]:
    """Return each method's signal on the decisions of all its phases, in the order of the dates."""
    pooled = {}
    for name, run in runs.items():
        signals = [x.signal for x in run.phases if isinstance(x, Run) and x.signal is not None]
        if signals:
            signal = pd.concat(signals).sort_index(kind="stable")
            pooled[name] = signal[~signal.index.duplicated()]
    return pooled


def forecast_table(signals: Mapping[str, pd.Series], outcomes: Outcomes) -> pd.DataFrame:
    """Return a row for each signal, target and horizon."""
    rows = [
        (name, target, horizon, *_forecast(signal, outcomes, target, horizon))
        for name, signal in signals.items()
        for target in TARGETS
        for horizon in HORIZONS
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def clear_forecasts(table: pd.DataFrame, target: str) -> pd.DataFrame:
    """Return each method's clearest row for a target, if it stands out among all the rows."""
    tried = table[table["target"] == target]
    clear = tried[tried["p_value"] * len(tried) < SIGNIFICANCE]
    return clear.sort_values("p_value", kind="stable").drop_duplicates("method").sort_index()


def findings(table: pd.DataFrame) -> dict[str, str]:
    """Return what each method's rows show, in words that allow for all the rows."""
    returns, volatility = (clear_forecasts(table, x).set_index("method") for x in TARGETS)
    found = {}
    for name, rows in table.dropna(subset="correlation").groupby("method", sort=False):
        if name in returns.index:
            row = returns.loc[name]
            way = "higher" if row["correlation"] > 0 else "lower"
            words = [f"A high signal is followed by {way} returns {_size(row)}."]
            if way == "lower":
                words.append("It points the wrong way, since a high signal invests.")
        elif (rows["correlation"][rows["target"] == "return"] < 0).all():
            words = ["Its link to returns leans the wrong way, but could be chance."]
        else:
            words = ["Its link to returns could be chance."]
        if name in volatility.index:
            row = volatility.loc[name]
            way = "higher" if row["correlation"] > 0 else "lower"
            words.append(
                f"A high signal is followed by {way} volatility {_size(row)}, and beyond past "
                f"volatility that is {row['beyond_volatility']:+z.2f}."
            )
        else:
            words.append("Its link to volatility could be chance.")
        found[name] = " ".join(words)
    return found


def _size(row: pd.Series) -> str:
    return f"(a correlation of {row['correlation']:+z.2f} over {row['horizon']} days)"


def outcome_by_fifth(signal: pd.Series, outcomes: Outcomes, target: str, horizon: int) -> pd.Series:
    """Return the mean outcome in each fifth of the signal, from the lowest (1) to the highest (5).

    Equal signals stay together, so a signal with few values has fewer than five groups.
    """
    _, values, outcome = outcomes.after(signal, target, horizon)
    fifths = np.ceil(5 * pd.Series(values).rank(pct=True)).astype(int)
    return pd.Series(outcome).groupby(fifths.rename("fifth")).mean()


def _forecast(
    signal: pd.Series, outcomes: Outcomes, target: str, horizon: int
) -> tuple[float, float, float]:
    rows, values, outcome = outcomes.after(signal, target, horizon)
    if len(rows) < _FEWEST_DECISIONS:
        return math.nan, math.nan, math.nan
    ranks = _centred_ranks(np.column_stack([values, outcome]))
    correlation = _correlation(*ranks.T)
    if math.isnan(correlation) or rows[-1] - rows[0] < _FEWEST_HORIZONS * horizon:
        p_value = math.nan
    elif target == "return":
        p_value = _return_p_value(ranks[:, 0], rows, outcomes, horizon, correlation)
    else:
        p_value = _slow_series_p_value(ranks, correlation)
    return correlation, p_value, _partial(values, outcome, outcomes.past_volatility[rows])


def _return_p_value(
    ranks: np.ndarray, rows: np.ndarray, outcomes: Outcomes, horizon: int, correlation: float
) -> float:
    """Give the timing test's two-sided p-value to a portfolio that holds each rank for a horizon.

    Overlapping horizons then add up in the exposure, and each day's return counts once (Hodrick,
    1992). A score that contradicts the correlation is no evidence for it.
    """
    changes, trades = np.zeros(len(outcomes.returns) + 1), rows + outcomes.lag
    np.add.at(changes, trades, ranks)
    np.add.at(changes, trades + horizon, -ranks)
    held = slice(trades[0], trades[-1] + horizon)
    terms = forward_products(np.cumsum(changes)[held], outcomes.returns[held])
    score = np.sign(correlation) * terms.sum() / standard_error(terms)
    return min(2 * NormalDist().cdf(-score), 1.0)


def _slow_series_p_value(ranks: np.ndarray, correlation: float) -> float:
    """Return the two-sided p-value of Student's test, on the effective number of observations.

    Two slow series correlate by chance far more than their length suggests. Bartlett's formula
    gives that variance from their autocorrelations (Clifford, Richardson and Hémon, 1989).
    """
    from scipy.special import stdtr

    spectra = np.abs(np.fft.rfft(ranks, axis=0)) ** 2
    autocorrelations = np.fft.irfft(spectra, len(ranks), axis=0) / (ranks**2).sum(axis=0)
    variance = max(autocorrelations.prod(axis=1).mean(), 1 / len(ranks))
    if (freedom := 1 / variance - 1) <= 0:
        return 1.0
    score = abs(correlation) * math.sqrt(freedom / max(1 - correlation**2, _ROUNDING))
    return float(2 * stdtr(freedom, -score))


def _partial(signal: np.ndarray, outcome: np.ndarray, controls: np.ndarray) -> float:
    """Return the rank correlation of what the controls leave unexplained of both."""
    known = np.isfinite(controls).all(axis=1)
    if known.sum() < _FEWEST_DECISIONS:
        return math.nan
    pair, past = (_centred_ranks(x[known]) for x in (np.column_stack([signal, outcome]), controls))
    left = pair - past @ np.linalg.lstsq(past, pair, rcond=None)[0]
    if math.isnan(_correlation(*pair.T)):
        return math.nan
    # Nothing is left of a signal that is past volatility itself.
    return float(np.nan_to_num(_correlation(*left.T)))


def _centred_ranks(columns: np.ndarray) -> np.ndarray:
    """Rank each column about its middle. Ties share their mean rank."""
    ranks = np.empty(columns.shape)
    for column, ranked in zip(columns.T, ranks.T, strict=True):
        _, places, ties = np.unique(column, return_inverse=True, return_counts=True)
        ranked[:] = (ties.cumsum() - (ties + len(column)) / 2)[places]
    return ranks


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    sizes = np.linalg.norm(first), np.linalg.norm(second)
    return float(first @ second / (sizes[0] * sizes[1])) if min(sizes) > 1e-6 else math.nan
