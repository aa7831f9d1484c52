from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from ensembles import Written, farm

import bayes_windsde as bw
from bayes_windsde.data.reader import read_to_predict

PATHS = 101


def written(data, seed=0):
    values = np.random.default_rng(seed).random((*data.forecast.shape, PATHS))
    return bw.Scenarios(Written(data, values, data))


def days(first, count=3, step="1h", tz="Europe/Berlin", folder=None):
    """Whole local days, read for bands if there is a folder to write them to."""
    last = pd.Timestamp(first) + pd.Timedelta(days=count)
    times = pd.date_range(first, last, freq=step, tz=tz, inclusive="left")
    frame = pd.DataFrame({"time": times, "forecast": 50 + 20 * np.sin(np.arange(len(times)) / 5)})
    if folder is None:
        return bw.Segments.from_frame(frame, capacity=100, tz=tz)
    frame.to_csv(folder / "forecast.csv", index=False)
    return read_to_predict(folder / "forecast.csv", capacity=100, tz=tz)


def table_of(scenarios):
    """Every path in MW, by time; of two segments the later."""
    data = scenarios.data
    parts = [
        pd.DataFrame(100 * day, pd.date_range(start, periods=len(day), freq=data.step)).dropna()
        for start, day in zip(data.start, scenarios.paths.values, strict=True)
    ]
    return pd.concat(parts).groupby(level=0).last()


@pytest.mark.parametrize(
    ("first", "hours"), [("2024-06-01", [24, 24, 24]), ("2024-03-30", [24, 23, 24]), ("2024-10-26", [24, 25, 24])]
)
def test_a_days_energy_is_the_sum_of_its_hourly_means(first, hours):
    scenarios = written(days(first))
    energy, table = scenarios.energy(), table_of(scenarios)
    assert energy["hours"].values.tolist() == hours
    np.testing.assert_allclose(energy, table.groupby(table.index.date).sum())
    assert written(scenarios.data[1]).energy()["hours"].item() == hours[1]
    assert scenarios.reduce(5).loss.loc["energy_mean", "full"] == pytest.approx(energy.mean().item())


@pytest.mark.parametrize("first", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("period", ["15min", "1h", "1D"])
def test_a_bid_is_a_quantile_of_the_periods_energy_on_the_local_clock(first, period, tmp_path):
    scenarios = written(days(first, step="15min", folder=tmp_path))
    energy = table_of(scenarios).resample(period).sum() / 4
    assert scenarios.energy()["hours"].sum() == len(table_of(scenarios)) / 4
    bid = scenarios.bid(surplus=4, shortfall=9, period=period)
    assert bid.index.tolist() == energy.index.tolist()
    np.testing.assert_allclose(bid, energy.quantile(4 / 13, axis=1))


def test_no_other_bid_costs_less_over_weighted_paths():
    few = written(days("2024-06-01", 1)).reduce(7)
    surplus = pd.Series(np.arange(24.0), few.to_frame().index)
    energy, bid = table_of(few).to_numpy(), few.bid(surplus, 9).to_numpy()

    def cost(offer):
        miss = energy - np.reshape(offer, (-1, 1))
        return np.maximum(surplus.to_numpy()[:, None] * miss, -9 * miss) @ few.weights

    assert (cost(bid) <= np.min([cost(offer) for offer in np.linspace(0, 100, 401)], axis=0) + 1e-9).all()


def test_costs_may_be_finer_or_coarser_than_the_periods():
    scenarios = written(days("2024-10-26"))
    hours = scenarios.to_frame().index
    daily = pd.Series([1.0, 2.0, 3.0], scenarios.data.start)
    quarters = pd.date_range(hours[0], periods=4 * len(hours), freq="15min").tz_convert("UTC")
    fine = pd.Series(np.tile([0, 8, 2, 6], len(hours)), quarters)
    pd.testing.assert_series_equal(scenarios.bid(daily, fine), scenarios.bid(daily.reindex(hours, method="ffill"), 4))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda cost: {"surplus": cost.iloc[:-1]}, "no cost for the period from 2024-06-01 23:00"),
        (lambda cost: {"surplus": cost.drop(cost.index[5])}, "no cost for the period from 2024-06-01 05:00"),
        (lambda cost: {"shortfall": -cost}, "clip"),
        (lambda cost: {"surplus": cost.tz_localize(None)}, "time zone"),
        (lambda cost: {"surplus": cost.tolist()}, "indexed by time"),
        (lambda cost: {"surplus": -1}, "0 or more"),
        (lambda cost: {"period": "15min"}, "finer step"),
        (lambda cost: {"period": "5h"}, "evenly"),
    ],
)
def test_bad_bids_name_the_remedy(change, words):
    scenarios = written(days("2024-06-01", 1))
    with pytest.raises(bw.WindSDEError, match=words):
        scenarios.bid(**{"surplus": 1, "shortfall": 1} | change(pd.Series(1.0, scenarios.to_frame().index)))


def test_a_period_with_part_of_a_forecast_gets_no_bid():
    data = days("2024-06-01", 1, "15min")
    with pytest.warns(bw.WindSDEWarning, match="1 period .* 01:00"):
        bid = written(replace(data, forecast=np.where(np.arange(97) == 6, np.nan, data.forecast))).bid(1, 1)
    assert np.flatnonzero(bid.isna()).tolist() == [1] and len(bid) == 24


def test_overlapping_segments_have_one_row_for_each_time_and_lead_day_and_the_newest_bids():
    data = days("2024-06-01")
    wide = {name: np.full((3, 49), value) for name, value in (("observed", np.nan), ("forecast", 0.5))}
    wide |= {"capacity": np.full((3, 49), 100.0), "available": np.full((3, 49), 0.8)}
    scenarios = written(replace(data, **wide, deadline=data.start - pd.Timedelta("14h")))
    frame = scenarios.to_frame()
    assert not frame.set_index("lead_day", append=True).index.has_duplicates
    assert frame.groupby("segment").size().tolist() == [48, 48, 49] and (frame["ceiling"] == 80).all()
    assert scenarios.energy()["hours"].values.tolist() == [48] * 3
    np.testing.assert_allclose(scenarios.bid(1, 1), table_of(scenarios).median(axis=1)[:-1])
    reserve = scenarios.reserve(0.9)
    np.testing.assert_allclose(reserve["up"], np.maximum(40 - scenarios.quantiles(0.1)["q10"], 0))


def test_instants_are_joined_by_lines_and_a_portfolio_bids_its_total():
    a, b = farm(1), farm(2)
    power = 100 * (a.values + b.values)
    bid = bw.PortfolioScenarios({"a": a, "b": b}).bid(1, 3)
    np.testing.assert_allclose(bid, np.quantile((power[:, 1:] + power[:, :-1]) / 2, 0.25, axis=-1).ravel())
    bare = bw.Scenarios(Written(replace(a.data, start=None), a.values, a.train)).bid(1, 3, "12h")
    np.testing.assert_allclose(bare[2].iloc[1], np.quantile(np.trapezoid(100 * a.values[2, 12:], axis=0), 0.25))
