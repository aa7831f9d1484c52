"""Small tables for the tests of reading."""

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
