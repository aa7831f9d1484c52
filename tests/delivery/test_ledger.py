"""The record survives kills, doubled runs and upgrades, and its scores are right."""

import itertools
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock
from mornings import day

import bayes_windsde as bw

SAVED = Path(__file__).parents[1] / "saved" / "ledger_1"


class Killed(BaseException):
    pass


def test_scores_follow_the_measurements_and_the_bands_stay(plant):
    before = plant.ledger()
    plant.write(meter_until=day(60, 6))
    plant.deliver(60)
    assert plant.ledger()["observed"].count() == 6
    plant.write()
    row, ledger = plant.deliver(63), plant.ledger()
    scores = ["observed", "inside_90", "pinball"]
    pd.testing.assert_frame_equal(ledger[:25].drop(columns=scores), before.drop(columns=scores))
    files = pd.concat(pd.read_csv(plant.out / file, parse_dates=["time"]) for file in ledger["file"].unique()[:2])
    sent = files.merge(plant.meter)
    inside = sent["actual_mw"].between(sent["lower_90"], sent["upper_90"])
    np.testing.assert_array_equal(ledger.loc[:49, ["observed", "inside_90"]], np.c_[sent["actual_mw"], inside])
    assert row["cover_90"] == inside[~sent["time"].duplicated(keep="last")].mean()
    errors = {p: ledger["observed"] - ledger[f"q{p}"] for p in range(5, 100, 5)}
    np.testing.assert_allclose(ledger["pinball"], sum(e * (p / 100 - (e < 0)) for p, e in errors.items()) / 19)


def test_a_kill_before_any_rename_loses_and_doubles_nothing(plant, monkeypatch):
    """On the first of a month, so that two of the ledger's files change."""
    keys, start = {"bid": {"surplus": 1, "shortfall": 2}}, shutil.copytree(plant.out, plant.folder / "start")
    plant.deliver(61, **keys)
    whole, rename = plant.written(), Path.replace
    for fatal in itertools.count():
        shutil.rmtree(plant.out)
        shutil.copytree(start, plant.out)

        def dying(path, target, count=itertools.count(), fatal=fatal):  # noqa: B008
            if next(count) == fatal:
                raise Killed
            return rename(path, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", dying)
            patch.setattr(Path, "unlink", lambda *_, **__: None)  # a killed process tidies nothing
            try:
                plant.deliver(61, **keys)
                break
            except Killed:
                pass
        visible = {f"bands/farm/{path.name.partition('.')[0]}.csv" for path in plant.out.glob("bands/farm/*")}
        assert visible <= set(plant.ledger()["file"])
        plant.deliver(61, **keys)
        assert plant.written() == whole
    assert fatal == 7


def test_two_runs_wait_their_turn_and_load_no_sampler(plant):
    lines = ["[sites.farm]", *(f"{key} = {json.dumps(value, default=str)}" for key, value in plant.keys.items())]
    (manifest := plant.folder / "m.toml").write_text("\n".join(lines))
    script = (
        "import atexit, sys; from bayes_windsde.cli import main;"
        "atexit.register(lambda: print(sorted({'pymc', 'arviz', 'matplotlib'} & set(sys.modules)))); main()"
    )
    command = [sys.executable, "-c", script, "deliver", manifest, "--out", plant.out, "--as-of", "2024-09-30 10:00"]
    with FileLock(plant.out / ".lock"):
        runs = [subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) for _ in range(2)]
        assert all("Waiting for it" in run.stderr.readline() for run in runs)
        assert len(plant.ledger()) == 25
    first, second = (run.communicate()[0] for run in runs)
    assert first == second and first.endswith("[]\n") and [run.returncode for run in runs] == [0, 0]
    assert len(plant.ledger()) == 50


def test_a_ledger_of_format_1_opens_and_goes_on(plant):
    shutil.rmtree(plant.out / "ledger")
    shutil.rmtree(plant.out / "bands")
    shutil.copytree(SAVED, plant.out / "ledger")
    saved = plant.ledger()
    row, ledger = plant.deliver(61), plant.ledger()
    assert row["status"] == "delivered" and 0.5 < row["cover_90"] <= 1
    assert ledger.dtypes.equals(saved.dtypes) and ledger["observed"].count() > saved["observed"].count() > 0
    pd.testing.assert_frame_equal(ledger.loc[saved.index, :"q99.5"], saved.loc[:, :"q99.5"])


def test_a_damaged_month_is_never_overwritten(plant):
    (month := plant.out / "ledger/2024-09/site-farm.parquet").write_bytes(b"damaged")
    rows = [plant.deliver(60), plant.deliver(61)]
    assert [row["status"] for row in rows] == ["failed", "degraded"]
    assert all("Restore it" in row["messages"] for row in rows) and month.read_bytes() == b"damaged"


def test_a_folder_that_is_not_ours_is_refused(plant, tmp_path):
    (plant.out / "ledger/_format.json").write_text('{"format_version": 2}')
    with pytest.raises(bw.StorageError, match="newer release"):
        plant.deliver(60)
    (tmp_path / "status.html").write_text("mine")
    plant.out = tmp_path
    with pytest.raises(bw.StorageError, match="would be replaced"):
        plant.deliver(60)
    plant.out = plant.files[0]
    with pytest.raises(bw.StorageError, match="Give another out"):
        plant.deliver(60)


def test_delivered_files_are_never_read_as_data(plant):
    assert "Choose another out" in plant.deliver(60, source=[*plant.files, plant.folder / "**/*.csv"])["messages"]
