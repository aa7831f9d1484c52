"""Real processes, and real Dask clusters on loopback."""

import logging
import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
import xarray as xr

import bayes_windsde as bw
from bayes_windsde.fleet import fit_many, job

FEW = {"draws": 50, "tune": 50, "chains": 2, "random_seed": 3}
SCRIPT = f"""
import sys
import bayes_windsde as bw
from bayes_windsde.fleet import fit_many

days = bw.datasets.example()
unmeasured = bw.Segments.from_arrays(None, days.forecast[:2])
sites = {{"a": days[:4], "unmeasured": unmeasured, "b": days[4:8]}}
fit_many({{"defaults": {FEW}, "sites": sites}}, "out", workers=1)
assert "pymc" not in sys.modules
"""


class Fatal(bw.Segments):
    """Ends the process that receives it, as a crash would."""

    def __reduce__(self):
        return os._exit, (1,)


def posterior(path):
    return bw.load(path).idata["posterior"].to_dataset()


def until(condition):
    deadline = time.monotonic() + 600
    while not (value := condition()):
        if time.monotonic() > deadline:
            pytest.fail("the cluster never reached the awaited state")
        time.sleep(0.05)
    return value


def kill_a_busy_worker(cluster):
    busy = until(lambda: [worker for worker in list(cluster.scheduler.workers.values()) if worker.processing])
    cluster.workers[busy[0].name].process.process._process.kill()


@pytest.fixture
def distributed():
    return pytest.importorskip("distributed")


@pytest.fixture
def cluster_of(distributed):
    def start(workers):
        # With no dashboard the scheduler still serves HTTP, on port 8787 unless it is told otherwise.
        web = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        return distributed.LocalCluster(
            n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=web
        )

    return start


@pytest.fixture(scope="module")
def scripted(tmp_path_factory):
    """The output folder and the streams of a script that has no __main__ guard."""
    folder = tmp_path_factory.mktemp("scripted")
    (folder / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder / "out", done


@pytest.mark.slow
def test_a_plain_script_fits_the_good_sites_and_reports_the_bad_one(scripted):
    out, done = scripted
    table = pd.read_csv(out / "summary.csv", index_col="name")
    assert list(table["status"].items()) == [("a", "fitted"), ("unmeasured", "failed"), ("b", "fitted")]
    assert "nothing to fit" in table.loc["unmeasured", "error"]
    assert done.stdout == "" and "unmeasured: failed" in done.stderr
    with pytest.warns(bw.WindSDEWarning):
        summary = bw.load(out / "a.nc").summary()
    assert table.loc["a", summary.index].tolist() == pytest.approx(summary["mean"].tolist())
    assert table.loc["a", "r_hat"] == pytest.approx(summary["r_hat"].max())
    assert table.loc["a", "ess"] == pytest.approx(summary[["ess_bulk", "ess_tail"]].min(axis=None))
    assert "effective sample size" in table.loc["a", "warnings"]


@pytest.mark.slow
def test_a_process_that_dies_fails_its_site_only(scripted, example, tmp_path, caplog):
    caplog.set_level(logging.INFO, "bayes_windsde")
    sites = {"fatal": Fatal.from_arrays(example.observed[:2], example.forecast[:2]), "b": example[4:8]}
    table = fit_many({"defaults": FEW, "sites": sites}, tmp_path, workers=2)
    assert table["status"].tolist() == ["failed", "fitted"]
    assert "trying once more" in caplog.text and "died twice" in table.loc["fatal", "error"]
    xr.testing.assert_equal(posterior(table.loc["b", "file"]), posterior(scripted[0] / "b.nc"))


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_fits(scripted, example, tmp_path, cluster_of):
    manifest = {"defaults": FEW, "sites": {"b": example[4:8], "c": example[8:12], "a": example[:4]}}
    with ThreadPoolExecutor(1) as thread, cluster_of(2) as cluster:
        before = set(cluster.scheduler.workers)
        running = thread.submit(fit_many, manifest, tmp_path, scheduler=cluster.scheduler_address)
        # "a" starts once a fit is saved, so the kill comes part way and hits work in progress.
        until(lambda: running.done() or any(key.startswith("fit-a-") for key in list(cluster.scheduler.tasks)))
        assert not running.done() and list(tmp_path.glob("[bc].nc"))
        kill_a_busy_worker(cluster)
        assert running.result()["status"].tolist() == ["fitted"] * 3
        assert before - set(cluster.scheduler.workers)
    for name in ("a.nc", "b.nc"):
        xr.testing.assert_equal(posterior(tmp_path / name), posterior(scripted[0] / name))
    assert fit_many(manifest, tmp_path)["status"].tolist() == ["skipped"] * 3


@pytest.mark.slow
def test_a_site_that_dask_gives_up_fails_and_the_callers_client_stays_open(example, tmp_path, cluster_of, distributed):
    with ThreadPoolExecutor(1) as thread, cluster_of(1) as cluster, distributed.Client(cluster) as client:
        cluster.scheduler.allowed_failures = 0
        running = thread.submit(fit_many, {"sites": {"a": example[:4]}}, tmp_path, scheduler=client)
        kill_a_busy_worker(cluster)
        assert "worker that took it died" in running.result().loc["a", "error"]
        assert client.status == "running"
    with pytest.raises(bw.WindSDEError, match="Client is closed"):
        fit_many({"sites": {"a": example[:4]}}, tmp_path, scheduler=client)


@pytest.mark.slow
def test_a_lost_scheduler_ends_the_run_and_blames_no_site(example, tmp_path, cluster_of, caplog):
    import dask

    (earlier := tmp_path / "a.nc").write_text("an earlier fit")
    with ThreadPoolExecutor(1) as thread, dask.config.set({"distributed.comm.timeouts.connect": "5s"}):
        with cluster_of(0) as cluster:
            running = thread.submit(fit_many, {"sites": {"a": example}}, tmp_path, scheduler=cluster.scheduler_address)
            until(lambda: cluster.scheduler.tasks or running.done())
        with pytest.raises(bw.WindSDEError, match="scheduler was lost"):
            running.result()
    assert earlier.exists() and "has no worker" in caplog.text


def test_an_unreachable_scheduler_is_an_error_before_any_work(example, tmp_path, distributed):
    import dask

    with socket.socket() as reserved, dask.config.set({"distributed.comm.timeouts.connect": "300ms"}):
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(bw.WindSDEError, match=r"Cannot reach a Dask scheduler.*leave out scheduler"):
            fit_many({"sites": {"a": example}}, tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()


def test_a_missing_extra_names_the_remedy(example, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(bw.WindSDEError, match=r"pip install 'bayes-windsde\[dask\]'"):
        fit_many({"sites": {"a": example}}, tmp_path, scheduler="unused")


def test_a_worker_of_another_release_refuses_the_job(example):
    foreign = job.Job("a", "", example, bw.Model(), FEW, version="0.0.1")
    assert "Install 0.0.1 there" in job.run(foreign, cores=1).error
