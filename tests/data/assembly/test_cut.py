"""The grid, and where segments start and end."""

import warnings

import numpy as np
import pandas as pd
import pytest
from tables import frame_read, notes, saved, table

import bayes_windsde as bw
from bayes_windsde.data.reader import read_to_predict

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


def test_a_clean_table_gives_no_warning_and_days_share_their_ends():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        data = frame_read(table().set_index("time"))
    assert data.observed.shape == (2, 25)
    assert data.forecast[0, -1] == data.forecast[1, 0] == 0.474
    assert data.step == pd.Timedelta("1h")


def test_day_start_and_length():
    data = frame_read(table(), day_start="06:00", length="12h")
    assert list(data.start.hour) == [18, 6, 18, 6, 18]
    assert data.forecast[1, 0] == 0.456
    assert np.isnan(data.forecast[0, :6]).all()


def test_missing_rows_are_never_invented():
    data = frame_read(table().drop([5, 6, 7]))
    assert np.flatnonzero(np.isnan(data.observed[0])).tolist() == [5, 6, 7]
    assert np.flatnonzero(np.isnan(data.forecast[0])).tolist() == [5, 6, 7]


def test_a_mistyped_year_costs_one_row():
    frame = table(periods=2881, freq="min")
    frame.loc[100, "time"] += pd.DateOffset(years=90)
    data = frame_read(frame)
    assert data.observed.shape == (2, 1441)
    assert "2111-01-13" in repr(data)


@pytest.mark.parametrize("layout", ["blank", "held", "files"])
def test_an_hourly_forecast_is_joined_by_lines(tmp_path, layout):
    frame = table(periods=97, freq="15min")
    hourly = 400 + 10.0 * (np.arange(25) ** 2 % 7)
    frame["forecast"] = np.repeat(hourly, 4)[:97]
    if layout == "blank":
        frame.loc[frame.index % 4 > 0, "forecast"] = np.nan
    source = [saved(frame, tmp_path / "both.csv")]
    if layout == "files":
        source = [
            saved(frame[["time", "forecast"]][::4], tmp_path / "a.csv", sep=";", decimal=","),
            saved(frame[["time", "actual"]].rename(columns={"time": "Datum"}), tmp_path / "b.csv"),
        ]
    data = bw.read(source, capacity=1000)
    np.testing.assert_allclose(data.forecast[0] * 1000, np.interp(np.arange(97) / 4, np.arange(25), hourly))
    assert notes(data, "interpolated") == [72]


def test_a_forecast_whose_step_changes_is_followed():
    frame = table(periods=193, freq="15min")
    frame["forecast"] = 300.0 + frame.index
    frame.loc[(frame.index < 96) & (frame.index % 4 > 0), "forecast"] = np.nan
    np.testing.assert_allclose(frame_read(frame).forecast[0] * 1000, 300 + np.arange(97))


@pytest.mark.parametrize("exclude", ["2021-01-14", ["2021-01-14..2021-01-14"], pd.Timestamp("2021-01-14"), "cut"])
def test_days_can_be_excluded(exclude):
    frame = table(periods=73).assign(cut=lambda frame: frame.index == 24)
    assert list(frame_read(frame, exclude=exclude).start.day) == [13, 15]


def test_prediction_starts_a_partial_day_at_its_first_row(tmp_path):
    path = saved(table("2021-01-13 20:00", 7).drop(columns="actual"), tmp_path / "next.csv")
    data = read_to_predict(path, observed="actual", exclude="cut", capacity=1000)
    assert list(data.start.hour) == [20, 0]
    assert (~np.isnan(data.forecast)).sum(axis=1).tolist() == [5, 3]
    assert np.isnan(data.observed).all()
