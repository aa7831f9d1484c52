import numpy as np
import pytest
import reference

import bayes_windsde as bw
from bayes_windsde.numerics.arrays import NUMPY
from bayes_windsde.processes.jacobi.moments import REVERTING, TRACKING, make_step


@pytest.mark.parametrize(("name", "odes"), [("tracking", TRACKING), ("reverting", REVERTING)])
def test_the_step_is_of_fourth_order(name, odes):
    theta0 = 0.5 if odes.tracking else 4.0  # Model 2 then stays on its bound, away from the kink
    exact = reference.moments(name, theta0, 0.3, 0.35, np.array([0.1, 0.4]), 0.25)[1]
    errors = []
    for n in (8, 16):
        state = (0.25, 0.0)
        for k in range(n):
            state = odes.advance(NUMPY, theta0, 0.3, 0.35, state, make_step(NUMPY, 0.25 / n, 0.1 + 0.3 * k / n, 1.2))
        errors.append(abs(0.6 * state[1] - exact))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.4)


def test_lamperti_transform_has_unit_diffusion_and_inverts():
    x, params = np.linspace(0.05, 0.95, 19), {"theta0": 2.0, "alpha": 0.05}
    slope = (bw.lamperti(x + 1e-6, **params) - bw.lamperti(x - 1e-6, **params)) / 2e-6
    np.testing.assert_allclose(slope * np.sqrt(2 * 0.1 * x * (1 - x)), 1, rtol=1e-6)
    np.testing.assert_allclose(bw.inverse_lamperti(bw.lamperti(x, **params), **params), x)
    with pytest.raises(bw.DataError, match="capacity"):
        bw.lamperti([250.0], **params)


def test_measurements_on_the_boundary_are_moved_and_reported():
    model, params = bw.Model(likelihood="lamperti", initial=False), {"theta0": 2, "alpha": 0.05}
    with pytest.warns(bw.WindSDEWarning, match="2 measurements lie at exactly 0 or 1"):
        at_edge = model.log_likelihood(bw.Segments.from_arrays([0.01, 0, 0], [0.03] * 3), **params)
    inside = model.log_likelihood(bw.Segments.from_arrays([0.01, 1e-4, 1e-4], [0.03] * 3), **params)
    np.testing.assert_array_equal(at_edge, inside)
