"""The small files of the shared data, each of which must give the values of its clean twin."""

import json

import pandas as pd
import pytest

import fairfolio
from fairfolio import InputError


def values(flags):
    settings = {}
    for flag, value in zip(flags[::2], flags[1::2], strict=True):
        if flag == "--column":
            settings.setdefault("columns", []).append(value)
        else:
            settings[flag[2:].replace("-", "_")] = value
    start = pd.read_csv("clean.csv").iloc[34, 0]
    result = fairfolio.backtest(
        methods=["corr"], start=start, window=30, phases=1, jobs=1, cache=False, **settings
    )
    return pd.DataFrame({name: result.portfolio(name).values for name in result.stats().index})


@pytest.mark.parametrize("folder", ["cases", "inputs"])
def test_each_file_gives_the_values_of_its_clean_twin(real_data, monkeypatch, folder):
    wrong = {}
    for name, case in json.loads((real_data / folder / "cases.json").read_text()).items():
        monkeypatch.chdir(real_data / folder / name)
        asked = case.get("may_ask_for", [])
        try:
            given = values(case["given"])
        except InputError as error:
            if not (asked and asked[0][2:].replace("-", "_") in str(error)):
                wrong[name] = str(error)
                continue
            given = values(case["given"] + asked)
        clean = values(case["clean"])
        compared = ["strategy-i"] if folder == "cases" else slice(None)
        try:
            pd.testing.assert_frame_equal(given.loc[:, compared], clean.loc[:, compared], rtol=1e-6)
        except AssertionError as error:
            wrong[name] = str(error)[:200]
    assert not wrong, "\n".join(f"{name}: {fault}" for name, fault in wrong.items())
