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


def test_whole_stamps_that_run_to_24_are_pointed_out():
    frame = table(periods=24).assign(time=[f"2021-01-13 {hour:02}:00" for hour in range(1, 25)])
    with pytest.warns(bw.WindSDEWarning, match='run to 24:00.*stamps="end"'):
        frame_read(frame)


@pytest.mark.parametrize(
    "columns",
    [
        {"hour": [1, 2, 25, *range(3, 25)]},
        {"hour": ["01", "02", "02X", *range(3, 25)]},
        {"hour": ["1", "2", "2*", *range(3, 25)]},
        {"hour": [1, 2, 2, *range(3, 25)], "DSTFlag": ["N", "N", "Y"] + ["N"] * 22},
        {"hour": ["0:00", "1A:00", "1B:00", *(f"{hour}:00" for hour in range(2, 24))]},
    ],
    ids=lambda columns: str(columns["hour"][2]),
)
def test_a_mark_places_the_repeated_hour(columns):
    frame = pd.DataFrame({"date": "2023-11-05", **columns, "forecast": 400.0 + np.arange(25)}).astype({"hour": str})
    if columns["hour"][2] != 25:
        frame = frame.iloc[[0, 2, 1, *range(3, 25)]]
    np.testing.assert_allclose(frame_read(frame, tz="America/Chicago").forecast[0] * 1000, 400 + np.arange(25))


@pytest.mark.parametrize("count", [8, 12, 72, 480, 1440])
def test_a_day_may_have_any_number_of_periods(count):
    frame = table(periods=2 * count, freq=pd.Timedelta("1D") / count)
    data = frame_read(frame.assign(date=frame.pop("time").dt.date.astype(str), period=frame.index % count + 1))
    np.testing.assert_allclose(data.forecast[:, :-1].ravel() * 1000, frame["forecast"])


def test_a_date_on_its_first_row_only():
    frame = table(periods=48)
    time = frame.pop("time").dt
    frame = frame.assign(date=time.strftime("%d.%m.%Y").where(time.hour == 0, ""), hour=time.hour + 1)
    np.testing.assert_allclose(frame_read(frame).forecast[:, :-1].ravel() * 1000, frame["forecast"])


@pytest.mark.parametrize(
    ("name", "utc"),
    [
        ("GMTIntervalEnd", True),
        ("DATETIMEUTC", True),
        ("Minutes5UTC", True),
        ("Dutch time", False),
        ("mgmt time", False),
    ],
)
def test_utc_joined_to_other_words(name, utc):
    data = frame_read(table().rename(columns={"time": name}), tz="Etc/GMT-1", stamps="start")
    assert data.forecast[0, int(utc)] == 0.45
