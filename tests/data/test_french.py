"""The century strategy, with a local server in place of French's library."""

import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pytest

import fairfolio
from fairfolio import FairfolioError, backtest
from fairfolio.cli import main
from fairfolio.data import french
from fairfolio.paths import bundled

SECTORS = bundled("data") / "french_sectors.csv"
QUICK = {"methods": "corr", "window": 30, "jobs": 1}


def published(tables):
    """Return a zip in the library's layout: a preamble, titled tables and a closing line."""
    text = "This file was created from made-up numbers.\r\nMissing data are -99.99.\r\n\r\n"
    for title, table in tables.items():
        rows = table.to_csv(date_format="%Y%m%d", float_format="%7.2f", lineterminator="\r\n")
        text += f"  {title}\r\n{rows}\r\n"
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("made_up.csv", text + "Copyright 2020 nobody\r\n")
    return file.getvalue()


def made_up(seed=0):
    rng, days = np.random.default_rng(seed), pd.bdate_range("2001-01-02", periods=260)
    names = [*pd.read_csv(SECTORS)["ticker"], "Hlth", "Fin", "Other"]
    weighted = {
        f"Average {kind} Weighted Returns -- Daily": pd.DataFrame(
            rng.normal(0, 1, (260, 30)), days, names
        )
        for kind in ("Value", "Equal")
    }
    # The factors end a month before the industries, as the library's often do.
    factors = pd.DataFrame({"Mkt-RF": 0.5, "SMB": 0.1, "HML": -0.1, "RF": 0.02}, days[:-22])
    return {french.INDUSTRIES: published(weighted), french.FACTORS: published({"": factors})}


@pytest.fixture
def library(monkeypatch, empty_cache):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            content = server.files.get(self.path.lstrip("/"))
            self.send_response(503 if content is None else 200)
            self.end_headers()
            self.wfile.write(content or b"")

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.asked = made_up(), []
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(french, "LIBRARY", f"http://127.0.0.1:{server.server_port}")
        yield server
        server.shutdown()


def test_every_entry_point_runs_on_one_download(library, tmp_path):
    result = backtest("century", **QUICK)
    assert (result.data.stocks, result.data.sectors, result.simulated) == (27, 6, False)
    assert [line for line in result.warnings if "cash_rate" in line] == []
    assert french.CAVEAT in result.warnings
    cash = result.portfolio().context.cash
    assert cash.iloc[-1] == pytest.approx(1.0002 ** (len(cash) - 1))
    assert fairfolio.tune("century", **QUICK).trials
    assert fairfolio.latest_signal("century", **QUICK).as_of == cash.index[-1].date()
    assert len(fairfolio.sector_study("century", step=100, **QUICK).misfits()) == 27
    assert (
        len(fairfolio.robustness_study("century", samples=2, phases=1, **QUICK).specifications())
        == 2
    )
    result.export(tmp_path)
    assert backtest(tmp_path / "strategy.toml", jobs=1).stats().equals(result.stats())
    assert len(library.asked) == 2


@pytest.mark.parametrize("reply", [None, b"<html>Try later</html>", "half"])
def test_a_bad_reply_names_the_addresses_and_leaves_the_cache(library, capsys, reply):
    kept = french.french_file(french.INDUSTRIES).read_bytes()
    library.files[french.INDUSTRIES] = kept[: len(kept) // 2] if reply == "half" else reply
    assert main(["data", "fetch", "century", "--refresh"]) == 1
    said = capsys.readouterr().err
    assert f"{french.LIBRARY}/{french.INDUSTRIES} as --prices" in said
    assert f"{french.LIBRARY}/{french.FACTORS} as --cash-rate" in said
    assert french.french_file(french.INDUSTRIES).read_bytes() == kept


def test_a_refresh_keeps_the_file_that_earlier_results_used(library):
    path = french.french_file(french.INDUSTRIES)
    earlier, library.files = path.read_bytes(), made_up(seed=1)
    assert french.french_file(french.INDUSTRIES).read_bytes() == earlier
    assert main(["data", "fetch", "century", "--refresh"]) == 0
    assert path.read_bytes() == library.files[french.INDUSTRIES]
    assert [old.read_bytes() for old in path.parent.glob(f"{path.stem}-*")] == [earlier]


def test_the_published_files_replace_the_downloads_and_equal_a_cleaned_copy(
    real_data, tmp_path, empty_cache
):
    with pytest.raises(FairfolioError, match="Cannot download"):
        backtest("century", **QUICK)
    files = [real_data / "french" / name for name in (french.INDUSTRIES, french.FACTORS)]

    def first_table(path):
        with zipfile.ZipFile(path) as archive:
            text = archive.read(archive.namelist()[0]).decode().replace("\r", "")
        rows = text[text.index("\n,") + 1 :].partition("\n\n")[0]
        table = pd.read_csv(io.StringIO(rows), index_col=0) / 100
        return table.set_axis(pd.to_datetime(table.index.astype(str))).rename(columns=str.strip)

    returns, factors = map(first_table, files)
    # These years have Saturday sessions.
    settings = {"start": "1950-01-01", "end": "1953-12-31", "methods": "corr", "jobs": 1}
    century = backtest("century", prices=files[0], cash_rate=files[1], **settings)
    market = fairfolio.load_market((1 + returns).cumprod(), SECTORS)
    cleaned = backtest(
        market=market, cash_rate=factors["RF"], rate_unit="daily-fraction", **settings
    )
    np.testing.assert_allclose(century.blend, cleaned.blend, rtol=1e-10)
