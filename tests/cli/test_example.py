"""`jaxdist example us`, against a mirror on this machine whose files have the agencies' layouts."""

import functools
import http.server
import threading
import zipfile

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import jaxdist
from jaxdist.cli import app
from jaxdist.examples import US_FILES, _us


def write_mirror(folder):
    rng, quarters = np.random.default_rng(0), pd.period_range("1987Q1", "2024Q4", freq="Q")
    for year in _us._YEARS:
        wave = pd.DataFrame(rng.lognormal(8, 1, (300, len(_us._PARTS))), columns=_us._PARTS)
        ids = ("xx1", "x1") if year == 1989 else ("yy1", "y1")
        wave[ids[0]] = np.arange(300) // 5 + 1
        wave[ids[1]] = 10 * wave[ids[0]] + np.arange(300) % 5 + 1
        wave = wave.assign(wgt=100.0, income=wave["bus"] + 9, networth=9 * wave["houses"])
        wave.to_stata(folder / f"rscfp{year}.dta", write_index=False)
        with zipfile.ZipFile(folder / f"scfp{year}s.zip", "w") as archive:
            archive.write(folder / f"rscfp{year}.dta", f"rscfp{year}.dta")
    sizes = {"net_worth": 5e7, "income": 1e4, "prices": 80, "households": 1e5, "mortgages": 4e3}
    for name, code in _us._SERIES.items():
        dates = quarters[::4] if name == "households" else quarters
        values = sizes.get(name, 8e6) * np.exp(rng.normal(0.004, 0.002, len(dates)).cumsum())
        table = pd.DataFrame({"observation_date": dates.start_time, code: values})
        table.to_csv(folder / f"{code}.csv", index=False)
    groups = ["TopPt1", "RemainingTop1", "Next9", "Next40", "Bottom50"]
    accounts = pd.MultiIndex.from_product(
        [quarters.strftime("%Y:Q%q"), groups], names=["Date", "Category"]
    )
    with zipfile.ZipFile(folder / "dfa.zip", "w") as archive:
        table = pd.DataFrame({"Net worth": rng.uniform(1, 2, len(accounts))}, accounts)
        archive.writestr("dfa-networth-levels.csv", table.to_csv())
        archive.writestr("dfa-age-levels.csv", "Date,Category\n")


class Handler(http.server.SimpleHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if (fault := self.server.faults.get(self.path)) and fault[0] > 0:
            fault[0] -= 1
            status, body, length = fault[1:]
            self.send_response(status)
            self.send_header("Content-Length", length or len(body))
            self.end_headers()
            self.wfile.write(body)
        else:
            super().do_GET()

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def mirror(tmp_path_factory):
    write_mirror(folder := tmp_path_factory.mktemp("mirror"))
    return folder


@pytest.fixture
def server(mirror, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("pooch.core.time.sleep", lambda _: None)
    with http.server.HTTPServer(
        ("127.0.0.1", 0), functools.partial(Handler, directory=mirror)
    ) as own:
        own.asked, own.faults, own.address = [], {}, f"http://127.0.0.1:{own.server_port}"
        threading.Thread(target=own.serve_forever, args=[0.02], daemon=True).start()
        yield own
        own.shutdown()


def example(out, mirror):
    return CliRunner().invoke(app, ["example", "us", "--out", str(out), "--mirror", str(mirror)])


def test_the_study_is_written_after_a_retry_and_then_comes_from_the_cache(server, mirror, tmp_path):
    server.faults["/DPI.csv"] = [1, 503, b"busy", None]
    result = example(tmp_path / "us", server.address)
    assert result.exit_code == 0 and "jaxdist run" in result.output, result.output
    study = jaxdist.Study.from_toml(tmp_path / "us/study.toml")
    with pytest.warns(jaxdist.JaxdistWarning):
        assert len(study.check()) == 12 and str(study.periods[-1]) == "2024Q4"
    wealth = study.anchors.table(study.periods)["wealth"].loc["2022"].mean()
    net_worth, households = (
        pd.read_csv(mirror / f"{code}.csv", index_col=0).loc["2022-01-01"].item()
        for code in ("TNWBSHNO", "TTLHH")
    )
    assert wealth == pytest.approx(1e3 * net_worth / households, rel=0.02)
    assert "90-100" in jaxdist.read_groups(tmp_path / "us/data/dfa.csv")

    assert example(tmp_path / "again", server.address).exit_code == 0
    assert len(server.asked) == len(US_FILES) + 1
    assert example(tmp_path / "copied", mirror).exit_code == 0
    assert example(tmp_path / "us", mirror).exit_code == 2


@pytest.mark.parametrize(
    "fault",
    [
        (404, b"gone", None),
        (200, b"<html>Sign in</html>", None),
        (200, b"PK", 9999),
        (200, b"PK\x03\x04", None),
    ],
    ids=["missing", "a page", "cut off", "damaged"],
)
def test_a_failed_download_is_named_and_leaves_nothing(server, tmp_path, fault):
    server.faults["/scfp1992s.zip"] = [9, *fault]
    result = example(tmp_path / "us", server.address)
    assert result.exit_code == 2 and "by hand" in result.output
    assert "federalreserve.gov/econres/files/scfp1992s.zip" in result.output
    assert not (tmp_path / "us").exists()
    assert [p.name for p in (tmp_path / "cache").rglob("*") if p.is_file()] == ["scfp1989s.zip"]


def test_the_addresses_are_listed():
    lines = CliRunner().invoke(app, ["example", "us", "--list"]).output.splitlines()
    assert len(lines) == 22 and all(" https://" in line for line in lines)
