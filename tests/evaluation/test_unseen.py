from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayes_windsde as bw
from bayes_windsde.evaluation.unseen import in_common, seen

pytestmark = pytest.mark.filterwarnings("ignore:the data frame")


def days(first="2024-03-25", count=10, zone=None, **options):
    times = pd.date_range(first, periods=24 * count + 1, freq="h", tz=zone)
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.uniform(0.3, 0.7, (len(times), 2)), times, ["actual", "forecast"])
    return bw.Segments.from_frame(frame, **options)


@pytest.mark.parametrize("zone", [None, "Europe/Dublin"])
def test_neighbours_of_training_days_are_unseen_even_at_a_clock_change(zone):
    data = days(zone=zone)
    assert seen(data, data.split()[0]).tolist() == [i % 2 == 1 for i in range(len(data))]


def test_another_day_start_or_zone_does_not_hide_training_days():
    train = days()[3:5]
    shifted = days(day_start="13:00")
    assert shifted.start[seen(shifted, train)].day.tolist() == [27, 28, 29]
    zoned = days(zone="Asia/Tokyo")
    assert zoned.start[seen(zoned, train)].day.tolist() == [28, 29]


def test_scores_on_training_days_come_with_a_warning(example):
    scenarios = bw.Model(initial=False).simulate(example[1::2], example[:4], theta0=2, alpha=0.05, paths=20)
    with pytest.warns(bw.WindSDEWarning, match="trained on 2 of these"):
        scenarios.score()


def test_providers_with_different_gaps_are_ranked_on_what_they_share():
    whole = days()
    forecast = whole.forecast.copy()
    forecast[5, 3:6] = np.nan
    with pytest.warns(bw.WindSDEWarning, match="(1 segment|3 points) left out"):
        shared = in_common({"whole": whole, "gappy": replace(whole, forecast=forecast)[1:]})
    assert "3 points left out" in repr(shared["whole"])
    model, train = bw.Model(initial=False), days("2023-01-01")
    scores = {name: model.simulate(train, d, theta0=2, alpha=0.05, paths=20).score() for name, d in shared.items()}
    assert set(bw.rank(scores).index) == {"whole", "gappy"}
    assert len(scores["whole"].pit) == 9 * 25 - 3
    with pytest.raises(bw.DataError, match="no segment in common"):
        in_common({"this year": whole, "last year": train})
