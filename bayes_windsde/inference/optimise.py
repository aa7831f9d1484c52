"""Maximising the likelihood or the posterior with the kernels' exact gradient."""

from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from bayes_windsde._checks import DAY
from bayes_windsde._types import Floats
from bayes_windsde.errors import DataError, ModelError
from bayes_windsde.inference.priors import parse
from bayes_windsde.inference.problem import Problem
from bayes_windsde.processes.jacobi.evaluate import Params

RANGES = {"theta0": (1e-6, 1e3), "theta0_alpha": (1e-9, 1e3), "delta": (1e-5, 30.0), "sigma": (1e-4, 4.0)}
"""Where the search runs. theta0 stops short of 0 so that alpha, and the product of the two, stay finite."""

_IMPOSSIBLE = 1e15


class Objective:
    """The log-likelihood, plus the log prior if asked, as a function of u = log(theta0, g, delta, sigma)."""

    def __init__(self, problem: Problem, with_prior: bool = False) -> None:
        self.problem, self.stated = problem, problem.model._names
        self.names = ["theta0_alpha" if name == "alpha" else name for name in self.stated]
        self.priors = [parse(getattr(problem.model.priors, n)).scipy() for n in self.stated] if with_prior else []
        # The logs of the stated parameters are `to_stated @ u`, since log alpha = log g - log theta0.
        self.to_stated = np.eye(len(self.names))
        self.to_stated[1, 0] = -1

    def params(self, u: Floats) -> Params:
        values = dict(zip(self.names, np.exp(u), strict=True))
        return Params(*map(values.get, RANGES))

    def values(self, u: Floats) -> dict[str, float]:
        return dict(zip(self.stated, np.exp(self.to_stated @ u).tolist(), strict=True))

    def scores(self, u: Floats) -> tuple[Floats, Floats]:
        """Each segment's log-likelihood and its gradient in u."""
        values, gradients = self.problem.evaluator.scores(self.params(u))
        return values, gradients * np.exp(u)

    def __call__(self, u: Floats) -> tuple[float, Floats]:
        values, gradients = self.scores(u)
        value, gradient, nudge = values.sum(), gradients.sum(axis=0), np.array([0, -1e-6, 1e-6])
        for prior, log, row in zip(self.priors, self.to_stated @ u, self.to_stated, strict=False):
            here, below, above = prior.logpdf(np.exp(log + nudge))
            if not np.isfinite(here + below + above):
                return -np.inf, gradient
            value, gradient = value + here, gradient + row * (above - below) / (nudge[2] - nudge[1])
        return float(value), gradient

    def curvature(self, u: Floats) -> Floats:
        """Minus the Hessian. A wide difference spans the many small kinks that theta_t's maximum leaves."""
        rows = np.array([self(u - step)[1] - self(u + step)[1] for step in 0.02 * np.eye(len(u))]) / 0.04
        return (rows + rows.T) / 2

    def _starts(self) -> list[Floats]:
        """theta0 and delta can each have several local maxima. The quadratic variation is close to g."""
        t, data = self.problem.transitions, self.problem.data
        before = np.take_along_axis(data.observed, t.source, axis=1)[t.used]
        elapsed = (t.target - t.source)[t.used] * (data.step / DAY)
        g = ((t.observed[t.used] - before) ** 2).sum() / (2 * elapsed * (before * (1 - before) + 1e-4)).sum()
        options = {"theta0": (0.5, 2, 8), "theta0_alpha": (max(g, 1e-6),), "delta": (0.1, 1), "sigma": (0.4,)}
        return [np.log(start) for start in product(*(options[name] for name in self.names))]

    def maximise(self, fixed: Mapping[str, float] | None = None) -> tuple[Floats, float]:
        """The best u from several starts, and the value there."""
        bounds = np.log([(fixed[name],) * 2 if fixed and name in fixed else RANGES[name] for name in self.names])
        basis = np.eye(len(bounds))
        if self.priors:
            # A prior's support is a box in the stated parameters, so the search runs in those.
            supports = np.log(np.clip([prior.support() for prior in self.priors], 1e-12, 1e12))
            inner = [
                np.clip(s, *b) if name != "alpha" else s
                for s, b, name in zip(supports, bounds, self.stated, strict=True)
            ]
            bounds, basis = np.add(inner, [2e-6, -2e-6]), np.linalg.inv(self.to_stated)

        def loss(v: Floats) -> tuple[float, Floats]:
            value, gradient = self(basis @ v)
            return (-value / size, -basis.T @ gradient / size) if np.isfinite(value) else (_IMPOSSIBLE, 0 * v)

        size = self.problem.used.sum()
        starts = np.unique([np.clip(np.linalg.solve(basis, u), *bounds.T) for u in self._starts()], axis=0)
        options = {"ftol": 1e-15, "gtol": 1e-10, "maxiter": 300}
        runs = [minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options) for start in starts]
        best = basis @ min(runs, key=lambda run: run.fun).x
        return best, self(best)[0]


def maximum(objective: Objective) -> Floats:
    """The maximiser, with theta0 put on its boundary if nothing is gained away from it."""
    u, value = objective.maximise()
    if not np.isfinite(value):
        raise DataError(
            "The data are impossible under this model at every parameter value tried. Look for spikes with "
            "`bayes-windsde inspect`, check the capacity, or use Model 2 with the Beta proxy."
        )
    if objective.priors:
        return u
    on_boundary, boundary_value = objective.maximise({"theta0": RANGES["theta0"][0]})
    return on_boundary if boundary_value > value - 1e-6 else u


def profile(problem: Problem, grid: Mapping[str, ArrayLike]) -> pd.DataFrame:
    objective = Objective(problem)
    if len(grid) != 1 or not set(grid) <= set(objective.names):
        raise ModelError(f"Give values for exactly one of {', '.join(objective.names)}, as in theta0=[0.5, 1, 2].")
    ((name, given),) = grid.items()
    points = np.asarray(given, dtype=float).ravel()
    if not ((points >= 0) & np.isfinite(points)).all():
        raise ModelError(f"The values of {name} must be finite and not negative.")
    rows = []
    for point in points:
        u, value = objective.maximise({name: max(point, RANGES[name][0])})
        rows.append({"log_likelihood": value} | objective.values(u) | {"theta0_alpha": np.exp(u[1])})
    return pd.DataFrame(rows, index=pd.Index(points, name=name)).drop(columns=name)
