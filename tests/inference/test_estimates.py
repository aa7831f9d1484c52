import numpy as np
import pytest
import reference
from scipy import optimize, stats

import bayes_windsde as bw


@pytest.mark.parametrize(
    ("key", "provider", "half", "theta0", "product", "log_likelihood"),
    [
        (("tracking", "beta"), "A", 0, 1.550, 0.0973, 29763.73),
        (("tracking", "beta"), "B", 0, 1.303, 0.0981, 29668.50),
        (("tracking", "beta"), "C", 0, 0.943, 0.1079, 29177.46),
        (("tracking", "beta"), "A", 1, 1.501, 0.0894, 30539.76),
        (("tracking", "lamperti"), "A", 0, 1.566, 0.0964, 29803.76),
        (("reverting", "gaussian"), "A", 0, 0, 0.1047, 29273.38),
        (("reverting", "shoji-ozaki"), "A", 0, 0, 0.1047, 29273.38),
        (("reverting", "beta"), "A", 0, 0, 0.1036, 29308.75),
    ],
)
def test_maxima_on_uruguay_are_those_of_an_independent_reading(
    real_data, key, provider, half, theta0, product, log_likelihood
):
    data = bw.datasets.uruguay(provider)[half]
    estimate = bw.Model(*key, initial=False, epsilon={"A": 0.02, "B": 0.035, "C": 0.028}[provider]).mle(data)
    assert estimate.log_likelihood == pytest.approx(log_likelihood, abs=0.02)
    assert estimate.params["theta0"] * estimate.params["alpha"] == pytest.approx(product, abs=1e-4)
    assert estimate.params["theta0"] == pytest.approx(theta0, abs=0.01)
    assert estimate.at_boundary == (theta0 == 0) == ("boundary" in repr(estimate))
    assert estimate.aic == pytest.approx(4 - 2 * log_likelihood, abs=0.05)
    assert estimate.bic == pytest.approx(2 * np.log(144 * len(data)) - 2 * log_likelihood, abs=0.05)


def test_joint_fit_with_delta_and_its_standard_errors(uruguay):
    estimate = bw.Model().mle(uruguay[0])
    assert estimate.log_likelihood == pytest.approx(29834.15, abs=0.02)
    assert [estimate.params["theta0"], estimate.params["delta"]] == pytest.approx([1.664, 0.92], abs=0.01)
    assert estimate.standard_errors.loc["theta0_alpha"].tolist() == pytest.approx([0.00135, 0.0066], rel=0.03)
    assert round(bw.Model().map(uruguay[0]).theta0_alpha, 3) == 0.097


def test_the_profile_is_flat_in_theta0_up_to_the_papers_value(uruguay):
    profile = bw.Model(initial=False).profile(uruguay[0], theta0=[0, 1.55, 1.93, 3])
    drop = 29763.73 - profile["log_likelihood"]
    assert drop[1.55] == pytest.approx(0, abs=0.01)
    assert 0.1 < drop[0] < 1.15
    assert 0.1 < drop[1.93] < 1.15
    assert drop[3] > 5


def test_a_fine_euler_scheme_gives_back_its_parameters(example):
    rng = np.random.default_rng(3)
    forecast = np.tile(np.clip(example.forecast, 0.1, 0.9), (5, 1))
    observed = reference.euler(forecast, 1 / 144, 6.0, 0.15, forecast[:, 0], rng)
    data = bw.Segments.from_arrays(observed, forecast)
    for horizon in (None, "2h"):
        estimate = bw.Model(initial=False, horizon=horizon).mle(data)
        errors = estimate.standard_errors
        assert abs(estimate.params["theta0"] - 6) < 3 * errors.loc["theta0", "model"] < 1.5
        assert abs(estimate.theta0_alpha - 0.15) < 3 * errors.loc["theta0_alpha", "model"] < 0.015
        assert errors.loc["theta0_alpha", "clustered"] == pytest.approx(errors.loc["theta0_alpha", "model"], rel=0.25)


def test_day_types_give_back_the_spread_across_days(example):
    rng = np.random.default_rng(4)
    forecast = np.tile(np.clip(example.forecast, 0.1, 0.9), (5, 1))
    g = 0.1 * np.exp(0.5 * rng.normal(size=len(forecast)))
    data = bw.Segments.from_arrays(reference.euler(forecast, 1 / 144, 4.0, g, forecast[:, 0], rng, 10), forecast)
    estimate = bw.Model(initial=False, horizon="2h", day_types=True).mle(data)
    assert estimate.params["sigma"] == pytest.approx(0.5, abs=0.1)
    assert estimate.theta0_alpha == pytest.approx(0.1, rel=0.12)


@pytest.mark.parametrize(
    ("priors", "densities"),
    [
        ({}, (stats.lognorm(1, scale=2), stats.lognorm(1, scale=0.05))),
        (
            {"theta0": "Gamma(9, 3)", "alpha": "Uniform(0.01, 0.03)"},
            (stats.gamma(9, scale=1 / 3), stats.uniform(0.01, 0.02)),
        ),
    ],
)
def test_map_is_the_mode_in_the_stated_parameters(example, priors, densities):
    model, data = bw.Model(initial=False, priors=bw.Priors(**priors)), example[:4]

    def loss(x):
        likelihood = model.log_likelihood(data, theta0=x[0], alpha=x[1]).sum().item()
        return -likelihood - densities[0].logpdf(x[0]) - densities[1].logpdf(x[1])

    ours = list(model.map(data).params.values())
    bounds = [(0.1, 20), (0.0101, 0.0299) if priors else (0.001, 1)]
    starts = [[theta0, min(0.1 / theta0, 0.025 if priors else 1)] for theta0 in (1.5, 2.3, 4)]
    runs = [optimize.minimize(loss, x, method="Nelder-Mead", bounds=bounds, options={"xatol": 1e-6}) for x in starts]
    other = min(runs, key=lambda run: run.fun)
    assert loss(ours) < other.fun + 1e-4
    assert ours == pytest.approx(other.x, rel=0.02)


def test_a_parameter_that_the_data_cannot_fix_is_named(example):
    observed = example.observed[:6].copy()
    observed[:, 0] = np.nan
    estimate = bw.Model().mle(bw.Segments.from_arrays(observed, example.forecast[:6]))
    assert any("do not determine delta" in note for note in estimate.notes)
    assert estimate.standard_errors.loc["delta"].isna().all()
    assert estimate.standard_errors.loc["theta0_alpha"].notna().all()
