"""The practitioners' baseline: empirical error quantiles by forecast level, joined by a Gaussian copula."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from bayes_windsde._types import Floats
from bayes_windsde.data.ceilings import shares
from bayes_windsde.data.segments import Segments
from bayes_windsde.predict.gaps import truncated
from bayes_windsde.predict.request import DayMaker, Request

_BINS, _FEWEST_IN_BIN = 10, 50
_NODES = np.linspace(-4, 4, 161)
"""The normal scores at which the error quantiles are kept."""


@dataclass(frozen=True)
class Baseline:
    """Learned from `train` on first use.

    Errors fall into ten bins of equal count by forecast level. Their quantiles are interpolated between
    bins, so that paths do not jump at a bin's edge. The copula's correlation depends on the lag alone.
    """

    train: Segments

    @cached_property
    def _margins(self) -> tuple[Floats, Floats, Floats]:
        """The bins' mean forecasts, their (bins, nodes) error quantiles, and the errors' normal scores."""
        train = shares(self.train)
        error, forecast = (train.observed - train.forecast).ravel(), train.forecast.ravel()
        present = np.flatnonzero(~np.isnan(error))
        number = int(np.clip(len(present) // _FEWEST_IN_BIN, 1, _BINS))
        bins = np.array_split(present[np.argsort(forecast[present], kind="stable")], number)
        scores = np.full(error.shape, np.nan)
        for members in bins:
            ordered = np.sort(error[members])
            rank = sum(np.searchsorted(ordered, error[members], side) for side in ("left", "right")) / 2
            scores[members] = ndtri(rank / len(members))
        levels = np.array([forecast[members].mean() for members in bins])
        quantiles = np.array([np.quantile(error[members], ndtr(_NODES)) for members in bins])
        return levels, quantiles, scores.reshape(self.train.forecast.shape)

    def _copula_root(self, data: Segments) -> Floats:
        """A matrix whose product with its transpose is the correlation between `data`'s points."""
        scores = self._margins[2]
        lags, correlations = [0], [1.0]
        for lag in range(1, scores.shape[1]):
            change = scores[:, lag:] - scores[:, :-lag]
            if not np.isnan(change).all():
                # From the variogram, which gets the small 1 - rho of short lags right.
                lags.append(lag)
                correlations.append(1 - 0.5 * np.nanmean(change**2) / (np.nanvar(scores) + 1e-12))
        times = np.arange(data.forecast.shape[1]) * (data.step / self.train.step)
        values, vectors = np.linalg.eigh(np.interp(np.abs(times[:, None] - times), lags, correlations))
        root = vectors * np.sqrt(np.maximum(values, 0))
        return root / np.linalg.norm(root, axis=1, keepdims=True)

    def maker(self, request: Request) -> DayMaker:
        data, known, paths = request.data, request.known, request.paths
        levels, quantiles, _ = self._margins
        root, p = self._copula_root(data), truncated(data.forecast, 0.0)

        def day(i: int, seed: np.random.SeedSequence) -> Floats:
            power = p[i, :, None] + np.stack([np.interp(p[i], levels, column) for column in quantiles.T], axis=1)
            z = root @ np.random.default_rng(seed).standard_normal((len(root), paths))
            if (at := known[i]) >= 0:
                z += (root @ root[at])[:, None] * (np.interp(data.observed[i, at], power[at], _NODES) - z[at])
            position = np.clip((z - _NODES[0]) / (_NODES[1] - _NODES[0]), 0, len(_NODES) - 1 - 1e-9)
            node = position.astype(np.intp)
            low, rise = (np.take_along_axis(table, node, axis=1) for table in (power, np.diff(power)))
            return np.clip(low + (position - node) * rise, 0, 1)

        return day
