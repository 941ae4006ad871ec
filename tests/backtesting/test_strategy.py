import datetime
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from fairfolio import FairfolioWarning, InputError, Strategy, load_strategy
from fairfolio.backtesting import METHODS

TEXT = """\
# Société's own
only = ["Énergie", "Materials"]
start = 2020-01-31
window = 30
threshold = "quantile:0.2"

[search]
mu = [0.5, 1]
"""
EXPECTED = Strategy(
    name="mine",
    only=["Énergie", "Materials"],
    start="2020-01-31",
    window=30,
    threshold="quantile:0.2",
    search={"mu": [0.5, 1]},
)


def saved(folder, text, encoding="utf-8"):
    path = folder / "mine.toml"
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_reads_however_it_was_saved(tmp_path, encoding, newline):
    assert load_strategy(saved(tmp_path, TEXT.replace("\n", newline), encoding)) == EXPECTED


@pytest.mark.parametrize(
    "date", ['"2020-01-31"', "'2020/1/31'", "20200131", "2020-01-31T00:00:00", '" 2020-01-31 "']
)
def test_a_date_may_be_quoted_or_bare(tmp_path, date):
    assert load_strategy(saved(tmp_path, TEXT.replace("2020-01-31", date))) == EXPECTED


@pytest.mark.parametrize("date", ["31/01/2020", "1/31/2020", "31.1.2020", "Jan 31, 2020"])
def test_a_date_with_one_reading_is_taken(date):
    assert Strategy(start=date).start == EXPECTED.start


def test_a_guessed_code_page_is_named(tmp_path):
    with pytest.warns(FairfolioWarning, match="code page was guessed"):
        assert load_strategy(saved(tmp_path, TEXT, "cp1252")) == EXPECTED


def test_text_copied_from_a_web_page_reads(tmp_path):
    text = 'format = "1"\n' + TEXT.replace(" = ", "\xa0=\xa0")
    assert load_strategy(saved(tmp_path, text)) == EXPECTED


def test_values_from_numpy_and_pandas_are_taken():
    strategy = Strategy(window=np.int64(30), start=pd.Timestamp("2020-01-31"), only=pd.Index(["A"]))
    assert strategy == Strategy(window=30, start=datetime.date(2020, 1, 31), only="A")


def test_keys_may_be_spelled_as_flags(tmp_path):
    strategy = load_strategy(saved(tmp_path, 'Cost-BPS = 2\nmethod = "Corr"'))
    assert (strategy.cost_bps, strategy.methods) == (2, ("corr",))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("windw = 30", "Unknown key 'windw'. Did you mean 'window'"),
        ("self = 1", "Unknown key 'self'"),
        ("[backtest]\nwindow = 3", "at the top of the file"),
        ('method = "st"\nmethods = ["st"]', "given twice"),
        ('methods = ["fst-c-grup"]', "Did you mean 'fst-c-group'"),
        ("methods = []", "methods is empty"),
        ("step = 0", "step is 0, but it should be greater than or equal to 1"),
        ("lag = -1", "lag is -1"),
        ("lag = true", "lag is True, but it should be a number"),
        ("window = 30.5", "window is 30.5, but it should be a valid integer"),
        ("mu = nan", "mu is nan, but it should be a finite number"),
        ("mu = [1, 2]", "mu is a list"),
        ('epsilon = "tiny"', "a valid number or be 'auto'"),
        ("cash_rate = 3", "write 0.03 for 3%"),
        ('start = "03/04/2020"', "year first, 2020-03-04 or 2020-04-03"),
        ("\n", "is empty"),
        ("start = 2020", "year first"),
        ("start = 2021-01-01\nend = 2020-01-01", "must be before end"),
        ('source = "yahoo"\nprices = "a.csv"', "not both"),
        ("format = 2\nnew_key = 1", "Upgrade fairfolio"),
        ('format = "one"', "Write format = 1"),
        ("[search]\nwindw = [1]", "In search: Unknown key 'windw'. Did you mean 'window'"),
        ("[search]\nstep = [5, 0]", "In search: step is 0"),
        ("[search]\nstep = []", "step has no values"),
        ("search = 3", "search must be a table"),
        ("window: 30", "line 1"),
        ('prices = "C:\\Users\\me.csv"', "Windows path"),
        ('prices = "data\\new.csv"', "write a path with /"),
        ("name = “mine”", "curly quotes"),
    ],
)
def test_a_fault_is_named_with_its_file(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as caught:
        load_strategy(saved(tmp_path, text))
    assert "mine.toml" in str(caught.value)
    assert str(caught.value).count("\n") <= 1


def test_a_mistyped_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'paper-long'"):
        load_strategy("paper_long")


def test_paths_in_a_file_start_from_its_folder(tmp_path):
    path = saved(tmp_path, 'prices = "data/p.csv"\nsectors = "s.csv"\nmembership = "sp500"')
    strategy = load_strategy(path, sectors=Path("other.csv"))
    assert strategy.prices == str(tmp_path / "data" / "p.csv")
    assert (strategy.source, strategy.sectors, strategy.membership) == (
        "file",
        "other.csv",
        "sp500",
    )


def test_no_strategy_is_the_demo_unless_prices_are_given():
    assert load_strategy(window=60) == load_strategy("demo", window=60)
    assert load_strategy(prices="p.csv") == Strategy(prices="p.csv")


@pytest.mark.parametrize(
    ("name", "membership"), [("paper-short", None), ("paper-long", None), ("sp500", "sp500")]
)
def test_prices_replace_yahoo(name, membership):
    assert load_strategy(name).source == "yahoo"
    strategy = load_strategy(name, prices="p.csv")
    assert (strategy.source, strategy.membership) == ("file", membership)
    assert strategy.replace(source="yahoo") == load_strategy(name)


def test_a_new_penalty_lifts_the_constraint_in_its_place():
    bounded = Strategy(epsilon="auto", tau=0.1)
    assert (bounded.replace(mu=2).epsilon, bounded.replace(mu=2).tau) == (None, 0.1)
    assert bounded.replace(beta=2, tau=0.2).tau == 0.2


def test_a_strategy_is_immutable_hashable_and_picklable():
    with pytest.raises(ValidationError):
        EXPECTED.window = 3
    with pytest.raises(TypeError):
        EXPECTED.search["mu"] = (3,)
    assert len({EXPECTED, pickle.loads(pickle.dumps(EXPECTED))}) == 1
    assert repr(Strategy(lag=2)) == "Strategy(lag=2)"


@given(
    st.builds(
        Strategy,
        name=st.text(),
        only=st.lists(st.text(), max_size=2),
        prices=st.none() | st.just(str(Path("/data/a b.csv").absolute())),
        start=st.none() | st.dates(min_value=datetime.date(1900, 1, 1)),
        methods=st.lists(st.sampled_from(list(METHODS)), min_size=1),
        mu=st.floats(1e-9, 1e9),
        epsilon=st.sampled_from([None, "auto", 0.1]),
        threshold=st.floats(-9, 9) | st.floats(0, 1).map("quantile:{}".format),
        search=st.sampled_from([{}, {"tau": [None, 0.1], "threshold": [0.1, "hindsight"]}]),
    )
)
def test_toml_and_json_read_back(tmp_path_factory, strategy):
    assert load_strategy(saved(tmp_path_factory.mktemp("toml"), strategy.to_toml())) == strategy
    assert Strategy(**json.loads(json.dumps(strategy.to_dict()))) == strategy
