"""Reading a search that was saved in format 1 or 2."""

from typing import Any

import pandas as pd

from fairfolio.data.validation import calendar_days
from fairfolio.evidence import Luck, SharpeGap
from fairfolio.evidence.run import Run
from fairfolio.portfolio import Metrics
from fairfolio.results.naming import in_stated_context
from fairfolio.results.upgrade import Fields, old_blend, old_provenance, old_record, old_strategy
from fairfolio.tuning.records import Fold, Trial, named_curve

_GAP_KEYS = {"difference": "sharpe_gap", "low": "sharpe_gap_low", "high": "sharpe_gap_high"}


def old_search(content: Fields) -> dict[str, Any]:
    """Return the arguments of a `TuningResult`."""
    provenance = old_provenance(content)
    trials = tuple(
        old_record(Trial, trial | {"metrics": old_record(Metrics, trial["metrics"])})
        for trial in content["trials"]
    )
    curves = {name: named_curve(_blend(curve), name) for name, curve in content["curves"].items()}
    return {
        **provenance,
        **{key: content[key] for key in ("grid_size", "scheme", "train_days", "test_days")},
        "trials": trials,
        "folds": tuple(old_record(Fold, fold) for fold in content["folds"]),
        "curves": in_stated_context(curves, provenance["strategy"], provenance["data"].simulated),
        "luck": old_record(Luck, content["luck"]),
        "best": content["best"] and trials[content["best"] - 1],
        "chosen": content["chosen"] and trials[content["chosen"] - 1],
        "chosen_strategy": content["chosen_strategy"] and old_strategy(content["chosen_strategy"]),
    }


def _blend(stored: Fields) -> Run:
    positions, values = (
        pd.Series(list(stored[key].values()), calendar_days(list(stored[key])))
        for key in ("positions", "values")
    )
    gap = old_record(SharpeGap, {field: stored[key] for field, key in _GAP_KEYS.items()})
    first = Run(None, None, positions, values, old_record(Metrics, stored), sharpe_gap=gap)
    return old_blend(stored.get("blend"), first)
