import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sklearn.covariance import MinCovDet, ShrunkCovariance

from fairfolio.data import Market
from fairfolio.errors import FairfolioWarning, InputError
from fairfolio.graphs import FairSpecTemp, RewiredSpecTemp
from fairfolio.rolling import cache, rolling_graphs, solve
from fairfolio.rolling.identity import identity
from fairfolio.runtime import workers
from tests.rolling.markets import Clipped, same_graphs, with_prices


def run(market, estimator=None, **options):
    return rolling_graphs(market, estimator or Clipped(), **{"window": 20, "jobs": 1, **options})


def entries(folder):
    return sorted((folder / "graphs").glob("*.graph"))


def test_a_second_run_solves_nothing_and_starts_no_worker(market, fits, monkeypatch):
    first = run(market)
    monkeypatch.delattr(workers, "_run_on_workers")
    second = run(market, jobs=2)
    assert len(fits) == 12
    assert same_graphs(first, second)
    assert second.diagnostics().equals(first.diagnostics().assign(cached=True))
    assert second.bias().equals(first.bias())
    assert second.connectivity().equals(first.connectivity())


def test_an_added_week_solves_one_window(market, fits):
    run(market.until(market.prices.index[-6]))
    assert run(market).diagnostics()["cached"].tolist() == [True] * 11 + [False]
    assert len(fits) == 12


def test_a_corrected_price_solves_the_windows_that_hold_it(market, fits):
    run(market)
    graphs = run(with_prices(market, [32], "A0", 101.0))
    solved = graphs.dates[~graphs.diagnostics()["cached"]]
    assert solved.equals(market.prices.index[[35, 40, 45, 50]])


def test_another_step_or_start_shares_the_windows(market, fits):
    run(market)
    assert run(market, step=10, start="2021-02-08").diagnostics()["cached"].all()


def test_whatever_changes_the_answer_changes_the_key(market, fits, monkeypatch):
    run(market)
    regrouped = Market(market.prices, market.sectors.mask(market.sectors.index == "A0", "B"))
    others = [
        run(regrouped),
        run(market, Clipped(mu=0.1)),
        run(market, covariance=ShrunkCovariance()),
    ]
    others.append(run(market, window=25))
    monkeypatch.setattr(cache, "SOLVER_VERSION", "next")
    others.append(run(market))
    assert not any(other.diagnostics()["cached"].any() for other in others)


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        ({}, {"warm_start": True}, True),
        ({"mu": 1}, {"mu": np.float64(1.0)}, True),
        ({"bias": None}, {"bias": None, "beta": 9}, True),
        ({"epsilon": 2}, {"epsilon": 2, "mu": 9}, True),
        ({"tau": 0.1}, {"tau": 0.1, "beta": 9}, True),
        ({}, {"beta": 0.05 + 1e-12}, False),
        ({}, {"tol": 1e-7}, False),
        ({}, {"max_iter": 7}, False),
        ({}, {"bias": "node"}, False),
        ({"epsilon": 2}, {"epsilon": 2, "beta": 9}, False),
    ],
)
def test_only_parameters_in_force_count(first, second, same):
    assert (identity(FairSpecTemp(**first)) == identity(FairSpecTemp(**second))) is same


def test_answers_that_cannot_be_named_are_not_cached(market, fits, empty_cache):
    class Unversioned(Clipped):
        pass

    run(market, Unversioned())
    run(market, covariance=MinCovDet(), window=78)
    assert entries(empty_cache) == []
    assert identity(RewiredSpecTemp(random_state=np.random.default_rng(0))) is None


def test_an_edited_graph_is_cached_beside_its_source(market, fits):
    run(market, RewiredSpecTemp(Clipped()))
    assert run(market).diagnostics()["cached"].all()
    assert run(market, RewiredSpecTemp(Clipped())).diagnostics()["cached"].all()
    assert not run(market, RewiredSpecTemp(Clipped(), 0.5)).diagnostics()["cached"].any()
    assert len(fits) == 12


def test_no_cache_neither_reads_nor_writes(market, fits, empty_cache):
    run(market, cache=False)
    assert not empty_cache.exists()
    run(market)
    run(market, cache=False)
    assert len(fits) == 36


@pytest.mark.parametrize(
    "damage",
    [
        lambda data, other: b"",
        lambda data, other: data[:-4],
        lambda data, other: data[:-1] + bytes([data[-1] ^ 1]),
        lambda data, other: bytes(len(data)),
        lambda data, other: other,
    ],
    ids=["empty", "cut short", "one bit", "zeros", "another entry"],
)
def test_a_damaged_entry_is_solved_again_and_repaired(market, fits, empty_cache, damage):
    first = run(market)
    entry, other = entries(empty_cache)[:2]
    entry.write_bytes(damage(entry.read_bytes(), other.read_bytes()))
    assert same_graphs(first, run(market))
    run(market)
    assert len(fits) == 13


def test_an_interrupted_run_resumes_with_the_same_result(market, empty_cache, monkeypatch):
    whole = run(market, FairSpecTemp(), window=55, step=2, cache=False)
    run_chain = solve.run_chain

    def interrupt_the_second(chain):
        if entries(empty_cache):
            raise KeyboardInterrupt
        return run_chain(chain)

    with monkeypatch.context() as patch:
        patch.setattr(solve, "run_chain", interrupt_the_second)
        with pytest.raises(KeyboardInterrupt):
            run(market, FairSpecTemp(), window=55, step=2)
    resumed = run(market, FairSpecTemp(), window=55, step=2)
    assert resumed.diagnostics()["cached"].tolist() == [True] * 10 + [False] * 2
    assert same_graphs(whole, resumed)


def test_the_least_recently_used_entries_go_first(market, fits, empty_cache, monkeypatch):
    monkeypatch.setenv("FAIRFOLIO_GRAPH_CACHE_GB", str(24.5 * 4096 / 1e9))
    run(market, Clipped(mu=0.0))
    run(market, Clipped(mu=0.1))
    folder = empty_cache / "graphs"
    (folder / "notes.txt").write_text("not ours")
    (folder / f".{'0' * 32}.partial").write_text("left by a killed run")
    for file in folder.iterdir():
        os.utime(file, (1, 1))
    run(market, Clipped(mu=0.0))
    run(market, Clipped(mu=0.2))
    assert len(entries(empty_cache)) == 24
    assert [file.name for file in folder.iterdir() if file.suffix != ".graph"] == ["notes.txt"]
    kept = [run(market, Clipped(mu=mu)).diagnostics()["cached"].sum() for mu in (0.0, 0.2, 0.1)]
    assert kept == [12, 12, 0]


@pytest.mark.parametrize("cap", ["lots", "0", "-1", "nan"])
def test_a_bad_cap_is_refused(market, monkeypatch, cap):
    monkeypatch.setenv("FAIRFOLIO_GRAPH_CACHE_GB", cap)
    with pytest.raises(InputError, match="FAIRFOLIO_GRAPH_CACHE_GB"):
        run(market)


def test_runs_at_once_agree_even_while_evicting_each_other(market, empty_cache, monkeypatch):
    monkeypatch.setenv("FAIRFOLIO_GRAPH_CACHE_GB", str(5 * 4096 / 1e9))
    alone = run(market, cache=False)
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(run, [market] * 6))
    assert all(same_graphs(alone, each) and not each.warnings for each in together)


def test_an_unwritable_cache_only_warns(market, empty_cache):
    empty_cache.write_text("a file where the folder should be")
    with pytest.warns(FairfolioWarning, match="Cannot write the graph cache") as issued:
        graphs = run(market)
    assert len(issued) == 1
    assert same_graphs(graphs, run(market, cache=False))
