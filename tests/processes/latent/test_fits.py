import arviz as az
import numpy as np
import pymc as pm
import pytest
from latent_reference import DYNAMICS, history, scores
from scipy import stats

import bayes_windsde as bw
from bayes_windsde.processes.latent.margins import TERMS

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")]


@pytest.fixture(scope="module")
def data():
    return history(130, "20min", level=0.3, swing=0.28)


@pytest.fixture(scope="module")
def latent_fit(data):
    return bw.LatentModel().sample(data[:120], tune=300, random_seed=1, progressbar=False)


def test_nuts_recovers_simulated_dynamics_when_the_margins_are_known():
    u, level = scores(DYNAMICS, 100, 37, 1 / 3, np.random.default_rng(3)), np.full((100, 37), 0.02)
    power = np.sin(np.maximum(np.arcsin(np.sqrt(0.01 + 0.98 * level)) + np.exp(-2.2) * u, 0)) ** 2
    assert (power == 0).mean() > 0.02
    pinned = dict.fromkeys(TERMS, "Normal(0, 0.0001)") | {"jump_size": "LogNormal(log(0.01), 0.1)"}
    data = bw.Segments.from_arrays(power, level, "20min")
    fit = bw.LatentModel(pinned).sample(data, 400, tune=200, chains=2, random_seed=1, progressbar=False)
    for name, truth in DYNAMICS.items():
        low, high = np.quantile(fit.idata["posterior"][name], [0.002, 0.998])
        assert low < truth < high, name


def test_nuts_recovers_the_bands_and_converges(latent_fit, data):
    """The dynamics' intervals leave out the margins' uncertainty, so here only their medians are checked."""
    for name in ("memory", "lag", "noise", "sigma"):
        assert np.median(latent_fit.idata["posterior"][name]) == pytest.approx(DYNAMICS[name], rel=0.3), name
    bands = latent_fit.predict(data[120:], 2000, random_seed=1, history=data).bands(0.9)
    true_upper = np.sin(np.arcsin(np.sqrt(data.forecast[120:])) + 0.2 * stats.norm.ppf(0.95)) ** 2
    assert np.abs(bands["upper"].values[0] - true_upper).mean() < 0.04
    assert [text for text in latent_fit.diagnostics() if not text.startswith("Pareto k")] == []


def test_criteria_and_predictive_checks(latent_fit):
    loo = latent_fit.loo()
    assert loo.elpd == pytest.approx(az.loo(latent_fit.idata).elpd) == pytest.approx(latent_fit.waic().elpd, abs=3)
    assert 10 < loo.p < 60
    thin = bw.Fit(latent_fit.idata.isel(draw=slice(0, 25)))
    assert thin.waic("transition").n_data_points == 120 * 73
    tree = thin.predictive(random_seed=1)
    observed, replicates = tree["observed_data"]["power"].values, tree["posterior_predictive"]["power"].values
    assert (replicates == 0).mean() == pytest.approx((observed == 0).mean(), abs=0.005)
    ranks = (replicates < observed).mean(axis=(0, 1))[observed > 0.1]
    np.testing.assert_allclose(np.quantile(ranks, [0.1, 0.5, 0.9]), [0.1, 0.5, 0.9], atol=0.03)


def test_it_comes_back_whole(latent_fit, data, tmp_path):
    latent_fit.save(tmp_path / "fit.nc")
    loaded = bw.load(tmp_path / "fit.nc")
    assert loaded.model == bw.LatentModel() and loaded.idata.equals(latent_fit.idata)
    before, after = (fit.predict(data[125], 20, random_seed=1, history=data).paths for fit in (latent_fit, loaded))
    assert before.equals(after)
    assert "memory" in repr(loaded) and "centre[bump_0]" in loaded.summary().index


def test_compare_takes_latent_fits_and_refuses_the_papers_model(data):
    few = {"draws": 50, "tune": 100, "chains": 2, "random_seed": 1, "progressbar": False}
    models = {
        "free": bw.LatentModel(),
        "rigid": bw.LatentModel({"scale": pm.Normal.dist(0, 0.01)}),
        "paper": bw.Model(),
    }
    fits = {name: model.sample(data[:30], **few) for name, model in models.items()}
    with pytest.raises(bw.ModelError, match=r"not comparable.*backtest"):
        bw.compare(fits)
    del fits["paper"]
    assert bw.compare(fits).index.tolist() == ["free", "rigid"]


def test_a_manifest_chooses_the_model(data, tmp_path):
    defaults = {"calibrated": True, "draws": 20, "tune": 50, "chains": 2}
    sites = {"a": {"source": data[:12], "model": "latent", "priors": {"memory": "Gamma(4, 0.3)"}}, "b": data[:12]}
    table = bw.fit_many({"defaults": defaults, "sites": sites}, tmp_path, workers=1)
    assert table[["memory", "theta0"]].notna().to_numpy().tolist() == [[True, False], [False, True]]
    assert bw.load(table.loc["a", "file"]).model == bw.LatentModel({"memory": "Gamma(4, 0.3)"})
    with pytest.raises(bw.ModelError, match="latent model has no setting epsilon"):
        bw.fit_many({"sites": {"a": {"source": data, "model": "latent", "epsilon": 0.1}}}, tmp_path)


@pytest.mark.parametrize(
    ("file", "site", "most_crps"), [("farms", "farm1", 0.96), ("dk2_offshore", "dk2_offshore", 0.97)]
)
def test_bands_and_paths_hold_on_a_farm_and_offshore(real_data, file, site, most_crps):
    data = bw.read(real_data / f"sites/{file}.parquet", where={"site": site})
    tested = bw.backtest(bw.LatentModel(), data, refit="60D", paths=300, random_seed=1, progressbar=False)
    table = tested.score().table
    assert 0.87 < table.loc["coverage_90", "model"] < 0.93 and table.loc["coverage_99", "model"] > 0.975
    assert table.loc["crps", "ratio"] < most_crps
    steps = [np.nanmean(np.abs(np.diff(x, axis=1))) for x in (tested.paths.values, tested.data.observed)]
    assert 0.9 < steps[0] / steps[1] < 1.2
