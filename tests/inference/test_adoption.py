"""`from_idata`: draws from elsewhere become an ordinary fit."""

from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import bayes_windsde as bw

SAVED = Path(__file__).parents[1] / "saved"

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


@pytest.fixture(scope="module")
def calibrated():
    return bw.load(SAVED / "format_2_calibrated.nc")


@pytest.fixture(scope="module")
def latent(calibrated):
    return bw.LatentModel().sample(calibrated.data, 20, tune=30, chains=2, random_seed=1, progressbar=False)


def tree(fit, change=lambda posterior: posterior, **groups):
    return xr.DataTree.from_dict({"posterior": change(fit.idata["posterior"].to_dataset()), **groups})


def paths(fit):
    return fit.predict(fit.data[-1], 16, random_seed=1, history=fit.data).paths


@pytest.mark.parametrize("name", ["calibrated", "latent"])
def test_bare_draws_give_the_fit_that_they_came_from(name, request, tmp_path):
    fit = request.getfixturevalue(name)
    days = pd.date_range("2024-01-01", periods=3, tz="Europe/Berlin")
    extra = xr.DataArray(np.random.default_rng(1).random((*fit.idata["posterior"]["sigma"].shape, 3)))
    extra = extra.rename(dim_0="chain", dim_1="draw", dim_2="day").assign_coords(day=days)

    def shuffled(posterior):
        terms = {dim: slice(None, None, -1) for dim in posterior.dims if dim.endswith("_term")}
        return posterior.drop_vars("alpha", errors="ignore").isel(terms).assign(extra=extra).transpose("draw", ...)

    idata = tree(fit, shuffled, constant_data=xr.Dataset({"windiness": ("k", [1.0, 2.0])}))
    before = idata.copy(deep=True)
    fit.model.from_idata(idata, fit.data).save(tmp_path / "fit.nc")
    again = bw.load(tmp_path / "fit.nc")
    assert idata.identical(before) and again.model == fit.model and fit.model.describe()[:20] in repr(again)
    np.testing.assert_allclose(paths(again), paths(fit), atol=1e-6)
    assert again.loo().elpd == pytest.approx(fit.loo().elpd, rel=1e-3)
    np.testing.assert_array_equal(again.idata["posterior"]["extra"].transpose(*extra.dims), extra)
    assert again.idata["user_constant_data"]["windiness"].values.tolist() == [1, 2]


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("fixed", [{"alpha": 0.05}, {"theta0_alpha": 0.1, "delta": 0.5}])
def test_a_changed_model_sampled_by_pymc_predicts(example, fixed, tmp_path):
    data, model = bw.Segments.from_arrays(example.observed[:12, :13], example.forecast[:12, :13]), bw.Model()
    with pm.do(model.to_pymc(data), fixed):
        step = pm.Metropolis(compile_kwargs={"mode": "FAST_COMPILE"})
        idata = pm.sample(40, tune=40, chains=2, cores=1, step=step, random_seed=1, quiet=True, backend="FAST_COMPILE")
    model.from_idata(idata, data).save(tmp_path / "fit.nc")
    fit = bw.load(tmp_path / "fit.nc")
    posterior = fit.idata["posterior"]
    for name, value in fixed.items():
        np.testing.assert_allclose(posterior[name], value)
    np.testing.assert_array_equal(posterior["theta0"], idata["posterior"]["theta0"])
    np.testing.assert_allclose(posterior["theta0_alpha"], posterior["theta0"] * posterior["alpha"])
    assert np.isfinite(paths_alone := fit.predict(data[0], 8).paths).all() and paths_alone.std("path").all()
    assert np.isfinite(fit.loo().elpd) and (findings := fit.diagnostics())
    assert not [text for text in findings if "delta" in fixed and "delta" in text]
    with pytest.raises(bw.DataError, match="other measurements"):
        model.from_idata(idata, data[::-1])


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("calibrated", lambda p: p.drop_vars(["delta", "sigma"]), "lacks delta, sigma"),
        ("calibrated", lambda p: p.assign(alpha=p["alpha"].expand_dims(day=4)), r"alpha has the shape \(4,\)"),
        ("calibrated", lambda p: p.assign(sigma=-p["sigma"]), "60 of 60 values of sigma are not positive"),
        ("calibrated", lambda p: p.assign(delta=p["delta"].where(p["draw"] > 0)), "2 of 60 values of delta"),
        ("calibrated", lambda p: p.isel(chain=0), "by chain and draw"),
        ("latent", lambda p: p.isel(skew_term=slice(1, None)), "skew has the shape"),
        ("latent", lambda p: p.assign_coords(tail_term=p["tail_term"].str.upper()), "tail lacks the terms"),
    ],
)
def test_draws_that_do_not_fit_are_refused_by_name(name, change, words, request):
    fit = request.getfixturevalue(name)
    with pytest.raises(bw.ModelError, match=words):
        fit.model.from_idata(tree(fit, change), fit.data)


def test_a_product_that_is_not_the_product_is_kept_apart(calibrated):
    idata = tree(calibrated, lambda p: p.assign(theta0_alpha=2 * p["theta0_alpha"]))
    with pytest.warns(bw.WindSDEWarning, match="kept as user_theta0_alpha"):
        posterior = calibrated.model.from_idata(idata, calibrated.data).idata["posterior"]
    np.testing.assert_allclose(posterior["user_theta0_alpha"], 2 * posterior["theta0"] * posterior["alpha"])
    with pytest.raises(bw.ModelError, match="draws first"):
        calibrated.model.from_idata(calibrated.data, idata)
