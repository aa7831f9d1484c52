"""The notebooks, and the examples in the README and the docs, run as they are written, with fewer draws."""

import json
import re
import shlex
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import bayes_windsde as bw
from bayes_windsde import _checks
from bayes_windsde.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]

# These take minutes or need a cluster. tests/paper and tests/fleet run them on a smaller scale.
ELSEWHERE = ("bayes-windsde reproduce", "bayes-windsde batch")

FEW = {"draws": 50, "tune": 100, "chains": 2}


def examples(page):
    for language, code in re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text(), re.S | re.M):
        if language == "python":
            yield code
        else:
            lines = code.replace("\\\n", "").splitlines()
            commands = [line for line in lines if line.startswith("bayes-windsde") and not line.startswith(ELSEWHERE)]
            yield from (shlex.split(command, comments=True)[1:] for command in commands)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name)
def test_examples_run(page, real_data, tmp_path, monkeypatch):
    operators = real_data / "operators"
    named = real_data / "uruguay", operators / "eirgrid_2023/wind-gen.csv", real_data / "sites/farms.parquet"
    for target in (*operators.iterdir(), *named, real_data / "runs", real_data / "solar"):
        (tmp_path / target.name).symlink_to(target.resolve())
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_checks, "chain_sizes", lambda *_: FEW)
    names = {"bw": bw}
    for example in examples(page):
        if isinstance(example, str):
            exec(example, names)
        else:
            with pytest.raises(SystemExit) as ended:
                main(example)
            assert ended.value.code == 0, example


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_run_and_were_saved_with_outputs(path, real_data, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    fewer = f"from bayes_windsde import _checks\n_checks.chain_sizes = lambda *_: {FEW}"
    if any("pm.sample(" in cell.source for cell in notebook.cells if cell.cell_type == "code"):
        fewer += f"\nimport pymc\npymc.sample = lambda sample=pymc.sample, **given: sample(**given | {FEW})"
    notebook.cells.insert(0, nbformat.v4.new_code_cell(fewer))
    assert "image/png" in json.dumps(NotebookClient(notebook, timeout=600).execute())


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())]
    assert links
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []
