"""The likelihood of the margins alone, and of whole segments.

A segment's joint density is ruled by its shortest steps, so margins fitted to it suit the steps and not the
bands. The margins are therefore fitted to single points, and the dynamics to whole segments at the margins' mode.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_windsde._checks import HOUR
from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data.segments import Segments
from bayes_windsde.inference.parameters import Layout, Parameter, Values
from bayes_windsde.inference.protocol import Geometry
from bayes_windsde.numerics.arrays import NUMPY
from bayes_windsde.processes import day_types
from bayes_windsde.processes.latent.dynamics import NAMES, tables
from bayes_windsde.processes.latent.margins import BETWEEN, MISSING, Design, Measured, alone, measured, score
from bayes_windsde.processes.latent.recent import HOURS_APART, hourly
from bayes_windsde.processes.latent.sums import dynamics_kernel, margin_kernel, margin_table
from bayes_windsde.processes.latent.tobit import filter_kernel, in_lanes, stepped


class Points:
    """One point an hour, each taken alone. Its weight allows for neighbours that say much the same."""

    geometry = Geometry()

    def __init__(self, data: Segments, design: Design, parameters: Sequence[Parameter]) -> None:
        points, hours = hourly(data)
        self.at: tuple[Integers, Integers] = np.arange(len(data))[:, None], points
        self.measured, self.design = Measured(*(part[self.at] for part in measured(data))), design.at(self.at)
        self.weight, self.layout = min(1.0, hours / HOURS_APART), Layout(parameters)
        self._table = margin_table(self.measured, self.design)

    @property
    def used(self) -> Mask:
        return self.measured.side != MISSING

    def pointwise(self, values: Values) -> Floats:
        z, side, _ = self.measured
        densities = np.asarray(alone(NUMPY, *score(NUMPY, z, self.design(values)), side))
        return self.weight * np.where(self.used, densities, 0.0)

    def table(self, flat: Floats) -> Floats:
        """(1 + coefficients, segments): the log-likelihood and its gradient."""
        return self.weight * margin_kernel()(flat, self._table)[:, : len(self.measured.z)]

    def total(self, flat: Floats) -> tuple[float, Floats]:
        sums = margin_kernel()(flat, self._table).sum(axis=1) * self.weight
        return sums[0], sums[1:]

    def scores(self, values: Values) -> tuple[Floats, Floats]:
        table = self.table(self.layout.flat(values))
        return table[0], table[1:].T


@dataclass(frozen=True)
class Courses:
    """Whole segments at fixed margins: their scores, as the filter takes them, and log du/dpower."""

    u: Floats
    side: Floats
    log_slope: Floats
    hours: float

    @classmethod
    def of(cls, data: Segments, design: Design, coefficients: Values) -> "Courses":
        points = measured(data)
        u, log_slope = map(np.asarray, score(NUMPY, points.z, design(coefficients)))
        slope = np.where(points.side == BETWEEN, log_slope + points.log_slope, 0.0)
        u = np.where(points.side == MISSING, 0.0, u)
        return cls(in_lanes(u.T), in_lanes(stepped(points.side.T), MISSING), slope, data.step / HOUR)

    def filtered(self, values: Values) -> Floats:
        """(3, types, segments, points): each score's log density, mean and variance, given the earlier ones."""
        rates = tables({name: values[name] for name in NAMES}, self.hours).for_filter
        found = filter_kernel()(self.u, self.side, np.repeat(rates[..., None], self.u.shape[1], axis=2))[0]
        return found.swapaxes(2, 3)[:, :, : len(self.log_slope)]

    def pointwise(self, values: Values) -> Floats:
        """The log density of each measured power, given its segment's earlier ones."""
        return np.where(
            self.by_segment[1] == MISSING, 0.0, day_types.in_turn(self.filtered(values)[0])[0] + self.log_slope
        )

    @property
    def by_segment(self) -> tuple[Floats, Floats]:
        """The (segments, points) scores and sides."""
        return self.u.T[: len(self.log_slope)], self.side.T[: len(self.log_slope)]

    @cached_property
    def slopes(self) -> Floats:
        return self.log_slope.sum(axis=1)

    def table(self, flat: Floats) -> Floats:
        """(1 + `NAMES`, segments): the scores' log-likelihood and its gradient."""
        return dynamics_kernel()(flat, self.hours, self.u, self.side)[:, : len(self.log_slope)]
