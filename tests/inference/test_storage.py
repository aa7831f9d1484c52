import json
from pathlib import Path

import arviz as az
import h5netcdf
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayes_windsde as bw
from bayes_windsde.inference import record
from bayes_windsde.inference.model import bind

SAVED = Path(__file__).parents[1] / "saved"


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "fit.nc"
    path.write_bytes((SAVED / "format_1.nc").read_bytes())
    return path


@pytest.mark.slow
def test_a_fit_comes_back_whole_and_arviz_opens_it(calibrated_fit, example, tmp_path):
    calibrated_fit.save(tmp_path / "fit.nc")
    loaded = bw.load(tmp_path / "fit.nc")
    loaded.save(tmp_path / "fit.nc")
    assert loaded.model == calibrated_fit.model
    assert repr(loaded.data) == repr(calibrated_fit.data)
    assert loaded.idata.equals(calibrated_fit.idata)
    before, after = (f.predict(example[:2], 50, random_seed=3).paths for f in (calibrated_fit, loaded))
    xr.testing.assert_identical(before, after)

    tree = az.from_netcdf(tmp_path / "fit.nc")
    assert az.loo(tree).elpd == pytest.approx(calibrated_fit.loo().elpd)
    assert json.loads(tree.attrs["sampling"])["random_seed"] == 1
    assert "pymc" in json.loads(tree.attrs["versions"])


def test_format_1_still_opens_and_means_the_same():
    """The file is never made again: it stands for what users have saved."""
    fit = bw.load(SAVED / "format_1.nc")
    assert fit.model == bw.Model(
        epsilon=0.01, horizon="2h", recalibrate=True, day_types=True, priors=bw.Priors(theta0="Gamma(4, 2)")
    )
    assert (len(fit.data), fit.data.unit, str(fit.data.start.tz)) == (6, "MW", "Europe/Dublin")
    expected = json.loads((SAVED / "format_1.json").read_text())
    assert fit.waic().elpd == pytest.approx(expected["waic"])
    assert fit.waic(by="transition").elpd == pytest.approx(expected["waic_by_transition"], rel=1e-4)
    np.testing.assert_allclose(fit.predictor.process.recalibration(fit.data)[0, ::6], expected["centre"], rtol=1e-9)
    assert np.isfinite(fit.predict(fit.data, 10, random_seed=1).paths[0]).all()


@pytest.mark.parametrize("zone", ["America/Los_Angeles", "UTC", "+10:00", "dateutil/Europe/Berlin", None])
def test_time_stamps_survive_in_any_zone(saved, example, zone):
    times = pd.date_range("2024-10-20", periods=24 * 21 + 1, freq="h", tz=zone)
    frame = pd.DataFrame(
        {"actual": example.observed.ravel()[: len(times)], "forecast": example.forecast.ravel()[: len(times)]}, times
    )
    data, old = bw.Segments.from_frame(frame), bw.load(saved).idata
    groups = {name: old[name].to_dataset() for name in ("posterior", "sample_stats")}
    fit = bw.Fit(record.compose(bind(bw.Model.calibrated(), data), groups, {}, []))
    fit.save(saved)
    again = bw.load(saved)
    assert [t.isoformat() for t in again.data.start] == [t.isoformat() for t in data.start]
    np.testing.assert_array_equal(
        again.predictor.process.recalibration(data), fit.predictor.process.recalibration(data)
    )


def test_unusable_files_get_a_clear_error(saved, tmp_path):
    whole = saved.read_bytes()
    with h5netcdf.File(saved, "a") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(bw.StorageError, match=r"newer release.*Upgrade"):
        bw.load(saved)
    for content in (whole[: len(whole) // 2], b"", b"time,power\n"):
        saved.write_bytes(content)
        with pytest.raises(bw.StorageError, match="damaged or is not a saved fit"):
            bw.load(saved)
    xr.Dataset({"x": 1}).to_netcdf(saved)
    with pytest.raises(bw.StorageError, match="not a saved fit"):
        bw.load(saved)
    with pytest.raises(bw.StorageError, match="no saved fit at"):
        bw.load(tmp_path / "absent.nc")


def test_one_changed_byte_in_the_draws_is_noticed(saved):
    with h5py.File(saved) as file:
        chunk = file["posterior/theta0"].id.get_chunk_info(0)
    content = bytearray(saved.read_bytes())
    content[chunk.byte_offset + chunk.size // 2] ^= 1
    saved.write_bytes(content)
    with pytest.raises(bw.StorageError, match="damaged"):
        bw.load(saved)


def test_an_interrupted_save_leaves_the_earlier_file(saved, monkeypatch):
    fit, before = bw.load(saved), saved.read_bytes()

    def interrupted(self, path, **options):
        path.write_bytes(b"half")
        raise KeyboardInterrupt

    monkeypatch.setattr(xr.DataTree, "to_netcdf", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fit.save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]
    with pytest.raises(bw.StorageError, match="folder does not exist"):
        fit.save(saved.parent / "absent" / "fit.nc")
