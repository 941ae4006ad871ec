"""``fairfolio robustness``."""

from typing import Annotated

from fairfolio.cli import output
from fairfolio.cli.flags import (
    JsonFlag,
    OutFlag,
    Request,
    VerboseFlag,
    strategy_flags,
    value_option,
)
from fairfolio.cli.lists import listed_overrides, repeatable

_TABLES = ("stats.csv", "specifications.csv", "periods.csv")
_FILES = (*_TABLES, "summary.json", "search.toml", "NOTES.txt", *output.RESULT_FILES)


@repeatable
@strategy_flags()
def robustness(
    request: Request,
    subsets: Annotated[
        int | None, value_option("N", "Run every choice of this many sectors. Default: 3.")
    ] = None,
    samples: Annotated[
        int | None, value_option("N", "Draw this many specifications, with --seed.")
    ] = None,
    out: OutFlag = None,
    verbose: VerboseFlag = False,
    json: JsonFlag = False,
) -> None:
    """Backtest every choice of sectors and settings, and judge them together.

    It runs the values in the strategy's search table, and chooses none. Repeat a flag or use commas
    to list several values. --only names the sectors to choose from.

    Example: fairfolio robustness --out results/robustness

    Example: fairfolio robustness --prices prices.csv --method corr --window 63,157 --samples 40
    """
    from fairfolio.robustness import robustness_study
    from fairfolio.tuning.grid import listed_strategy

    options = listed_overrides(request)
    if out is not None:
        strategy = listed_strategy(request.name, None, options)
        request.check_output(out, _FILES, strategy, kind="robustness")
    options |= {"subsets": subsets, "samples": samples, "allow_code": request.allow_code}
    study = robustness_study(request.name, **options, **request.work)
    if out is not None:
        output.write_folder(study, out, request.work["progress"])
    output.print_result(study, json, verbose)
