"""Commands written for the second release keep working. These tests never change."""

import io
import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayes_windsde as bw
from bayes_windsde.cli import main

HERE = Path(__file__).parent
FLAGS = json.loads((HERE / "surface_2.json").read_text())["flags"]
EXPECTED = json.loads((HERE.parent / "saved/format_2_paths.json").read_text())
COLUMNS = "--time t --observed made --forecast told --capacity 100 --unit MW --tz Europe/Berlin"
RUNS = f"runs.csv {COLUMNS} --issued run"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("runs.csv", "runs.nc", "portfolio.nc"):
        shutil.copy(HERE.parent / f"saved/format_2_{name}", name)
    north = pd.read_csv("runs.csv").drop_duplicates("t", keep="last").drop(columns="run").assign(farm="north")
    other = north.assign(farm="a/b <1>", made=north["made"].to_numpy()[::-1], told=north["told"].to_numpy()[::-1])
    pd.concat([north, other]).to_csv("farms.csv", index=False)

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
    result = json.loads(run(f"inspect farms.csv {COLUMNS} --by farm --stamps start --json"))
    assert set(result["sites"]) == {"north", "a/b <1>"}


@pytest.mark.slow
def test_fit(run):
    sizes = "--draws 10 --tune 30 --chains 1 --seed 1"
    result = json.loads(run(f"fit {RUNS} --model latent --prior 'memory=Gamma(4, 1)' {sizes} --json"))
    assert result["process"] == "latent" and bw.load(result["file"]).model == bw.LatentModel({"memory": "Gamma(4, 1)"})


def test_predict(run):
    common = f"predict runs.nc {RUNS} --last 1 --paths 40 --seed 1"
    bands = pd.read_csv(io.StringIO(run(f"{common} --levels 0.8 --reserve 0.9")))
    assert list(bands)[-5:] == ["median", "lower_80", "upper_80", "reserve_up_90", "reserve_down_90"]
    np.testing.assert_allclose(bands["median"], EXPECTED["command"], rtol=0, atol=2e-3)
    run(f"{common} --history runs.csv --notice 2h --scenarios paths.csv --reduce 3 -o bands.csv")
    assert pd.read_csv("paths.csv").filter(like="weight").iloc[0].sum() == pytest.approx(1)


def test_predict_a_portfolio(run):
    run(f"predict portfolio.nc farms.csv {COLUMNS} --by farm --last 1 --paths 40 --seed 1 -o a.csv --daily b.csv")
    for table in map(pd.read_csv, ("a.csv", "b.csv")):
        assert set(table["scope"]) == {"site", "total"} and set(table["site"].dropna()) == {"north", "a/b <1>"}


def test_backtest(run):
    plan = "--warmup 18D --refit 30D --notice 12h --given 3h --levels 0.9 --paths 40 --seed 1 --cores 1"
    result = json.loads(run(f"backtest {RUNS} --model paper {plan} -o bands.csv --scenarios paths.nc --json"))
    assert {"model", "warmup", "refit", "notice", "random_seed", "files"} <= set(result)
    assert pd.read_csv("bands.csv")["segment"].nunique() == 5 and Path("paths.nc").is_file()
