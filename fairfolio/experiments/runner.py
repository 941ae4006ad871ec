"""Running the trials of a synthetic experiment."""

import pandas as pd

from fairfolio.arguments import check_count, check_option, check_range
from fairfolio.experiments.designs import DESIGNS
from fairfolio.experiments.result import ExperimentResult
from fairfolio.experiments.trial import BIAS_SHARE, SyntheticTrial, run_trial
from fairfolio.runtime.progress import track
from fairfolio.runtime.workers import run_tasks

QUICK_TRIALS = 5
FULL_TRIALS = 10


def run_experiment(
    name: str,
    *,
    full: bool = False,
    trials: int | None = None,
    seed: int = 0,
    bias_share: float | None = None,
    equal_bias: bool = False,
    jobs: int | None = None,
    progress: bool = False,
) -> ExperimentResult:
    """Run one of the paper's experiments on synthetic graphs.

    Parameters
    ----------
    name : {"group-vs-individual", "graph-size", "biased-data", "imbalanced-groups"}
        Which experiment to run.
    full : bool
        Whether to use the paper's sizes, in place of smaller graphs and fewer points.
    trials : int, optional
        The graphs drawn at each point: by default 5, or 10 at full size. More trials extend a run
        of the same seed, and leave its draws as they were.
    seed : int
        The seed of every random draw.
    bias_share : float, optional
        Sets τ, so that the fair methods' bias is at most this multiple of ST's: by default 0.5.
        Graphs whose mean degree is above 1 end lower, so a value above 1 can still bind.
    equal_bias : bool
        Whether to hold every method to ``bias_share`` times ST's bias, in place of using τ and the
        baselines' defaults. The methods' errors can then be compared like for like.
    jobs : int, optional
        Local workers; by default all cores. They do not change the result.
    progress : bool
        Whether to show progress on standard error.

    Returns
    -------
    ExperimentResult
        Each method's error and bias on every graph that was drawn.
    """
    check_option(name, "The experiment", tuple(DESIGNS))
    design, seed = DESIGNS[name], check_count(seed, "seed", 0)
    usual = FULL_TRIALS if full else QUICK_TRIALS
    trials = usual if trials is None else check_count(trials, "trials")
    share = BIAS_SHARE if bias_share is None else check_range(bias_share, "The bias share")
    tasks = [
        SyntheticTrial(scenario, point, design.methods, seed, number, share, bool(equal_bias))
        for scenario in design.scenarios
        for point in scenario.points(full)
        for number in range(trials)
    ]
    finished = {}
    with track(name, len(tasks), progress) as advance:
        for index, records in run_tasks(run_trial, tasks, jobs=jobs):
            finished[index] = records
            advance(1)
    rows = [record for index in sorted(finished) for record in finished[index]]
    return ExperimentResult(
        name, bool(full), trials, seed, share, pd.DataFrame(rows), bool(equal_bias)
    )
