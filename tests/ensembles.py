"""Ensembles of paths that a test writes down, so that it knows the answer."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import bayes_windsde as bw
from bayes_windsde.evaluation.unseen import seen
from bayes_windsde.predict.baseline import Baseline
from bayes_windsde.predict.ensemble import Ensemble, Simulated
from bayes_windsde.predict.request import Request


class Written(Ensemble):
    """`values` is (segments, points, paths)."""

    def __init__(self, data, values, train, known=-1):
        self.data, self.values, self.train, self.count, self.seed = data, values, train, values.shape[-1], 1
        self.known = np.broadcast_to(known, len(data))

    def day(self, i):
        day = np.where(np.isnan(self.data.forecast[i, :, None]), np.nan, self.values[i])
        day[: self.known[i] + 1] = self.data.observed[i, : self.known[i] + 1, None]
        return day

    def baseline(self):
        return Simulated(Baseline(self.train), Request(self.data, self.count, 1, self.known, None, pd.Timedelta(0)))

    def training(self, i):
        return self.train

    def trained(self):
        return seen(self.data, self.train)


def weather(seed, days, paths, points=25):
    """Standard normal (days, points, paths), with a correlation of 0.9 from one hour to the next."""
    lags = np.abs(np.subtract.outer(np.arange(points), np.arange(points)))
    return np.linalg.cholesky(0.9**lags) @ np.random.default_rng(seed).standard_normal((days, points, paths))


def farm(seed=1, days=3, paths=200, capacity=100.0, first="2024-06-01", tz=None, unit="MW"):
    """An hourly farm whose measurements are one more path. Farms share half their variance."""

    def made(days, paths, first, stream, tz):
        forecast = np.tile(0.5 + 0.3 * np.sin(np.arange(25) * np.pi / 12 + seed), (days, 1))
        noise = (weather([stream, 0], days, paths + 1) + weather([stream, seed], days, paths + 1)) / np.sqrt(2)
        values = expit(logit(forecast)[..., None] + 0.7 * noise)
        size = None if capacity is None else np.broadcast_to(capacity, forecast.shape[1:]) * np.ones((days, 1))
        start = pd.date_range(first, periods=days, freq="D", tz=tz)
        data = bw.Segments(values[..., 0], forecast, pd.Timedelta("1h"), start, size, "" if size is None else unit)
        return data, values[..., 1:]

    return Written(*made(days, paths, first, 1, tz), made(40, 0, "2023-01-01", 2, tz and "UTC")[0])
