from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from gaussian import GaussianModel, independent_errors

import bayes_windsde as bw
from bayes_windsde.predict.tables import stamps

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")
MODELS = {"gaussian": GaussianModel(), "calibrated": bw.Model.calibrated(), "latent": bw.LatentModel()}


@pytest.fixture(scope="module")
def data():
    return independent_errors(days=40)


def run(model, data, **options):
    settings = {"warmup": "20D", "refit": "7D", "paths": 16, "random_seed": 1, "progressbar": False}
    return bw.backtest(model, data, **settings | options)


def test_the_true_process_is_calibrated_on_every_day_after_the_warm_up():
    data = independent_errors(days=200)
    tested = run(GaussianModel(), data, paths=200, refit="30D")
    assert isinstance(tested, bw.Scenarios) and tested.data.start.equals(data.start[20:])
    with np.testing.assert_no_warnings():
        table = tested.score().table
    assert table.loc["coverage_90", "model"] == pytest.approx(0.9, abs=0.02)
    assert table.loc["crps", "model"] == pytest.approx(0.05 / np.sqrt(np.pi), rel=0.1)


def test_a_refit_learns_from_all_that_was_known_and_so_does_the_baseline(data):
    shifted = replace(data, observed=data.observed + 0.1 * (np.arange(40) >= 20)[:, None])
    tested = run(GaussianModel(), shifted, paths=2000)
    for scenarios in (tested, tested.baseline):
        bias = (scenarios.paths.mean("path") - tested.data.forecast).mean("time").values
        expected = np.repeat([0.03, 0.03 + 0.1 * 6.5 / 26.5, 0.03 + 0.1 * 13.5 / 33.5], 7)[:20]
        np.testing.assert_allclose(bias, expected, atol=0.006)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("notice", "day"), [("12h", 27), ("0h", 27), ("0h", 30), ("30h", 27)])
def test_spoiling_the_future_changes_no_path_issued_before(data, name, notice, day):
    """Day 27 has a refit. With no notice, the first point spoilt is the one that two segments share."""
    moment = data.start[day] - pd.Timedelta(notice)
    later = np.asarray(stamps(data) >= moment).reshape(data.observed.shape)
    spoilt = replace(data, observed=np.where(later, 1 - data.observed, data.observed))
    honest, other = (run(MODELS[name], each, notice=notice) for each in (data, spoilt))
    for one, two in ((honest, other), (honest.baseline, other.baseline)):
        np.testing.assert_array_equal(one.paths[: day - 19], two.paths[: day - 19])
        assert not np.allclose(one.paths[-1], two.paths[-1])


@pytest.mark.parametrize("name", MODELS)
def test_a_seed_gives_one_result_on_any_number_of_cores(data, name):
    assert run(MODELS[name], data, cores=1).paths.equals(run(MODELS[name], data, cores=3).paths)


def test_nuts_gives_the_bands_of_the_approximation(data):
    quick, sampled = (
        run(GaussianModel(), data, paths=4000, sample=how) for how in (False, {"draws": 200, "tune": 100})
    )
    assert not quick.paths.equals(sampled.paths)
    np.testing.assert_allclose(*(x.bands(0.9)["upper"].mean("time") for x in (quick, sampled)), atol=0.002)


def test_progress_is_shown(data, capsys):
    run(GaussianModel(), data, progressbar=True)
    assert "Refitting" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda data: run(GaussianModel(), data, warmup="90D"), "at least 90 days after it. Give 51 days more"),
        (lambda data: run(bw.Model.calibrated(), data, warmup="3D"), "at least 5 segments.*longer warmup"),
        (lambda data: run(GaussianModel(), data, warmup="6h"), "nothing to learn from"),
        (lambda data: run(GaussianModel(), data, refit="0h"), "longer than zero"),
        (lambda data: run(GaussianModel(), data, warmup=90), "with its unit"),
        (lambda data: run(GaussianModel(), data[::-1]), "time order"),
        (lambda data: run(GaussianModel(), replace(data, start=None)), "needs time stamps"),
        (lambda data: run("latent", data), "takes a model"),
    ],
)
def test_bad_requests_name_the_remedy(data, call, words):
    with pytest.raises(bw.WindSDEError, match=words):
        call(data)


def test_a_site_that_cannot_be_fitted_is_named(data):
    unmeasured = replace(data, observed=np.where((np.arange(40) < 25)[:, None], np.nan, data.observed))
    with pytest.raises(bw.DataError, match=r'The site "late" cannot be fitted.*longer warmup'):
        run(bw.Portfolio(), {"late": unmeasured}, refit="30D")


def test_the_latest_measurement_is_hindsight(data):
    gap = replace(data, observed=np.where(np.arange(25) > 20, np.nan, data.observed))
    with pytest.raises(bw.ModelError, match="hindsight"):
        run(GaussianModel(), gap, given="latest")
