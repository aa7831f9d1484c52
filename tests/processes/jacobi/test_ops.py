import pickle
import warnings

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
import reference
from pytensor.compile.mode import Mode
from pytensor.gradient import verify_grad
from reference import KEYS

import bayes_windsde as bw

# Graphs that are only checked for their values skip compilation, which would take minutes.
PYTHON = Mode(linker="py", optimizer=None)
POINT = [np.array([1.7, 6.0, 0.4]), np.array(0.06), np.array(0.7)]


@pytest.fixture(autouse=True)
def _interpreted():
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


@pytest.fixture(scope="module")
def data(example):
    observed, forecast = example.observed[:3, :20].copy(), example.forecast[:3, :20].copy()
    observed[0, 5:8] = observed[1, 0] = forecast[2, 11] = np.nan
    return bw.Segments.from_arrays(np.clip(observed, 0.01, 0.99), forecast)


def value_and_gradient(model, data, mode=PYTHON, **more):
    inputs = {"theta0": pt.dvector(), "alpha": pt.dscalar(), "delta": pt.dscalar()} | {
        name: pt.dscalar() for name in more
    }
    logp = model.logp(data, **inputs)
    weights = np.random.default_rng(0).normal(size=(len(data), data.observed.shape[1]))
    function = pytensor.function(
        list(inputs.values()), [logp, *pt.grad((weights * logp).sum(), list(inputs.values()))], mode=mode
    )
    return function, function(*POINT, *more.values())


@pytest.mark.parametrize("key", KEYS)
def test_verify_grad(key, data):
    def logp(theta0, alpha, delta):
        return bw.Model(*key).logp(data, theta0=theta0, alpha=alpha, delta=delta)

    verify_grad(logp, POINT, rng=np.random.default_rng(0), eps=1e-7, mode=PYTHON)


@pytest.mark.parametrize("key", KEYS)
def test_the_op_agrees_with_its_scan_twin(key, data):
    ours, twin = (value_and_gradient(bw.Model(*key, backend=backend), data)[1] for backend in ("numba", "scan"))
    for a, b in zip(ours, twin, strict=True):
        np.testing.assert_allclose(a, b, rtol=1e-6, atol=1e-7)


def test_day_types_agree_between_the_graph_and_the_estimators(data):
    from bayes_windsde.inference.model import bind

    model, x, flat = bw.Model(day_types=True), pt.dvector(), np.array([2, 0.05, 0.7, 0.4])
    logp = model.logp(data, theta0=x[0], alpha=x[1], delta=x[2], sigma=x[3])
    values, gradient = pytensor.function([x], [logp, pt.grad(logp.sum(), x)], mode=PYTHON)(flat)
    process = bind(model, data)
    np.testing.assert_allclose(values, process.pointwise(process.layout.named(flat)), atol=1e-12)
    np.testing.assert_allclose(values.sum(axis=1), process.by_segment(process.layout.named(flat)))
    np.testing.assert_allclose(gradient, process.total(flat)[1])


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"initial": False},
        {"day_types": True},
        {"priors": bw.Priors("Gamma(4, 2)", "Beta(2, 30)", "HalfCauchy(2)", "Exponential(2)"), "day_types": True},
        {"priors": bw.Priors("Uniform(0.5, 9)", "HalfNormal(0.1)", "TruncatedNormal(1, 2, 0.2)")},
        {"priors": bw.Priors("InverseGamma(3, 2)", delta="TruncatedNormal(1, 2, 0.2, 3)")},
    ],
    ids=["plain", "no delta", "day types", "beta prior", "uniform prior", "truncated prior"],
)
def test_nuts_gets_the_density_and_gradient_of_the_pymc_model(settings, data):
    reference.assert_same_posterior(
        bw.Model(**settings), data, {"theta0": 2, "alpha": 0.05, "delta": 0.7, "sigma": 0.4}
    )


@pytest.mark.slow
def test_the_op_compiles_without_object_mode_and_survives_pickling(data):
    with warnings.catch_warnings(action="error", category=UserWarning):
        function, compiled = value_and_gradient(bw.Model(), data, mode="NUMBA")
    restored = pickle.loads(pickle.dumps(function))(*POINT)
    for a, b, c in zip(compiled, restored, value_and_gradient(bw.Model(), data)[1], strict=True):
        np.testing.assert_array_equal(a, b)
        np.testing.assert_allclose(a, c)


def test_second_derivatives_raise_for_the_op_and_work_for_the_twin(data):
    alpha = pt.dscalar()

    def slope(backend):
        return pt.grad(bw.Model(initial=False, backend=backend).logp(data, theta0=2.0, alpha=alpha).sum(), alpha)

    with pytest.raises(NotImplementedError, match='backend="scan"'):
        pt.grad(slope("numba"), alpha)
    curvature = pytensor.function([alpha], pt.grad(slope("scan"), alpha), mode=PYTHON)(0.05)
    first = pytensor.function([alpha], slope("numba"), mode=PYTHON)
    assert curvature == pytest.approx((first(0.05 + 1e-7) - first(0.05 - 1e-7)) / 2e-7, rel=1e-4)


def test_parameters_of_the_wrong_length_are_refused(data):
    with pytest.raises(bw.ModelError, match="each of 3 segments"):
        bw.Model(initial=False).logp(data, theta0=np.ones(5), alpha=0.05)
    theta0 = pt.dvector()
    function = pytensor.function([theta0], bw.Model(initial=False).logp(data, theta0=theta0, alpha=0.05), mode=PYTHON)
    with pytest.raises(ValueError, match="one for each segment"):
        function(np.ones(5))
