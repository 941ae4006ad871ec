"""Writing results never loses a file. unrecorded/results.zip was written by the first release."""

import json
import os
import signal
import subprocess
import sys
import zipfile
from contextlib import nullcontext, suppress
from itertools import permutations
from pathlib import Path

import pytest

from fairfolio import BacktestResult, FairfolioWarning, InputError, backtest, report
from fairfolio.cli import main
from fairfolio.storage.archive import writing
from fairfolio.storage.folders import atomic_folder, check_output_folder, check_whole
from fairfolio.storage.ownership import RECORD
from tests.release import stored


def write(folder, files, replaces=()):
    with atomic_folder(folder, replaces) as scratch:
        for name, text in files.items():
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            (scratch / name).write_text(text)


def content(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != RECORD)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture
def released(tmp_path):
    with zipfile.ZipFile(Path(__file__).parent / "unrecorded" / "results.zip") as file:
        file.extractall(tmp_path)
    return tmp_path


@pytest.mark.parametrize("edited", [False, True])
def test_the_users_file_is_refused_before_the_work_and_before_the_move(tmp_path, edited):
    write(tmp_path, {"a.csv": "1", "sub/other.csv": "1"} | ({"sub/b.csv": "1"} if edited else {}))
    (tmp_path / "sub" / "b.csv").write_text("mine")
    before, reason = content(tmp_path), "was changed" if edited else "no record"
    for names in (["sub/b.csv"], ["*/*.csv"]):
        with pytest.raises(InputError, match=rf"b\.csv.*{reason}"):
            check_output_folder(tmp_path, names)
    with pytest.raises(InputError, match=reason):
        write(tmp_path, {"a.csv": "2", "sub/b.csv": "2"})
    assert content(tmp_path) == before


def test_commands_share_a_folder_nest_and_remove_only_their_stale_files(tmp_path):
    with atomic_folder(tmp_path) as outer:
        write(outer, {"a.csv": "1", "stale.csv": "1", "edited.csv": "1"})
        write(outer / "sub", {"b.csv": "1"})
    write(tmp_path, {"other.json": "1"})
    write(tmp_path / "sub", {"b.csv": "2"})
    for name in ("edited.csv", "own.csv"):
        (tmp_path / name).write_text("mine")
    write(tmp_path, {"a.csv": "3", "sub/b.csv": "3"}, replaces=["*.csv"])
    assert content(tmp_path) == {
        **{"a.csv": b"3", "sub/b.csv": b"3", "other.json": b"1"},
        **{"edited.csv": b"mine", "own.csv": b"mine"},
    }


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_an_input_is_refused_under_any_name_even_if_fairfolio_wrote_it(tmp_path, link):
    write(tmp_path / "out", {"sectors.csv": "1"})
    (tmp_path / "prices").mkdir()
    link(tmp_path / "prices" / "alias.csv", tmp_path / "out" / "sectors.csv")
    for source in ("out/sectors.csv", "prices/alias.csv", "prices"):
        with pytest.raises(InputError, match="which this run reads"):
            check_output_folder(tmp_path / "out", ["sectors.csv"], [None, tmp_path / source])


def test_no_table_is_added_to_a_folder_of_prices(tmp_path):
    (tmp_path / "prices").mkdir()
    (tmp_path / "alias").symlink_to(tmp_path / "prices")
    for out in ("prices", "prices/results", "alias"):
        with pytest.raises(InputError, match="taken for prices"):
            check_output_folder(tmp_path / out, ["values.csv"], [tmp_path / "prices"])
    assert check_output_folder(tmp_path, ["values.csv"], [tmp_path / "prices", "sp500"]) == tmp_path


def test_a_link_or_a_folder_in_a_files_place_is_refused(tmp_path):
    (tmp_path / "a.csv").symlink_to("nowhere")
    (tmp_path / "b.csv").mkdir()
    for name in ("a.csv", "b.csv"):
        with pytest.raises(InputError, match=name):
            check_output_folder(tmp_path, [name])
        with pytest.raises(InputError, match=name):
            write(tmp_path, {name: "1"})


@pytest.mark.parametrize(
    ("edit", "new", "kept"),
    [
        ("a = 1", "a = 2", "a = 2"),
        ("a = 2 # why", "a = 2", "a = 2 # why"),
        ("a = 2", "a = 2\nb = 1", "a = 2\nb = 1"),
        ("a = 2", "a = 3", None),
        ("a = 2 # why", "a = 2\nb = 1", None),
    ],
)
def test_a_strategy_reruns_into_its_folder_where_nothing_is_lost(tmp_path, edit, new, kept):
    file = tmp_path / "strategy.toml"
    write(tmp_path, {file.name: "a = 1"})
    file.write_text(edit)
    check_output_folder(tmp_path, [file.name], [file])
    with nullcontext() if kept else pytest.raises(InputError, match="was changed"):
        write(tmp_path, {file.name: new})
    assert file.read_text() == (kept or edit)


@pytest.mark.parametrize(
    ("text", "problem"),
    [("{", "no record"), ('{"format": 1, "files": 3}', "no record"), ('{"format": 2}', "Upgrade")],
)
def test_a_damaged_or_newer_record_loses_nothing(tmp_path, text, problem):
    write(tmp_path, {"a.csv": "1"})
    (tmp_path / RECORD).write_text(text)
    with pytest.raises(InputError, match=problem):
        write(tmp_path, {"a.csv": "2"})


QUICK = "--phases 5 --start 2022-01-03 --window 20 --step 50 --method corr --jobs 1 --quiet"


def summary(kind):
    return {"summary.json": json.dumps({"kind": kind, "versions": {"fairfolio": "1"}})}


@pytest.mark.parametrize(
    ("folder", "name", "beside", "stays"),
    [
        ("run", "values.csv", "values.png", "bias.csv"),
        ("run", "graphml/corr/2022-09-01.graphml", "graphs.json", "values.csv"),
        ("search", "chosen.toml", "summary.json", "mine.csv"),
        ("paper", "biased-data.png", "biased-data.json", "mine.csv"),
    ],
)
def test_a_result_with_no_record_is_moved_aside_whole(released, folder, name, beside, stays):
    folder = released / folder
    (folder / "mine.csv").write_text("mine")
    (folder / name).write_bytes((folder / name).read_bytes() + b" ")
    before = content(folder)
    check_output_folder(folder, [name])
    with pytest.warns(FairfolioWarning, match="moved to .*earlier-results-1"):
        write(folder, {name: "new"})
    after = content(folder)
    assert after.pop(name) == b"new"
    assert {key.removeprefix("earlier-results-1/"): data for key, data in after.items()} == before
    assert {f"earlier-results-1/{beside}", stays} <= after.keys()


def test_a_released_command_reruns_into_its_unrecorded_folder(released, capsys):
    before, folder = content(released / "run"), released / "run"
    assert main(["backtest", *QUICK.split(), "--out", str(folder)]) == 0
    assert "earlier-results-1" in capsys.readouterr().err
    assert set(before.values()) <= set(content(folder).values())


def test_the_users_own_page_and_summary_are_refused(tmp_path):
    for name, text in {"report.html": "<html>mine</html>", "summary.json": "{}"}.items():
        (tmp_path / name).write_text(text)
        with pytest.raises(InputError, match=name):
            write(tmp_path, {name: "new"})


def test_an_edited_page_from_python_is_kept(tmp_path):
    result, page = backtest(methods="trend", window=20, step=250), tmp_path / "report.html"
    report.write_report(result, page)
    report.save_overview(result, tmp_path / "values.png")
    page.write_bytes(edited := page.read_bytes() + b"<p>My notes</p>")
    with pytest.warns(FairfolioWarning, match="earlier-results-1"):
        write(tmp_path, {"report.html": "new", "values.png": "new"})
    assert (tmp_path / "earlier-results-1" / page.name).read_bytes() == edited

    for text in ("newer", "newest"):
        with writing(page) as scratch:
            scratch.write_text("from Python again")
        write(tmp_path, {page.name: text})
    page.write_text("edited")
    with pytest.raises(InputError, match="was changed"):
        write(tmp_path, {page.name: "lost"})


@pytest.mark.parametrize(("held", "command"), list(permutations(stored.FOLDERS, 2)))
def test_another_kind_is_refused_before_any_work(tmp_path, capsys, monkeypatch, held, command):
    for work in ("backtesting.backtest", "tuning.tune", "sectors.sector_study"):
        monkeypatch.setattr(f"fairfolio.{work}", None)
    stored.unpack_folders(tmp_path)
    before = content(tmp_path)
    assert main([command, "--out", str(tmp_path / held)]) == 2
    assert "another kind of result" in capsys.readouterr().err
    assert content(tmp_path) == before


def test_export_replaces_only_its_own_kind(tmp_path):
    stored.unpack_folders(tmp_path)
    result, before = BacktestResult.load(stored.SAVED / "backtest.zip"), content(tmp_path)
    for folder, held in {"tune": "a search", "sectors": "a sector study"}.items():
        with pytest.raises(InputError, match=f"holds {held}"):
            result.export(tmp_path / folder)
    assert content(tmp_path) == before
    result.export(tmp_path / "backtest")
    assert content(tmp_path)["backtest/values.csv"] != before["backtest/values.csv"]


def test_another_kind_that_arrives_during_the_work_is_not_replaced(tmp_path):
    with pytest.raises(InputError, match="a search"), atomic_folder(tmp_path, kind="backtest"):
        write(tmp_path, summary("tuning"))


@pytest.mark.parametrize(("first", "second"), list(permutations(["graphs.json", "prices.csv"])))
def test_graphs_and_prices_do_not_replace_each_others_sectors(tmp_path, first, second):
    write(tmp_path, {first: "1", "sectors.csv": "1"})
    write(tmp_path, {first: "2", "sectors.csv": "2"})
    with pytest.raises(InputError, match="another kind"):
        write(tmp_path, {second: "3", "sectors.csv": "3"})


def test_a_flag_against_an_edited_strategy_is_refused_before_any_work(
    tmp_path, capsys, monkeypatch
):
    file, out = tmp_path / "strategy.toml", ["--out", str(tmp_path)]
    assert main(["backtest", *QUICK.split(), *out]) == 0
    file.write_text(file.read_text().replace("lag = 1", "lag = 2 # mine"))
    assert main(["backtest", str(file), "--jobs", "1", *out]) == 0
    monkeypatch.setattr("fairfolio.backtesting.backtest", None)
    assert main(["backtest", str(file), "--lag", "3", *out]) == 2
    assert "other settings" in capsys.readouterr().err


OLD, NEW = {"a": "1", "c": "1", "stale": "1"}, {"a": "2", "b": "2", "c": "2"}


def lock(monkeypatch, is_locked):
    def replace(source, target):
        if is_locked(source, target):
            raise PermissionError(13, "Permission denied")
        return os.replace(source, target)  # noqa: PTH105

    monkeypatch.setattr(Path, "replace", replace)


def everything(folder):
    return {path.name: path.is_file() and path.read_text() for path in folder.iterdir()}


@pytest.mark.parametrize("name", [RECORD, "a", "b", "c", "stale"])
def test_a_locked_file_is_named_and_leaves_the_old_files(tmp_path, monkeypatch, name):
    write(tmp_path, OLD)
    before = everything(tmp_path)
    lock(monkeypatch, lambda *paths: tmp_path / name in paths)
    with pytest.raises(InputError, match=f"{name}: Permission denied. No file was changed"):
        write(tmp_path, NEW, ["stale"])
    assert everything(tmp_path) == before


def test_a_locked_file_brings_back_what_was_moved_aside(released, monkeypatch):
    before = content(released), sorted(released.rglob("*"))
    lock(monkeypatch, lambda source, target: target.name == "z")
    with pytest.raises(InputError, match="No file was changed"):
        write(released / "search", {"values.csv": "new", "z": "new"})
    assert (content(released), sorted(released.rglob("*"))) == before


def test_a_folder_that_cannot_be_put_back_says_so_until_it_is_rewritten(tmp_path, monkeypatch):
    write(tmp_path, OLD | summary("backtest"))
    with monkeypatch.context() as patch:
        lock(patch, lambda source, target: tmp_path / "b" == source or tmp_path / "c" == target)
        with pytest.raises(InputError, match="mixes two runs"):
            write(tmp_path, NEW | summary("backtest"))
    write(tmp_path, {"graphs.json": "1"})
    with pytest.raises(InputError, match="two runs"):
        check_whole(tmp_path)
    write(tmp_path, NEW | summary("backtest"))
    check_whole(tmp_path)


KILLED = """
import signal, sys
from pathlib import Path
from fairfolio.storage.folders import atomic_folder

folder, number, moment = Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3]

def replace(source, target, replace=Path.replace):
    replace(source, target)
    if source.name == moment:
        signal.raise_signal(number)

Path.replace = replace
with atomic_folder(folder, ["stale"]) as scratch:
    for name in "abc":
        (scratch / name).write_text("2")
    if moment == "writing":
        signal.raise_signal(number)
"""


def kill(folder, number, moment):
    command = [sys.executable, "-c", KILLED, str(folder), str(int(number)), moment]
    assert subprocess.run(command, check=False).returncode == -number


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without a signal")
@pytest.mark.parametrize("moment", ["writing", "a", "b", "stale"])
def test_sigterm_leaves_the_old_files_and_nothing_else(tmp_path, moment):
    write(tmp_path, OLD)
    before = everything(tmp_path)
    kill(tmp_path, signal.SIGTERM, moment)
    assert everything(tmp_path) == before


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGKILL")
def test_a_killed_run_leaves_a_folder_that_says_so_and_can_be_rewritten(tmp_path):
    write(tmp_path, OLD)
    for _ in range(2):
        kill(tmp_path, signal.SIGKILL, "a")
    with pytest.raises(InputError, match="two runs"):
        check_whole(tmp_path)
    write(tmp_path, NEW, ["stale"])
    check_whole(tmp_path)
    assert sorted(everything(tmp_path)) == [RECORD, *NEW]


def test_reproduce_refuses_before_any_work(tmp_path, capsys, monkeypatch):
    monkeypatch.delattr("fairfolio.experiments.run_experiment")
    (tmp_path / "biased-data.csv").write_text("mine")
    assert main(["reproduce", "--out", str(tmp_path)]) == 2
    assert "biased-data.csv" in capsys.readouterr().err


def test_ctrl_c_leaves_all_of_the_files_or_none(tmp_path, monkeypatch):
    def lose_an_interrupt():
        with atomic_folder(tmp_path / "none") as scratch:
            (scratch / "a").write_text("1")
            with suppress(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)

    def interrupted_move(source, target):
        signal.raise_signal(signal.SIGINT)
        return replace(source, target)

    replace, before = Path.replace, signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            lose_an_interrupt()
        monkeypatch.setattr(Path, "replace", interrupted_move)
        with pytest.raises(KeyboardInterrupt):
            write(tmp_path / "all", {"a": "1", "b": "1"})
    finally:
        signal.signal(signal.SIGINT, before)
    assert content(tmp_path) == {"all/a": b"1", "all/b": b"1"}
