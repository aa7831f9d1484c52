"""The example, and the paper's data from a folder, the cache and a loopback server."""

import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pandas as pd
import pooch
import pytest

import bayes_windsde as bw
from bayes_windsde.data import datasets

NAMES = ["Table_Training_MTLOG.csv", "Table_Testing_MTLOG.csv"]


@pytest.fixture
def served(tmp_path, monkeypatch):
    """An empty folder that stands in for the authors' repository, and an empty cache."""
    folder = tmp_path / "served"
    folder.mkdir()
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setattr(datasets, "_URL", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("BAYES_WINDSDE_DATA", raising=False)
    yield folder
    server.shutdown()
    server.server_close()


def publish(folder, level):
    values = {"Forecast": 0.5, "Forecast_Dot": 9.0, "Real_UTE": 0.9, "Real_ADME": level}
    row = {"Date": "20190424"} | {f"{name}_{i}": v for name, v in values.items() for i in range(1, 146)}
    for name in NAMES:
        pd.DataFrame([row]).to_csv(folder / name, index=False)


def test_the_folder_comes_before_the_cache_and_the_cache_before_the_download(served, tmp_path, monkeypatch):
    publish(served, 0.25)
    train, _ = bw.datasets.uruguay("A")
    assert (train.observed == 0.25).all() and (train.forecast == 0.5).all()
    assert (train.start[0], train.capacity[0, 0], train.unit) == (
        pd.Timestamp("2019-04-24 13:00"),
        1474,
        "MW",
    )
    publish(served, 0.3)
    assert bw.datasets.uruguay("a")[1].observed[0, 0] == 0.25
    (tmp_path / "uruguay").mkdir()
    publish(tmp_path / "uruguay", 0.35)
    monkeypatch.setenv("BAYES_WINDSDE_DATA", str(tmp_path))
    assert bw.datasets.uruguay("A")[0].observed[0, 0] == 0.35


@pytest.mark.parametrize("reply", [None, "<html>Log in</html>"])
def test_a_failed_download_says_what_to_put_where_and_caches_nothing(served, tmp_path, reply):
    if reply:
        (served / NAMES[0]).write_text(reply)
    with pytest.raises(bw.DataError, match=f"{NAMES[0]} and {NAMES[1]}.*cache.*BAYES_WINDSDE_DATA"):
        bw.datasets.uruguay("A")
    assert not list((tmp_path / "cache").rglob("*.csv"))


def test_unknown_provider(served):
    with pytest.raises(bw.DataError, match='"A", "B" or "C"'):
        bw.datasets.uruguay("D")


def test_the_example_is_repeatable_labelled_and_has_the_stated_diffusion():
    data = bw.datasets.example()
    np.testing.assert_array_equal(data.observed, bw.datasets.example().observed)
    assert "Simulated" in repr(data)
    x = data.observed[:, :-1]
    # Quadratic variation: Var(dV) = 2 theta0 alpha X (1 - X) dt.
    product = np.mean(np.diff(data.observed - data.forecast) ** 2 / (2 * x * (1 - x) / 144))
    assert product == pytest.approx(2 * 0.05, rel=0.05)
