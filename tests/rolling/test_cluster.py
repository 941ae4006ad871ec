import os
import signal
import socket
import sys
import time

import pytest

from fairfolio.errors import FairfolioError, InputError
from fairfolio.graphs import FairSpecTemp, RewiredSpecTemp
from fairfolio.rolling import rolling_graphs, schedule, solve, solve_windows
from fairfolio.runtime import cluster
from fairfolio.runtime.workers import run_tasks
from tests.rolling.markets import Clipped, same_graphs

distributed = pytest.importorskip("distributed")


def local_cluster(workers, **options):
    return distributed.LocalCluster(
        host="127.0.0.1",
        scheduler_port=0,
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        **options,
    )


@pytest.fixture(scope="module")
def workers_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("elsewhere") / "cache"


@pytest.fixture(scope="module")
def address(workers_cache):
    with local_cluster(2, env={"FAIRFOLIO_CACHE": str(workers_cache)}) as running:
        yield running.scheduler_address


def test_a_cluster_gives_the_local_result_with_no_shared_disk(
    market, address, empty_cache, workers_cache
):
    plan, estimators = schedule(market, window=40, step=3), [FairSpecTemp(), RewiredSpecTemp()]
    local = solve_windows(plan, estimators, jobs=1, cache=False)
    remote = solve_windows(plan, estimators, scheduler=address)
    assert all(map(same_graphs, local, remote))
    assert all(run.diagnostics()["cached"].all() for run in solve_windows(plan, estimators))
    assert not workers_cache.exists()


def test_a_tasks_own_error_is_raised_and_the_users_client_stays_open(address, tmp_path):
    with distributed.Client(address, set_as_default=False) as client:
        with pytest.raises(FileNotFoundError):
            list(run_tasks(os.stat, [tmp_path / "absent"], scheduler=client))
        assert dict(run_tasks(abs, range(-20, 0), scheduler=client)) == dict(
            enumerate(range(20, 0, -1))
        )


def test_a_worker_with_another_version_is_refused(address, monkeypatch):
    monkeypatch.setattr(cluster, "SOLVER_VERSION", "next")
    with pytest.raises(FairfolioError, match="Install the same version"):
        list(run_tasks(abs, [1], scheduler=address))


def test_a_worker_killed_halfway_changes_nothing(market, address, monkeypatch):
    options = {"window": 30, "step": 1, "cache": False}
    local = rolling_graphs(market, jobs=1, **options)
    run_chain, fatal_date = solve.run_chain, local.dates[20]

    def die_once_halfway(chain):
        if chain.windows.dates[0] == fatal_date and not distributed.Event("killed").is_set():
            distributed.Event("killed").set()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
            time.sleep(60)
        return run_chain(chain)

    monkeypatch.setattr(solve, "run_chain", die_once_halfway)
    assert same_graphs(local, rolling_graphs(market, scheduler=address, **options))
    with distributed.Client(address, set_as_default=False) as client:
        assert distributed.Event("killed", client).is_set()


def test_a_cluster_with_no_workers_is_an_error(monkeypatch):
    monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 0)
    with local_cluster(0) as empty, pytest.raises(FairfolioError, match="has no workers"):
        list(run_tasks(abs, [1], scheduler=empty.scheduler_address))


def test_an_unreachable_scheduler_is_named_even_with_nothing_to_solve(market, fits, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    rolling_graphs(market, Clipped(), window=20)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        closed = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(InputError, match=f"Cannot reach a Dask scheduler at {closed}"):
            rolling_graphs(market, Clipped(), window=20, scheduler=closed)


@pytest.mark.parametrize("scheduler", ["", 8786, "nonsense://", "tcp://127.0.0.1:port"])
def test_what_is_no_address_is_refused(scheduler):
    with pytest.raises(InputError, match="tcp://HOST"):
        list(run_tasks(abs, [1], scheduler=scheduler))


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"fairfolio\[cluster\]"):
        list(run_tasks(abs, [1], scheduler="tcp://127.0.0.1:0"))
