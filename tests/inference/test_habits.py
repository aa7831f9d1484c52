"""What PyMC and ArviZ users do by habit is right or refused."""

import os
import signal
import threading
from dataclasses import replace
from pathlib import Path

import arviz as az
import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytest
import xarray as xr
from scipy import stats

import bayes_windsde as bw
from bayes_windsde.inference import criteria, nuts

PYTHON = {"mode": "FAST_COMPILE"}
SAVED = Path(__file__).parents[1] / "saved"

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


@pytest.fixture
def old():
    return bw.Fit(bw.load(SAVED / "format_1_zoned.nc").idata.isel(draw=slice(0, 20)))


def extend_by_pymc(fit):
    model = fit.model.to_pymc(fit.data)
    pm.sample_posterior_predictive(
        fit.idata, model=model, extend_inferencedata=True, progressbar=False, compile_kwargs=PYTHON
    )


def overwrite_in_place(fit):
    for group, name in (("observed_data", "power"), ("constant_data", "forecast"), ("constant_data", "centre")):
        fit.idata[group][name].values[:] = 0.25


def delete(fit):
    for group in ("observed_data", "constant_data", "log_likelihood", "posterior"):
        del fit.idata[group]
    fit.idata.attrs.clear()


@pytest.mark.parametrize("habit", [extend_by_pymc, overwrite_in_place, delete])
def test_nothing_done_to_idata_changes_the_saved_data(old, habit, tmp_path):
    observed, elpd = old.data.observed.copy(), old.waic("transition").elpd
    paths = old.predict(old.data[:2], 8, random_seed=1).paths
    habit(old)
    old.save(tmp_path / "fit.nc")
    again = bw.load(tmp_path / "fit.nc")
    np.testing.assert_array_equal(again.data.observed, observed)
    xr.testing.assert_identical(again.predict(again.data[:2], 8, random_seed=1).paths, paths)
    assert again.waic("transition").elpd == elpd
    assert ("posterior_predictive" in again.idata.children) == (habit is extend_by_pymc)


def test_too_few_draws_for_loo_get_the_remedy(old):
    few = bw.Fit(old.idata.isel(draw=slice(0, 10)))
    assert any("more draws" in text for text in few.diagnostics())
    with pytest.raises(bw.ModelError, match="at least 25 draws"):
        few.loo()


def test_criteria_ignore_a_log_likelihood_of_another_shape(old):
    before = old.waic()
    del old.idata["log_likelihood"]
    pm.compute_log_likelihood(old.idata, model=old.model.to_pymc(old.data), progressbar=False, compile_kwargs=PYTHON)
    assert old.idata["log_likelihood"]["power"].ndim == 4
    assert (old.waic().elpd, old.waic().n_data_points) == (pytest.approx(before.elpd), before.n_data_points)


@pytest.mark.parametrize("groups", [["observed_data"], ["observed_data", "constant_data"]])
def test_load_checks_that_the_shapes_agree(old, groups, tmp_path):
    for group in groups:
        old.idata[group] = old.idata[group].to_dataset().isel(segment=slice(0, 5))
    old.idata.to_netcdf(tmp_path / "cut.nc", engine="h5netcdf")
    with pytest.raises(bw.StorageError, match=r"cut\.nc.*(one \(segment, time\) grid|more segments).*fit again"):
        bw.load(tmp_path / "cut.nc")


def test_other_days_are_refused_with_the_remedy(example):
    model, other = bw.Model().to_pymc(example[:2]), example.observed[2:4]
    with pytest.raises(bw.ModelError, match="call to_pymc on them"):
        pm.set_data({"measured": other}, model=model)
    with pytest.raises(bw.ModelError, match="call to_pymc on them"):
        pm.observe(model, {"power": other}).logp()
    pm.observe(model, {"power": example.observed[:2]}).logp()

    with pytest.raises(bw.ModelError, match="call to_pymc on them"):
        pm.set_data({"measured": other}, model=pm.do(model, {"delta": 1.0}))

    own = pytensor.shared(example.observed[:2].copy())
    copy = pm.observe(model, {"power": own})
    logp = copy.compile_logp(**PYTHON)
    assert np.isfinite(logp(copy.initial_point()))
    copy.rvs_to_values[copy["power"]].set_value(other)
    with pytest.raises(bw.ModelError, match="call to_pymc on them"):
        logp(copy.initial_point())


@pytest.mark.parametrize("fixed", [{"alpha": 0.2}, {"theta0_alpha": 0.6}])
def test_an_intervention_acts(example, fixed):
    model = pm.do(bw.Model().to_pymc(example[:2]), {"theta0": 3.0, "delta": 1.0} | fixed)
    logp = model.compile_logp([model["power"]], **PYTHON)(model.initial_point())
    assert logp == pytest.approx(bw.Model().log_likelihood(example[:2], theta0=3, alpha=0.2, delta=1).sum())


@pytest.mark.parametrize(
    ("start", "product"),
    [
        ({"theta0_alpha": 0.3}, 0.3),
        ([{"theta0": 5.0, "theta0_alpha": 0.3}], 0.3),
        ({"theta0": "prior", "theta0_alpha": 0.3}, 0.3),
        ({"theta0": 5.0, "alpha": 0.2}, 1.0),
        ({"alpha": 0.2}, 2 * 0.2),
        ({"theta0": 5.0, "theta0_alpha": "support_point"}, 5 * 0.05),
    ],
)
def test_a_chain_starts_at_the_product_that_is_asked_for(example, start, product, monkeypatch):
    def first_point(model, initvals, **options):
        (make,) = pm.initial_point.make_initial_point_fns_per_chain(model=model, overrides=initvals, chains=1)
        raise InterruptedError(np.exp(make(1)["theta0_alpha_log__"]))

    monkeypatch.setattr(pm, "sample", first_point)
    with pytest.raises(InterruptedError) as stopped:
        bw.Model().sample(example[:2], chains=1, initvals=start)
    assert stopped.value.args[0] == pytest.approx(product)


def test_missing_measurements_are_missing_in_pymcs_groups(example):
    observed = example.observed[:2].copy()
    observed[0, 10:20] = np.nan
    model = bw.Model().to_pymc(replace(example[:2], observed=observed))
    draws = pm.sample_prior_predictive(3, model=model, random_seed=1, compile_kwargs=PYTHON)
    np.testing.assert_array_equal(draws["observed_data"]["power"], observed)
    np.testing.assert_array_equal(np.isnan(draws["prior_predictive"]["power"][0, 2]), np.isnan(observed))
    assert np.isfinite(model.compile_logp(**PYTHON)(model.initial_point()))


@pytest.mark.slow
def test_predictive_checks_pass_on_the_true_model_and_fail_on_a_wrong_one(example):
    def pit(fit):
        tree = fit.predictive(random_seed=1)
        return tree, az.loo_pit(tree)["power"].values

    fit = bw.Model().sample(example[:8], 100, tune=200, chains=2, random_seed=1, progressbar=False)
    tree, values = pit(fit)
    np.testing.assert_array_equal(tree["observed_data"]["power"], example.observed[:8].ravel())
    assert stats.kstest(values, "uniform").pvalue > 0.01
    assert az.loo(tree).elpd == pytest.approx(fit.loo("transition").elpd)
    assert all(plot(tree).viz["figure"].item().axes for plot in (az.plot_ppc_dist, az.plot_loo_pit))

    fit.idata["posterior"]["alpha"].values[:] /= 2
    assert stats.kstest(pit(bw.Fit(fit.idata))[1], "uniform").pvalue < 1e-4


def test_predictive_skips_gaps_and_repeats_with_a_seed(old):
    one, other = (old.predictive(random_seed=2**70) for _ in range(2))
    assert one.equals(other)
    assert all(np.isfinite(one[group]["power"]).all() for group in ("posterior_predictive", "observed_data"))


def test_leaving_out_transitions_shows_progress_on_long_data(old, monkeypatch, capsys):
    old.waic("transition")
    assert not capsys.readouterr().err
    monkeypatch.setattr(criteria, "_CHUNK", 2000)
    old.waic("transition")
    assert "Leaving out each transition" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("route", ["pymc", "scan", "older nutpie"])
def test_every_route_to_nuts_finds_the_same_posterior(example, route, monkeypatch):
    data = bw.Segments.from_arrays(example.observed[:6, :25], example.forecast[:6, :25])
    sizes = {"draws": 200, "tune": 200, "chains": 2, "random_seed": 2**70, "progressbar": False, "cores": 1}
    expected = bw.Model(initial=False).sample(data, **sizes).idata["posterior"]["theta0_alpha"]
    if route == "older nutpie":
        monkeypatch.delattr(nutpie.compiled_pyfunc, "from_pyfunc")
    monkeypatch.delattr(nuts, "_direct")
    model = bw.Model(initial=False, backend="scan" if route == "scan" else "numba")
    found = model.sample(data, **sizes, **{"nuts_sampler": "pymc"} if route != "older nutpie" else {})
    product = found.idata["posterior"]["theta0_alpha"]
    assert abs(product.mean() - expected.mean()) < 0.3 * expected.std()
    assert 0.75 < product.std() / expected.std() < 1.33
    assert np.isfinite(found.loo().elpd)


@pytest.mark.slow
def test_an_interrupted_run_is_no_fit(example, monkeypatch, request):
    # A shell starts its background jobs with the signal ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    sample = nutpie.sample

    def interrupted_soon(*args, **options):
        threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        return sample(*args, **options)

    monkeypatch.setattr(nutpie, "sample", interrupted_soon)
    with pytest.raises(KeyboardInterrupt):
        bw.Model().sample(example, 200_000, tune=50, random_seed=1, progressbar=False)
