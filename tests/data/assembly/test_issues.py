"""Which issue of the forecast each segment takes."""

import numpy as np
import pandas as pd
import pytest
from tables import frame_read, saved, table

import bayes_windsde as bw
from bayes_windsde.data.reader import read_to_predict

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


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


@pytest.mark.parametrize("name", ["Last Updated", "evaluated_at", "LASTCHANGED"])
def test_a_time_of_update_is_the_issue_only_where_reports_overlap(name):
    data = frame_read(runs(48).rename(columns={"issued": name}))
    assert (list(data.start.day), data.reading.options["issued"]) == ([14, 15, 16, 17], name)
    np.testing.assert_allclose(data.forecast[:3, 0], [0.413, 0.423, 0.433])
    once = table().assign(**{name: lambda frame: frame["time"] - pd.Timedelta("2h")})
    assert frame_read(once[[name, "time", "forecast"]]).forecast[0, 0] == 0.45


@pytest.mark.parametrize(
    "form",
    [
        "r.%Y%m%d.%H%M%S",
        "r_%Y-%m-%dT%H-%M",
        "00013028_%Y%m%d%H%M%S_0000000459",
        "%d.%m.%Y %H%M",
        "r%Y%m%d",
        "%Y%m%d_%HZ",
    ],
)
def test_issue_times_from_file_names(tmp_path, form):
    for issue, rows in runs(48).groupby("issued"):
        saved(rows.drop(columns="issued"), tmp_path / f"{issue:{form}}.csv")
    data = bw.read(tmp_path / "*.csv", capacity=1000, issued="filename", tz="UTC")
    np.testing.assert_allclose(data.forecast[:3, 0], [0.413, 0.423, 0.433])


def test_a_file_name_without_one_time_is_refused(tmp_path):
    for name in ("wind.csv", "2021-01-13_2021-01-14.csv", "20210113_20210114.csv"):
        with pytest.raises(bw.DataError, match="does not hold one date and time"):
            bw.read(saved(table(), tmp_path / name), capacity=1000, issued="filename")


def test_a_later_report_corrects_a_measurement():
    frame = runs(48)
    frame.loc[(frame["issued"].dt.day == 14) & (frame["time"] == "2021-01-14 12:00"), "actual"] = 777
    data = frame_read(frame)
    assert data.observed[1, 1] == 0.777
    assert "1 measurement that a later issue corrects" in repr(data)


def test_every_forecast_value_is_used_or_counted():
    frame = runs(48, lead="-3h")
    data = frame_read(frame, day_start=0)
    counts = [note.count for note in data.reading.notes if "forecast value" in note.text]
    shared = (data.forecast[:-1, -1] == data.forecast[1:, 0]).sum()
    assert np.isfinite(data.forecast).sum() - shared + sum(counts) == len(frame)


def test_series_with_their_own_times_of_issue_are_summed():
    frames = [
        table().assign(area=a, issued=lambda f, m=m: f["time"] + pd.Timedelta(minutes=m))
        for a, m in [("N", -9), ("S", 2)]
    ]
    data = frame_read(pd.concat(frames), where={"area": ["N", "S"]}, capacity=2000)
    np.testing.assert_allclose(data.forecast[0] * 1000, table()["forecast"][:25])
    assert "49 forecast values issued after their own time" in repr(data)


def daily(late):
    """Four days, each issued at 08:45 on the day before, or on the day itself if it is `late`."""
    frame = table(periods=96)
    day = frame["time"].dt.floor("D")
    return frame, day - pd.Timedelta("15h15min") + pd.to_timedelta(day.dt.day.isin(late).astype(int), "D")


SPELLED = {
    "text": lambda times: times.dt.strftime("%d.%m.%Y %H:%M"),
    "serial": lambda times: (times - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D"),
    "unix": lambda times: (times - pd.Timestamp(0)) // pd.Timedelta("1s"),
    "digits": lambda times: times.dt.strftime("%Y%m%d%H%M").astype(int),
}


@pytest.mark.parametrize("spelling", SPELLED)
@pytest.mark.parametrize("name", ["issued", "x"])
def test_a_late_issue_is_noticed_whatever_its_name_and_spelling(name, spelling):
    frame, issued = daily(late=[15])
    data = frame_read(frame.assign(**{name: SPELLED[spelling](issued)}), tz="UTC", day_start=0)
    assert (list(data.start.day), data.reading.options["issued"]) == ([13, 14, 16], name)


def test_timely_issues_under_another_name_count_once_there_is_a_deadline():
    frame, issued = daily(late=[])
    assert 'issued="x"' in repr(frame_read(frame.assign(x=issued)))
    assert frame_read(frame.assign(x=issued), deadline="10:00").reading.options["issued"] == "x"
    with pytest.warns(bw.WindSDEWarning, match="most were issued after"):
        frame_read(frame.assign(x=issued + pd.Timedelta("1D")))


@pytest.mark.parametrize("hours", [0, 1, -8, 10])
def test_the_date_of_a_row_is_no_issue_time(hours):
    frame = table(periods=96)
    day = (frame["time"] + pd.Timedelta(hours=hours)).dt.floor("D")
    frame = frame.assign(day=day.dt.date.astype(str), opening=day - pd.Timedelta(hours=hours), month="2021-01")
    assert "behaves like" not in repr(frame_read(frame, time="time", deadline="10:00"))
