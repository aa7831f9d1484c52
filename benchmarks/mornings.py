"""Bands from what was known at the deadline, and several days' energy. Name sections to run only those."""

import resource
import sys
import time
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from boosted import hourly
from common import DATA, table
from joblib import Parallel, delayed
from judging import backtest, judge, ratio, with_summary
from series import SERIES

import bayes_windsde as bw
from bayes_windsde.data.grids import lead_days

RUNS = DATA / "runs"
VENDOR = [RUNS / "vendor_forecasts.parquet", RUNS / "vendor_measured.parquet"]
ELIA = [RUNS / "elia_forecasts.parquet", RUNS / "elia_measured.parquet"]
read = partial(bw.read, length="2D")
SITES = {
    "Vendor (simulated runs), 10:00": partial(read, VENDOR, capacity=100, deadline="10:00"),
    "Elia, 12:00": partial(read, ELIA, tz="Europe/Brussels", deadline="12:00"),
    **{
        f"GEFCom2012 {farm}, {due}": partial(read, RUNS / "gefcom2012.parquet", where={"site": farm}, deadline=due)
        for due in ("10:00", "12:00")
        for farm in ("wf1", "wf2", "wf3")
    },
}


def two_days(name, model):
    data = SITES[name]()
    # GEFCom2012's power curve was fitted on 2009.
    warmup = "183D" if "GEFCom" in name else "90D"
    found = judge(backtest(data, model, warmup=warmup))
    days, notice = lead_days(found.data)[:, hourly(data)], data.start[0] - data.deadline[0]
    blind = judge(backtest(replace(data, issued=None, deadline=None), model, warmup=warmup, notice=notice))
    covers = [
        np.nanmean(found.inside[days == day]) if np.isfinite(found.inside[days == day]).any() else np.nan
        for day in (1, 2)
    ]
    return name, model, *(f"{x:.3f}".replace("nan", "no run") for x in (*covers, ratio(found.crps, blind.crps)))


def deadlines():
    jobs = [(name, model) for model in ("latent", "calibrated") for name in SITES]
    rows = Parallel(-1)(delayed(two_days)(*job) for job in jobs)
    columns = [
        "Runs and deadline",
        "Model",
        "90% covers tomorrow",
        "The day after",
        "CRPS over that without lead times",
    ]
    table("Two days from one deadline", columns, rows)


def in_threes(data):
    """Every three neighbouring days as one segment, where none is missing."""
    rows = np.flatnonzero((data.start[2:] - data.start[:-2]) == pd.Timedelta("2D"))
    rows = rows[(data.start[rows] - data.start[0]).round("D").days % 3 == 0]

    def joined(grid):
        return None if grid is None else np.hstack([grid[rows, :-1], grid[rows + 1, :-1], grid[rows + 2]])

    grids = {name: joined(getattr(data, name)) for name in ("observed", "forecast", "capacity")}
    return replace(data[rows], **grids, issued=None)


def energy_cover(scenarios, days):
    """Of the sum over each stretch of so many neighbouring segments."""
    data = scenarios.data
    there = ~np.isnan(data.observed + data.forecast)[:, :-1]
    sums = np.array([day[:-1][own].sum(axis=0) for day, own in zip(scenarios.ensemble.days(), there, strict=True)])
    measured = np.where(there, data.observed[:, :-1], 0).sum(axis=1)
    firsts = np.flatnonzero(data.start[days - 1 :] - data.start[: len(data) - days + 1] < pd.Timedelta(days=days - 0.5))
    paths, y = (sum(values[firsts + k] for k in range(days)) for values in (sums, measured))
    low, high = np.quantile(paths, [0.05, 0.95], axis=1)
    return np.mean((low <= y) & (y <= high))


def energy_of(name):
    data = SERIES[name]()
    daily = backtest(data)
    return name, energy_cover(daily, 1), energy_cover(daily, 3), energy_cover(backtest(in_threes(data)), 1)


def energy():
    rows = with_summary(Parallel(-1)(delayed(energy_of)(name) for name in SERIES), *[np.mean] * 3)
    table("Inside the 90% band of energy", ["Series", "One day", "Three segments of a day", "One of three days"], rows)


def many_runs(hours_apart):
    """A year of runs of 72 hours at 15 minutes, read and backtested. Processor seconds, and the peak in GB."""
    meter = pd.read_parquet(ELIA[1], columns=["time", "observed"])
    issues = np.arange(0, len(meter) - 289, 4 * hours_apart).repeat(288)
    targets, rng = issues + np.resize(np.arange(1, 289), len(issues)), np.random.default_rng(1)
    errors = rng.normal(0, 60, len(issues)).reshape(-1, 288).cumsum(axis=1).ravel()
    power = np.clip(meter["observed"].ffill().to_numpy()[targets] + errors, 0, 5500)
    runs = pd.DataFrame(
        {"issued": meter["time"].array[issues], "time": meter["time"].array[targets], "forecast": power}
    )
    started = time.process_time()
    backtest(bw.Segments.from_frame([runs, meter], capacity=5500, deadline="10:00", length="2D")).to_frame()
    return len(runs), time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def growth():
    _, few, many = map(many_runs, (24, 10, 1))  # the first compiles
    rows = [(f"{rows:,}", f"{seconds / few[1]:.2f}", f"{peak:.2f}") for rows, seconds, peak in (few, many)]
    table("A year's backtest from runs", ["Rows of runs", "Time, over the first", "Peak memory, GB"], rows)


if __name__ == "__main__":
    for section in sys.argv[1:] or ["growth", "deadlines", "energy"]:
        globals()[section]()
