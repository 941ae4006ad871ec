"""Writing results never loses a file. unrecorded/results.zip was written by the first release."""

import signal
import zipfile
from contextlib import nullcontext, suppress
from pathlib import Path

import pytest

from fairfolio import InputError, backtest, report
from fairfolio.cli import main
from fairfolio.storage.archive import writing
from fairfolio.storage.folders import atomic_folder, check_output_folder
from fairfolio.storage.ownership import RECORD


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


def test_the_first_releases_files_can_be_replaced_one_command_at_a_time(released):
    for folder in released.iterdir():
        names = list(content(folder))
        check_output_folder(folder, names)
        for name in sorted(names, key=lambda name: name != "summary.json"):
            if name != "graphs.json":
                write(folder, {name: "new"})
        assert list(content(folder).values()).count(b"new") >= len(names) - 1


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("values.csv", lambda text: "date,AAA\n2020-01-02,1.0\n"),
        ("values.csv", lambda text: text[:-1] + "e1\n"),
        ("sectors.csv", lambda text: "ticker,sector\nAAA,Energy\nBBB,Real Estate\n"),
        ("strategy.toml", lambda text: text.replace("lag = 1", "lag = 2")),
        ("strategy.toml", lambda text: text + "# mine\n"),
        ("report.html", lambda text: "<html>mine</html>"),
        ("summary.json", lambda text: '{"format": 1}'),
    ],
)
def test_the_users_file_beside_the_first_releases_is_refused(released, name, change):
    file = released / "run" / name
    file.write_text(change(file.read_text("utf-8")), "utf-8")
    with pytest.raises(InputError, match=name):
        check_output_folder(file.parent, [name])


def test_a_report_written_from_python_does_not_block_a_run(tmp_path):
    result = backtest(methods="trend", window=20, step=250)
    report.write_report(result, tmp_path / "report.html")
    report.save_overview(result, tmp_path / "values.png")
    write(tmp_path, {"report.html": "new", "values.png": "new"})
    with writing(tmp_path / "report.html") as scratch:
        scratch.write_text("from Python again")
    write(tmp_path, {"report.html": "newer", "values.png": "newer"})
    assert set(content(tmp_path).values()) == {b"newer"}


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
