"""Point estimates and their standard errors."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_windsde._display import Displayed
from bayes_windsde._types import Floats
from bayes_windsde.inference.optimise import RANGES, Objective, maximum
from bayes_windsde.inference.problem import Problem

if TYPE_CHECKING:
    from bayes_windsde.inference.model import Model


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Displayed):
    """What `Model.mle` and `Model.map` return.

    Attributes
    ----------
    params
        theta0 and alpha, and delta and sigma if the model has them.
    standard_errors
        By parameter: `model`, from the curvature, and `clustered` by segment, which still holds when
        the transitions of a day are not independent. NaN where the data do not determine one.
    at_boundary
        The maximum lies at theta0 = 0. `params` then has theta0 = 1e-6, and only the product means anything.
    """

    model: "Model"
    method: str
    params: dict[str, float]
    standard_errors: pd.DataFrame
    log_likelihood: float
    aic: float
    bic: float
    at_boundary: bool
    notes: tuple[str, ...]

    @property
    def theta0_alpha(self) -> float:
        """The product, which sets the diffusion. The data fix it far better than either factor."""
        return self.params["theta0"] * self.params["alpha"]

    def _facts(self) -> list[tuple[str, str]]:
        return [
            ("Model", self.model._describe()),
            ("Method", {"mle": "maximum likelihood", "map": "posterior mode"}[self.method]),
            ("Log-likelihood", f"{self.log_likelihood:,.2f} (AIC {self.aic:,.1f}, BIC {self.bic:,.1f})"),
            *(("Note", note) for note in self.notes),
        ]

    def _table(self) -> pd.DataFrame:
        table = self.standard_errors.add_prefix("se_")
        table.insert(0, "estimate", pd.Series(self.params | {"theta0_alpha": self.theta0_alpha}))
        return table


def _standard_errors(objective: Objective, u: Floats, free: list[int]) -> pd.DataFrame:
    """From the inverse curvature H, and from the sandwich H^-1 (sum of the segments' score products) H^-1."""
    curvature = objective.curvature(u)[np.ix_(free, free)]
    scores = objective.scores(u)[1][objective.problem.used.any(axis=1)][:, free]

    rows = np.insert(objective.to_stated, 2, np.eye(len(u))[1], axis=0)
    names = [*objective.stated[:2], "theta0_alpha", *objective.stated[2:]]
    table = pd.DataFrame(np.nan, index=names, columns=["model", "clustered"])
    if free and np.linalg.eigvalsh(curvature).min() > 0:
        inverse = np.linalg.inv(curvature)
        covariances = {"model": inverse}
        if len(scores) > 1:
            covariances["clustered"] = inverse @ np.atleast_2d(np.cov(scores.T)) @ inverse * len(scores)
        for kind, covariance in covariances.items():
            table[kind] = np.exp(rows @ u) * np.sqrt(np.diag(rows[:, free] @ covariance @ rows[:, free].T))
    table.loc[np.delete(rows, free, axis=1).any(axis=1)] = np.nan
    return table


def estimate(problem: Problem, method: str) -> Estimate:
    objective = Objective(problem, with_prior=method == "map")
    u = maximum(objective)
    peak = objective(u)[0]
    at_boundary = bool(u[0] < math.log(RANGES["theta0"][0]) + 1e-3)

    notes, free = list(problem.notes), []
    for i, name in enumerate(objective.names):
        flat = any(objective(u + side * np.eye(len(u))[i])[0] > peak - 1e-6 for side in (-1, 1))
        if i == 0 and at_boundary:
            notes.append("The maximum is on the boundary theta0 = 0. Only the product theta0 alpha means anything.")
        elif flat or np.abs(np.log(RANGES[name]) - u[i]).min() < 1e-3:
            notes.append(f"The data do not determine {name}: the likelihood has no peak in it. A prior settles it.")
        else:
            free.append(i)

    log_likelihood, size = float(objective.scores(u)[0].sum()), int(problem.used.sum())
    aic, bic = (penalty * len(u) - 2 * log_likelihood for penalty in (2, math.log(size)))
    errors = _standard_errors(objective, u, free)
    return Estimate(
        problem.model, method, objective.values(u), errors, log_likelihood, aic, bic, at_boundary, tuple(notes)
    )
