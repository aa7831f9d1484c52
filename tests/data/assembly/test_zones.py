"""Clock changes and offsets."""

import numpy as np
import pytest
from tables import frame_read, notes, table

import bayes_windsde as bw

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


def test_an_autumn_hour_given_once_is_left_out_and_a_spring_hour_given_is_dropped():
    autumn = frame_read(table("2021-10-31", 24), tz="Europe/Berlin")
    np.testing.assert_allclose(autumn.forecast[0, :5], [0.45, 0.451, np.nan, np.nan, 0.453])
    spring = frame_read(table("2021-03-28", 25), tz="Europe/Berlin")
    np.testing.assert_allclose(spring.forecast[0, [1, 2, 23, 24]], [0.451, 0.453, 0.474, np.nan])
    assert notes(spring, "dropped") == [1]


def test_without_a_zone_a_clock_change_is_never_passed_over():
    def local(day):
        return table(day, tz="Europe/Berlin").assign(time=lambda frame: frame["time"].dt.tz_localize(None))

    with pytest.raises(bw.DataError, match=r"row 2 .* row 3 .*clocks go back.*--tz"):
        frame_read(local("2021-10-31"))
    with pytest.warns(bw.WindSDEWarning, match="clocks go forward.*--tz"):
        frame_read(local("2021-03-28"))


def test_days_follow_stated_offsets_or_a_named_zone():
    frame = table("2021-03-27", 72, tz="Europe/Berlin")
    assert list(frame_read(frame).start.hour) == [0, 0, 0]
    assert list(frame_read(frame.astype({"time": str})).start.hour) == [23, 23, 22]
    utc = table().rename(columns={"time": "HourUTC"})
    assert frame_read(utc, tz="Europe/Copenhagen").forecast[1, 0] == 0.473
