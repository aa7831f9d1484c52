"""Ordinary oddities of data and draws must not break the criteria, and no check may cost a fit."""

from dataclasses import replace

import arviz as az
import numpy as np
import pytest
from gaussian import GaussianModel, independent_errors
from latent_reference import history

import bayes_windsde as bw
from bayes_windsde.inference import criteria, diagnostics, realism

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning", "error::RuntimeWarning")
SIZES = {"tune": 100, "chains": 2, "random_seed": 1, "progressbar": False}


@pytest.fixture(scope="module")
def small_fit():
    return GaussianModel().sample(independent_errors(20), 500, **SIZES)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_a_meter_outage_that_leaves_a_day_only_its_closing_point_is_harmless():
    data = history(14, "1h")
    observed = data.observed.copy()
    observed[5, :-1] = observed[4, -1] = np.nan
    fit = bw.LatentModel().sample(replace(data, observed=observed), 50, **SIZES)
    loo = fit.loo()
    assert 5 not in loo.pareto_k["segment"] and np.isfinite(loo.pareto_k).all()
    assert loo.elpd == pytest.approx(az.loo(fit.idata).elpd) == pytest.approx(fit.waic().elpd, abs=5)
    assert np.isfinite(fit.loo("transition").elpd)
    assert np.isfinite(bw.compare({"one": fit, "same": fit})).all(axis=None)
    assert not any("could not be made" in text for text in fit.diagnostics())


@pytest.mark.parametrize("distinct", [1, 3, 12, 40])
def test_draws_that_repeat_get_plain_importance_weights_where_none_can_be_smoothed(small_fit, distinct):
    repeated = small_fit.idata.isel(draw=np.arange(480) * distinct // 480, missing_dims="ignore")
    loo = bw.Fit(repeated).loo()
    harmonic_mean = -np.log(np.exp(-repeated["log_likelihood"]["power"]).mean(("chain", "draw")))
    np.testing.assert_allclose(loo.elpd_i, harmonic_mean, atol=1e-9 if distinct == 1 else 0.03)
    assert np.isfinite(loo.pareto_k).all()


def test_a_fixed_number_is_no_disagreement_but_a_stuck_sampler_is(small_fit):
    idata = small_fit.idata.copy(deep=True)
    idata["posterior"]["bias"].values[:] = 0.03
    fit = bw.Fit(idata)
    assert fit.diagnostics() == [] and fit.summary().loc["bias", "mean"] == pytest.approx(0.03)
    assert diagnostics.overview(idata)["ess"] == fit.summary().loc["scale", ["ess_bulk", "ess_tail"]].min()
    idata["posterior"]["scale"].values[:] = 0.05
    assert "disagree on bias, scale" in diagnostics.sampler_warnings(idata)[0]


@pytest.mark.parametrize(
    ("module", "name"),
    [(criteria, "loo"), (realism, "path_warnings"), (diagnostics, "spread_warnings"), (diagnostics, "convergence")],
)
def test_a_check_that_fails_is_a_finding(small_fit, monkeypatch, module, name):
    def broken(*arguments):
        raise ValueError("out of order")

    monkeypatch.setattr(module, name, broken)
    (told,) = [text for text in small_fit.model.sample(small_fit.data, 30, **SIZES).diagnostics() if "order" in text]
    assert "could not be made (ValueError: out of order)" in told
