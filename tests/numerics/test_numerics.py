import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
import reference
from scipy import stats

import bayes_windsde as bw
from bayes_windsde.numerics import elementary
from bayes_windsde.numerics.arrays import NUMPY
from bayes_windsde.numerics.jit import _traced
from bayes_windsde.numerics.lanes import WIDTH
from bayes_windsde.processes.jacobi.moments import REVERTING, TRACKING, make_step


def compiled(function, *columns):
    """`function(xp, *lanes)` over the rows of `columns`."""

    def body(xp, values, out, at):
        out.at(at).store(function(xp, *(values.at(at).at(k, len(columns[0])).load() for k in range(len(columns)))))

    block = _traced(body)

    @numba.njit
    def run(values):
        out = np.empty(values.shape[1])
        for at in range(0, len(out), WIDTH):
            block(values, out, at)
        return out

    return run(np.array(columns))


@pytest.mark.parametrize(
    ("ours", "exact", "points"),
    [
        (lambda xp, x: xp.decay(x), lambda x: np.exp(-x), np.geomspace(1e-9, 690, 4000)),
        (lambda xp, x: xp.log(x), np.log, np.geomspace(1e-300, 1e300, 4000)),
        (lambda xp, x: xp.log(x), np.log, np.linspace(0.5, 2.1, 4000)),
        (lambda xp, x: xp.arccos(x), np.arccos, np.linspace(-1, 1, 4000)),
        (lambda xp, x: elementary.sin_pi(x), lambda x: np.sin(np.pi * x), np.linspace(-0.5, 0.5, 4000)),
    ],
)
def test_vector_functions_agree_with_numpy(ours, exact, points):
    np.testing.assert_allclose(compiled(ours, points), exact(points), rtol=2e-10)


def test_beta_density_is_right_from_tiny_shapes_to_huge_ones():
    rng = np.random.default_rng(0)
    x, mean, size = rng.uniform(1e-4, 1 - 1e-4, 4000), rng.uniform(0.001, 0.999, 4000), np.geomspace(1e-3, 1e6, 4000)
    ours = compiled(lambda xp, *args: xp.beta_logpdf(*args), x, mean, size)
    np.testing.assert_allclose(ours, stats.beta.logpdf(x, mean * size, (1 - mean) * size), rtol=1e-9, atol=1e-7)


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


PROBE = """
import logging, sys
import bayes_windsde as bw
from bayes_windsde.processes.jacobi.kernels import transition_kernel
logging.basicConfig(level="INFO")
n = int(sys.argv[1])
model, data = bw.Model(initial=False), bw.Segments.from_arrays([[0.4, 0.41]] * n, [[0.4, 0.4]] * n)
print(model.log_likelihood(data, theta0=2, alpha=0.05).values[0, 0])
print(model.logp(data, theta0=2.0, alpha=0.05).eval()[0, 0])
kernel = transition_kernel(("tracking", "beta"))
if not kernel.stats.cache_hits:
    print(kernel.inspect_asm(kernel.signatures[0]))
"""


@pytest.mark.slow
def test_kernels_are_vectorised_cached_and_never_stale(tmp_path):
    package = shutil.copytree(
        Path(bw.__file__).parent, tmp_path / "bayes_windsde", ignore=shutil.ignore_patterns("__pycache__")
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "numba")}

    def run(segments):
        command = [sys.executable, "-c", PROBE, str(segments)]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)
        direct, through_op, *assembly = done.stdout.splitlines()
        assert float(direct) == float(through_op)
        return float(direct), "Compiling" in done.stderr, "\n".join(assembly)

    first, compiled_first, assembly = run(1)
    assert compiled_first
    packed, scalar = (
        len(re.findall(pattern, assembly)) for pattern in (r"mulpd|fmul\S*\s+v|fmul\.2d", r"mulsd|fmul\s+d")
    )
    assert packed > 10 * (scalar + 1)
    assert run(3)[:2] == (first, False)

    source = package / "processes" / "jacobi" / "likelihoods" / "beta.py"
    source.write_text(source.read_text().replace("value + xp.log(scale)", "value + xp.log(scale) + 1.0"))
    assert run(1)[:2] == (pytest.approx(first + 1), True)
