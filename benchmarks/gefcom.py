"""GEFCom2014 by its own rules: for each month, 99 quantiles from all earlier measurements and that month's weather."""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from common import DATA, table
from inputs import WEATHER, gefcom2014
from joblib import Parallel, delayed

import bayes_windsde as bw
from bayes_windsde.backtesting.refits import refitted
from bayes_windsde.data.known import as_of
from bayes_windsde.evaluation.quantiles import of_sorted
from bayes_windsde.evaluation.rules import pinball

LEVELS, TASKS, PATHS = np.arange(1, 100) / 100, range(4, 16), 2000
SOLAR_WEATHER = ["tcc", "ssrd", "tclw", "rh"]


def losses(frame, months, **keywords):
    """The mean pinball loss in each month, which is given by its first and last hour."""
    data, found = bw.Segments.from_frame(frame, observed="observed", **keywords), []
    for first, last in months:
        month = data[(data.start > first - pd.Timedelta("1D")) & (data.start <= last)]
        fit, blind = refitted(bw.LatentModel(), data, first, 1, None), np.full_like(month.observed, np.nan)
        # Reading learned the sun from the month's own measurements, which entrants did not have.
        sun = None if month.sun is None else 0 * month.sun
        asked = replace(month, observed=blind, sun=sun)
        paths = fit.predict(asked, PATHS, random_seed=1, history=as_of(data, first), notice="0h")
        q = np.hstack([of_sorted(np.sort(day[:-1]), LEVELS) for day in paths.ensemble.days()])
        hours = month.start.repeat(24) + pd.to_timedelta(np.resize(np.arange(24), 24 * len(month)), "h")
        found.append(np.nanmean(pinball(month.observed[:, :-1].ravel(), q, LEVELS)[(hours >= first) & (hours <= last)]))
    return found


def months_of(frame, tasks=TASKS):
    return [tuple(frame.loc[frame["task"] == task, "time"].agg(["min", "max"])) for task in tasks]


def wind_farm(name):
    frame = gefcom2014(name)
    return losses(frame, months_of(frame), forecast="boosted", **WEATHER)


def solar_plant(name):
    frame = pd.read_parquet(DATA / "competitions/gefcom2014_solar.parquet", filters=[("site", "==", name)])
    return losses(frame, months_of(frame), forecast="forecast", weather=SOLAR_WEATHER, solar=True)


def show(track, ours):
    board = pd.read_csv(DATA / "competitions/gefcom2014_leaderboard.csv").query("track == @track")
    names = [f"Rank {rank:.0f}".replace("Rank nan", "The organisers' benchmark") for rank in board["rank"]]
    rows = sorted([(np.mean(ours), "LatentModel"), *zip(board["mean"], names, strict=True)])
    table(f"GEFCom2014 {track}", ["Entrant", "Mean pinball loss"], [(name, f"{loss:.5f}") for loss, name in rows])


def wind():
    show("wind", Parallel(-1)(delayed(wind_farm)(f"farm{k}") for k in range(1, 11)))


def solar():
    show("solar", Parallel(-1)(delayed(solar_plant)(f"plant{k}") for k in (1, 2, 3)))


if __name__ == "__main__":
    for section in sys.argv[1:] or ["wind", "solar"]:
        globals()[section]()
