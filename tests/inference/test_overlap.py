"""Two-day segments that start each day hold each measurement twice. The same days without overlap are the yardstick."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from gaussian import GaussianModel, independent_errors
from latent_reference import history

import bayes_windsde as bw
from bayes_windsde.inference.laplace import laplace
from bayes_windsde.inference.model import bind

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


def two_days(days):
    observed, forecast = (np.hstack([x[:-1, :-1], x[1:]]) for x in (days.observed, days.forecast))
    return bw.Segments(observed, forecast, days.step, days.start[:-1])


def test_a_segment_counts_by_the_share_of_its_measurements_that_are_its_own():
    days = independent_errors(5)
    assert bind(GaussianModel(), days).weights.tolist() == [1] * 5
    both = two_days(days)
    assert bind(GaussianModel(), both).weights.tolist() == [0.75, 0.5, 0.5, 0.75]
    no_run = replace(both, forecast=np.where(np.arange(4)[:, None] == 1, np.nan, both.forecast))
    assert bind(GaussianModel(), no_run).weights.tolist() == [1, 1, 0.75, 0.75]


@pytest.mark.parametrize("first", ["2024-03-29", "2024-10-25"])
def test_a_clock_change_is_no_overlap(first):
    hours = pd.date_range(first, periods=120, freq="h", tz="Europe/Berlin")
    data = bw.Segments.from_frame(pd.DataFrame({"actual": np.linspace(0.1, 0.9, 120), "forecast": 0.5}, hours))
    assert (bind(GaussianModel(), data).weights == 1).all()


@pytest.mark.parametrize(
    ("model", "name"), [(GaussianModel(), "bias"), (bw.Model(initial=False), "alpha"), (bw.LatentModel(), "lag")]
)
def test_overlap_leaves_the_posterior_as_wide_as_it_was(model, name):
    both = two_days(history(41, "1h"))
    once, twice = (laplace(bind(model, x)).draws(2000, np.random.default_rng(1))[name] for x in (both[::2], both))
    assert twice.std() == pytest.approx(once.std(), rel=0.12)


@pytest.fixture(scope="module")
def fits():
    """Independent errors have the same density in any segment, so only the counting can differ."""
    days = independent_errors(60)
    sizes = {"draws": 500, "tune": 100, "chains": 2, "random_seed": 1, "progressbar": False}
    return [GaussianModel().sample(data, **sizes) for data in (two_days(days)[::2], two_days(days), days)]


def test_nuts_and_the_estimates_count_each_measurement_once(fits):
    apart, overlapping, _ = fits
    assert overlapping.predictor.draws["bias"].std() == pytest.approx(apart.predictor.draws["bias"].std(), rel=0.12)
    once, twice, daily = (GaussianModel().map(fit.data) for fit in fits)
    assert (twice.log_likelihood, twice.bic) == pytest.approx((once.log_likelihood, once.bic), rel=0.003)
    np.testing.assert_allclose(twice.standard_errors, daily.standard_errors, rtol=0.08)


@pytest.mark.parametrize("criterion", ["loo", "waic"])
def test_the_criteria_leave_a_day_out_of_every_segment(fits, criterion):
    apart, overlapping, days = (getattr(fit, criterion)() for fit in fits)
    assert overlapping.n_data_points == 60 and overlapping.elpd_i["day"][0] == np.datetime64("2024-01-01")
    assert overlapping.elpd == pytest.approx(apart.elpd, rel=0.003)
    assert overlapping.p == pytest.approx(days.p, rel=0.25)
    # The first and last days lie in fewer segments, whose weights suit their mean.
    inner = overlapping.elpd_i.values[2:-2], days.elpd_i.values[2:-2]
    assert np.corrcoef(*inner)[0, 1] > 0.98 and inner[0].std() == pytest.approx(inner[1].std(), rel=0.05)
    assert overlapping.se == pytest.approx(days.se, rel=0.1)
    single = getattr(bw.Fit(fits[1].idata.isel(draw=slice(100))), criterion)("transition")
    assert single.n_data_points == 60 * 24 + 1 and single.elpd == pytest.approx(overlapping.elpd, abs=1)


@pytest.mark.parametrize("model", [bw.LatentModel(), bw.Model(horizon="2h")])
def test_a_days_log_likelihood_is_that_of_its_points_in_both_segments(model, tmp_path):
    days = history(14, "1h")
    data = two_days(replace(days, start=days.start.tz_localize(None).tz_localize("Asia/Tokyo")))
    model.sample(data, 30, tune=40, chains=2, random_seed=1, progressbar=False).save(tmp_path / "fit.nc")
    fit = bw.load(tmp_path / "fit.nc")
    process = fit.predictor.process
    points = process.pointwise({name: draws[0] for name, draws in fit.predictor.draws.items()})
    expected = (points[4, process.points > 24].sum() + points[5, process.points <= 24].sum()) / 2
    stored = fit.idata["log_likelihood"]["power"].sel(chain=0, draw=0, day=f"{data.start[5]:%Y-%m-%d}")
    assert float(stored) == pytest.approx(expected) and stored["segment"] == 5
    assert bw.compare({"one": fit, "same": fit})["aic_dse"].tolist() == [0, 0]
    assert not any("could not be made" in text for text in fit.diagnostics())
