"""The log-likelihood or the log posterior, as a function of unbounded coordinates."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy.optimize import minimize
from scipy.special import logit

from bayes_windsde._types import Floats
from bayes_windsde.inference.coordinates import COLUMNS, pulled_back, stated
from bayes_windsde.inference.parameters import Values
from bayes_windsde.inference.priors import FAMILIES, parse
from bayes_windsde.inference.protocol import Block

type Kind = Literal["mle", "map", "posterior"]
"""The likelihood; times the priors; times the Jacobian too, which gives the density that NUTS samples."""

_IMPOSSIBLE = 1e15
_FAR = 20.0
_NUDGE = 0.02
"""A wide difference spans the many small kinks that a likelihood may have."""


@lru_cache(maxsize=256)
def _described(prior: str) -> tuple[tuple[float, ...], float]:
    """A prior's row of the table that `coordinates` reads, and its median."""
    family, arguments = parsed = parse(prior)
    return (*parsed.scipy().support(), list(FAMILIES).index(family), *arguments.values()), parsed.scipy().median()


def _weighted_total(block: Block) -> Callable[[Floats], tuple[float, Floats]]:
    """The log-likelihood and its gradient, with each segment counted by its weight."""
    weights = block.weights
    if (weights == 1).all():
        return block.total

    def total(flat: Floats) -> tuple[float, Floats]:
        with np.errstate(all="ignore"):
            heights, gradients = block.scores(block.layout.named(flat))
            return float(weights @ heights), weights @ gradients

    return total


class Objective[P: Block]:
    """Call it on the coordinates u for the value and the gradient.

    `basis @ u` holds each entry's own coordinate: its log above a lower bound, its logit between two
    bounds, or the entry itself. Bounds are the priors', or 0 for the likelihood alone.
    """

    def __init__(self, process: P, kind: Kind) -> None:
        self.process, self.kind, self.layout, self.geometry = process, kind, process.layout, process.geometry
        self._table, medians = np.zeros((len(self.layout.labels), COLUMNS)), []
        for i, (positive, prior) in enumerate((p.positive, q) for p in self.layout.parameters for q in p.priors):
            row, median = _described(str(prior))
            row = (0 if positive else -np.inf, np.inf, -1) if kind == "mle" else row
            self._table[i, : len(row)] = row
            medians.append(median)
        self._medians, self._total = self.layout.named(np.array(medians)), _weighted_total(process)

        logs = (self._table[:, 0] == 0) & (self._table[:, 1] == np.inf)
        self.names, self.basis, self._origin = list(self.layout.labels), np.eye(len(logs)), np.zeros(len(logs))
        for name, factors in self.geometry.products.items():
            replaced, other = map(self.layout.labels.index, factors)
            if logs[[replaced, other]].all():
                self.names[replaced], self.basis[replaced, other] = name, -1
        self.bounds = np.tile([-_FAR, _FAR], (len(logs), 1))
        for i in np.flatnonzero(logs).tolist():
            self.bounds[i] = np.log(self.geometry.ranges.get(self.names[i], np.exp(self.bounds[i])))
        self._rows = self.basis.T.copy()
        self._density = self.along(self._origin, np.eye(len(logs)))

    def _flat(self, u: Floats) -> Floats:
        return stated(np.array(u, dtype=float), self._origin, self._rows, self._table)

    def values(self, u: Floats) -> dict[str, Floats]:
        """The parameters by name, for any array whose last axis holds the coordinates."""
        return self.layout.named(np.apply_along_axis(self._flat, -1, u))

    def coordinates(self, values: Values) -> Floats:
        """The inverse of `values`. What lies outside the bounds is brought inside."""
        x = self.layout.flat(values)
        for i, (low, high) in enumerate(self._table[:, :2]):
            if high < np.inf:
                x[i] = logit(np.clip((x[i] - low) / (high - low), 0.01, 0.99))
            elif low > -np.inf:
                x[i] = np.log(max(x[i] - low, 1e-9))
        return np.clip(np.linalg.solve(self.basis, x), *self.bounds.T)

    def log_likelihood(self, u: Floats) -> float:
        return self._total(self._flat(u))[0]

    def in_coordinates(self, u: Floats, gradients: Floats) -> Floats:
        """Rows of gradients in the parameters at u, as gradients in u."""
        x, without_priors = self._flat(u), self._table.copy()
        without_priors[:, 2] = -1
        return np.array([pulled_back(x, row.copy(), self.basis, without_priors, False)[1] for row in gradients])

    def along(self, origin: Floats, axes: Floats) -> Callable[[Floats], tuple[float, Floats]]:
        """The objective as a function of z, where u = origin + axes @ z."""
        origin, axes, table, total = self.basis @ origin, self.basis @ axes, self._table, self._total
        jacobian, rows = self.kind == "posterior", axes.T.copy()

        def density(z: Floats) -> tuple[float, Floats]:
            x = stated(z, origin, rows, table)
            likelihood, by_x = total(x)
            rest, by_z = pulled_back(x, by_x, axes, table, jacobian)
            return likelihood + rest, by_z

        return density

    def __call__(self, u: Floats) -> tuple[float, Floats]:
        return self._density(np.array(u, dtype=float))

    def curvature(self, u: Floats) -> Floats:
        """Minus the Hessian."""
        rows = np.array([self(u - step)[1] - self(u + step)[1] for step in _NUDGE * np.eye(len(u))]) / (2 * _NUDGE)
        return (rows + rows.T) / 2

    def maximise(self, fixed: Mapping[str, float] | None = None, rough: bool = False) -> tuple[Floats, float]:
        """The best u from the process's starts, and the value there. `fixed` holds positive coordinates by name.

        A `rough` search stops a small fraction of a standard error away, which is near enough to draw around.
        """
        bounds, size = self.bounds.copy(), self.process.used.sum()
        for name, value in (fixed or {}).items():
            bounds[self.names.index(name)] = np.log(value)

        def loss(u: Floats) -> tuple[float, Floats]:
            value, gradient = self(u)
            return (-value / size, -gradient / size) if np.isfinite(value + gradient.sum()) else (_IMPOSSIBLE, 0 * u)

        starts = [np.clip(self.coordinates(start), *bounds.T) for start in self.geometry.starts or [self._medians]]
        options = {"ftol": 1e-10 if rough else 1e-15, "gtol": 1e-10, "maxiter": 1000, "maxcor": 30}
        with np.errstate(all="ignore"):
            runs = [
                minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
                for start in np.unique(starts, axis=0)
            ]
            best = min(runs, key=lambda run: run.fun).x
            return best, self(best)[0]
