"""Small tables for the tests of reading."""

import ast
import re

import numpy as np
import pandas as pd

import bayes_windsde as bw
from bayes_windsde.data.describe import describe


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


def by_time(data):
    """The measurements and the forecast in the input's unit, by UTC time. Times with no zone count as UTC."""
    start = data.start.tz_localize("UTC") if data.start.tz is None else data.start.tz_convert("UTC")
    points = data.forecast.shape[1]
    times = start.repeat(points) + np.tile(np.arange(points), len(data)) * data.step
    values = {name: (getattr(data, name) * data.capacity).ravel() for name in ("observed", "forecast")}
    return pd.DataFrame(values, times).groupby(level=0).last().dropna(how="all")


def offered(message):
    """The first keyword that a message gives with a value, as Python would take it."""
    name, value, flag = re.search(r'\b(\w+)=("[^"]*"|\{.*?\}|True|False|\d+) \(--([\w-]+)', str(message)).groups()
    assert flag == name.replace("_", "-")
    return {name: ast.literal_eval(value)}
