"""`diagnostics` checks a fit's own paths against its history."""

from dataclasses import replace

import numpy as np
import pytest

import bayes_windsde as bw
from bayes_windsde.inference.model import bind
from bayes_windsde.inference.predictor import Predictor
from bayes_windsde.inference.realism import path_warnings

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


def told(data, model=None, **changes):
    values = {"theta0": 2, "alpha": 0.05, "delta": 0.5} | changes
    draws = {name: np.array([value], float) for name, value in values.items()}
    return " ".join(path_warnings(Predictor(bind(model or bw.Model(), data), draws)))


def test_the_true_model_gets_a_clean_bill(example):
    assert told(example) == ""


def test_rough_and_smooth_paths_are_told(example):
    assert "too rough" in told(example, alpha=0.1) and "LatentModel" in told(example, alpha=0.1)
    assert "too smooth" in told(example, alpha=0.025)


def test_jumps_that_only_the_history_has(example):
    observed = example.observed.copy()
    observed[:, 70] /= 3
    assert "ramps that the paths lack" in told(replace(example, observed=observed))


@pytest.mark.parametrize(("bound", "name"), [(0, "zero"), (1, "capacity")])
def test_time_on_a_bound(example, bound, name):
    observed = example.observed.copy()
    observed[:3] = bound
    assert f"stands at {name} for 5.0% of the time" in told(replace(example, observed=observed))


def test_jumps_that_a_plant_never_makes(real_data):
    data = bw.read(real_data / "sites/plant.parquet", where={"site": "plant317"})[:180]
    model = bw.Model.calibrated()
    assert "ramps that the history lacks" in told(data, model, **model.map(data).params)
