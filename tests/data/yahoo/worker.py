"""A download in its own process: ``python -m tests.data.yahoo.worker FOLDER [TICKER]``.

It prints each ticker that it asks for. At TICKER it stops with its file half written.
"""

import sys
import time
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from tests.data.yahoo.fixtures import load, small_replay


def report(line):
    sys.stdout.write(f"{line}\n")
    sys.stdout.flush()


def main(folder, stall_at=None):
    replay = small_replay().install(pytest.MonkeyPatch(), Path(folder))
    write_table = pq.write_table

    def announce(ticker):
        report(ticker)
        time.sleep(0.1)

    def write_or_stall(table, path, **options):
        write_table(table, path, **options)
        if replay.tickers_asked[-1:] == [stall_at]:
            path.write_bytes(path.read_bytes()[:100])
            report("stalled")
            time.sleep(120)

    replay.before_chart, pq.write_table = announce, write_or_stall
    report("ready")
    sys.stdin.readline()
    report(load().fingerprint())
    return len(replay.unknown)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
