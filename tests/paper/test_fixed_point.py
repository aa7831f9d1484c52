import numpy as np
import pytest
import reference

import bayes_windsde as bw
from bayes_windsde.inference.model import bind
from bayes_windsde.paper.fixed_point import _z_log_likelihood, fixed_point


@pytest.fixture(scope="module")
def simulated():
    """Hourly paths of Model 2, on which the residual changes sign between products of 0.2 and 0.32."""
    rng = np.random.default_rng(2)
    forecast = 0.75 + 0.1 * np.sin(2 * np.pi * (np.arange(25) / 24 + rng.random((200, 1))))
    return bw.Segments.from_arrays(reference.euler(forecast, 1 / 24, 3, 0.4, forecast[:, 0], rng), forecast, "1h")


@pytest.mark.parametrize("frozen", [0.08, 0.1, 0.12])
def test_z_likelihood_agrees_with_the_printed_odes(example, frozen):
    x, p, g = example.observed[0, :13], example.forecast[0, :13], 0.1
    # The power that has, at g, the Z that the measurements have at `frozen`.
    moved = np.cos(np.sqrt(g / frozen) * np.arcsin(np.sqrt(1 - x))) ** 2
    of_power = [
        reference.logpdf(("tracking", "lamperti"), 2, g, *moved[i : i + 2], p[i : i + 2], 1 / 144) for i in range(12)
    ]
    expected = np.sum(of_power + np.log(2 * g * moved * (1 - moved))[1:] / 2)
    transitions = bind(bw.Model(likelihood="lamperti"), bw.Segments.from_arrays(x, p)).transitions
    assert _z_log_likelihood(transitions, 2, g, frozen) == pytest.approx(expected, abs=1e-4)


def test_converges_from_both_sides_where_there_is_a_fixed_point(simulated):
    below, above = (fixed_point(simulated, start={"theta0": 2, "alpha": alpha}) for alpha in (0.1, 0.16))
    assert below.iterates["residual"].iloc[0] > 0.005 and above.iterates["residual"].iloc[0] < -0.005
    assert below.converged and above.converged
    assert below.params == pytest.approx(above.params, rel=0.02)
    again = fixed_point(simulated, start=below.params, iterations=1)
    assert abs(again.residual) <= 1e-4
    assert again.params == pytest.approx(below.params, rel=1e-3)
    assert "Converged" in repr(below)


def test_the_paper_s_point_is_not_fixed(uruguay):
    result = fixed_point(uruguay[0], start={"theta0": 1.87, "alpha": 0.043}, iterations=1)
    assert result.params["theta0"] == pytest.approx(1.37, abs=0.01)
    assert result.iterates["theta0_alpha"].item() == pytest.approx(0.0813, abs=3e-4)
    assert not result.converged
    assert "No fixed point" in repr(result) and "No fixed point" in result._repr_html_()


def test_a_loose_tolerance_does_not_make_a_fixed_point(uruguay):
    result = fixed_point(uruguay[0], iterations=2, tolerance=0.05)
    assert result.iterates["residual"].between(0.002, 0.03).all()
    assert not result.converged


def test_gaps_are_left_out(simulated):
    observed = simulated.observed.copy()
    observed[100:] = np.nan
    gappy = bw.Segments.from_arrays(observed, simulated.forecast, "1h")
    expected = fixed_point(simulated[:100], iterations=1).params
    assert fixed_point(gappy, iterations=1).params == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    "options",
    [{"start": (2, 0.05)}, {"start": {"theta0": 2}}, {"iterations": 0}, {"tolerance": 0}, {"epsilon": 0}],
)
def test_refusals(example, options):
    with pytest.raises(bw.ModelError, match=next(iter(options))):
        fixed_point(example, **options)
