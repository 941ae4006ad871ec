import datetime
import os
import subprocess
import sys
import time

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from fairfolio.errors import FairfolioError
from fairfolio.graphs import InfeasibleError
from fairfolio.rolling import schedule, solve_windows
from fairfolio.runtime import workers
from fairfolio.runtime.workers import run_tasks
from tests.conftest import ROOT
from tests.rolling.markets import Clipped, with_prices

UNGUARDED_SCRIPT = """
import multiprocessing
multiprocessing.set_start_method("spawn")

from fairfolio.rolling import rolling_graphs
from tests.rolling.markets import same_graphs, small_market

print("started")
runs = [rolling_graphs(small_market(), window=40, step=3, jobs=n, cache=False) for n in (1, 2)]
print(len(runs[0]), same_graphs(*runs), len(multiprocessing.active_children()))
"""


def test_two_workers_from_a_script_with_no_main_guard_equal_the_serial_run(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(UNGUARDED_SCRIPT)
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, script], env=environment, capture_output=True, text=True, timeout=300
    )
    assert (done.stdout, done.returncode) == ("started\n13 True 2\n", 0), done.stderr


@pytest.mark.parametrize("jobs", [1, 2])
def test_every_task_runs_once_on_one_thread(jobs):
    def threads(number):
        return number, {pool["num_threads"] for pool in threadpool_info()}

    with threadpool_limits(2):
        before = threadpool_info()
        results = dict(run_tasks(threads, [10, 11, 12], jobs=jobs))
        assert threadpool_info()[: len(before)] == before
    assert results == {index: (10 + index, {1}) for index in range(3)}


def test_errors_come_back_from_workers_whole(market):
    plan = schedule(with_prices(market, [45], "A0", np.nan), window=20, step=1)
    error, graphs = solve_windows(plan, [Clipped(fail_at=8), Clipped()], jobs=2, cache=False)
    assert isinstance(error, InfeasibleError)
    assert (str(error)[:24], error.smallest_epsilon) == ("Window ending 2021-03-08", 0.25)
    assert error.date == datetime.date(2021, 3, 8)
    assert os.getpid() not in graphs.diagnostics()["objective"].tolist()


def test_workers_start_only_for_work_that_repays_them(monkeypatch):
    def place(seconds):
        time.sleep(seconds)
        return "here" if os.getpid() == parent else "worker"

    parent = os.getpid()
    monkeypatch.setattr(workers.joblib, "cpu_count", lambda: 2)
    assert set(dict(run_tasks(place, [0] * 50)).values()) == {"here"}
    assert set(dict(run_tasks(place, [0] * 50, jobs=2, eager=False)).values()) == {"here"}
    monkeypatch.setattr(workers, "SECONDS_WORTH_WORKERS", 0.01)
    assert dict(run_tasks(place, [0.02] * 3)) == {0: "here", 1: "worker", 2: "worker"}
    assert dict(run_tasks(place, [0.02] * 3, jobs=2, eager=False))[2] == "worker"
    assert dict(run_tasks(place, [0.02] * 3, jobs=1, eager=False))[2] == "here"


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_workers_end_with_a_killed_parent():
    script = (
        "import time; from fairfolio.runtime.workers import run_tasks\n"
        "for _ in run_tasks(time.sleep, [0, 60, 60], jobs=2): print(flush=True)"
    )
    parent = subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, cwd=ROOT
    )
    assert parent.stdout.readline() == b"\n"
    parent.kill()
    # The pipe closes only once every worker has let go of it.
    assert parent.communicate(timeout=45)[0] == b""


def test_a_worker_that_dies_gives_a_plain_error():
    with pytest.raises(FairfolioError, match="A worker process died"):
        list(run_tasks(os._exit, [1, 1], jobs=2))
