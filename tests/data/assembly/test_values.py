"""Sums, capacity, units, and what is clipped or suspected."""

import json

import numpy as np
import pandas as pd
import pytest
from tables import frame_read, notes, table

import bayes_windsde as bw
from bayes_windsde.data.describe import describe

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


def test_values_are_clipped_or_removed_and_reported_once():
    frame = table()
    frame.loc[[3, 4, 5, 9], "actual"] = [-4, 1020, 5000, -999]
    with pytest.warns(bw.WindSDEWarning, match="below zero") as caught:
        data = bw.Segments.from_frame(frame, capacity=1000)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    np.testing.assert_array_equal(data.observed[0, [3, 4, 5, 9]], [0, 1, np.nan, np.nan])
    assert (notes(data, "clipped"), notes(data, "missing"), notes(data, "bridged")) == ([1, 1], [1, 1], [2])


def test_selected_series_are_summed_and_a_missing_part_stays_missing():
    farms = [("on", "a"), ("on", "b"), ("off", "c")]
    long = pd.concat([table().assign(kind=k, farm=f, size=1000) for k, f in farms], ignore_index=True)
    long.loc[3, "actual"] = np.nan
    long.loc[5, "actual"] = 1300  # impossible for one farm, though not for two
    data = frame_read(long.drop(49 + 7), capacity="size", where="kind=On")
    assert (data.observed[0, 0], data.capacity[0, 0]) == (0.4, 2000)
    assert np.flatnonzero(np.isnan(data.observed[0])).tolist() == [3, 5, 7]
    assert frame_read(long, capacity="size", where={"farm": ["a", "c"]}).capacity[0, 0] == 2000
    with pytest.raises(bw.DataError, match=r'several series.*--where.*"a", "b", "c"'):
        frame_read(long)


def test_capacity_by_date_is_saved_without_its_file(tmp_path):
    sheet = tmp_path / "sizes.csv"
    sheet.write_text("Month,North,South\nDec-2020,900,1\nJan-2021,1000,1\nFeb-2021,2000,1\n")
    frame = table("2021-01-31")
    data = frame_read(frame, capacity=f"{sheet}:North")
    assert data.capacity[:, 0].tolist() == [1000, 2000]
    options = json.loads(json.dumps(data.reading.options))
    assert options["capacity"] == {"2021-01-01 00:00": 1000, "2021-02-01 00:00": 2000}
    np.testing.assert_array_equal(frame_read(frame, **options).forecast, data.forecast)
    series = pd.Series([1000, 2000], pd.to_datetime(["2021-01-01", "2021-02-01"]))
    np.testing.assert_array_equal(frame_read(frame, capacity=series).forecast, data.forecast)
    with pytest.raises(bw.DataError, match=r'"North", "South".*--capacity'):
        frame_read(frame, capacity=sheet)


def test_units_are_converted_where_they_are_stated():
    frame = table(periods=97, freq="15min")
    frame = frame.assign(actual=frame["actual"] / 4, forecast=frame["forecast"] * 1000)
    data = frame_read(frame.rename(columns={"actual": "actual [MWh]", "forecast": "forecast_kw"}), capacity="1 GW")
    assert (data.unit, data.capacity[0, 0]) == ("MWh", 250)
    np.testing.assert_allclose([data.observed[0, 0], data.forecast[0, 0]], [0.4, 0.45])


def test_suspects_are_named_and_kept():
    frame = table(periods=73)
    frame.loc[3:9, "actual"] = 333
    frame.loc[52:58, "actual"] -= 350
    data = frame_read(frame)
    texts = [note["text"] for note in describe(data)["notes"] if note["kind"] == "suspect"]
    assert len(data) == 3
    assert "frozen" in texts[0] and "2021-01-13" in texts[0]
    assert "under the forecast" in texts[1] and "2021-01-15" in texts[1]
