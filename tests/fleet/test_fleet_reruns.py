"""What is skipped, refitted and set aside. A stand-in for the processes spares the sampling."""

import csv
import shutil
from pathlib import Path

import pandas as pd
import pytest

import bayes_windsde as bw
from bayes_windsde.fleet import fit_many
from bayes_windsde.fleet.job import Fitted, run

MANIFEST = """
[defaults]
capacity = "capacity.csv:MW"
[sites.north]
source = "north*.csv"
[sites.south]
source = "south.csv"
capacity = 1000
"""


class Instant:
    def __init__(self, workers, sites):
        self.running = {}

    def has_room(self):
        return not self.running

    def submit(self, job):
        self.running[job.name] = job

    def finished(self):
        while self.running:
            _, job = self.running.popitem()
            yield job, Fitted(job.data.observed.tobytes(), {"theta0": -len(job.data), "warnings": "=odd\ntext"})

    def close(self):
        pass


@pytest.fixture
def folder(tmp_path, example, monkeypatch):
    monkeypatch.setattr("bayes_windsde.fleet.runners.Local", Instant)
    (folder := tmp_path / "fleet [1]").mkdir()
    for name, days in (("north", example[:4]), ("south", example[4:8])):
        power = {"observed": days.observed[:, :-1].ravel(), "forecast": days.forecast[:, :-1].ravel()}
        times = pd.date_range("2024-01-01", periods=4 * 144, freq="10min", name="time")
        (1000 * pd.DataFrame(power, times)).to_csv(folder / f"{name}.csv", float_format="%.1f")
    (folder / "capacity.csv").write_text("date,MW\n2023-12-01,1000\n2024-01-03,1100\n")
    (folder / "m.toml").write_text(MANIFEST)
    return folder


def statuses(folder):
    return fit_many(folder / "m.toml", folder / "out")["status"].tolist()


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_an_unseeded_rerun_skips_even_after_the_folder_has_moved(folder):
    first = fit_many(folder / "m.toml", folder / "out")
    moved = shutil.copytree(folder, folder.with_name("moved"), copy_function=shutil.copy)
    again = fit_many(moved / "m.toml", moved / "out")
    assert (first["status"].tolist(), again["status"].tolist()) == (["fitted"] * 2, ["skipped"] * 2)
    pd.testing.assert_frame_equal(first.drop(columns=["status", "file"]), again.drop(columns=["status", "file"]))
    assert Path(again.loc["north", "file"]) == moved / "out" / "north.nc"


@pytest.mark.parametrize(
    "setting",
    ["draws = 50", "random_seed = 0", "split = true", "calibrated = true", 'tz = "UTC"', 'priors.alpha = "Beta(1, 9)"'],
)
def test_a_changed_setting_refits_that_site_only(folder, setting):
    statuses(folder)
    (folder / "m.toml").write_text(MANIFEST + setting)
    assert statuses(folder) == ["skipped", "fitted"]


def test_a_changed_availability_refits_and_a_key_of_deliver_does_not(folder):
    (folder / "service.csv").write_text("time,MW\n2023-12-01 00:00,1000\n2024-01-03 00:00,990\n2024-02-01 00:00,1000\n")
    (folder / "m.toml").write_text(MANIFEST + 'available = "service.csv"\n')
    statuses(folder)
    edit(folder / "m.toml", "[defaults]", "[defaults]\nquantiles = [0.1, 0.9]")
    edit(folder / "service.csv", "990", "980")
    assert statuses(folder) == ["skipped", "fitted"]


def change_one_measurement(folder):
    table = pd.read_csv(folder / "north.csv")
    table.loc[100, "observed"] += 0.1
    table.to_csv(folder / "north.csv", index=False)


def flip_one_bit(folder):
    content = bytearray((folder / "out" / "north.nc").read_bytes())
    content[100] ^= 1
    (folder / "out" / "north.nc").write_bytes(content)


@pytest.mark.parametrize(
    "change",
    [
        change_one_measurement,
        flip_one_bit,
        lambda folder: edit(folder / "capacity.csv", "1100", "1101"),
        lambda folder: (folder / "out" / "north.nc").unlink(),
        lambda folder: (folder / "out" / ".receipts" / "north.json").write_text("[]"),
    ],
)
def test_changed_input_or_a_damaged_result_refits(folder, change):
    statuses(folder)
    change(folder)
    assert statuses(folder) == ["fitted", "skipped"]


def test_the_fit_of_a_site_that_now_fails_is_set_aside_until_its_input_is_back(folder, monkeypatch):
    statuses(folder)
    monkeypatch.chdir(folder.parent)
    elsewhere = (folder / "capacity.csv").rename(folder.parent / "capacity.csv")
    row = fit_many(folder / "m.toml", folder / "out").loc["north"]
    assert (row["status"], row["file"]) == ("failed", "") and pd.isna(row["theta0"])
    assert "No file matches" in row["error"]
    assert sorted(path.name for path in (folder / "out").glob("*.nc*")) == ["north.nc.stale", "south.nc"]
    elsewhere.rename(folder / "capacity.csv")
    assert statuses(folder) == ["skipped", "skipped"]
    assert (folder / "out" / "north.nc").exists()


def test_an_interrupted_run_keeps_what_was_finished(folder, monkeypatch):
    def read(source, **options):
        if "south" in Path(source[0]).name:
            raise KeyboardInterrupt
        return bw.read(source, **options)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("bayes_windsde.fleet.site.read", read)
        statuses(folder)
    assert pd.read_csv(folder / "out" / "summary.csv")["name"].tolist() == ["north"]
    assert statuses(folder) == ["skipped", "fitted"]


def test_a_result_that_cannot_be_written_fails_its_site_only(folder):
    (folder / "out" / "north.nc").mkdir(parents=True)
    assert statuses(folder) == ["failed", "fitted"]


def test_the_summary_is_never_read_as_data(folder):
    edit(folder / "m.toml", "south.csv", "s*.csv")
    assert "which this run writes" in fit_many(folder / "m.toml", folder).loc["south", "error"]


def test_the_summary_keeps_text_as_text_and_numbers_as_numbers(folder):
    statuses(folder)
    with (folder / "out" / "summary.csv").open(newline="") as file:
        north, _ = csv.DictReader(file)
    assert (north["file"], north["theta0"], north["warnings"]) == ("north.nc", "-4.0", "'=odd\ntext")


@pytest.mark.parametrize("broken", ["inference.fit.Fit.diagnostics", "inference.diagnostics.overview"])
def test_a_failing_check_costs_no_fit(folder, fit, monkeypatch, broken):
    def finished(self):
        while self.running:
            _, job = self.running.popitem()
            yield job, run(job, 1)

    def fail(*_):
        raise ValueError("All tail values are the same")

    statuses(folder)
    change_one_measurement(folder)
    monkeypatch.setattr(Instant, "finished", finished)
    monkeypatch.setattr(bw.Model, "sample", lambda *_, **__: fit)
    monkeypatch.setattr(bw.Fit, "diagnostics", lambda _: [])
    monkeypatch.setattr(f"bayes_windsde.{broken}", fail)
    row = fit_many(folder / "m.toml", folder / "out").loc["north"]
    assert row["status"] == "fitted" and "All tail values" in row["warnings"]
    assert len(bw.load(row["file"]).data) == len(fit.data)
    assert not list((folder / "out").glob("*.stale"))
