"""`to_pymc` as PyMC sees it."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from latent_reference import history
from pymc.initial_point import make_initial_point_fn
from pytensor.compile.mode import Mode
from scipy import stats

import bayes_windsde as bw

PYTHON = {"mode": "FAST_COMPILE"}

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


@pytest.fixture(autouse=True)
def _without_a_compiler():
    with pytensor.config.change_flags(cxx=""):
        yield


@pytest.fixture(scope="module")
def short(example):
    return bw.Segments.from_arrays(example.observed[:2, :4], example.forecast[:2, :4])


@pytest.mark.filterwarnings("error::bayes_windsde.WindSDEWarning")
def test_the_product_is_a_free_variable_and_takes_its_start(short):
    model = bw.Model().to_pymc(short)
    assert [value.name for value in model.value_vars] == ["theta0_log__", "theta0_alpha_log__", "delta_log__"]
    for start in ({"theta0_alpha": 0.3}, {"theta0_alpha_log__": np.log(0.3)}):
        point = make_initial_point_fn(model=model, overrides=start)(1)
        assert np.exp(point["theta0_alpha_log__"]) == pytest.approx(0.3)
    assert model["alpha"] in model.deterministics
    with pytest.warns(bw.WindSDEWarning, match="ignores the start of alpha.*theta0, theta0_alpha, delta"):
        make_initial_point_fn(model=model, overrides={"alpha": 0.3})


@pytest.mark.parametrize("other", ["Normal(2, 0.5)", "StudentT(3, 2, 0.5)"])
def test_each_term_has_its_own_prior(other):
    model = bw.LatentModel({"centre[slope]": other}).to_pymc(history(8))
    at = list(model.coords["centre_term"]).index("slope")
    values = np.linspace(-1, 1, len(model.coords["centre_term"]))
    expected = stats.norm.logpdf(values)
    expected[at] = (stats.norm(2, 0.5) if other.startswith("Normal") else stats.t(3, 2, 0.5)).logpdf(values[at])
    np.testing.assert_allclose(pm.logp(model["centre"], values).eval(**PYTHON), expected)
    medians = np.median(pm.draw(model["centre"], 300, random_seed=1, **PYTHON), axis=0)
    np.testing.assert_allclose(medians, 2 * (np.arange(len(values)) == at), atol=0.3)
    assert model.initial_point()["centre"][at] == 2


def test_a_measurement_that_two_segments_hold_counts_once(example):
    def total(data):
        model = pm.do(bw.Model().to_pymc(data), {"theta0": 2.0, "theta0_alpha": 0.1, "delta": 1.0})
        return model.compile_logp([model["power"]], **PYTHON)({})

    once = replace(example[:2], start=pd.date_range("2024-01-01", periods=2))
    assert total(once[[0, 0, 1, 1]]) == pytest.approx(total(once))


def test_under_a_ceiling_the_draws_are_shares_as_the_measurements_are(short):
    half = replace(short, observed=short.observed / 2, available=np.full((2, 4), 0.5))
    fixed = {"theta0": 2.0, "theta0_alpha": 1e-4, "delta": 0.1}
    model = pm.do(bw.Model().to_pymc(half), fixed)
    np.testing.assert_allclose(model["measured"].get_value(), short.observed)
    np.testing.assert_allclose(pm.draw(model["power"], random_seed=1, **PYTHON), short.forecast, atol=0.02)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, {"SummedLogpdf": 1, "EarlyLogpdf": 1}),
        ({"initial": False}, {"SummedLogpdf": 1}),
        ({"day_types": True}, {"TransitionLogpdf": 3, "EarlyLogpdf": 3}),
    ],
)
def test_the_density_and_its_gradient_together_run_each_kernel_once(short, settings, expected):
    """With day types there is one run for each type."""
    model = bw.Model(**settings).to_pymc(short)
    both = model.compile_fn([model.logp(), model.dlogp()], mode=Mode("py", "fast_run"))
    ops = Counter(type(node.op).__name__ for node in both.f.maker.fgraph.apply_nodes)
    assert {name: count for name, count in ops.items() if name.endswith("Logpdf")} == expected


@pytest.mark.parametrize("backend", ["numba", "scan"])
@pytest.mark.parametrize("day_types", [False, True])
def test_impossible_parameters_have_no_density(short, backend, day_types):
    good, x = np.array([2, 0.05, 0.5, 0.3][: 3 + day_types]), pt.dvector()
    params = {name: x[k] for k, name in enumerate(("theta0", "alpha", "delta", "sigma")[: len(good)])}
    logp = bw.Model(backend=backend, day_types=day_types).logp(short, **params)
    total = pytensor.function([x], logp.sum(), mode=Mode("py", None))
    assert np.isfinite(total(good)) and total(good * [-1, -1, 1, 1][: len(good)]) == -np.inf
    for k in range(len(good)):
        for value in (-0.3, np.nan, np.inf):
            assert total(np.where(np.arange(len(good)) == k, value, good)) == -np.inf, (k, value)


def test_an_impossible_value_for_one_segment_leaves_the_others_alone(short):
    logp = bw.Model().logp(short, theta0=2.0, alpha=0.05, delta=np.array([0.5, -0.5])).eval(**PYTHON)
    np.testing.assert_allclose(logp[0], bw.Model().log_likelihood(short, theta0=2, alpha=0.05, delta=0.5)[0])
    assert (logp[1] == -np.inf).all()
