import numpy as np
import pytest
import reference

import bayes_windsde as bw


@pytest.mark.parametrize("delta", [29, 100, 600])
def test_a_start_long_ago_has_the_density_of_a_tight_solver(delta):
    """Near a bound, steps of many days once made it too high, and a chain could come to rest there."""
    data = bw.Segments.from_arrays([[0.001, 0.1]], [[0.012, 0.05]], "1h")
    found = bw.Model(epsilon=0.01).log_likelihood(data, theta0=2, alpha=0.35, delta=delta)[0, 0]
    expected = reference.early_logpdf(("tracking", "beta"), 2, 0.7, delta, 0.001, 0.012, 0.038 * 24, 0.01)
    np.testing.assert_allclose(found, expected, atol=0.03)
