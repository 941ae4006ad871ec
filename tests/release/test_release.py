"""All that release c2086e7 offered is still here, and gives the same figures."""

import json
from importlib import import_module

import pytest

import fairfolio
from tests.release import interface, snapshot

THEN = json.loads(snapshot.FILE.read_bytes())


def broken_calls(then, now):
    """Return the parameters whose change would break a call that the release accepted."""
    broken = []
    for place, (name, old) in enumerate(then.items()):
        kind, default = old.split(" ", 1)
        new_kind, new_default = now.get(name, "absent absent").split(" ", 1)
        if kind.startswith("var_"):
            kept = old in now.values()
        else:
            kept = new_kind in (kind, "positional_or_keyword")
            kept &= default in (new_default, interface.REQUIRED)
            kept &= kind == "keyword_only" or list(now)[place : place + 1] == [name]
        if not kept:
            broken.append(name)
    return broken + [
        name
        for name, new in now.items()
        if name not in then
        and new.endswith(f" {interface.REQUIRED}")
        and not new.startswith("var_")
    ]


def assert_members_kept(then, now):
    assert sorted(then.keys() - now.keys()) == []
    methods = {name: broken_calls(old, now[name] or {}) for name, old in then.items() if old}
    assert {name: broken for name, broken in methods.items() if broken} == {}


def differences(then, now, tolerance, path=""):
    """Yield each place where ``now`` lacks or changes something. It may have more keys."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, old in then.items():
            yield from differences(old, now.get(key, "(absent)"), tolerance, f"{path}/{key}")
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for place, (old, new) in enumerate(zip(then, now, strict=True)):
            yield from differences(old, new, tolerance, f"{path}/{place}")
    elif now != (pytest.approx(then, tolerance, tolerance) if isinstance(then, float) else then):
        yield f"{path} was {then}, and is {now}"


@pytest.fixture(scope="module")
def examples():
    return interface.examples()


@pytest.mark.parametrize("package", THEN["exports"])
def test_every_name_is_still_exported(package):
    module, names = import_module(package), THEN["exports"][package]
    assert [name for name in names if name not in module.__all__ or not hasattr(module, name)] == []
    for name in set(names) & set(THEN["exports"]["fairfolio"]):
        assert getattr(module, name) is getattr(fairfolio, name)


@pytest.mark.parametrize("path", [path for path, then in THEN["definitions"].items() if then])
def test_every_call_still_works(path):
    package, _, name = path.rpartition(".")
    then, now = THEN["definitions"][path], interface.describe(getattr(import_module(package), name))
    assert broken_calls(then.get("parameters", {}), now.get("parameters", {})) == []
    assert set(then.get("bases", ())) <= set(now.get("bases", ()))
    assert_members_kept(then.get("members", {}), now.get("members", {}))


@pytest.mark.parametrize("path", THEN["objects"])
def test_every_object_keeps_its_attributes(examples, path):
    thing, then = interface.follow(examples, path), THEN["objects"][path]
    now = {
        name: old and interface.parameters(getattr(thing, name))
        for name, old in then.items()
        if hasattr(thing, name)
    }
    assert_members_kept(then, now)


@pytest.mark.parametrize("command", THEN["commands"])
def test_every_flag_is_still_taken(command):
    then, now = THEN["commands"][command], interface.commands()[command]
    widened = {("one", "many"), (interface.REQUIRED, "one")}
    changed = [flag for flag, old in then.items() if now.get(flag) != old]
    assert [flag for flag in changed if (then[flag], now.get(flag)) not in widened] == []
    assert [flag for flag in now.keys() - then.keys() if now[flag] == interface.REQUIRED] == []


@pytest.mark.parametrize("run", THEN["outputs"])
def test_every_file_column_and_key_is_still_written(run, tmp_path):
    then, now = THEN["outputs"][run], interface.outputs(run, tmp_path / "out")
    assert sorted(then.keys() - now.keys()) == []
    for file, names in then.items():
        assert [name for name in now[file] if name in names] == names, file


@pytest.mark.parametrize("case", THEN["figures"])
def test_the_figures_are_the_same(case):
    # A solver's answers hold only to its tolerance.
    tolerance = 5e-3 if case == "st" else 1e-9
    now = snapshot.plain(snapshot.CASES[case]())
    assert list(differences(THEN["figures"][case], now, tolerance)) == []


@pytest.mark.parametrize(
    ("changed", "broken"),
    [
        (lambda a, b=1, new=0, *, c=2, other=3: None, []),
        (lambda a, new=0, b=1, *, c=2: None, ["b"]),
        (lambda a, *, b=1, c=2: None, ["b"]),
        (lambda a, b=1, *, c=3: None, ["c"]),
        (lambda a, b=1: None, ["c"]),
        (lambda a, b=1, *, c=2, new: None, ["new"]),
    ],
)
def test_a_breaking_signature_is_noticed(changed, broken):
    then = interface.parameters(lambda a, b=1, *, c=2: None)
    assert broken_calls(then, interface.parameters(changed)) == broken
