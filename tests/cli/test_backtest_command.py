import json

import numpy as np
import pandas as pd
import pytest

import bayes_windsde as bw
from bayes_windsde.cli.options import ModelFlags

pytestmark = pytest.mark.filterwarnings("default::bayes_windsde.WindSDEWarning")

QUICK = ["--example", "--warmup", "50D", "--refit", "5D", "--paths", 200, "--seed", 1]


@pytest.mark.parametrize(
    ("flags", "model"),
    [
        ({}, bw.LatentModel()),
        ({"prior": ["memory=Gamma(4, 1)"]}, bw.LatentModel(priors={"memory": "Gamma(4, 1)"})),
        ({"calibrated": True}, bw.Model.calibrated()),
        ({"initial": False}, bw.Model(initial=False)),
        ({"model": "calibrated", "epsilon": 0.05}, bw.Model.calibrated(epsilon=0.05)),
    ],
)
def test_the_model_is_latent_unless_the_flags_say_otherwise(flags, model):
    assert ModelFlags(**flags).chosen("latent") == model


def test_the_command_gives_the_librarys_backtest(run, example):
    more = [
        "--model",
        "paper",
        "--notice",
        "6h",
        "--levels",
        "0.8",
        "--out",
        "bands.csv",
        "--scenarios",
        "paths.parquet",
    ]
    result = json.loads(run("backtest", *QUICK, *more, "--json").out)
    tested = bw.backtest(bw.Model(), example, "50D", "5D", "6h", 200, random_seed=1, progressbar=False)
    assert result["scores"]["crps"]["model"] == pytest.approx(tested.score().table.loc["crps", "model"])
    bands, paths = pd.read_csv("bands.csv"), pd.read_parquet("paths.parquet").filter(like="path_")
    np.testing.assert_allclose(bands["upper_80"], paths.quantile(0.9, axis=1), rtol=1e-6)
    short = bands["observed"] < np.minimum(paths.quantile(0.2, axis=1), bands["forecast"])
    assert result["reserve_exceeded"]["80%"]["up"] == pytest.approx(short.mean(), abs=0.01)


@pytest.mark.slow
def test_full_sampling_and_the_printed_account(run):
    output = run("backtest", *QUICK, "--model", "paper", "--given", "6h", "--sample", "--draws", 20, "--tune", 20)
    assert output.err.count("Sampling") == 2
    assert "from a measurement in 10 of them" in output.out
    assert "How often the reserve was exceeded" in output.out
