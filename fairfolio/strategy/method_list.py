"""Reading the methods of a strategy: built-in names, and the user's own under their labels."""

import os
import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from fairfolio.data.readers.frames import as_pandas, is_table, with_date_index
from fairfolio.errors import InputError
from fairfolio.methods.builtin import BENCHMARK, METHODS
from fairfolio.methods.custom import as_method, default_label
from fairfolio.strategy.fields import listed_values, suggestion, word
from fairfolio.strategy.references import FileItem, PythonObject, as_reference

# What a label stands for: the name of a built-in method, an object, or an item of a file.
Definition = str | PythonObject | FileItem

_LONGEST_LABEL = 100
# These are the names of other columns in the output.
_RESERVED = (BENCHMARK, "strategy i", "date", "simulated", "tuned", "best-in-sample")


def read_methods(
    given: Any, known: Mapping[str, Definition]
) -> tuple[tuple[str, ...], dict[str, Definition]]:
    """Return the labels of the methods, each once, and what those that are not built in stand for.

    ``known`` holds the labels that the strategy has already defined.
    """
    found: dict[str, Definition] = {}
    for label, definition in _labelled(given, known):
        earlier = found.setdefault(label, definition)
        if earlier is not definition and (
            isinstance(earlier, PythonObject) or earlier != definition
        ):
            raise InputError(
                f"Two methods are called {label!r}. Rename one, or pass a mapping from labels to "
                "methods."
            )
    if not found:
        raise InputError("methods is empty. Name at least one, such as fst-c-group.")
    return tuple(found), {label: each for label, each in found.items() if each != label}


def read_definitions(given: Any) -> dict[str, Definition]:
    """Check a table of labels and what they stand for."""
    if not isinstance(given, Mapping):
        raise InputError("definitions must be a table of labels and methods.")
    return dict(_labelled(given, {}))


def _labelled(given: Any, known: Mapping[str, Definition]) -> Iterator[tuple[str, Definition]]:
    given = _as_pandas(given)
    if isinstance(given, Mapping | pd.DataFrame):
        for label, item in given.items():
            definition = _definition(_as_pandas(item), str(label), known)
            yield _checked_label(str(label), definition), definition
        return
    is_signal = isinstance(given, pd.Series) and given.dtype.kind in "biuf"
    for item in [given] if is_signal else listed_values(given):
        if is_table(item) and not isinstance(item, pd.Series):
            yield from _labelled(item, known)
            continue
        whole = not isinstance(item, str) or item in known or _names_a_file(item)
        for part in [item] if whole else map(str.strip, item.split(",")):
            if isinstance(part, str) and part in known:
                yield part, known[part]
                continue
            definition = _definition(part, default_label(part), known)
            label = definition if isinstance(definition, str) else definition.name
            if isinstance(part, pd.Series) and part.name is None:
                raise InputError("Give the Series a name, or pass methods={'my label': series}.")
            yield _checked_label(label, definition), definition


def _as_pandas(given: Any) -> Any:
    return with_date_index(as_pandas(given, "A method")) if is_table(given) else given


def _names_a_file(text: str) -> bool:
    return os.path.isfile(text.rpartition(":")[0])  # noqa: PTH113 (it never raises)


def _definition(item: Any, label: str, known: Mapping[str, Definition]) -> Definition:
    if isinstance(item, str) and item in known:
        return known[item]
    if reference := as_reference(item):
        return reference
    if not isinstance(item, str):
        as_method(item, label)
        return PythonObject.of(item)
    if (name := word(item)) not in METHODS:
        raise InputError(
            f"Unknown method {name!r}.{suggestion(name, [*METHODS, *known])}\n"
            f"The methods are {', '.join([*METHODS, *known])}. For your own, give FILE.py:NAME."
        )
    return str(name)


def _checked_label(label: str, definition: Definition) -> str:
    if label == definition:
        return label
    if definition == BENCHMARK or label.lower() in _RESERVED:
        name = BENCHMARK if definition == BENCHMARK else label
        raise InputError(f"The output keeps the name {name!r} for itself. Choose another label.")
    if not label.strip() or len(label) > _LONGEST_LABEL or re.search(r"[\x00-\x1f]", label):
        raise InputError(
            f"The label {label[:_LONGEST_LABEL]!r} should be one line of 1 to {_LONGEST_LABEL} "
            "characters."
        )
    return label
