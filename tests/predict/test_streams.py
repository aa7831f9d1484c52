"""A day's paths belong to that day and that fit."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import bayes_windsde as bw


@pytest.fixture(params=["model", "baseline"])
def predict(request, example):
    def run(data, train=example[20:], seed=1):
        scenarios = bw.Model().simulate(train, data, theta0=2, alpha=0.05, delta=0.5, paths=1000, random_seed=seed)
        return scenarios if request.param == "model" else scenarios.baseline

    return run


def correlation(one, other):
    return abs(np.corrcoef(one.energy().values[0], other.energy().values[-1])[0, 1])


def test_one_seed_gives_other_days_and_sites_independent_paths(example, predict):
    assert correlation(predict(example[0]), predict(example[1])) < 0.1
    assert correlation(predict(example[0]), predict(replace(example[1], start=example.start[:1]))) < 0.1
    assert correlation(predict(example[0]), predict(example[0], train=example[30:])) < 0.1
    twice = predict(bw.Segments.from_arrays(None, example.forecast[[0, 0]]))
    assert correlation(twice, twice) < 0.1


def test_a_day_has_the_same_paths_in_any_company(example, predict):
    alone = predict(example[3]).paths.values[0]
    np.testing.assert_array_equal(predict(example[[5, 1, 3]]).paths.values[2], alone)
    np.testing.assert_array_equal(predict(replace(example[3], observed=np.full((1, 145), np.nan))).paths[0], alone)


def test_used_scenarios_can_be_pickled_and_take_any_seed(example, predict):
    scenarios = predict(example[:2], seed=2**80)
    bands = scenarios.bands()
    assert pickle.loads(pickle.dumps(scenarios)).bands().equals(bands)
