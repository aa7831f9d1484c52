"""A file in the place of a folder stops even root from writing there."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bayes_windsde as bw

SETTINGS = ("NUMBA_CACHE_DIR", "PYTENSOR_FLAGS", "MPLCONFIGDIR")

PROBE = """
import json, os, warnings
warnings.simplefilter("always", UserWarning)
{before}
import bayes_windsde as bw
{work}
print(json.dumps({{name: os.environ.get(name) for name in {settings}}}))
"""

PLAIN = """
from bayes_windsde.numerics.jit import cached_njit
import plain
assert [cached_njit(function)(3.0) for function in (plain.double, plain.square)] == [6, 9]
"""

EVERYTHING = """
import matplotlib.pyplot, scoringrules
model, data = bw.Model(initial=False), bw.Segments.from_arrays([[0.4, 0.41]], [[0.4, 0.4]])
direct = model.log_likelihood(data, theta0=2, alpha=0.05).values[0, 0]
assert direct == model.logp(data, theta0=2.0, alpha=0.05).eval()[0, 0]
"""


@pytest.fixture
def run(tmp_path):
    """Runs code on a copy of the package that cannot be written to, for a user without a home."""
    site, temporary = tmp_path / "site", tmp_path / "temporary, with a comma"
    shutil.copytree(Path(bw.__file__).parent, site / "bayes_windsde", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [site, *(path for path in site.rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch()
    (site / "plain.py").write_text("def double(x):\n    return 2 * x\ndef square(x):\n    return x * x\n")
    (tmp_path / "file").touch()
    temporary.mkdir()
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "PYTENSOR", *SETTINGS))}
    kept |= {"HOME": str(tmp_path / "file" / "home"), "TMPDIR": str(temporary), "PYTHONPATH": str(site)}

    def run(work="", before="", **environment):
        command = [sys.executable, "-c", PROBE.format(before=before, work=work, settings=SETTINGS)]
        done = subprocess.run(command, cwd=site, env=kept | environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert not list(temporary.glob("bayes-windsde*"))
        return json.loads(done.stdout), done.stderr

    return run


@pytest.mark.slow
def test_a_read_only_installation_works_and_says_so_once(run):
    _, said = run(EVERYTHING + PLAIN)
    assert said.count("Warning:") == said.count("WindSDEWarning: There is no writable folder") == 1
    assert "Matplotlib" not in said


def test_numba_may_have_been_imported_first(run):
    check = "assert cached_njit(plain.double).stats.cache_path.startswith(os.environ['TMPDIR'])"
    assert run(PLAIN + check, before="import numba")[1].count("uses a temporary folder") == 1


def test_without_a_temporary_folder_there_is_no_cache(run):
    _, said = run(PLAIN, before="import tempfile; tempfile.tempdir = os.environ['HOME']")
    assert said.count("WindSDEWarning") == said.count("set TMPDIR") == 1


def test_nothing_is_said_until_something_is_compiled(run):
    settings, said = run()
    assert all(settings.values())
    assert not said


def test_folders_that_work_are_left_alone(run, tmp_path):
    assert run(HOME=str(tmp_path)) == (dict.fromkeys(SETTINGS), "")
    chosen = {"NUMBA_CACHE_DIR": str(tmp_path / "numba"), "PYTENSOR_FLAGS": f"base_compiledir={tmp_path}"}
    assert run(PLAIN, **chosen) == (chosen | {"MPLCONFIGDIR": None}, "")
    assert len(list((tmp_path / "numba").rglob("*.nbi"))) == 2
    (tmp_path / "rc").write_text(f"[global]\nbase_compiledir = {tmp_path}\n")
    assert run(PYTENSORRC=str(tmp_path / "rc"))[0]["PYTENSOR_FLAGS"] is None
