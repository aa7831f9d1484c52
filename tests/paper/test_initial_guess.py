import numpy as np
import pytest
import reference

import bayes_windsde as bw
from bayes_windsde.paper.guesses import initial_guess


@pytest.mark.filterwarnings("ignore:The first errors")
def test_formulas_on_numbers_worked_by_hand():
    # The errors are 0.2, 0.1 and 0.1, a quarter of a day apart.
    guess = initial_guess(bw.Segments.from_arrays([0.7, 0.6, 0.6], [0.5] * 3, "6h"))
    assert guess["theta0"] == pytest.approx(0.02 / (0.25 * 0.05))
    assert guess["theta0"] * guess["alpha"] == pytest.approx(0.01 / (2 * 0.25 * 0.48))


def test_printed_formulas_on_uruguay(uruguay):
    guess = initial_guess(uruguay[0])
    assert guess["theta0"] == pytest.approx(1.516, abs=5e-4)
    assert guess["theta0"] * guess["alpha"] == pytest.approx(0.1023, abs=5e-5)


def test_delta_maximises_an_independent_likelihood(example):
    days = example[:12]
    p = np.clip(days.forecast, 0.02, 0.98)
    firsts = list(zip(days.observed[:, 0], p[:, 0], (p[:, 1] - p[:, 0]) * 144, strict=True))

    def likelihood(delta):
        return sum(reference.early_logpdf(("tracking", "beta"), 1.0, 0.2, delta, *first) for first in firsts)

    guess = initial_guess(days, theta0=1.0, alpha=0.2)
    assert (guess["theta0"], guess["alpha"]) == (1.0, 0.2)
    assert likelihood(guess["delta"]) > max(likelihood(guess["delta"] * k) for k in (0.3, 0.95, 1.05, 3))


def test_a_given_theta0_keeps_the_product(example):
    free, given = initial_guess(example), initial_guess(example, theta0=1.0)
    assert given["alpha"] == pytest.approx(free["theta0"] * free["alpha"])


@pytest.mark.parametrize("column", ["observed", "forecast"])
def test_gaps_are_left_out(example, column):
    arrays = {"observed": example.observed.copy(), "forecast": example.forecast.copy()}
    arrays[column][40:] = arrays[column][:, 100:] = np.nan
    without = bw.Segments.from_arrays(example.observed[:40, :100], example.forecast[:40, :100])
    gappy = bw.Segments.from_arrays(**arrays)
    # A high alpha keeps delta off its bound, where any two data sets would agree.
    assert initial_guess(gappy, alpha=0.2) == pytest.approx(initial_guess(without, alpha=0.2))
    assert initial_guess(gappy, theta0=1.0) == pytest.approx(initial_guess(without, theta0=1.0))


def test_no_first_measurement_gives_no_delta(example):
    observed = example.observed.copy()
    observed[:, 0] = np.nan
    with pytest.warns(bw.WindSDEWarning, match="first measurement"):
        guess = initial_guess(bw.Segments.from_arrays(observed, example.forecast))
    assert np.isnan(guess["delta"]) and guess["theta0"] > 0


def test_growing_errors_and_an_undetermined_delta_are_reported():
    with pytest.warns(bw.WindSDEWarning) as caught:
        guess = initial_guess(bw.Segments.from_arrays([0.5, 0.55, 0.6, 0.7], [0.5] * 4))
    said = " ".join(str(warning.message) for warning in caught)
    assert "do not revert" in said and "do not determine delta" in said
    assert np.isfinite(list(guess.values())).all()


def test_refusals(example):
    with pytest.raises(bw.DataError, match="error changes"):
        initial_guess(bw.Segments.from_arrays(example.forecast, example.forecast))
    with pytest.raises(bw.DataError, match="one of the pair"):
        initial_guess(example.split())
    with pytest.raises(bw.ModelError, match="alpha"):
        initial_guess(example, alpha=-1)
    with pytest.raises(bw.ModelError, match="epsilon"):
        initial_guess(example, epsilon=0.7)
