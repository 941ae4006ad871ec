"""The one type that describes a built-in method and a user's own."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from fairfolio import defaults, graphs
from fairfolio.errors import InputError
from fairfolio.rolling import GraphSequence, Window
from fairfolio.rolling.covariance import Correlation

GROUP_BIAS = "group bias"


@dataclass(frozen=True)
class EstimatorSettings:
    """The settings of a strategy that shape its graphs. None is the estimator's own default."""

    mu: float = defaults.MU
    beta: float = defaults.BETA
    epsilon: float | str | None = None
    tau: float | None = None
    operator: str = "adjacency"
    bias_on: str | None = None
    covariance: str = "pearson"
    solver: str = "admm"
    tol: float | None = None
    max_iter: int | None = None
    swaps: float | None = None
    strength: float | None = None
    glasso_alpha: float | None = None
    glasso_beta: float | None = None
    seed: int = 0
    max_bias: float | None = None
    half_life: float | None = None
    remove_market: bool = False

    @property
    def correlation(self) -> Correlation:
        """How each window becomes a correlation matrix."""
        return Correlation(self.covariance, self.half_life, self.remove_market)


@dataclass(frozen=True, eq=False)
class Method:
    """A label and a way to get a signal. Every signal is high when it says invest.

    Give one source of the signal: an ``estimator``, ``of_window`` or ``series``.

    Parameters
    ----------
    label : str, optional
        The name in a legend.
    colour : str, optional
        The colour in every plot, such as ``"#0072B2"``.
    signal_name : str, optional
        What the signal measures, for the title of its plot.
    estimator : GraphEstimator, or a function from EstimatorSettings to one
        Estimates a graph on each window. The signal is the graph's group bias, unless
        ``statistic`` or ``of_graphs`` is given.
    of_graphs : function, optional
        Reads the signal from the whole `GraphSequence`. It is for statistics that were measured
        when each graph was solved, and it must not use a later graph for an earlier date.
    of_window : function, optional
        Takes a `Window` and returns the signal on its date.
    statistic : function, optional
        Takes one graph's edge weights (a DataFrame) and its sectors (a Series), and returns the
        signal on its date. With no ``estimator``, the graphs are those of ``st``.
    series : Series, optional
        Dated values. A decision takes the latest one that is dated on or before it.
    settings : EstimatorSettings, optional
        The settings that an ``estimator`` function receives. A run fills them in from its strategy.
    uses_correlation : bool
        Whether ``of_window`` also takes the strategy's `Correlation`, as ``correlation=``.

    Examples
    --------
    >>> heaviest_edge = Method(statistic=lambda graph, sectors: graph.max(axis=None))
    """

    label: str = ""
    colour: str = ""
    signal_name: str = ""
    estimator: graphs.GraphEstimator | Callable[[Any], graphs.GraphEstimator] | None = None
    of_graphs: Callable[[GraphSequence], pd.Series] | None = None
    of_window: Callable[..., float] | None = None
    statistic: Callable[[pd.DataFrame, pd.Series], float] | None = None
    series: pd.Series | None = None
    settings: EstimatorSettings = EstimatorSettings()
    uses_correlation: bool = False

    def __post_init__(self) -> None:
        on_graphs = any(x is not None for x in (self.estimator, self.statistic, self.of_graphs))
        if on_graphs + (self.of_window is not None) + (self.series is not None) > 1:
            raise InputError("A Method takes only one of estimator, of_window and series.")
        for name in ("statistic", "of_window", "of_graphs"):
            if not (getattr(self, name) is None or callable(getattr(self, name))):
                raise InputError(f"The {name} of a Method must be a function.")
        estimator = self.estimator
        is_factory = callable(estimator) and not isinstance(estimator, type)
        if not (estimator is None or is_factory or isinstance(estimator, graphs.GraphEstimator)):
            raise InputError(
                f"estimator must be a graph estimator such as FairSpecTemp(), not {estimator!r}."
            )
        if not isinstance(self.label, str):
            raise InputError("The label of a Method must be text. Pass estimator= by keyword.")
        if self.colour and not re.fullmatch("#[0-9a-fA-F]{6}", self.colour):
            raise InputError(f"The colour is {self.colour!r}, but it should look like '#0072B2'.")

    @property
    def measures_bias(self) -> bool:
        """Whether the signal is b_G, so that it can share an axis with others that are."""
        return self.signal_name == GROUP_BIAS

    def with_settings(self, settings: EstimatorSettings) -> Method:
        """Return this method as it runs under a strategy's settings."""
        return replace(self, settings=settings)

    def build_estimator(self) -> graphs.GraphEstimator | None:
        """Return the unfitted estimator, or None for a method that needs no graph."""
        if self.estimator is None or isinstance(self.estimator, graphs.GraphEstimator):
            return self.estimator
        return self.estimator(self.settings)

    def window_function(self) -> Callable[[Window], float] | None:
        """Return the function that gives the signal, for a method that needs only the window."""
        if self.of_window is None or not self.uses_correlation:
            return self.of_window
        return partial(self.of_window, correlation=self.settings.correlation.unshrunk())

    def appearance(self) -> Method:
        """Return the label, colour and signal name alone, which is all that a result keeps."""
        return Method(self.label, self.colour, self.signal_name)
