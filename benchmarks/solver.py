"""The fast solver against SCS and Clarabel through cvxpy, and against the paper's FISTA."""

import multiprocessing
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks import windows
from benchmarks.backtests import industries
from benchmarks.measure import Row
from fairfolio import FairSpecTemp
from fairfolio.graphs import group_disparity
from fairfolio.graphs.groups import Groups
from fairfolio.graphs.solvers import reference
from fairfolio.graphs.solvers.problem import GraphSolution, Problem
from fairfolio.rolling import window_on


def run() -> Iterator[Row]:
    windows.load_compiled_code()
    for date in windows.DATES:
        found = window_on(industries(), date)
        yield against_cvxpy(
            f"Cold, 27 industries, {date}", (found.returns.corr(), found.sectors), 10
        )
    for stocks, target in ((110, 200), (66, 75)):
        for date in windows.DATES:
            yield against_cvxpy(
                f"Cold, {stocks} stocks, {date}", windows.window(date, stocks), target
            )
    for date in windows.DATES:
        data = windows.window(date, 66)
        # The limits are those that heavier penalties reach, so both constraints bind.
        guide = FairSpecTemp(mu=3.0, beta=0.1).fit_covariance(*data)
        tau = np.sqrt(group_disparity(guide.graph_, data[1]))
        yield against_cvxpy(
            f"ε and τ, 66 stocks, {date}", data, 20, epsilon=guide.fit_error_, tau=tau
        )
    for date in windows.DATES:
        yield against_fista(f"Against FISTA, 110 stocks, {date}", windows.window(date, 110))


def against_cvxpy(work: str, data: windows.Window, target: int, **parameters: Any) -> Row:
    model, seconds = windows.timed_fit(data, **parameters)
    problem = model._problem(
        data[0].to_numpy(), Groups.from_labels(data[1].to_numpy(), len(data[1]))
    )
    times = {}
    solution, times["SCS"] = _rival(problem, "SCS")
    # Only the faster one counts, so Clarabel gets no longer than SCS took.
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply(_rival_is_loaded)
        try:
            pending = pool.apply_async(_rival, (problem, "CLARABEL"), {"max_threads": 1})
            solution, times["Clarabel"] = pending.get(times["SCS"])
        except multiprocessing.TimeoutError:
            pass
    faster = min(times, key=times.__getitem__)
    found = windows.errors(model, solution.upper, solution.adjacency, data[1].to_numpy())
    ratio = times[faster] / seconds
    return Row(
        work,
        f"{ratio:,.0f}×",
        f"{target}×",
        ratio >= target and windows.accurate(found),
        f"{seconds * 1e3:.0f} ms; {faster} {times[faster]:.1f} s; {windows.accuracy(found)}",
    )


def against_fista(work: str, data: windows.Window) -> Row:
    _, seconds = windows.timed_fit(data)
    fista, slower = windows.timed_fit(data, 1, solver="fista")
    found = windows.own_errors(fista, data)
    detail = f"FISTA {slower:.1f} s, {fista.n_iter_:,} iterations, {windows.accuracy(found)}"
    return Row(work, f"{slower / seconds:,.0f}×", "", True, detail)


def _rival(problem: Problem, backend: str, **options: Any) -> tuple[GraphSolution, float]:
    started = time.perf_counter()
    return reference.minimise(problem, backend, **options), time.perf_counter() - started


def _rival_is_loaded() -> None:
    """Make the worker import this module, and cvxpy with it, before the clock starts."""
