"""What users call says what it takes and returns. test_manual.py runs the examples."""

import dataclasses
import inspect
import pkgutil
import re
from pathlib import Path
from typing import Any

import pytest
from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import validate

import fairfolio
from fairfolio import report
from fairfolio.graphs import synthetic

ROOT = Path(__file__).parent.parent
MANUAL = "\n".join(
    page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
)

# A docstring has a summary and known sections, and describes each parameter and what is returned.
CHECKS = {"GL06", "GL07", "GL08", "SS01", "PR01", "PR02", "PR03", "PR07", "PR10", "RT01", "RT03"}


def functions_of(module):
    return [
        name
        for name, function in inspect.getmembers(module, inspect.isfunction)
        if name[0] != "_" and function.__module__.startswith(module.__name__)
    ]


EXPORTED = [f"fairfolio.{name}" for name in fairfolio.__all__ if name != "__version__"]
# Calls return these, so their fields are attributes and nobody passes them.
RECORDS = [
    *(f"fairfolio.{name}" for name in ("BacktestResult", "TuningResult", "SectorStudy")),
    *(f"fairfolio.{name}" for name in ("GraphSequence", "Market", "rolling.Window")),
    "fairfolio.backtesting.latest_result.LatestSignal",
    "fairfolio.data.quality.report.QualityReport",
    "fairfolio.robustness.result.RobustnessStudy",
    "fairfolio.saved.result.ComparisonResult",
]
FROM_SUBPACKAGES = [
    f"fairfolio.{name}"
    for name in (
        *("backtesting.Rule", "rolling.window_on"),
        *("experiments.run_experiment", "experiments.run_market_study"),
        *("graphs.bias_path", "graphs.group_disparity", "graphs.shuffled_bias"),
        *("graphs.theory.data_bias", "graphs.theory.error_bounds"),
        "graphs.theory.recovery_conditions",
        *("graphs.spectral_group_disparity", "backtesting.Study", "backtesting.Run.from_signal"),
        *("backtesting.Study.schedule", "backtesting.Study.ledger"),
        *(f"graphs.synthetic.{name}" for name in functions_of(synthetic)),
        *(f"report.{name}" for name in functions_of(report)),
    )
]
# These methods are checked, and so is any other that the manual calls.
METHODS = {
    *("stats", "plot", "portfolio", "forecasts", "save", "export", "load", "summary", "orders"),
    *("beats_luck", "fit", "fit_covariance", "score", "replace"),
}
# A page is for the terminal and the report, and the rest are kept for older programs.
NOT_FOR_USERS = re.compile(r"\.page$|\.compat\.|QualityReport\.summary")


def methods_that_users_call():
    found = set()
    for owner in map(pkgutil.resolve_name, [*EXPORTED, *RECORDS, "fairfolio.portfolio.Portfolio"]):
        if not inspect.isclass(owner):
            continue
        for name, method in inspect.getmembers(owner, inspect.isroutine):
            ours = (getattr(method, "__module__", None) or "").startswith("fairfolio")
            if ours and name[0] != "_" and (name in METHODS or re.search(rf"[`.]{name}\(", MANUAL)):
                found.add(f"{method.__module__}.{method.__qualname__}")
    return sorted(name for name in found if not NOT_FOR_USERS.search(name))


@pytest.mark.parametrize(
    "name",
    [*(x for x in EXPORTED if x not in RECORDS), *FROM_SUBPACKAGES, *methods_that_users_call()],
)
def test_a_docstring_gives_the_parameters_and_what_is_returned(name):
    assert [text for code, text in validate(name)["errors"] if code in CHECKS] == []


@pytest.mark.parametrize("name", RECORDS)
def test_a_returned_object_describes_each_field(name):
    record = pkgutil.resolve_name(name)
    entries = NumpyDocString(inspect.getdoc(record))["Attributes"]
    described = {field for entry in entries if entry.desc for field in entry.name.split(", ")}
    public = {field.name for field in dataclasses.fields(record) if field.name[0] != "_"}
    assert public <= described


def test_every_entry_point_has_an_example():
    # An example of yahoo_market would need the network.
    others = re.compile(r"Error$|Warning$|yahoo_market$")
    called = [name for name in EXPORTED if name not in RECORDS and not others.search(name)]
    assert [name for name in called if ">>> " not in pkgutil.resolve_name(name).__doc__] == []


def test_every_setting_has_a_type():
    fields = fairfolio.Strategy.model_fields
    assert [name for name, field in fields.items() if field.annotation is Any] == []
