"""Runs that give a lead time in place of one of their two times."""

import json

import numpy as np
import pandas as pd
import pytest
from tables import by_time, frame_read, offered, saved, table

import bayes_windsde as bw
from bayes_windsde.data.reader import read_to_predict

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


def runs(first="2021-01-13 12:00", tz=None, freq="h"):
    """Three daily runs, from 12 to 59 hours ahead."""
    leads = pd.timedelta_range("12h", "59h", freq=freq)
    frame = pd.DataFrame(
        {"issued": pd.date_range(first, periods=3, freq="D", tz=tz).repeat(len(leads)), "lead": np.tile(leads, 3)}
    )
    return frame.assign(time=frame["issued"] + frame["lead"], forecast=300.0 + np.arange(len(frame)))


def hours(frame):
    return frame["lead"] / pd.Timedelta("1h")


def assert_alike(data, frame, **keywords):
    plain = frame_read(frame[["issued", "time", "forecast"]], **keywords)
    pd.testing.assert_frame_equal(by_time(data), by_time(plain))


SPELLINGS = {
    "horizon": hours,
    "hour": hours,
    "step": hours,
    "leadTimeMinutes": lambda frame: hours(frame) * 60,
    "lead_s": lambda frame: hours(frame) * 3600,
    "step (30min)": lambda frame: hours(frame) * 2,
    "delta": lambda frame: frame["lead"],
    "offset": lambda frame: frame["lead"].map(pd.Timedelta.isoformat),
    "Lead time": lambda frame: hours(frame).map(lambda h: f"{h // 1:.0f}:{h % 1 * 60:02.0f}"),
    "ahead": lambda frame: hours(frame).map("+{:g}h".format),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_lead_time_is_recognised_and_settled(tmp_path, name):
    frame = runs(freq="30min")
    path = saved(frame[["issued", "forecast"]].assign(**{name: SPELLINGS[name](frame)}), tmp_path / "runs.csv")
    data = bw.read(path, capacity=1000)
    assert_alike(data, frame)
    assert data.reading.options["lead"] == name
    assert_alike(bw.read(path, **json.loads(json.dumps(data.reading.options))), frame)


@pytest.mark.parametrize("first", ["2021-03-26 12:00", "2021-10-29 12:00"])
@pytest.mark.parametrize("written", ["typed", "local", "offset"])
def test_lead_times_are_elapsed_time_across_a_clock_change(first, written):
    frame, keywords = runs(first, "Europe/Berlin"), {"tz": "Europe/Berlin", "day_start": 0}
    issued = {"typed": frame["issued"], "local": frame["issued"].dt.tz_localize(None)}
    own = frame[["lead", "forecast"]].assign(issued=issued.get(written, frame["issued"].astype(str)))
    assert_alike(frame_read(own, **keywords), frame, **keywords)


def test_the_issue_time_may_be_in_the_names_of_the_files(tmp_path):
    frame = runs()
    for issue, rows in frame.groupby("issued"):
        saved(rows[["forecast"]].assign(horizon=hours(rows)), tmp_path / f"run_{issue:%Y%m%d%H}.csv")
    with pytest.raises(bw.DataError, match="no issue time") as caught:
        bw.read(tmp_path / "*.csv", capacity=1000)
    assert_alike(bw.read(tmp_path / "*.csv", capacity=1000, **offered(caught.value)), frame, day_start=0)
    dated = next(tmp_path.glob("*.csv")).rename(tmp_path / "run_20210113.csv")
    with pytest.raises(bw.DataError, match="does not hold one date and time"):
        bw.read(dated, capacity=1000, issued="filename")


@pytest.mark.parametrize("stated", ["issued", "time"])
def test_the_spacing_tells_an_issue_time_from_a_target_time(stated):
    frame = runs()
    own = pd.DataFrame({"date": frame[stated], "horizon": hours(frame), "forecast": frame["forecast"]})
    data = frame_read(own)
    assert_alike(data, frame)
    assert_alike(frame_read(own, **data.reading.options), frame)


@pytest.mark.parametrize(("stamp", "lead"), [("model_run", "k"), ("base_time", "period"), ("date", "forecast_hour")])
def test_a_count_within_each_run_is_no_period_of_a_day(stamp, lead):
    frame = runs().assign(lead=lambda f: f["lead"] - pd.Timedelta("11h"), time=lambda f: f["issued"] + f["lead"])
    assert_alike(frame_read(frame[["forecast"]].assign(**{stamp: frame["issued"], lead: hours(frame)})), frame)


@pytest.mark.parametrize("heading", ["h{:g}", "+{:g}h", "lead_{:g}"])
def test_one_row_a_run(heading):
    frame = runs()
    wide = frame.assign(lead=hours(frame)).pivot(index="issued", columns="lead", values="forecast")
    assert_alike(frame_read(wide.rename(columns=heading.format)), frame)


def test_issue_times_that_are_numbers():
    frame = runs()
    own = frame[["forecast"]].assign(date=frame["issued"].dt.strftime("%Y%m%d%H").astype(int), hors=hours(frame))
    assert_alike(frame_read(own), frame)


@pytest.mark.parametrize(
    "columns",
    [
        {"issued": "2021-01-13 00:00", "lead": np.arange(96, 192) * 15},
        {"date": "2021-01-13", "hour": np.arange(24, 48)},
    ],
    ids=["minutes", "hours beyond a day"],
)
def test_a_doubtful_lead_time_is_asked_about(columns):
    own = pd.DataFrame(columns).assign(forecast=400.0)
    with pytest.raises(bw.DataError) as caught:
        frame_read(own)
    data = frame_read(own, **offered(caught.value))
    assert (list(data.start.day), data.step * len(own)) == ([14], pd.Timedelta("24h"))


def test_the_next_download_needs_no_measurements(tmp_path):
    frame = runs()
    own = frame[["forecast"]].assign(issue_time=frame["issued"], k=hours(frame))
    meter = saved(table("2021-01-14")[["time", "actual"]], tmp_path / "meter.csv")
    data = bw.read([saved(own, tmp_path / "runs.csv"), meter], capacity=1000, lead="k")
    assert data.observed[0, 0] == 0.4
    latest = read_to_predict(saved(own[-48:], tmp_path / "next.csv"), **data.reading.options)
    assert (latest.start[0], latest.forecast[0, 0]) == (pd.Timestamp("2021-01-16"), 0.396)


def test_a_forecast_an_hour_ahead_is_no_lead_time():
    data = frame_read(table().rename(columns={"forecast": "hours ahead"}), forecast="hours ahead")
    assert (data.forecast[0, 0], "lead" in data.reading.options) == (0.45, False)
