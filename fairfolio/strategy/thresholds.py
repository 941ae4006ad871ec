"""Reading ``threshold``: one rule for all methods, or a rule for each label."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from fairfolio import defaults
from fairfolio.errors import InputError
from fairfolio.portfolio.rules import Rule
from fairfolio.strategy.fields import FrozenTable, listed_values

# In place of a label: every method that has no rule of its own.
GENERAL = "*"

Written = str | float


def read_threshold(given: Any) -> Written | FrozenTable:
    """Check a rule, ``LABEL=RULE``, a list of those, or a mapping from labels."""
    rules = rules_by_label(given)
    if rules.keys() <= {GENERAL}:
        return rules.get(GENERAL, defaults.THRESHOLD)
    if rules.get(GENERAL) == defaults.THRESHOLD:
        del rules[GENERAL]
    return FrozenTable(rules)


def rules_by_label(given: Any) -> dict[str, Written]:
    """Return a ``threshold`` as a mapping, which may hold `GENERAL`."""
    rules: dict[str, Written] = {}
    for label, rule in _pairs(given):
        if rules.setdefault(label, rule) != rule:
            whom = "all methods" if label == GENERAL else label
            raise InputError(f"threshold gives {whom} two rules. Keep one, or try both with tune.")
    return rules


def search_row(given: Any) -> tuple[Written, ...]:
    """Check the rules that a search tries. One that is for a single method is ``LABEL=RULE``."""
    row = (rule if label == GENERAL else f"{label}={rule}" for label, rule in _pairs(given))
    return tuple(dict.fromkeys(row))


def listed_for(label: str, row: Iterable[Written]) -> list[Written]:
    """Return the rules in a `search_row` that are for one label, or for `GENERAL`."""
    return [rule for owner, rule in _pairs(row) if owner == label]


def labels_in(given: Any) -> list[str]:
    """Return the labels that have a rule of their own in a ``threshold`` or a `search_row`."""
    return list(dict.fromkeys(label for label, _ in _pairs(given) if label != GENERAL))


def without(labels: set[str], row: Iterable[Written]) -> tuple[Written, ...]:
    """Return a `search_row` without the rules of some labels."""
    return tuple(item for item in row if not labels.intersection(labels_in(item)))


def tradable(given: Any) -> list[Written]:
    """Return the rules as a `search_row`, with walk-forward in place of hindsight."""
    pairs = _pairs(given)
    return list(search_row([{label: Rule.parse(rule).tradable} for label, rule in pairs]))


def _pairs(given: Any) -> Iterator[tuple[str, Written]]:
    for item in [None] if given is None else listed_values(given):
        if isinstance(item, Mapping):
            pairs = [
                (x, rule) for x, rules in item.items() for rule in listed_values(rules) or [""]
            ]
        else:
            pairs = [item.rpartition("=")[::2] if isinstance(item, str) else (GENERAL, item)]
        for label, written in pairs:
            rule = Rule.parse(written)
            yield str(label).strip() or GENERAL, rule.level if rule.kind == "fixed" else str(rule)
