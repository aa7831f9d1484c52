import dataclasses

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayes_windsde as bw
from bayes_windsde.inference.priors import parse


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            {"dynamics": "reverting", "likelihood": "lamperti"},
            "'tracking' with 'lamperti'.*'reverting' with 'gaussian'",
        ),
        ({"likelihood": "gaussian"}, "The combinations are"),
        ({"backend": "jax"}, '"numba" or "scan"'),
        ({"epsilon": 0}, "epsilon must be"),
        ({"epsilon": "0.02"}, "epsilon must be"),
        ({"horizon": 2}, "with its unit"),
        ({"horizon": "2"}, "with its unit"),
        ({"horizon": "0h"}, "longer than zero"),
        ({"initial": "no"}, "True or False"),
        ({"priors": {"theta0": 1}}, "must be a Priors"),
    ],
)
def test_bad_settings_name_the_remedy(settings, words):
    with pytest.raises(bw.ModelError, match=words):
        bw.Model(**settings)


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"delta": None}, "needs a value for delta"),
        ({"theta0": -1}, "theta0 must be a positive"),
        ({"alpha": np.nan}, "alpha must be a positive"),
        ({"alpha": [0.1, 0.2]}, "one for each of the 3 segments"),
    ],
)
def test_bad_parameters_name_the_remedy(example, params, words):
    with pytest.raises(bw.ModelError, match=words):
        bw.Model().log_likelihood(example[:3], **{"theta0": 2, "alpha": 0.05, "delta": 1} | params)


def test_data_that_cannot_be_fitted(example):
    with pytest.raises(bw.DataError, match="one of the pair"):
        bw.Model().mle(example.split())
    with pytest.raises(bw.DataError, match="nothing to fit"):
        bw.Model().mle(bw.Segments.from_arrays(None, example.forecast))
    with pytest.raises(bw.DataError, match="at least 5 segments"):
        bw.Model.calibrated().mle(example[:3])
    with pytest.warns(bw.WindSDEWarning, match="so 20min is used"):
        bw.Model(horizon="22min").log_likelihood(example[:1], theta0=2, alpha=0.05, delta=1)


def test_a_model_is_an_immutable_value():
    assert {bw.Model(horizon="120min"), bw.Model(horizon="2h")} == {bw.Model(horizon="2h")}
    with pytest.raises(dataclasses.FrozenInstanceError):
        bw.Model().epsilon = 0.1


@pytest.mark.parametrize(
    "distribution",
    [
        pm.LogNormal.dist(0.3, 0.7),
        pm.Gamma.dist(mu=2, sigma=0.5),
        pm.InverseGamma.dist(3, 2),
        pm.Exponential.dist(0.4),
        pm.HalfNormal.dist(3),
        pm.HalfCauchy.dist(2),
        pm.Uniform.dist(0.1, 4),
        pm.Beta.dist(2, 9),
        pm.TruncatedNormal.dist(1, 2, lower=0),
    ],
    ids=lambda distribution: distribution.owner.op.name,
)
def test_a_pymc_prior_keeps_its_density_as_text(distribution):
    text, x = bw.Priors(theta0=distribution).theta0, np.array([0.2, 0.6])
    prior, expected = parse(text), pm.logp(distribution, x).eval(mode="FAST_COMPILE")
    assert bw.Priors(theta0=text).theta0 == text
    np.testing.assert_allclose(prior.scipy().logpdf(x), expected, rtol=1e-6)
    rebuilt = getattr(pm, prior.family).dist(**prior.arguments)
    np.testing.assert_allclose(pm.logp(rebuilt, x).eval(mode="FAST_COMPILE"), expected, rtol=1e-6)


@pytest.mark.parametrize(
    "prior",
    ["Normal(0, 1)", "Gamma(1)", "Gamma(-1, 1)", "Uniform(-1, 1)", "Gamma(print(1), 2)", "two", 2.0, None,
     pm.Normal.dist(), pm.HalfNormal.dist(2 * pm.Exponential.dist(1))],
    ids=str,
)  # fmt: skip
def test_unusable_priors_are_refused(prior):
    with pytest.raises(bw.ModelError, match="LogNormal"):
        bw.Priors(alpha=prior)


@pytest.mark.parametrize(
    ("alpha_prior", "density"), [("Gamma(2, 30)", stats.gamma(2, scale=1 / 30)), ("Beta(2, 30)", stats.beta(2, 30))]
)
def test_the_pymc_model_has_the_stated_posterior(example, alpha_prior, density):
    model, data = bw.Model(priors=bw.Priors(alpha=alpha_prior)), example[:3]
    theta0, alpha, delta = 1.5, 0.07, 0.4
    point = {"theta0_log__": np.log(theta0), "delta_log__": np.log(delta)}
    if alpha_prior.startswith("Gamma"):
        point["theta0_alpha_log__"], jacobian = np.log(theta0 * alpha), theta0 * alpha * delta
    else:
        point["alpha_logodds__"], jacobian = np.log(alpha / (1 - alpha)), theta0 * alpha * (1 - alpha) * delta
    prior = stats.lognorm(1, scale=2).pdf(theta0) * density.pdf(alpha) * stats.lognorm(1, scale=0.25).pdf(delta)
    likelihood = model.log_likelihood(data, theta0=theta0, alpha=alpha, delta=delta).sum().item()
    logp = model.to_pymc(data).compile_logp(mode="FAST_COMPILE")(point)
    assert logp == pytest.approx(likelihood + np.log(prior * jacobian))


def test_prior_predictive_draws_are_paths_around_the_forecast(example):
    with bw.Model().to_pymc(example[:2]):
        draws = pm.sample_prior_predictive(200, random_seed=1, compile_kwargs={"mode": "FAST_COMPILE"})
    power = draws["prior_predictive"]["power"]
    assert power.std(("chain", "draw")).min() > 0.01
    np.testing.assert_allclose(power.mean(("chain", "draw")), np.clip(example.forecast[:2], 0.02, 0.98), atol=0.05)
