"""Times and numbers as people write them."""

import numpy as np
import pandas as pd
import pytest
from tables import frame_read, table

import bayes_windsde as bw

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


def test_hour_numbers_and_settlement_periods():
    frame = table("2021-10-30", 146, "30min", "Europe/London")
    day = frame.pop("time").dt.strftime("%Y-%m-%d")
    frame = frame.assign(date=day, period=day.groupby(day).cumcount() + 1)
    data = frame_read(frame, tz="Europe/London")
    np.testing.assert_allclose(data.forecast[1] * 1000, frame["forecast"][48:97])
    with pytest.raises(bw.DataError, match="--tz"):
        frame_read(frame)


def test_a_column_for_each_field_of_the_time():
    frame = table()
    time = frame.pop("time").dt
    data = frame_read(frame.assign(Year=time.year, Month=time.month, Day=time.day, Hour=time.hour))
    assert (data.start[1], data.forecast[1, 0]) == (pd.Timestamp("2021-01-14"), 0.474)


def test_thousands_points_beside_plain_hundreds(tmp_path):
    (tmp_path / "wind.csv").write_text("Zeit;Prognose\n01.02.2021 00:00;987\n01.02.2021 01:00;1.020\n")
    assert bw.read(tmp_path / "wind.csv", capacity=2000).forecast[0, :2].tolist() == [0.4935, 0.51]


def test_midnight_written_as_24():
    frame = table("2021-01-13 01:00", 48)
    before = frame["time"] - pd.Timedelta("1h")
    frame["time"] = before.dt.strftime("%m/%d/%Y ") + (before.dt.hour + 1).map("{:02}:00".format)
    assert frame_read(frame).forecast[1, 0] == 0.473
