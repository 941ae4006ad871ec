"""Which estimators give the same graphs, so that no graph is solved twice."""

import json
import sys
from numbers import Integral, Real
from typing import Any

import numpy as np

PENALTIES = frozenset({"mu", "beta", "epsilon", "tau", "max_bias", "alpha"})


class _Unknowable(Exception):
    """Nothing that can be written down fixes the answer."""


def identity(estimator: Any, ignoring: frozenset[str] = frozenset()) -> str | None:
    """Return text that is equal for estimators with equal answers, or None if there is none."""
    try:
        return json.dumps(_describe(estimator, ignoring), sort_keys=True)
    except _Unknowable:
        return None


def _describe(value: Any, ignoring: frozenset[str] = frozenset()) -> Any:
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return int(number) if (number := float(value)).is_integer() else number
    if isinstance(value, list | tuple | np.ndarray | np.generic):
        plain = value if isinstance(value, list | tuple) else [value.tolist()]
        return [_describe(item) for item in plain]
    if isinstance(value, type) or not hasattr(value, "get_params"):
        raise _Unknowable
    settings = _settings_in_force(value)
    if settings.get("random_state", 0) is None:
        raise _Unknowable
    described = {name: _describe(settings[name]) for name in settings.keys() - ignoring}
    return {"class": _code(type(value)), "settings": described}


def _settings_in_force(estimator: Any) -> dict[str, Any]:
    settings = estimator.get_params(deep=False)
    idle = {"warm_start"}
    if _package(type(estimator)) == "fairfolio":
        idle.add("groups")  # each window brings its own
        if settings.get("bias", "") is None:
            idle |= {"beta", "tau", "max_bias"}
        if settings.get("tau") is not None or settings.get("max_bias") is not None:
            idle.add("beta")
        if settings.get("epsilon") is not None:
            idle.add("mu")
    return {name: value for name, value in settings.items() if name not in idle}


def _code(kind: type) -> list[str]:
    """Name a class. The user's own may be edited between runs, so it must state its version."""
    name = f"{kind.__module__}.{kind.__qualname__}"
    if _package(kind) == "fairfolio":
        return [name]
    if _package(kind) == "sklearn":
        return [name, sys.modules["sklearn"].__version__]
    if "cache_version" in vars(kind):
        return [name, str(vars(kind)["cache_version"])]
    raise _Unknowable


def _package(kind: type) -> str:
    return kind.__module__.partition(".")[0]
