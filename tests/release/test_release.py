"""All that the releases offered is still here, and gives the same figures."""

import json
from functools import cache
from importlib import import_module

import pytest

import fairfolio
from tests.release import interface, snapshot

PINS = {
    release: json.loads((snapshot.FOLDER / f"{release}.json").read_bytes())
    for release in snapshot.RELEASES
}

# Where a release gave a wrong figure: the figure in its pin, and the right one.
# With five phases and a step of 5, some phase decides every day.
CORRECTED = {"latest, fixed threshold": ["/next_decision_in was 5, and is 1"]}

# A released name may warn, as long as it works.
pytestmark = pytest.mark.filterwarnings("ignore::fairfolio.FairfolioWarning")


def each(part):
    """Run a test on the name and the content of each row in this part of each release's pin."""
    rows = [
        pytest.param(name, then, id=f"{release}-{name}")
        for release, pin in PINS.items()
        for name, then in pin[part].items()
        if then
    ]
    return pytest.mark.parametrize(("name", "then"), rows)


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


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    return cache(lambda run: interface.outputs(run, tmp_path_factory.mktemp("run") / "out"))


@cache
def figures(case):
    return snapshot.plain(snapshot.CASES[case]())


@each("exports")
def test_every_name_is_still_exported(name, then):
    module = import_module(name)
    assert [one for one in then if one not in module.__all__ or not hasattr(module, one)] == []
    for one in set(then) & set(PINS["f697b2a"]["exports"]["fairfolio"]):
        assert getattr(module, one) is getattr(fairfolio, one)


@each("definitions")
def test_every_call_still_works(name, then):
    package, _, attribute = name.rpartition(".")
    now = interface.describe(getattr(import_module(package), attribute))
    assert broken_calls(then.get("parameters", {}), now.get("parameters", {})) == []
    assert set(then.get("bases", ())) <= set(now.get("bases", ()))
    assert_members_kept(then.get("members", {}), now.get("members", {}))


@each("objects")
def test_every_object_keeps_its_attributes(examples, name, then):
    thing = interface.follow(examples, name)
    now = {
        member: old and interface.parameters(getattr(thing, member))
        for member, old in then.items()
        if hasattr(thing, member)
    }
    assert_members_kept(then, now)


@each("commands")
def test_every_flag_is_still_taken(name, then):
    now = interface.commands()[name]
    widened = {("one", "many"), (interface.REQUIRED, "one")}
    changed = [flag for flag, old in then.items() if now.get(flag) != old]
    assert [flag for flag in changed if (then[flag], now.get(flag)) not in widened] == []
    assert [flag for flag in now.keys() - then.keys() if now[flag] == interface.REQUIRED] == []


@each("outputs")
def test_every_file_column_and_key_is_still_written(outputs, name, then):
    now = outputs(name)
    assert sorted(then.keys() - now.keys()) == []
    for file, keys in then.items():
        assert [key for key in now[file] if key in keys] == keys, file


@each("figures")
def test_the_figures_are_the_same(name, then):
    # A solver's answers hold only to its tolerance.
    tolerance = 5e-3 if name == "st" else 1e-9
    assert list(differences(then, figures(name), tolerance)) == CORRECTED.get(name, [])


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
