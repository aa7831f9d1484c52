"""What `read` makes of each kind of table, and what it says about it."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import bayes_windsde as bw
from bayes_windsde.data.describe import describe
from bayes_windsde.data.reader import read_to_predict, source_files

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


def table(start="2021-01-13", periods=49, freq="h", tz=None):
    k = np.arange(periods)
    times = pd.date_range(start, periods=periods, freq=freq, tz=tz)
    return pd.DataFrame({"time": times, "actual": 400.0 + k % 50 + k % 3, "forecast": 450.0 + k % 100})


def frame_read(frame, **options):
    return bw.Segments.from_frame(frame, **{"capacity": 1000} | options)


def notes(data, kind):
    return [note["count"] for note in describe(data)["notes"] if note["kind"] == kind]


def saved(frame, path, **how):
    frame.to_csv(path, index=False, **how)
    return path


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


def test_values_are_clipped_or_removed_and_reported_once():
    frame = table()
    frame.loc[[3, 4, 5, 9], "actual"] = [-4, 1020, 5000, -999]
    with pytest.warns(bw.WindSDEWarning, match="below zero") as caught:
        data = frame_read(frame)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    np.testing.assert_array_equal(data.observed[0, [3, 4, 5, 9]], [0, 1, np.nan, np.nan])
    assert (notes(data, "clipped"), notes(data, "missing"), notes(data, "bridged")) == ([1, 1], [2], [2])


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


@pytest.mark.parametrize(
    "options", [{}, {"observed": "MW", "forecast": "MW"}, {"observed": "Hoch*:MW", "forecast": "Prog*"}]
)
def test_files_with_one_header_are_told_apart_by_name(tmp_path, options):
    for name, column in (("Hochrechnung_2021.csv", "actual"), ("Prognose_2021.csv", "forecast")):
        saved(table()[["time", column]].rename(columns={column: "MW"}), tmp_path / name)
    data = bw.read(tmp_path / "*.csv", capacity=1000, **options)
    assert (data.observed[0, 0], data.forecast[0, 0]) == (0.4, 0.45)
    assert read_to_predict(tmp_path / "Prog*", **data.reading.options).forecast[0, 0] == 0.45


@pytest.mark.parametrize("options", [{}, {"observed": "actual", "forecast": "forecast:value"}])
def test_a_label_may_say_which_rows_are_the_forecast(options):
    long = table().melt("time").assign(capacity=1000)
    data = bw.Segments.from_frame(long, **options)
    assert (data.observed[0, 0], data.forecast[0, 0]) == (0.4, 0.45)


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


def runs(hours, every="24h", lead="0h"):
    issues = pd.date_range("2021-01-13 11:00", "2021-01-15 11:00", freq=every)
    frames = [
        table(issue + pd.Timedelta(lead), hours).assign(issued=issue, forecast=400.0 + 10 * i + np.arange(hours))
        for i, issue in enumerate(issues)
    ]
    return pd.concat(frames).assign(actual=lambda frame: 400.0 + frame["time"].dt.hour)


def test_each_segment_takes_one_of_the_overlapping_issues(tmp_path):
    data = frame_read(runs(48))
    assert list(data.start.hour) == [11, 11, 11]
    np.testing.assert_allclose(data.forecast[1] * 1000, 410 + np.arange(25))
    assert list(frame_read(runs(48, lead="13h")).start.hour) == [0, 0, 0]
    np.testing.assert_allclose(frame_read(runs(48, "6h")).forecast[:, 0], [0.4, 0.44, 0.48])
    # The issue of 23:00 is the newest that is known at midnight.
    np.testing.assert_allclose(frame_read(runs(48, "6h"), day_start=0).forecast[:2, 0], [0.421, 0.461])
    bands = read_to_predict(saved(runs(48), tmp_path / "runs.csv"), capacity=1000)
    assert np.nanmax(bands.forecast[-1]) == 0.467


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


def test_an_export_with_no_rows_is_counted_and_bars_in_a_label_are_no_separator(tmp_path):
    saved(table().assign(area="BZN|DE"), tmp_path / "january.csv")
    saved(table()[:0], tmp_path / "february.csv")
    with pytest.warns(bw.WindSDEWarning, match="1 file with no rows"):
        assert len(bw.read(tmp_path / "*.csv", capacity=1000)) == 2


def test_thousands_points_beside_plain_hundreds(tmp_path):
    (tmp_path / "wind.csv").write_text("Zeit;Prognose\n01.02.2021 00:00;987\n01.02.2021 01:00;1.020\n")
    assert bw.read(tmp_path / "wind.csv", capacity=2000).forecast[0, :2].tolist() == [0.4935, 0.51]


def test_midnight_written_as_24():
    frame = table("2021-01-13 01:00", 48)
    before = frame["time"] - pd.Timedelta("1h")
    frame["time"] = before.dt.strftime("%m/%d/%Y ") + (before.dt.hour + 1).map("{:02}:00".format)
    assert frame_read(frame).forecast[1, 0] == 0.473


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


@pytest.mark.parametrize("exclude", ["2021-01-14", ["2021-01-14..2021-01-14"], pd.Timestamp("2021-01-14"), "cut"])
def test_days_can_be_excluded(exclude):
    frame = table(periods=73).assign(cut=lambda frame: frame.index == 24)
    assert list(frame_read(frame, exclude=exclude).start.day) == [13, 15]


def test_suspects_are_named_and_kept():
    frame = table(periods=73)
    frame.loc[3:9, "actual"] = 333
    frame.loc[52:58, "actual"] -= 350
    data = frame_read(frame)
    texts = [note["text"] for note in describe(data)["notes"] if note["kind"] == "suspect"]
    assert len(data) == 3
    assert "frozen" in texts[0] and "2021-01-13" in texts[0]
    assert "under the forecast" in texts[1] and "2021-01-15" in texts[1]


def test_prediction_starts_a_partial_day_at_its_first_row(tmp_path):
    path = saved(table("2021-01-13 20:00", 7).drop(columns="actual"), tmp_path / "next.csv")
    data = read_to_predict(path, observed="actual", exclude="cut", capacity=1000)
    assert list(data.start.hour) == [20, 0]
    assert (~np.isnan(data.forecast)).sum(axis=1).tolist() == [5, 3]
    assert np.isnan(data.observed).all()


def test_source_files(tmp_path):
    for name in ("b.csv", "a [1].csv"):
        (tmp_path / name).touch()
    found = source_files([tmp_path / "a [1].csv", str(tmp_path / "*.csv")])
    assert [path.name for path in found] == ["a [1].csv", "b.csv"]
