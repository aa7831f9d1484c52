import arviz as az
import numpy as np
import pytest
from latent_reference import history
from scipy import stats
from scipy.special import logsumexp

import bayes_windsde as bw
from bayes_windsde.inference import criteria
from bayes_windsde.inference.laplace import laplace

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")]


@pytest.fixture(scope="module")
def real_fit(uruguay):
    return bw.Model().sample(uruguay[0], random_seed=1, progressbar=False)


def test_default_nuts_on_uruguay_agrees_with_quadrature(real_fit):
    summary = az.summary(real_fit.idata, round_to="none")
    assert not real_fit.idata["sample_stats"]["diverging"].any()
    assert summary["r_hat"].max() <= 1.01
    assert summary[["ess_bulk", "ess_tail"]].min(axis=None) >= 1000

    axes = np.geomspace(0.2, 3.5, 30), np.geomspace(0.091, 0.104, 14), np.geomspace(0.3, 12, 24)
    theta0, g, delta = (axis.ravel() for axis in np.meshgrid(*axes))
    total = real_fit.predictor.process.total
    log = np.array([total(point)[0] for point in np.column_stack([theta0, g / theta0, delta])])
    log += sum(stats.norm.logpdf(np.log(x / median)) for x, median in ((theta0, 2), (g / theta0, 0.05), (delta, 0.25)))
    weights = np.exp(log - logsumexp(log))
    for name, grid in {"theta0": theta0, "theta0_alpha": g, "delta": delta}.items():
        mean = weights @ grid
        assert abs(summary.loc[name, "mean"] - mean) < 4 * summary.loc[name, "mcse_mean"]
        assert abs(summary.loc[name, "sd"] - np.sqrt(weights @ (grid - mean) ** 2)) < 4 * summary.loc[name, "mcse_sd"]
    assert real_fit.idata["posterior"]["delta"].median() == pytest.approx(0.93, abs=0.04)


def test_real_days_are_told_that_their_posterior_is_too_narrow(real_fit):
    with pytest.warns(bw.WindSDEWarning, match=r"clustered by segment is 0\.006"):
        real_fit.summary()


def test_a_day_that_sways_the_fit_is_named(example):
    observed = example.observed[:20].copy()
    observed[7, 40:100:6] *= 0.7
    data = bw.Segments.from_arrays(observed, example.forecast[:20], step=example.step)
    with pytest.warns(bw.WindSDEWarning, match=r"Pareto k is above .*segment 7\b.* curtailment"):
        bw.Model().sample(data, draws=300, tune=200, random_seed=1, progressbar=False).loo()


def test_providers_are_ranked_as_in_the_paper(real_fit):
    other = bw.Model().sample(bw.datasets.uruguay("C")[0], draws=500, random_seed=1, progressbar=False)
    table = bw.compare({"C": other, "A": real_fit})
    assert table.index.tolist() == ["A", "C"]
    assert table.loc["C", "aic_diff"] == pytest.approx(bw.Model().mle(other.data).aic + 59662.3, abs=0.1)
    theirs = az.compare({"C": other.idata, "A": real_fit.idata}, round_to="none")
    assert table.loc["C", "loo_dse"] == pytest.approx(theirs.loc["C", "dse"])
    assert abs(table.loc["C", "loo_diff"]) == pytest.approx(abs(theirs.loc["C", "elpd_diff"]))


def test_simulated_days_give_back_their_parameters_and_a_clean_bill(fit):
    for name, truth in {"theta0": 2, "alpha": 0.05, "theta0_alpha": 0.1, "delta": 0.5}.items():
        low, high = np.quantile(fit.idata["posterior"][name], [0.002, 0.998])
        assert low < truth < high
    assert fit.diagnostics() == []
    assert az.psense_summary(fit.idata).loc["theta0_alpha", "prior"] < 0.05


def test_the_normal_approximation_lies_on_the_posterior(calibrated_fit):
    near = laplace(calibrated_fit.predictor.process).draws(2000, np.random.default_rng(1))
    for name, draws in calibrated_fit.predictor.draws.items():
        assert abs(np.log(near[name]).mean() - np.log(draws).mean()) < np.log(draws).std()
        assert 0.5 < np.log(near[name]).std() / np.log(draws).std() < 1.5


def test_the_normal_approximation_has_the_mean_of_a_skewed_posterior():
    fit = bw.LatentModel().sample(history(20), 500, tune=200, chains=2, random_seed=1, progressbar=False)
    near, draws = laplace(fit.predictor.process).blocks["margins"], fit.predictor.draws
    mean = np.mean([near.objective.coordinates({k: v[i] for k, v in draws.items()}) for i in range(1000)], axis=0)
    moved, unmoved = (np.linalg.norm(np.linalg.solve(near.root, mean - u)) for u in (near.mean(), near.mode))
    assert moved < 0.5 * unmoved


def test_a_seed_gives_the_same_draws_on_any_number_of_cores(fit):
    again = fit.model.sample(fit.data, draws=500, tune=300, random_seed=1, progressbar=False, cores=1)
    np.testing.assert_array_equal(again.idata["posterior"]["theta0"], fit.idata["posterior"]["theta0"])


def test_criteria_by_transition_match_the_whole_matrix_whatever_the_chunks(calibrated_fit, monkeypatch):
    fit = bw.Fit(calibrated_fit.idata.isel(draw=slice(0, 100)))
    process = fit.predictor.process
    matrix = criteria.over_draws(lambda draw: process.pointwise(draw).ravel(), process, fit.idata["posterior"].dataset)
    np.testing.assert_allclose(matrix.reshape(4, 100, len(fit.data), -1).sum(-1), fit.idata["log_likelihood"]["power"])
    whole = az.from_dict({"log_likelihood": {"x": matrix}})
    whole["posterior"] = fit.idata["posterior"]

    monkeypatch.setattr(criteria, "_CHUNK", 50_000)
    ours, theirs = fit.loo(by="transition"), az.loo(whole)
    assert [ours.elpd, ours.se, ours.p] == pytest.approx([theirs.elpd, theirs.se, theirs.p])
    assert ours.n_data_points == matrix.shape[-1]
    flat = matrix.reshape(400, -1)
    assert fit.waic(by="transition").elpd == pytest.approx((np.log(np.exp(flat).mean(0)) - flat.var(0, ddof=1)).sum())


def test_criteria_leave_out_whole_segments_by_default(fit):
    assert fit.loo().n_data_points == fit.waic().n_data_points == len(fit.data)
    assert fit.loo().elpd == pytest.approx(az.loo(fit.idata).elpd)
    assert fit.waic().elpd == pytest.approx(fit.loo().elpd, abs=0.2)
    with pytest.raises(bw.ModelError, match='"segment" or "transition"'):
        fit.loo(by="day")


def test_sampler_trouble_is_told_with_its_remedy(fit):
    idata = fit.idata.copy(deep=True)
    idata["sample_stats"]["diverging"][0, :3] = True
    idata["posterior"]["theta0"][0] += 5
    told = " ".join(bw.Fit(idata).diagnostics())
    for words in ("3 divergences", "target_accept=0.95", "disagree on theta0", "effective sample size (ESS) of theta0"):
        assert words in told


def test_compare_refuses_fits_of_other_observations(fit, calibrated_fit):
    with pytest.raises(bw.ModelError, match="same `horizon`"):
        bw.compare({"plain": fit, "calibrated": calibrated_fit})
    idata = fit.idata.copy(deep=True)
    idata["observed_data"]["power"] = idata["observed_data"]["power"] * 0.99
    with pytest.raises(bw.ModelError, match="measurements differ"):
        bw.compare({"one": fit, "other": bw.Fit(idata)})
