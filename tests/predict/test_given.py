"""No measurement from after `given` reaches the scenarios, however the days were cut."""

import numpy as np
import pandas as pd
import pytest
from tables import saved, table

import bayes_windsde as bw
from bayes_windsde.data.reader import read_to_predict
from bayes_windsde.predict.given import known_points

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


def to_predict(frame, tmp_path, **options):
    return read_to_predict(saved(frame, tmp_path / "next.csv"), capacity=1000, **options)


def used(data, given):
    """The time of the last measurement that each segment continues from."""
    known = known_points(data, given)
    return [start + point * data.step for start, point in zip(data.start, known, strict=True) if point >= 0]


@pytest.mark.parametrize("options", [{"tz": "Europe/Berlin"}, {}, {"issued": "made"}], ids=str)
@pytest.mark.parametrize("given", ["0h", "30min", "6h"])
def test_the_25th_hour_belongs_to_its_day(tmp_path, options, given):
    frame = table("2021-10-31", 100, "15min", "Europe/Berlin")
    if "issued" in options:
        frame["made"] = frame["time"][0]
    data = to_predict(frame, tmp_path, **options)
    assert len(data) == 2
    assert used(data, given) == [frame["time"][0] + pd.Timedelta(given)]
    with pytest.raises(bw.ModelError, match="no measurement to continue from"):
        known_points(data[-1], given)


def test_a_day_whose_forecast_begins_late_counts_from_its_start(tmp_path):
    data = to_predict(table("2021-01-13 04:00", 44), tmp_path)
    assert used(data, "6h") == [pd.Timestamp("2021-01-13 06:00"), pd.Timestamp("2021-01-14 06:00")]
    assert used(data, "2h") == [pd.Timestamp("2021-01-14 02:00")]


def test_a_measurement_that_may_be_from_the_second_pass_is_not_used_for_the_first(tmp_path):
    data = to_predict(table("2021-10-31", 24), tmp_path, tz="Europe/Berlin")
    assert data.forecast[0, 2] == 0.452
    assert used(data, "2h") == [pd.Timestamp("2021-10-31 01:00", tz="Europe/Berlin")]


def test_later_measurements_change_no_path(tmp_path, fit):
    frame = table("2021-10-31", 150, "10min", "Europe/Berlin")
    other = frame.assign(actual=frame["actual"].where(frame.index <= 36, frame["actual"] + 300))
    first, second = (
        fit.predict(to_predict(one, tmp_path, tz="Europe/Berlin"), 50, random_seed=1, given="6h").paths
        for one in (frame, other)
    )
    np.testing.assert_array_equal(first, second)
