"""Intervals: where they start, how long they last, and the energy in them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from tables import by_time, frame_read, table

import bayes_windsde as bw
from bayes_windsde.data.assembly.alignment import better_lag
from bayes_windsde.data.assembly.intervals import lengths

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


@pytest.mark.parametrize("sizes", [(3600, 900), (900, 3600), (3600, 900, 3600), (1800, 300), (3600, 1800, 900)])
@pytest.mark.parametrize("ends", [False, True])
def test_lengths_follow_each_change_and_no_gap(sizes, ends):
    true = np.concatenate([np.full(2 * 86_400 // size, size) for size in sizes])
    stamps = np.cumsum(true) - (0 if ends else true)
    near_change = np.convolve(np.diff(true, prepend=true[0]) != 0, np.ones(5), "same") > 0
    kept = (np.random.default_rng(0).random(len(true)) > 0.1) | near_change
    np.testing.assert_array_equal(lengths(stamps[kept], ends), true[kept])


def test_many_gaps_are_no_change_of_interval():
    stamps = 900 * np.flatnonzero(np.random.default_rng(0).random(35_000) > 0.25)
    assert set(lengths(stamps)) == {900}


def energy():
    """400 MW throughout, measured by the hour and then by the quarter, and forecast by the hour."""
    frame = pd.concat([table(periods=48), table("2021-01-15", 96, "15min")], ignore_index=True)[["time"]]
    hourly = np.where(frame["time"].dt.minute == 0, 400.0, np.nan)
    return frame.assign(**{"actual MWh": np.where(frame.index < 48, 400.0, 100.0), "forecast MWh": hourly})


@pytest.mark.parametrize("capacity", ["1 GW", 1000, "size MW", "size MWh"])
def test_energy_becomes_power_where_the_interval_changes(capacity):
    frame = energy()
    data = frame_read(frame.assign(**{"size MW": 1000.0, "size MWh": frame["actual MWh"] * 2.5}), capacity=capacity)
    assert (data.unit, set(data.capacity.ravel())) == ("MW", {1000})
    np.testing.assert_allclose(by_time(data).stack().dropna(), 400)
    assert "changes from 1 h to 15 min at 2021-01-15 00:00" in " ".join(repr(data).split())


def test_the_unit_keyword_says_that_values_are_energy_and_a_capacity_in_energy_is_refused():
    data = frame_read(energy().set_axis(["time", "actual", "forecast"], axis=1), unit="MWh")
    np.testing.assert_allclose(by_time(data).stack().dropna(), 400)
    with pytest.raises(bw.DataError, match="as a power, in MW"):
        frame_read(energy(), capacity="1000 MWh")


@pytest.mark.parametrize(
    ("header", "stamps", "first"),
    [
        ("Interval End", None, (402, 451)),
        ("Interval End", "start", (400, 450)),
        ("time", "end", (402, 451)),
        ("time", "observed=end", (402, 450)),
        ("Interval End", {"observed": "start"}, (400, 451)),
        ("weekend time", None, (400, 450)),
    ],
)
def test_the_keyword_overrides_the_name_and_is_saved(header, stamps, first):
    frame = table().rename(columns={"time": header})
    data = frame_read(frame, stamps=stamps)
    assert tuple(by_time(data).loc["2021-01-13 00:00"]) == pytest.approx(first)
    np.testing.assert_array_equal(frame_read(frame, **data.reading.options).observed, data.observed)
    assert ("the end of each interval" in " ".join(repr(data).split())) == (first != (400, 450))


def test_the_real_series_raise_no_alarm_and_a_moved_one_does(real_data):
    frame = pd.read_parquet(real_data / "sites/caiso.parquet")
    assert "clearly better" not in repr(bw.Segments.from_frame(frame))
    for hours in (1, -1, 5):
        moved = bw.Segments.from_frame(frame.assign(observed=frame["observed"].shift(hours)))
        assert f"moved {abs(hours)} h {'earlier' if hours > 0 else 'later'}" in " ".join(repr(moved).split())


def test_three_days_are_enough_to_show_a_clear_shift():
    files = sorted((Path(__file__).parents[1] / "cases").glob("label_*.csv"))
    assert "clearly better" not in repr(bw.read(files, capacity=1000))
    assert "clearly better" in repr(bw.read(files, capacity=1000, stamps="start"))


@pytest.mark.parametrize("form", ["{0:%H:%M} - {1:%H:%M}", "{0:%H}-{1:%H}", "{0:%H:%M}~{1:%H:%M}"])
@pytest.mark.parametrize("edge", [0, 1])
def test_a_stamp_beside_a_range_is_the_end_that_it_equals(form, edge):
    frame, hour = table(), pd.Timedelta("1h")
    frame = frame.assign(slot=[form.format(t, t + hour) for t in frame["time"]], time=frame["time"] + edge * hour)
    assert tuple(by_time(frame_read(frame)).loc["2021-01-13 00:00"]) == pytest.approx((400, 450))


def test_stretches_of_real_farms_seldom_raise_the_alarm_and_moved_ones_do(real_data):
    def alarms(data, days, hours=0):
        observed = np.roll(data.observed[:, :-1], hours)
        starts = range(0, len(data) - days + 1, days // 2)
        return [better_lag(observed[i : i + days], data.forecast[i : i + days, :-1], 3600) is not None for i in starts]

    farms = bw.read_sites(real_data / "sites/farms.parquet")
    for days in (30, 60, 120, 240):
        assert np.mean([alarms(data, days) for data in farms.values()]) <= 0.05
    assert np.mean([alarms(data, 120, hours=5) for data in farms.values()]) >= 0.8
    frame = pd.read_parquet(real_data / "sites/farms.parquet")
    for name in ("farm3", "farm4"):
        rows = frame[frame["site"] == name][: 120 * 24]
        assert "clearly better" not in " ".join(note.text for note in bw.Segments.from_frame(rows).reading.notes)
