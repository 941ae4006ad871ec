"""The flags that take a list of values, in ``tune`` and ``robustness``."""

import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any, get_args

from fairfolio.cli.flags import Request
from fairfolio.errors import InputError

SEARCH_FLAGS = (
    *("methods", "window", "step", "threshold", "covariance", "mu", "beta", "epsilon", "tau"),
    *("operator", "bias_on", "swaps", "strength", "glasso_alpha", "glasso_beta"),
    *("max_bias", "half_life", "remove_market", "rebalance"),
)
_COMMA_FLAGS = set(SEARCH_FLAGS) - {"methods", "remove_market"}


def repeatable(command: Callable[..., None]) -> Callable[..., None]:
    """Let each searchable flag be given several times, where otherwise the last would win."""
    parameters = [
        _as_list(one) if one.name in SEARCH_FLAGS else one
        for one in inspect.signature(command).parameters.values()
    ]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {one.name: one.annotation for one in parameters}
    return command


def listed_overrides(request: Request) -> dict[str, Any]:
    """Return the flags that were given, with each list split at its commas."""
    return {
        key: _values(key, given) if key in _COMMA_FLAGS else given
        for key, given in request.overrides.items()
    }


def _as_list(flag: inspect.Parameter) -> inspect.Parameter:
    kind, declared = get_args(flag.annotation)
    several = list[bool] if bool in get_args(kind) else list[str]
    return flag.replace(annotation=Annotated[several | None, declared])


def _values(key: str, given: list[str]) -> list[str]:
    for text in given:
        if re.search(r",0\d|^-?0,\d+$", text):
            raise InputError(
                f"--{key.replace('_', '-')} {text} looks like a decimal comma, but commas separate "
                "values. Write decimals with a point, or repeat the flag."
            )
    return [value.strip() for text in given for value in text.split(",") if value.strip()]
