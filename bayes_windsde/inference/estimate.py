"""Point estimates and their standard errors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_windsde._display import Displayed, Facts
from bayes_windsde._types import Floats
from bayes_windsde.errors import DataError, ModelError
from bayes_windsde.inference.clusters import Clusters
from bayes_windsde.inference.objective import Objective
from bayes_windsde.inference.protocol import AnyProcess, Block

if TYPE_CHECKING:
    from bayes_windsde.inference.model import BaseModel


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Displayed):
    """What `map` and `mle` return. A derived number, such as `theta0_alpha`, is an attribute too.

    Attributes
    ----------
    model
        What was fitted.
    method
        "map" for the posterior's mode, or "mle" for the maximum of the likelihood.
    params
        The model's parameters by name, ready for its `log_likelihood`.
    standard_errors
        By parameter: `model`, from the curvature, and `clustered` by segment, which still holds when
        the transitions of a day are not independent. Segments that overlap are clustered by day.
        NaN where the data do not determine one.
    log_likelihood
        Its value at the estimate.
    aic, bic
        Minus twice that, plus a penalty for the number of parameters. Lower is better.
    at_boundary
        The maximum lies on the edge of what the model allows.
    notes
        What to know before using the estimate, in words.
    """

    model: "BaseModel"
    method: str
    params: dict[str, float]
    standard_errors: pd.DataFrame
    log_likelihood: float
    aic: float
    bic: float
    at_boundary: bool
    notes: tuple[str, ...]
    _entries: dict[str, float]

    def __getattr__(self, name: str) -> float:
        if name in vars(self).get("_entries", ()):
            return self._entries[name]
        raise AttributeError(f"An Estimate has no attribute {name!r}.")

    def _facts(self) -> Facts:
        return [
            ("Model", self.model.describe()),
            ("Method", {"mle": "maximum likelihood", "map": "posterior mode"}[self.method]),
            ("Log-likelihood", f"{self.log_likelihood:,.2f} (AIC {self.aic:,.1f}, BIC {self.bic:,.1f})"),
            *(("Note", note) for note in self.notes),
        ]

    def _table(self) -> pd.DataFrame:
        table = self.standard_errors.add_prefix("se_")
        table.insert(0, "estimate", pd.Series(self._entries))
        return table


def _entries(objective: Objective[AnyProcess], u: Floats) -> dict[str, float]:
    """Every entry of every parameter, and the derived numbers."""
    labels = {p.name: p.labels for p in objective.layout.parameters}
    values = objective.process.with_derived(objective.values(u))
    return {
        k: float(v)
        for name, value in values.items()
        for k, v in zip(labels.get(name, [name]), np.ravel(value), strict=True)
    }


def _standard_errors(objective: Objective[AnyProcess], u: Floats, free: list[int]) -> pd.DataFrame:
    """From the inverse curvature H, and from the sandwich H^-1 (sum of the clusters' score products) H^-1."""
    curvature = objective.curvature(u)[np.ix_(free, free)]
    values = objective.values(u)
    scores = objective.in_coordinates(u, Clusters.of(objective.process).summed(lambda each: each.scores(values)[1]))
    scores = scores[:, free]

    here = _entries(objective, u)
    above, below = (
        np.array([[*_entries(objective, u + side * step).values()] for step in 1e-5 * np.eye(len(u))]).T
        for side in (1, -1)
    )
    rows = (above - below) / 2e-5
    table = pd.DataFrame(np.nan, index=list(here), columns=["model", "clustered"])
    if free and np.linalg.eigvalsh(curvature).min() > 0:
        inverse = np.linalg.inv(curvature)
        covariances = {"model": inverse}
        if len(scores) > 1:
            covariances["clustered"] = inverse @ np.atleast_2d(np.cov(scores.T)) @ inverse * len(scores)
        for kind, covariance in covariances.items():
            table[kind] = np.sqrt(np.diag(rows[:, free] @ covariance @ rows[:, free].T))
    depends = np.abs(rows) > 1e-6 * np.abs(rows).max(axis=1, keepdims=True)
    table.loc[np.delete(depends, free, axis=1).any(axis=1)] = np.nan
    return table


def maximum[B: Block](objective: Objective[B]) -> Floats:
    """The maximiser. That of a likelihood is put on the process's edge if nothing is gained away from it."""
    u, value = objective.maximise(rough=objective.kind == "posterior")
    if not np.isfinite(value):
        raise DataError(
            "The data are impossible under this model at every parameter value tried. Look for spikes with "
            "`bayes-windsde inspect`, check the capacity, or use the model's default settings."
        )
    edge = objective.geometry.edge
    if objective.kind != "mle" or edge is None:
        return u
    on_edge, edge_value = objective.maximise({edge[0]: objective.geometry.ranges[edge[0]][0]})
    return on_edge if edge_value > value - 1e-6 else u


def estimate(process: AnyProcess, method: Literal["mle", "map"]) -> Estimate:
    objective = Objective(process, method)
    u = maximum(objective)
    peak, edge = objective(u)[0], objective.geometry.edge

    notes, free, at_boundary = list(process.notes), [], False
    for i, (name, step) in enumerate(zip(objective.names, np.eye(len(u)), strict=True)):
        with np.errstate(all="ignore"):
            flat = any(objective(u + side * step)[0] > peak - 1e-6 for side in (-1, 1))
        if edge and name == edge[0] and u[i] < objective.bounds[i, 0] + 1e-3:
            notes.append(edge[1])
            at_boundary = True
        elif flat or np.abs(objective.bounds[i] - u[i]).min() < 1e-3:
            notes.append(f"The data do not determine {name}: the likelihood has no peak in it. A prior settles it.")
        else:
            free.append(i)

    log_likelihood, size = float(objective.log_likelihood(u)), process.weights @ process.used.sum(axis=1)
    aic, bic = (penalty * len(u) - 2 * log_likelihood for penalty in (2, math.log(size)))
    params = {name: value if value.ndim else float(value) for name, value in objective.values(u).items()}
    errors, entries = _standard_errors(objective, u, free), _entries(objective, u)
    return Estimate(process.model, method, params, errors, log_likelihood, aic, bic, at_boundary, tuple(notes), entries)  # type: ignore[arg-type]


_MAXIMA: WeakKeyDictionary[AnyProcess, Estimate] = WeakKeyDictionary()


def maximum_likelihood(process: AnyProcess) -> Estimate:
    """Found once for a process, since diagnostics, criteria and the report all ask for it."""
    if process not in _MAXIMA:
        _MAXIMA[process] = estimate(process, "mle")
    return _MAXIMA[process]


def profile(process: AnyProcess, grid: Mapping[str, ArrayLike]) -> pd.DataFrame:
    """The highest log-likelihood at each value of one coordinate that has a range."""
    objective = Objective(process, "mle")
    ranges = {name: ends for name, ends in objective.geometry.ranges.items() if name in objective.names}
    if len(grid) != 1 or not set(grid) <= set(ranges):
        raise ModelError(f"Give values for exactly one of {', '.join(ranges)}, as in {next(iter(ranges))}=[0.5, 1, 2].")
    ((name, stated),) = grid.items()
    points = np.asarray(stated, dtype=float).ravel()
    if not ((points >= 0) & np.isfinite(points)).all():
        raise ModelError(f"The values of {name} must be finite and not negative.")
    rows = []
    for point in points:
        u, value = objective.maximise({name: max(point, ranges[name][0])})
        stated_first = {key: float(entry) for key, entry in objective.values(u).items()} | _entries(objective, u)
        rows.append({"log_likelihood": value} | stated_first)
    return pd.DataFrame(rows, index=pd.Index(points, name=name)).drop(columns=name)
