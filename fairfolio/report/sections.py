"""The pictures and sections that both kinds of report have."""

from collections.abc import Sequence
from functools import partial

from fairfolio.backtesting.provenance import DataSource
from fairfolio.data.coverage import Coverage
from fairfolio.report.figures import curves
from fairfolio.report.layout import Section
from fairfolio.report.paths import beside_its_data
from fairfolio.report.pictures import NARROW, WIDE, Picture, picture
from fairfolio.strategy.paths import data_paths
from fairfolio.strategy.strategy import Strategy, toml_text

# Inches.
_TABLE_ROW = 0.24


def value_picture(shown: curves.Curves) -> Picture:
    """Return the value curves."""
    draw = partial(curves.draw_values, shown)
    return picture(_described("Value curves", shown), draw, 2.9, 3.9)


def drawdown_picture(shown: curves.Curves) -> Picture:
    """Return the drawdowns."""
    draw = partial(curves.draw_drawdowns, shown)
    return picture(_described("Drawdowns", shown), draw, 2.4, 2.8)


def yearly_picture(shown: curves.Curves) -> Picture:
    """Return the yearly returns, as tall as their rows need."""
    years, methods = curves.yearly_returns(shown.values).shape
    narrow, wide = (curves.bars_fit(years * methods, 72 * width) for width in (NARROW, WIDE))
    return picture(
        _described("Yearly returns", shown),
        partial(curves.draw_yearly_returns, shown),
        2.4 if narrow else 1.7 + _TABLE_ROW * years,
        2.9 if wide else 1.0 + 1.3 * _TABLE_ROW * methods,
    )


def limits_section(coverage: Coverage, warnings: Sequence[str]) -> Section:
    """Return the coverage and the warnings."""
    return Section(
        "Warnings",
        "Warnings and coverage",
        "What the data lacks or the run left out. Missing stocks tend to flatter every curve.",
        items=[coverage.sentence, *(warnings or ["The run gave no warning."])],
    )


def strategy_code(strategy: Strategy) -> str:
    """Return the strategy's file, which names its data files without their folders."""
    return toml_text(beside_its_data(strategy))


def strategy_section(strategy: Strategy, data: DataSource, command: str) -> Section:
    """Return the strategy file, and the hash by which to know the same prices again."""
    # A market that was passed in from Python has no path for the file to hold.
    passed = strategy.source == "file" and not strategy.prices
    files = " --prices FILE --sectors FILE" if passed else ""
    where = ", beside the files that it names" if data_paths(strategy) else ""
    return Section(
        "Strategy",
        "The strategy",
        f"Save this as strategy.toml{where}. On data with the same hash, it repeats the run.",
        items=[f"Data: {data.source}", f"Hash of the data: {data.hash}"],
        code=f"# fairfolio {command}{files}\n{strategy_code(strategy)}",
    )


def _described(what: str, shown: curves.Curves) -> str:
    hindsight = ", in hindsight" if shown.hindsight else ""
    simulated = ", on a simulated market" if shown.simulated else ""
    return f"{what} of {', '.join(shown.values.columns)}{hindsight}{simulated}"
