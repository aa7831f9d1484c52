"""The likelihood of the margins alone, and of whole segments.

A segment's joint density is ruled by its shortest steps, so margins fitted to it suit the steps and not the
bands. The margins are therefore fitted to single points, and the dynamics to whole segments at the margins' mode.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayes_windsde._checks import HOUR
from bayes_windsde._types import Floats, Integers
from bayes_windsde.data.segments import Segments
from bayes_windsde.inference.parameters import Layout, Parameter, Values
from bayes_windsde.inference.protocol import Geometry
from bayes_windsde.numerics.arrays import NUMPY
from bayes_windsde.processes import day_types
from bayes_windsde.processes.latent.dynamics import NAMES, tables
from bayes_windsde.processes.latent.margins import BETWEEN, MISSING, Design, Measured, alone, measured, score
from bayes_windsde.processes.latent.recent import HOURS_APART, hourly
from bayes_windsde.processes.latent.regressions import MarginTable, margin_kernel
from bayes_windsde.processes.latent.sums import dynamics_kernel
from bayes_windsde.processes.latent.tobit import filter_kernel, in_lanes, stepped

_RANGES = {"memory": (0.01, 1e4), "contrast": (1e-3, 1e4), "lag": (1e-3, 100.0)}
_RANGES |= {"noise": (1e-4, 10.0), "jump_odds": (1e-4, 10.0), "jump_size": (1e-3, 100.0), "sigma": (1e-3, 4.0)}


def _lane_order(side: Floats) -> Integers:
    """Segments on a bound at like times share a vector, since one such lane sends all of it the slow way."""
    bound = np.abs(side) == 1
    thirds = [part.any(axis=1) for part in np.array_split(bound, 3, axis=1)]
    return np.lexsort([bound.sum(axis=1), *thirds])


class MarginLikelihood:
    """One point an hour, each taken alone. `share` allows for neighbours that say much the same."""

    geometry = Geometry()

    def __init__(self, data: Segments, design: Design, parameters: Sequence[Parameter], weights: Floats) -> None:
        points, hours = hourly(data)
        self.at: tuple[Integers, Integers] = np.arange(len(data))[:, None], points
        self.measured, (offsets, matrices) = Measured(*(part[self.at] for part in measured(data))), design.at(self.at)
        # Reading the terms is much of a gradient's cost, and seven digits of them are plenty.
        self.design = Design(offsets, {name: x.astype(np.float32).astype(float) for name, x in matrices.items()})
        self.share, self.layout, self.weights = min(1.0, hours / HOURS_APART), Layout(parameters), weights
        self.used, order = self.measured.side != MISSING, _lane_order(self.measured.side)
        self._table = MarginTable.of(Measured(*(part[order] for part in self.measured)), self.design.at(order))
        self._lanes = np.argsort(order)

    def pointwise(self, values: Values) -> Floats:
        z, side, _ = self.measured
        densities = np.asarray(alone(NUMPY, *score(NUMPY, z, self.design(values)), side))
        return self.share * np.where(self.used, densities, 0.0)

    def _rows(self, values: Values, gradient: bool) -> Floats:
        return self.share * margin_kernel()(self.layout.flat(values), *self._table, gradient).T[self._lanes]

    def heights(self, values: Values) -> Floats:
        """Each segment's log-likelihood."""
        return self._rows(values, gradient=False)[:, 0]

    def scores(self, values: Values) -> tuple[Floats, Floats]:
        rows = self._rows(values, gradient=True)
        return rows[:, 0], rows[:, 1:]

    @np.errstate(all="ignore")  # far out, where a first step may land, the sums are not finite
    def total(self, flat: Floats) -> tuple[float, Floats]:
        sums = margin_kernel()(flat, *self._table, True).sum(axis=1) * self.share
        return sums[0], sums[1:]


class NormalScores(NamedTuple):
    """(segments, points) arrays: each measurement's normal score, its side for the filter, and log du/dpower."""

    u: Floats
    side: Floats
    log_slope: Floats

    @classmethod
    def of(cls, data: Segments, design: Design, coefficients: Values) -> "NormalScores":
        points = measured(data)
        u, log_slope = map(np.asarray, score(NUMPY, points.z, design(coefficients)))
        slope = np.where(points.side == BETWEEN, log_slope + points.log_slope, 0.0)
        return cls(np.where(points.side == MISSING, 0.0, u), stepped(points.side.T).T, slope)


class Filtered(NamedTuple):
    """(types of day, segments, points) arrays: each score's log density, mean and variance, given the earlier ones."""

    densities: Floats
    means: Floats
    variances: Floats


class DynamicsLikelihood:
    """Whole segments, at fixed margins."""

    # The data fix the size of short steps. More noise or contrast then goes with a longer lag, along a curve.
    geometry = Geometry(ranges=_RANGES, spines=("noise", "contrast"), target_accept=0.85)

    def __init__(self, data: Segments, normal: NormalScores, parameters: Sequence[Parameter], weights: Floats) -> None:
        self.normal, self.hours, self.layout, self.weights = normal, data.step / HOUR, Layout(parameters), weights
        self.used, self._slopes = normal.side != MISSING, normal.log_slope.sum(axis=1)
        order = _lane_order(normal.side)
        self._series = in_lanes(normal.u[order].T), in_lanes(normal.side[order].T, MISSING)
        self._lanes, self._constant = np.argsort(order), self._slopes.sum()

    def filtered(self, values: Values) -> Filtered:
        rates = tables({name: values[name] for name in NAMES}, self.hours).for_filter
        found = filter_kernel()(*self._series, np.repeat(rates[..., None], self._series[0].shape[1], axis=2))[0]
        return Filtered(*found.swapaxes(2, 3)[:, :, self._lanes])

    def pointwise(self, values: Values) -> Floats:
        """The log density of each measured power, given its segment's earlier ones."""
        return np.where(self.used, day_types.in_turn(self.filtered(values).densities)[0] + self.normal.log_slope, 0.0)

    def heights(self, values: Values) -> Floats:
        """Each segment's log-likelihood."""
        return (
            dynamics_kernel(False)(self.layout.flat(values), self.hours, *self._series)[0, self._lanes] + self._slopes
        )

    def scores(self, values: Values) -> tuple[Floats, Floats]:
        table = dynamics_kernel(True)(self.layout.flat(values), self.hours, *self._series)[:, self._lanes]
        return table[0] + self._slopes, table[1:].T

    @np.errstate(all="ignore")
    def total(self, flat: Floats) -> tuple[float, Floats]:
        sums = dynamics_kernel(True)(flat, self.hours, *self._series).sum(axis=1)
        return sums[0] + self._constant, sums[1:]
