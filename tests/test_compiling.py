"""The compiled loops, where their code cannot be kept and where nothing may be compiled."""

import json
import os
import subprocess
import sys

import numba
import pytest

from fairfolio.runtime.compiling import compiler

SCRIPT = """
import json
import numpy as np
from fairfolio import FairSpecTemp, simulate_market
from fairfolio.portfolio.best_threshold import best_thresholds

objectives = []
for stocks in (4, 16):
    market = simulate_market(seed=0, days=158, stocks_per_sector=stocks, sectors=3)
    model = FairSpecTemp().fit_covariance(market.log_returns.iloc[1:].corr(), market.sectors)
    assert model.converged_
    objectives.append(model.objective_)
rng = np.random.default_rng(0)
thresholds = best_thresholds(rng.random((1, 30)), rng.normal(0, 0.02, (30, 2, 2)))
print(json.dumps([objectives, thresholds.tolist()]))
"""


def test_a_loop_is_compiled_where_no_folder_can_keep_it(monkeypatch):
    from numba.core.caching import _CacheLocator

    def refuse(locator):
        raise PermissionError("read-only")

    def double(number):
        return 2 * number

    monkeypatch.setattr(_CacheLocator, "ensure_cache_path", refuse)
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(double)
    compiled = compiler()(double)
    assert compiled(4) == 8
    assert compiled.signatures


def test_the_answers_are_the_same_without_the_compiler():
    def answers(disabled):
        variables = os.environ | {"NUMBA_DISABLE_JIT": disabled}
        return json.loads(subprocess.check_output([sys.executable, "-c", SCRIPT], env=variables))

    plain, compiled = answers("1"), answers("0")
    assert plain[0] == pytest.approx(compiled[0], rel=1e-4)
    assert plain[1] == compiled[1]
