"""Turning what a user passes as a method into a `Method`."""

from dataclasses import replace
from typing import Any

import pandas as pd

from fairfolio import graphs
from fairfolio.errors import InputError
from fairfolio.methods.builtin import METHODS, group_bias_of
from fairfolio.methods.method import GROUP_BIAS, Method

# Paul Tol's colours that no built-in method uses.
_COLOURS = ("#CC3311", "#6699CC", "#997700", "#EE3377", "#004488", "#994455", "#66CCEE", "#228833")


def default_label(item: Any) -> str:
    """Return the name that an item goes by in a list of methods, or "" if it has none."""
    if isinstance(item, Method):
        sources = (item.statistic, item.of_window, item.series, item.estimator)
        return item.label or next((default_label(x) for x in sources if x is not None), "")
    if isinstance(item, pd.Series):
        return "" if item.name is None else str(item.name)
    function = getattr(item, "func", item)  # functools.partial has no name of its own
    return str(getattr(function, "__name__", type(function).__name__))


def as_method(item: Any, label: str, number: int = 0) -> Method:
    """Return a function, Series, estimator or `Method` as a complete method.

    ``number`` is its place among the user's methods, which picks its colour. A Series stays as it
    was given, since reading it takes the strategy's settings.
    """
    method = _bare_method(item, label)
    if method.estimator is None and (method.statistic or method.of_graphs):
        method = replace(method, estimator=METHODS["st"].estimator)
    if method.estimator is not None and not (method.statistic or method.of_graphs):
        method = replace(method, of_graphs=group_bias_of, signal_name=GROUP_BIAS)
    if method.series is None and method.estimator is None and method.of_window is None:
        raise InputError(f"The method {label!r} has no signal. Give it an estimator or a function.")
    return replace(
        method,
        label=label,
        colour=method.colour or _COLOURS[number % len(_COLOURS)],
        signal_name=method.signal_name or "signal",
    )


def _bare_method(item: Any, label: str) -> Method:
    if isinstance(item, type) and issubclass(item, graphs.GraphEstimator):
        item = item()
    if isinstance(item, pd.DataFrame) and item.shape[1] == 1:
        item = item.iloc[:, 0]
    if isinstance(item, Method):
        return item
    if isinstance(item, graphs.GraphEstimator):
        return Method(estimator=item)
    if isinstance(item, pd.Series):
        return Method(series=item)
    if callable(item):
        return Method(of_window=item)
    raise InputError(
        f"The method {label!r} is a {type(item).__name__}, but it should be a name, a function of "
        "a window, a dated Series, a GraphEstimator or a Method."
    )
