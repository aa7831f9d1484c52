"""Each morning's segment holds what was known at its deadline, and nothing else."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tables import saved

import bayes_windsde as bw
from bayes_windsde.data.grids import grids, lead_days
from bayes_windsde.data.reader import read_to_predict

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")
BERLIN = {"tz": "Europe/Berlin", "capacity": 1000}


def tables(first, days=6, seed=0, gaps=0.0):
    """Runs every 6 hours, 72 hours long, whose values are all different."""
    rng, hour = np.random.default_rng(seed), pd.Timedelta("1h")
    issues = pd.date_range(first, periods=4 * days, freq="6h", tz="UTC").repeat(72)
    runs = pd.DataFrame({"issued": issues, "time": issues + hour * np.resize(np.arange(1, 73), len(issues))})
    runs["forecast"] = rng.uniform(100, 900, len(runs))
    times = pd.date_range(first, periods=24 * days, freq="h", tz="UTC")
    return runs[rng.random(len(runs)) >= gaps], pd.DataFrame(
        {"time": times, "actual": rng.uniform(100, 900, len(times))}
    )


def newest(runs, deadline, times):
    timely = runs[runs["issued"] <= deadline].sort_values("issued").drop_duplicates("time", keep="last")
    return timely.set_index("time").reindex(times)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    first=st.sampled_from(["2024-03-27", "2024-10-23", "2024-06-01"]),
    hour=st.integers(0, 23),
    days=st.integers(1, 2),
    seed=st.integers(0, 99),
)
def test_each_value_is_from_the_newest_timely_run_that_has_one(first, hour, days, seed):
    runs, meter = tables(first, seed=seed, gaps=0.02)
    data = bw.Segments.from_frame([runs, meter], deadline=hour, length=f"{days}D", **BERLIN)
    assert (data.start.hour == 0).all() and len(set(data.start.date)) == len(data) >= 5
    for i, start in enumerate(data.start):
        wall = start.tz_localize(None)
        due = (wall - pd.Timedelta(hours=24 - hour)).tz_localize("Europe/Berlin", True, "shift_forward")
        times = pd.date_range(start, (wall + pd.Timedelta(days=days)).tz_localize("Europe/Berlin"), freq="h")
        expected = newest(runs, due, times[: 24 * days + 1].tz_convert("UTC"))
        assert data.deadline[i] == due
        np.testing.assert_allclose(data.forecast[i, : len(expected)] * 1000, expected["forecast"])
        np.testing.assert_array_equal(data.issued[i, : len(expected)], expected["issued"].dt.tz_localize(None))


@pytest.mark.parametrize("moment", ["2024-10-26 10:00", "2024-10-27 10:00", "2024-10-28 10:00"])
def test_as_of_gives_the_backtests_segment_from_whole_files_and_from_cut_ones(moment):
    runs, meter = tables("2024-10-23", 8)
    meter["capacity"] = np.where(meter["time"] < "2024-10-28 20:00Z", 1000, 1100)
    now, options = (
        pd.Timestamp(moment, tz="Europe/Berlin"),
        {"tz": "Europe/Berlin", "deadline": "10:00", "length": "2D"},
    )
    whole = bw.Segments.from_frame([runs, meter], **options)
    then = whole[whole.deadline <= now]
    cut = [runs[runs["issued"] <= now], meter[meter["time"] < now]]
    for frames, as_of in (([runs, meter], moment), (cut, moment), (cut, None)):
        morning = bw.Segments.from_frame(frames, as_of=as_of, **options)
        assert morning.start.equals(then.start) and morning.deadline[-1] == now
        assert np.isnan(morning.observed[-1]).all()
        np.testing.assert_array_equal(morning.issued, then.issued)
        for name in ("forecast", "capacity"):
            np.testing.assert_allclose(getattr(morning, name), getattr(then, name), rtol=1e-12)
        known = ~np.isnan(morning.observed)
        np.testing.assert_allclose(morning.observed[known], then.observed[known], rtol=1e-12)
        assert known[-2].sum() == (now - morning.start[-2]) / pd.Timedelta("1h")


@pytest.mark.parametrize(("as_of", "run"), [("05:00", "00:00"), ("09:30", "06:00"), ("23:00", "06:00")])
def test_a_job_that_runs_early_or_late_gets_the_same_day(as_of, run):
    data = bw.Segments.from_frame(tables("2024-06-01"), capacity=1000, deadline="10:00", as_of=f"2024-06-04 {as_of}")
    assert data.start[-1] == pd.Timestamp("2024-06-05", tz="UTC")
    assert (data.issued[-1] == np.datetime64(f"2024-06-04T{run}")).all()


@pytest.mark.parametrize(("day_start", "notice"), [("06:00", "20h"), ("23:00", "13h"), ("10:00", "24h")])
def test_a_day_starts_at_the_first_day_start_after_its_deadline(day_start, notice):
    data = bw.Segments.from_frame(tables("2024-06-01"), capacity=1000, deadline="10:00", day_start=day_start)
    assert (data.start - data.deadline == pd.Timedelta(notice)).all() and (data.deadline.hour == 10).all()


def test_a_day_without_a_timely_run_has_no_forecast_and_says_so():
    runs, meter = tables("2024-06-01", 10)
    runs = runs[~runs["issued"].between("2024-06-02 00:00Z", "2024-06-05 10:00Z")]
    with pytest.warns(bw.WindSDEWarning, match="no forecast from a run issued by the deadline.*2024-06-05, 2024-06-06"):
        data = bw.Segments.from_frame([runs, meter], capacity=1000, deadline="10:00")
    assert np.isnan(data["2024-06-05":"2024-06-06"].forecast).all() and np.isfinite(data["2024-06-07"].forecast).all()
    morning = bw.Segments.from_frame([runs, meter], capacity=1000, deadline="10:00", as_of="2024-06-05 10:00")
    assert morning.start[-1].day == 6 and np.isnan(morning.forecast[-1]).all()


def test_runs_too_short_for_the_second_day_are_pointed_out():
    runs, meter = tables("2024-06-01")
    with pytest.warns(bw.WindSDEWarning, match="reach only 18 h into a segment of 48 h"):
        short = runs[runs["time"] - runs["issued"] <= "36h"]
        bw.Segments.from_frame([short, meter], capacity=1000, deadline="10:00", length="2D")


def test_the_morning_of_a_long_day_is_one_segment_of_25_hours(tmp_path):
    files = [saved(frame, tmp_path / f"{i}.csv") for i, frame in enumerate(tables("2024-10-23"))]
    data = read_to_predict(files, deadline="10:00", as_of="2024-10-26 10:00", length="2D", **BERLIN)
    assert np.isfinite(data.forecast[-1]).sum() == 50 and np.isfinite(data.forecast[0]).sum() == 49
    assert np.bincount(lead_days(data)[-1]).tolist() == [0, 25, 25]


def test_later_runs_do_not_decide_whether_an_earlier_one_is_held():
    runs = tables("2024-06-01")[0]
    quarters = pd.concat(runs.assign(time=runs["time"] + pd.Timedelta(minutes=m)) for m in (0, 15, 30, 45))
    later = (quarters["issued"] > "2024-06-03 10:00Z").to_numpy()
    spoilt = quarters.assign(forecast=quarters["forecast"] + later * np.random.default_rng(1).random(len(later)))
    one, two = (bw.Segments.from_frame(frame, capacity=1000, deadline="10:00")[:3] for frame in (quarters, spoilt))
    np.testing.assert_array_equal(one.forecast, two.forecast)
    assert (np.diff(one.forecast[0]) != 0).all()


def test_selection_keeps_every_grid_in_step():
    data = bw.Segments.from_frame(tables("2024-06-01"), capacity=1000, deadline="10:00")
    part = data[[3, 1]]
    assert part.deadline.equals(data.deadline[[3, 1]])
    for key, grid in grids(data).items():
        np.testing.assert_array_equal(grids(part)[key], grid[[3, 1]])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"deadline": "25:00"}, r'not a time of day. Give it as deadline="10:00"'),
        ({"as_of": "01/05/2024"}, r'not a moment. Give it as as_of="2024-05-01 10:00"'),
        ({"as_of": "2023-01-01"}, "no forecast had been issued by"),
        ({"provider_quantiles": {10: "p10"}}, "level between 0 and 1"),
        ({"forecast_derated": True}, "available"),
    ],
)
def test_bad_keywords_name_the_remedy(options, words):
    with pytest.raises(bw.DataError, match=words):
        bw.Segments.from_frame(tables("2024-06-01", 3), capacity=1000, **options)
