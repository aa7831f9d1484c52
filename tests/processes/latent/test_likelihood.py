from dataclasses import replace

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
import reference
from latent_reference import SHIFTS, WEIGHTS, correlation, history, parameters, scores
from pytensor.compile.mode import Mode
from scipy import stats
from scipy.special import logsumexp

import bayes_windsde as bw
from bayes_windsde.inference.model import bind
from bayes_windsde.inference.parameters import Parameter
from bayes_windsde.inference.priors import parse
from bayes_windsde.processes.latent.likelihood import MarginLikelihood
from bayes_windsde.processes.latent.margins import TERMS, Design

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")
MODEL = bw.LatentModel()


def flat_forecast(observed, level, step):
    """With one level and no stamps, the margins are constants that a test can write down."""
    return bw.Segments.from_arrays(observed, np.full(np.shape(observed), level), step), np.arcsin(
        np.sqrt(0.01 + 0.98 * level)
    )


@pytest.fixture(scope="module")
def awkward():
    """Gaps, a day with nothing, and spells at zero and at capacity."""
    data = history(11, "30min", level=0.5, swing=0.49)
    observed = data.observed.copy()
    observed[1, 5:9] = observed[2] = observed[3, 0] = np.nan
    observed[4, 10:30], observed[5, 20:26] = 0, 1
    return bw.Segments(observed, data.forecast, data.step, data.start)


@pytest.mark.parametrize(("step", "hours"), [("5min", 1 / 12), ("1h", 1)])
def test_without_censoring_the_filter_is_the_exact_gaussian_likelihood(step, hours):
    values = parameters(centre__constant=0.5, scale__constant=-0.3, skew__constant=1, tail__constant=-1)
    u = scores(values, 9, 20, hours, np.random.default_rng(1))
    scale, skew, tail = np.exp(-2.2 - 0.3), 0.2, np.exp(-0.15)
    y = np.sinh((np.arcsinh(u) + skew) / tail)
    z = flat_forecast(u * 0, 0.3, step)[1] + 0.05 + scale * y
    x = np.sin(z) ** 2
    x[0, 3:6] = x[1, 0] = np.nan
    slopes = np.log(tail * np.sqrt((1 + u * u) / (1 + y * y)) / scale / np.sin(2 * z))

    def exact(day):
        keep = ~np.isnan(x[day])
        typed = [
            stats.multivariate_normal.logpdf(u[day, keep], cov=correlation(values, s, 20, hours)[np.ix_(keep, keep)])
            for s in SHIFTS
        ]
        return logsumexp(typed, b=WEIGHTS) + slopes[day, keep].sum()

    found = MODEL.log_likelihood(flat_forecast(x, 0.3, step)[0], **values)
    np.testing.assert_allclose(found.sum("transition"), [exact(day) for day in range(9)], rtol=1e-7)
    np.testing.assert_array_equal(found["used"], ~np.isnan(x))


@pytest.mark.parametrize("level", [0.0, 1.0])
@pytest.mark.parametrize(("spell", "tolerance"), [(slice(7, 8), 0.005), (slice(3, 4), 0.04), (slice(2, 5), 0.1)])
def test_with_censoring_the_filter_is_close_to_monte_carlo(level, spell, tolerance):
    """Exactly, it is the density of the measured points times the chance, given them, that the others lie beyond.

    The filter is exact if only the last point is censored. Otherwise it takes a truncated law for a normal one.
    """
    values, sign = parameters(), 1 - 2 * level
    centre, scale = flat_forecast(np.zeros((1, 8)), level, "1h")[1], np.exp(-2.2)
    u = sign * np.array([0.3, -0.5, -0.7, -0.6, -0.7, -0.4, -0.5, -0.6])
    x, beyond, bound = np.sin(centre + scale * u) ** 2, np.zeros(8, bool), (level * np.pi / 2 - centre) / scale
    x[spell], beyond[spell] = level, True

    typed = []
    for shift in SHIFTS:
        c = correlation(values, shift, 8, 1)
        gain = np.linalg.solve(c[np.ix_(~beyond, ~beyond)], c[np.ix_(~beyond, beyond)]).T
        rest = c[np.ix_(beyond, beyond)] - gain @ c[np.ix_(~beyond, beyond)]
        draws = np.random.default_rng(1).multivariate_normal(gain @ u[~beyond], rest, 2_000_000)
        chance = (sign * (draws - bound) <= 0).all(axis=1).mean()
        typed.append(stats.multivariate_normal.logpdf(u[~beyond], cov=c[np.ix_(~beyond, ~beyond)]) + np.log(chance))
    exact = logsumexp(typed, b=WEIGHTS) - np.log(scale * np.sin(2 * (centre + scale * u[~beyond]))).sum()
    assert MODEL.log_likelihood(flat_forecast(x[None], level, "1h")[0], **values).sum() == pytest.approx(
        exact, abs=tolerance
    )


def test_a_step_between_measured_points_has_the_density_of_two_normals():
    values, (odds, size) = parameters(sigma=1e-6, jump_odds=0.25, jump_size=3.0), (0.25, 3.0)
    u, centre = np.array([0.4, -1.9]), np.pi / 4
    found = MODEL.log_likelihood(flat_forecast(np.sin(centre + np.exp(-2.2) * u)[None] ** 2, 0.5, "1h")[0], **values)
    rho, chance = correlation(values, 0, 2, 1)[0, 1], odds / (1 + odds)
    variances = (1 - rho**2) * np.array([1, 1 + size**2]) / (1 + chance * size**2)
    densities = stats.norm.pdf(u[0]), stats.norm.pdf(u[1], rho * u[0], np.sqrt(variances)) @ [1 - chance, chance]
    slopes = np.exp(-2.2) * np.sin(2 * (centre + np.exp(-2.2) * u))
    np.testing.assert_allclose(found[0], np.log(densities / slopes), atol=1e-6)


def differences(function, x, step=1e-5):
    return np.array([(function(x + e) - function(x - e)) / (2 * step) for e in step * np.eye(len(x))])


@pytest.fixture(scope="module")
def process(awkward):
    return bind(MODEL, awkward)


@pytest.fixture(scope="module")
def point(process):
    flat = process.layout.flat(parameters(jump_size=2.0) | process.mode)
    return flat * (1 + 0.1 * np.cos(np.arange(len(flat))))


def test_the_samplers_gradient_is_that_of_finite_differences(process, point):
    heights, gradients = process.scores(process.layout.named(point))
    np.testing.assert_allclose(heights, process.pointwise(process.layout.named(point)).sum(axis=1), atol=1e-7)
    expected = differences(lambda x: process.pointwise(process.layout.named(x)).sum(axis=1), point)
    np.testing.assert_allclose(gradients, expected.T, rtol=1e-4, atol=1e-4)
    assert process.total(point)[0] == pytest.approx(heights.sum())
    np.testing.assert_allclose(process.total(point)[1], gradients.sum(axis=0))


@pytest.mark.parametrize("mode", ["FAST_COMPILE", pytest.param("NUMBA", marks=pytest.mark.slow)])
def test_the_op_has_the_value_and_the_gradient_in_every_parameter(awkward, process, point, mode):
    x, weights = pt.dvector(), np.random.default_rng(1).uniform(0.5, 1.5, awkward.observed.shape)
    logp = MODEL.logp(awkward, **process.layout.named(x))
    values, gradient = pytensor.function([x], [logp, pt.grad((weights * logp).sum(), x)], mode=mode)(point)

    def expected(flat):
        return MODEL.log_likelihood(awkward, **process.layout.named(flat)).values

    np.testing.assert_allclose(values, expected(point), atol=1e-8)
    np.testing.assert_allclose(
        gradient, differences(lambda x: (weights * expected(x)).sum(), point), rtol=1e-4, atol=1e-3
    )


@pytest.mark.parametrize("name", ["sigma", "memory", "jump_size"])
def test_impossible_parameters_have_no_density(awkward, process, point, name):
    x = pt.dscalar()
    logp = MODEL.logp(awkward[:3], **process.layout.named(point) | {name: x})
    function = pytensor.function([x], [logp, pt.grad(logp.sum(), x)], mode="FAST_COMPILE")
    for value in (-0.3, -3, np.nan, np.inf):
        densities, gradient = function(value)
        np.testing.assert_array_equal(densities, np.where(process.used[:3], -np.inf, 0))
        assert gradient == 0


def test_the_density_and_its_gradient_share_one_run_of_the_filter(awkward):
    model = MODEL.to_pymc(awkward)
    graph = model.compile_fn([model.logp(), model.dlogp()], mode=Mode("py", "fast_run"))
    ops = [type(node.op).__name__ for node in graph.f.maker.fgraph.apply_nodes]
    assert ops.count("TobitFilter") == ops.count("TobitSweep") == 1


@pytest.mark.parametrize("sizes", [(1, 1, 1, 1), (90, 53, 2, 5)])
def test_the_margins_kernel_takes_any_number_of_terms(awkward, sizes):
    rng, shape, counts = np.random.default_rng(1), awkward.observed.shape, dict(zip(TERMS, sizes, strict=True))
    offsets = {name: np.full(shape, value) for name, value in zip(TERMS, (0.7, -1, 0, 0), strict=True)}
    design = Design(offsets, {name: rng.normal(0, 0.02, (*shape, n)) for name, n in counts.items()})
    own = [Parameter(name, parse("Normal(0, 1)"), False, tuple(map(str, range(n)))) for name, n in counts.items()]
    block, x = MarginLikelihood(awkward, design, own, np.ones(len(awkward))), rng.standard_normal(sum(sizes))

    def expected(flat):
        return block.pointwise(block.layout.named(flat)).sum(axis=1)

    heights, gradients = block.scores(block.layout.named(x))
    np.testing.assert_allclose([heights, block.heights(block.layout.named(x))], [expected(x)] * 2, atol=1e-8)
    np.testing.assert_allclose(gradients, differences(expected, x).T, atol=1e-6)


def test_a_curtailed_measurement_is_a_lower_bound_at_any_level():
    data, centre = flat_forecast([[0.3, 0.5, 0.5]], 0.4, "1h")
    found = MODEL.log_likelihood(replace(data, curtailed=[[True, False, False]]), **parameters())
    assert found[0, 0] == pytest.approx(stats.norm.logsf(np.arcsin(np.sqrt(0.3)), centre, np.exp(-2.2)))


def test_nuts_gets_the_density_and_gradient_of_the_pymc_model(awkward, process, point):
    model = bw.LatentModel({"centre": "StudentT(4, 0.1, 2)", "memory": "Uniform(1, 50)"})
    reference.assert_same_posterior(model, awkward, process.layout.named(point))


def test_at_the_mode_the_sampled_likelihood_is_the_joint_density(awkward):
    estimate = MODEL.map(awkward)
    assert MODEL.log_likelihood(awkward, **estimate.params).sum() == pytest.approx(estimate.log_likelihood, abs=0.01)
    assert np.isfinite(estimate.standard_errors.loc[["centre[constant]", "memory"]]).all(axis=None)


def test_some_of_the_segments_keep_their_likelihood(process, point):
    values, rows = process.layout.named(point), np.array([4, 7, 10])
    np.testing.assert_allclose(process.part(rows).pointwise(values), process.pointwise(values)[rows], atol=1e-10)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda data: bw.LatentModel({"theta0": "Gamma(1, 1)"}), "must map some of centre"),
        (lambda data: bw.LatentModel(bw.Priors()), "must map some of centre"),
        (lambda data: bw.LatentModel({"memory": "Normal(0, 1)"}), "positive numbers.*LogNormal"),
        (lambda data: bw.LatentModel({"centre": "Normal(0, -1)"}), "all numbers.*StudentT"),
        (lambda data: MODEL.log_likelihood(data, memory=1), "needs a value for centre"),
        (lambda data: MODEL.log_likelihood(data, **parameters(alpha=1)), "no parameter alpha"),
        (lambda data: MODEL.log_likelihood(data, **parameters(lag=-1)), "lag must be a positive"),
        (lambda data: MODEL.log_likelihood(data, **parameters(skew=[0])), f"{len(TERMS['skew'])} numbers"),
        (lambda data: MODEL.map(data[2]), "nothing to fit"),
    ],
)
def test_bad_requests_name_the_remedy(awkward, call, words):
    with pytest.raises(bw.WindSDEError, match=words):
        call(awkward)
