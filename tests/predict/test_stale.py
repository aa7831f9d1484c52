"""Stale input is told from a long forecast, a test split and a meter that reports once a day."""

from dataclasses import replace

import numpy as np
import pytest
from mornings import Plant, day

import bayes_windsde as bw
from bayes_windsde.predict.stale import already_measured, stale_inputs

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


@pytest.mark.parametrize("keys", [{"deadline": "10:00", "as_of": day(30)}, {"deadline": "10:00"}, {"day_start": 0}])
@pytest.mark.parametrize(
    ("runs", "meter", "expected"),
    [(day(30), day(30, 0), []), (day(30), day(26), ["meter's feed"]), (day(28, 0), day(30), ["forecast feed"])],
)
def test_which_feed_is_dead(tmp_path, keys, runs, meter, expected):
    plant = Plant(tmp_path)
    plant.write(runs, meter)
    data = bw.read(plant.files, capacity=50, **keys)
    found = stale_inputs(data, None) or already_measured(data[-1])
    assert len(found) == len(expected) and all(words in text for words, text in zip(expected, found, strict=True))


def test_ordinary_uses_are_silent(example):
    train, test = example.split()
    blank = replace(example, observed=np.full_like(example.observed, np.nan))
    uses = [(test, None), (test, train), (blank, None), (blank[30:], example[:30]), (blank[-1], example[:-2])]
    assert [stale_inputs(data, history) for data, history in uses] == [[]] * len(uses)
    assert "meter's feed" in stale_inputs(blank[-1], example[:-5])[0]
