import re
import subprocess
import sys
from pathlib import Path

import pytest

from fairfolio.data.yahoo import cache, yahoo_prices
from fairfolio.data.yahoo.cache import PriceCache
from fairfolio.errors import FairfolioError, InputError
from tests.data.yahoo.fixtures import END, START, TICKERS, assert_true_prices, load, members
from tests.data.yahoo.replay import walk


def worker(*arguments):
    command = [sys.executable, "-m", "tests.data.yahoo.worker", *map(str, arguments)]
    pipe = subprocess.PIPE
    return subprocess.Popen(
        command, cwd=Path(__file__).parents[3], stdin=pipe, stdout=pipe, text=True
    )


def test_a_run_killed_halfway_resumes_with_nothing_lost(yahoo, tmp_path):
    with worker(tmp_path, "MSFT") as process:
        process.stdin.close()
        lines = [process.stdout.readline().strip() for _ in range(5)]
        process.kill()
    assert lines == ["ready", "AAPL", "CVX", "MSFT", "stalled"]
    assert len(list(PriceCache().folder.glob(".*.partial"))) == 1

    assert_true_prices(load(), yahoo)
    assert yahoo.tickers_asked == ["MSFT", "OLD", "XOM"]
    assert list(PriceCache().folder.glob(".*.partial")) == []


def test_two_runs_that_share_the_cache_fetch_each_ticker_once(yahoo, tmp_path):
    with worker(tmp_path / "one") as one, worker(tmp_path / "two") as two:
        assert one.stdout.readline() == two.stdout.readline() == "ready\n"
        one.stdin.close()
        two.stdin.close()
        (*first, first_hash), (*second, second_hash) = (p.stdout.read().split() for p in (one, two))
    assert (one.returncode, two.returncode) == (0, 0)
    assert sorted(first + second) == TICKERS
    assert first_hash == second_hash == load().fingerprint()
    assert yahoo.addresses == []


def flip_a_price_bit(content):
    at = content.index(walk(5)["2020-04-01"].tobytes())
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: b"date,close\n",
        lambda content: PriceCache().path("CVX").read_bytes(),
        flip_a_price_bit,
    ],
)
def test_a_damaged_file_is_fetched_again(yahoo, damage):
    load()
    path = PriceCache().path("XOM")
    path.write_bytes(damage(path.read_bytes()))
    yahoo.forget()
    assert_true_prices(load(), yahoo)
    assert yahoo.tickers_asked == ["XOM"]


def test_a_newer_format_is_refused_and_left_alone(yahoo, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(cache, "FORMAT", cache.FORMAT + 1)
        load()
    yahoo.forget()
    with pytest.raises(FairfolioError, match="newer fairfolio"):
        load()
    assert yahoo.addresses == []


def test_a_cache_that_cannot_be_written_is_named(yahoo, empty_cache):
    empty_cache.write_text("a file in the folder's place")
    with pytest.raises(FairfolioError, match="FAIRFOLIO_CACHE"):
        load()


def test_file_names_are_safe_on_every_system(yahoo):
    tickers = ["CON", "NUL", "NA", "^GSPC", "BRK-B", "BP.L", "M&M.NS", "EURUSD=X", "7203.T"]
    yahoo.closes |= {ticker: walk(seed) for seed, ticker in enumerate(tickers, 20)}
    market = yahoo_prices([*tickers, "con", "brk.b"], start=START, end=END)
    assert_true_prices(market, yahoo, tickers=tickers)
    names = [path.name for path in PriceCache().folder.glob("*.parquet")]
    assert len(names) == len(tickers)
    assert all(re.fullmatch(r"[0-9a-f]{24}\.parquet", name) for name in names)


@pytest.mark.parametrize(
    "ticker",
    [
        "../X",
        "..",
        "A/../B",
        "A?B=1",
        "A#B",
        "A%2FB",
        "A\\B",
        "",
        "=1+1",
        "ÄÖ",
        "A" * 25,
        "US0378331005",
    ],
)
def test_what_is_not_a_ticker_never_reaches_yfinance(yahoo, ticker):
    with pytest.raises(InputError, match="not a Yahoo ticker"):
        yahoo_prices(["MSFT", ticker])
    with pytest.raises(InputError):
        load(membership=members((ticker or "?", "2019-06-03", None)))
    assert yahoo.addresses == []
