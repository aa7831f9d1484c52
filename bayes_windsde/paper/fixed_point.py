"""The paper's Algorithm 1: a fixed point of "transform the data, then maximise the likelihood in Z space"."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import cast

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from bayes_windsde._checks import count
from bayes_windsde._display import Displayed
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError, ModelError
from bayes_windsde.inference.model import bind
from bayes_windsde.paper.guesses import least_squares, quadratic_variation
from bayes_windsde.processes.jacobi.geometry import RANGES
from bayes_windsde.processes.jacobi.likelihoods.lamperti import LAMPERTI
from bayes_windsde.processes.jacobi.model import Model, checked_values
from bayes_windsde.processes.jacobi.process import Jacobi
from bayes_windsde.processes.jacobi.transitions import Transitions

_BRACKET = 0.02
"""A fixed point counts as found if the residual changes sign within this distance in log(theta0 alpha)."""

_LONGEST_JUMP = 0.2


@dataclass(frozen=True, eq=False, repr=False)
class FixedPoint(Displayed):
    """What `fixed_point` returns.

    Attributes
    ----------
    iterates
        A row to an iteration: the product that the data were `transformed_at`, the `theta0`, `alpha`
        and `theta0_alpha` that then maximise the likelihood, and the `residual`.
    converged
        The last residual is within the tolerance, and it changes sign within 2% of the last product.
    """

    iterates: pd.DataFrame
    converged: bool

    @property
    def params(self) -> dict[str, float]:
        """The last theta0 and alpha. They are no estimate unless `converged`."""
        return {name: float(self.iterates[name].iloc[-1]) for name in ("theta0", "alpha")}

    @property
    def residual(self) -> float:
        """The relative change of theta0 alpha in the last iteration. It is zero at a fixed point."""
        return float(self.iterates["residual"].iloc[-1])

    def _facts(self) -> list[tuple[str, str]]:
        missed = (
            "No fixed point was found, so the last iterate is no estimate. "
            'Model(likelihood="lamperti").mle maximises the same likelihood with its Jacobian.'
        )
        return [
            ("Result", "Converged to a fixed point." if self.converged else missed),
            ("Residual", f"theta0 alpha changed by {100 * self.residual:+.2g}% in iteration {len(self.iterates)}"),
        ]

    def _table(self) -> pd.DataFrame:
        return self.iterates.tail(5)


def _z_log_likelihood(t: Transitions, theta0: float, g: float, frozen: float) -> float:
    """The Gaussian log-likelihood at (theta0, g) of the data as transformed at the product `frozen`.

    Z = -angle / sqrt(2 g) with angle = arccos(2 x - 1), so reading the frozen Z at g stretches each angle.
    """
    stretch, ends = np.sqrt(g / frozen), t.table.ends.copy()
    start = stretch * np.arccos(2 * ends[:, :, 0] - 1)
    ends[:, :, 0] = (1 + np.cos(start)) / 2
    mean, variance = replace(t, table=t.table._replace(ends=ends)).moments(LAMPERTI.odes, theta0, g)
    with np.errstate(all="ignore"):
        angle, spread = np.arccos(2 * mean - 1), variance / (mean * (1 - mean))
        # Z's drift is periodic and odd, so a start stretched beyond pi has the mirrored mean.
        angle = np.where(start.reshape(len(mean), -1)[:, : mean.shape[1]] > np.pi, 2 * np.pi - angle, angle)
        deviation = stretch * np.arccos(2 * t.observed - 1) - angle
        total = -0.5 * (np.log(np.pi * spread / g) + deviation**2 / spread)[t.used].sum()
    return float(total) if np.isfinite(total) else -np.inf


def _maximise(t: Transitions, theta0: float, frozen: float) -> tuple[float, float]:
    """One iteration: a local search for the (theta0, g) that suit the data as transformed at `frozen`."""
    # The likelihood is flat in log theta0 near zero, where a search would stall.
    u = np.log([np.clip(theta0, 0.5, 100), frozen])
    bounds = np.log([RANGES["theta0"], (frozen / 4, frozen * 4)])
    options = {"initial_simplex": u + np.array([[0, 0], [0.2, 0], [0, -0.01]]), "xatol": 1e-4, "fatol": 1e-8}

    def loss(v: np.ndarray) -> float:
        return min(-_z_log_likelihood(t, np.exp(v[0]), np.exp(v[1]), frozen), 1e300)

    run = minimize(loss, u, method="Nelder-Mead", bounds=bounds, options=options)
    if run.fun >= 1e300:
        raise DataError(
            f"The data are impossible in Z space near theta0 alpha = {frozen:.3g}. Give another `start`, or "
            "use Model().mle, whose Beta proxy copes with measurements near 0 and 1."
        )
    return float(np.exp(run.x[0])), float(np.exp(run.x[1]))


def _next_product(rows: list[dict[str, float]]) -> float:
    """The last maximiser's product or, where the steps are shrinking, the secant's estimate of their limit."""
    if len(rows) > 1:
        (u0, step0), (u1, step1) = ((np.log(r["transformed_at"]), np.log1p(r["residual"])) for r in rows[-2:])
        if (step1 - step0) * (u1 - u0) < 0:
            jump, limit = -step1 * (u1 - u0) / (step1 - step0), max(_LONGEST_JUMP, abs(step1))
            return float(np.exp(u1 + np.clip(jump, -limit, limit)))
    return rows[-1]["theta0_alpha"]


def fixed_point(
    data: Segments,
    *,
    start: Mapping[str, float] | None = None,
    epsilon: float = 0.02,
    iterations: int = 20,
    tolerance: float = 1e-4,
) -> FixedPoint:
    """The paper's Algorithm 1 for Model 2, without delta.

    Each iteration Lamperti-transforms the data at the current parameters and maximises the Gaussian
    likelihood of the result. The transform depends on theta0 alpha alone, so a fixed point is a product
    that comes back unchanged. Shrinking steps are extrapolated, as they would need hundreds of iterations.

    Check `converged`: even on data from the model there may be no fixed point, or one far from the
    true parameters. For an estimate, use `Model(likelihood="lamperti").mle`.

    Parameters
    ----------
    start
        theta0 and alpha. By default those of `initial_guess`.
    iterations
        The most to run.
    tolerance
        The relative change of theta0 alpha at which to stop.

    Returns
    -------
    FixedPoint
        `converged`; the last `params` and `residual`; and `iterates`, a table with a row for each iteration.

    Examples
    --------
    >>> import bayes_windsde as bw
    >>> result = fixed_point(bw.datasets.example(), start={"theta0": 2, "alpha": 0.05}, iterations=2)
    >>> result.converged, len(result.iterates)
    (False, 2)
    """
    iterations = count(iterations, "iterations")
    if not (isinstance(tolerance, Real) and 0 < tolerance < 1):
        raise ModelError(f"tolerance must lie between 0 and 1, such as 1e-4, not {tolerance!r}.")
    t = cast(Jacobi, bind(Model(likelihood="lamperti", initial=False, epsilon=epsilon), data)).transitions
    if start is None:
        theta0, frozen = least_squares(data, epsilon), quadratic_variation(data, epsilon)
    elif isinstance(start, Mapping) and {"theta0", "alpha"} <= set(start):
        values = checked_values({name: start[name] for name in ("theta0", "alpha")}, 1, positive=True)
        theta0, frozen = values["theta0"].item(), (values["theta0"] * values["alpha"]).item()
    else:
        raise ModelError(f'start needs theta0 and alpha, as in {{"theta0": 2, "alpha": 0.05}}, not {start!r}.')

    rows: list[dict[str, float]] = []
    converged = False
    while len(rows) < iterations and not converged:
        theta0, g = _maximise(t, theta0, frozen)
        found = {"theta0": theta0, "alpha": g / theta0, "theta0_alpha": g, "residual": g / frozen - 1}
        rows.append({"transformed_at": frozen} | found)
        if abs(found["residual"]) <= tolerance:
            # The map is close to the identity everywhere, so a small residual alone proves nothing.
            below, above = (_maximise(t, theta0, side)[1] - side for side in frozen * np.exp([-_BRACKET, _BRACKET]))
            converged = bool(below * above < 0)
        frozen = _next_product(rows)
    return FixedPoint(pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="iteration")), converged)
