"""Files that a release wrote must open in every later one. Never write this fixture again."""

import json
from pathlib import Path

from fairfolio import TuningResult, write_report

SAVED = Path(__file__).parent / "format1" / "search.json"


def test_a_saved_search_opens_whole(tmp_path):
    result = TuningResult.load(SAVED)
    then, now = json.loads(SAVED.read_bytes()), result.summary()
    assert then.keys() <= now.keys()
    for key in ("best", "chosen", "scheme", "train_days", "test_days", "grid_size", "warnings"):
        assert now[key] == then[key]
    for key in ("strategy", "chosen_strategy", "luck", "data", "versions"):
        assert then[key].items() <= now[key].items()
    for key in ("trials", "folds"):
        assert all(old.items() <= new.items() for old, new in zip(then[key], now[key], strict=True))
    for name, stored in then["curves"].items():
        for key in ("values", "positions"):
            series = getattr(result.curves[name], key)
            assert {str(day.date()): value for day, value in series.items()} == stored.pop(key)
        assert stored.items() <= now["curves"][name].items()
    result.export(tmp_path)
    assert "simulated" in write_report(result, tmp_path / "report.html").read_text(encoding="utf-8")
