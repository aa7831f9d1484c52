"""A process that the package has never heard of gets everything that its own do."""

import numpy as np
import pytest
from gaussian import GaussianModel, independent_errors

import bayes_windsde as bw

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


@pytest.fixture(scope="module")
def data():
    return independent_errors(days=60)


@pytest.fixture(scope="module")
def gaussian_fit(data):
    return GaussianModel().sample(data[:40], 500, tune=200, random_seed=1, progressbar=False)


def test_the_mode_is_the_closed_form(data):
    errors, estimate = data.observed - data.forecast, GaussianModel().map(data)
    assert estimate.params == pytest.approx({"bias": errors.mean(), "scale": errors.std()}, rel=2e-3)
    assert estimate.standard_errors.loc["bias", "model"] == pytest.approx(errors.std() / errors.size**0.5, rel=0.01)


def test_nuts_and_loo_give_the_closed_form(gaussian_fit):
    errors, summary = gaussian_fit.data.observed - gaussian_fit.data.forecast, gaussian_fit.summary()
    assert summary.loc["bias", "mean"] == pytest.approx(errors.mean(), abs=4 * summary.loc["bias", "mcse_mean"])
    assert summary.loc["bias", "sd"] == pytest.approx(errors.std() / errors.size**0.5, rel=0.1)
    at_maximum = -errors.size / 2 * np.log(2 * np.pi * np.e * errors.var())
    assert gaussian_fit.loo().elpd == pytest.approx(at_maximum - 2, abs=1)
    assert gaussian_fit.loo("transition").elpd == pytest.approx(at_maximum - 2, abs=1)
    assert gaussian_fit.diagnostics() == []


def test_it_predicts_scores_and_saves(gaussian_fit, data, tmp_path):
    gaussian_fit.save(tmp_path / "fit.nc")
    loaded = bw.load(tmp_path / "fit.nc")
    assert loaded.model == GaussianModel()
    before, after = (fit.predict(data[40:], 500, random_seed=1) for fit in (gaussian_fit, loaded))
    assert before.paths.equals(after.paths)
    assert after.score().table.loc["coverage_90", "model"] == pytest.approx(0.9, abs=0.04)


def test_compare_refuses_another_process(gaussian_fit):
    other = bw.Model().sample(gaussian_fit.data, 20, tune=50, random_seed=1, progressbar=False)
    with pytest.raises(bw.ModelError, match=r"not comparable.*backtest"):
        bw.compare({"gaussian": gaussian_fit, "paper": other})


def test_a_saved_fit_imports_no_module_that_it_names(gaussian_fit, tmp_path):
    tree = gaussian_fit.to_tree()
    tree.attrs["process"] = "this"
    tree.to_netcdf(tmp_path / "fit.nc", engine="h5netcdf")
    with pytest.raises(bw.StorageError, match="process 'this', which is not known"):
        bw.load(tmp_path / "fit.nc")
