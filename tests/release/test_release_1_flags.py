"""Commands written for the first release keep working. These tests never change."""

import io
import json
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

import bayes_windsde as bw
from bayes_windsde.cli import main

HERE = Path(__file__).parent
FLAGS = json.loads((HERE / "surface_1.json").read_text())["flags"]
READ = (
    "--observed made --forecast told --time t --issued none --capacity 100 --tz UTC --day-start 00:00 --length 24h "
    "--where site=a --exclude 2025-01-15 --unit MW --dayfirst false --decimal . --encoding utf-8"
)
SAMPLE = "--draws 30 --tune 50 --chains 2 --cores 1 --target-accept 0.9 --random-seed 1"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = bw.datasets.example()[:30]
    made, told = (100 * values[:, :-1:6].ravel() for values in (days.observed, days.forecast))
    times = pd.date_range("2025-01-01", periods=len(made), freq="h")
    frame = pd.DataFrame({"t": times, "made": made, "told": told, "site": "a"})
    frame.to_csv("wind.csv", index=False)
    frame.to_excel("wind.xlsx", sheet_name="days", index=False)
    shutil.copy(HERE.parent / "saved/format_1_calibrated.nc", "old.nc")

    def call(command):
        with pytest.raises(SystemExit) as ended:
            main(shlex.split(command))
        output = capsys.readouterr()
        assert ended.value.code == 0, output.err
        return output.out

    return call


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_is_offered(run, command):
    assert set(FLAGS[command]) <= set(re.findall(r"--?[\w-]+", run(f"{command} --help")))


def test_inspect(run):
    assert bw.__version__ in run("--version")
    assert json.loads(run(f"inspect wind.csv {READ} --json"))["unit"] == "MW"
    assert "wind.xlsx" in run("inspect wind.xlsx --sheet days --observed made --forecast told --capacity 100")
    assert "simulated" in run("inspect --example")


@pytest.mark.slow
def test_fit(run):
    result = json.loads(run(f"fit wind.csv {READ} {SAMPLE} --calibrated --split --output a.nc --json"))
    assert {"file", "model", "sampling", "summary", "diagnostics"} <= set(result)
    assert bw.load("a.nc").model == bw.Model.calibrated() and len(bw.load("a.nc").data) < 16
    flags = "--dynamics tracking --likelihood beta --initial --epsilon 0.03 --horizon 3h --backend numba"
    run(f"fit wind.csv {READ} {SAMPLE} {flags} --recalibrate --no-day-types --prior 'theta0=Gamma(4, 2)'")
    priors = bw.Priors(theta0="Gamma(4, 2)")
    assert bw.load("fit.nc").model == bw.Model(epsilon=0.03, horizon="3h", recalibrate=True, priors=priors)


def test_predict(run):
    common = f"predict old.nc wind.csv {READ} --last 2 --paths 40 --seed 1"
    bands = pd.read_csv(io.StringIO(run(f"{common} --levels 0.8")))
    assert list(bands) == ["time", "segment", "forecast", "observed", "median", "lower_80", "upper_80"]
    files = "-o bands.csv --plot bands.png --scenarios paths.parquet --daily daily.csv --ramp 10"
    result = json.loads(run(f"{common} --given 6h --quantiles 0.1,0.9 {files} --json"))
    assert {"unit", "random_seed", "files", "bands"} <= set(result) and "q90" in result["bands"][0]
    assert len(result["files"]) == 4 and all(Path(file).is_file() for file in result["files"])
    assert "ramp_probability" in pd.read_csv("daily.csv")


def test_compare(run):
    assert json.loads(run("compare a=old.nc b=old.nc --by transition --json"))["b"]["loo_diff"] == 0
    ranking = json.loads(run(f"compare a=old.nc b=old.nc --test wind.csv {READ} --paths 40 --seed 1 --json"))
    assert ranking["a"]["crps"] == ranking["b"]["crps"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("flags", [SAMPLE, "--fit old.nc --seed 1"])
def test_report(run, flags):
    result = json.loads(run(f"report wind.csv {READ} {flags} --paths 40 --out page.html --json"))
    assert all({"question", "tone", "answer", "detail"} <= set(finding) for finding in result["verdict"])
    assert "Do the bands hold" in Path(result["file"]).read_text()


@pytest.mark.slow
def test_batch(run):
    Path("sites.csv").write_text("name,source,observed,forecast,capacity,draws,tune\nn,wind.csv,made,told,100,20,50\n")
    assert json.loads(run("batch sites.csv --out all --workers 1 --json"))["n"]["status"] == "fitted"
    assert bw.load("all/n.nc").model == bw.Model()


@pytest.mark.slow
def test_reproduce(run, real_data):
    assert json.loads(run("reproduce --no-bayesian --draws 20 --tune 20 --chains 2 --paths 40 --seed 1 -o out --json"))
    assert Path("out/README.md").is_file()
