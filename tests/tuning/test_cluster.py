import os
import signal
import time

import pytest

from fairfolio import tune
from fairfolio.methods import evaluation
from fairfolio.rolling import solve
from fairfolio.tuning import runner

distributed = pytest.importorskip("distributed")

SEARCH = {
    "method": ["st", "corr", "trend", "volatility"],
    "threshold": ["walk-forward", "quantile:0.3"],
}


@pytest.fixture(scope="module")
def run(market):
    return lambda **work: tune(market=market, search=SEARCH, window=30, step=8, **work)


@pytest.fixture(scope="module")
def local(run):
    return run(jobs=1, cache=False)


@pytest.fixture(scope="module")
def workers_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("elsewhere") / "cache"


@pytest.fixture(scope="module")
def address(workers_cache):
    with distributed.LocalCluster(
        host="127.0.0.1",
        scheduler_port=0,
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        env={"FAIRFOLIO_CACHE": str(workers_cache)},
    ) as cluster:
        yield cluster.scheduler_address


def elsewhere(function):
    here = os.getpid()

    def checked(*arguments):
        assert os.getpid() != here
        return function(*arguments)

    return checked


def test_windows_and_trials_run_on_the_cluster_and_give_the_local_result(
    run, local, address, monkeypatch, empty_cache, workers_cache
):
    for module, name in (
        (solve, "run_chain"),
        (evaluation, "_evaluate_part"),
        (runner, "score_batch"),
    ):
        monkeypatch.setattr(module, name, elsewhere(getattr(module, name)))
    remote = run(scheduler=address)
    assert remote.summary() == local.summary()
    assert remote.values.equals(local.values)
    assert not workers_cache.exists()


def test_a_worker_killed_halfway_through_the_trials_changes_nothing(
    run, local, address, monkeypatch
):
    score_batch = runner.score_batch

    def die_once_halfway(batch):
        # The third of the four signals is trend, which alone stays near 1.
        if batch.signals[0].min() > 0.5 and not distributed.Event("killed").is_set():
            distributed.Event("killed").set()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
            time.sleep(60)
        return score_batch(batch)

    monkeypatch.setattr(runner, "score_batch", die_once_halfway)
    assert run(scheduler=address, cache=False).summary() == local.summary()
    with distributed.Client(address, set_as_default=False) as client:
        assert distributed.Event("killed", client).is_set()
