import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bayes_windsde as bw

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
    (package / "processes" / "other").mkdir()
    (package / "processes" / "other" / "kernels.py").write_text("EDITED = True")
    assert run(3)[:2] == (first, False)

    source = package / "processes" / "jacobi" / "likelihoods" / "beta.py"
    source.write_text(source.read_text().replace("value + xp.log(scale)", "value + xp.log(scale) + 1.0"))
    assert run(1)[:2] == (pytest.approx(first + 1), True)


UPGRADED = """
import pathlib, sys
from bayes_windsde.numerics.jit import source_digest
from bayes_windsde.processes.latent import tobit
if sys.argv[1:]:
    source = pathlib.Path(tobit.__file__)
    source.write_text(source.read_text() + sys.argv[1])
print(source_digest(tobit.stepped))
"""


def test_old_code_that_is_still_running_never_takes_the_key_of_new_files(tmp_path):
    shutil.copytree(Path(bw.__file__).parent, tmp_path / "bayes_windsde")

    def key(*added):
        command = [sys.executable, "-c", UPGRADED, *added]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout

    assert key("UPGRADED = True\n") != key()
