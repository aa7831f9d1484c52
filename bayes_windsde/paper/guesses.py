"""The paper's starting values: least squares, quadratic variation, and delta given the two."""

import numpy as np
from scipy.optimize import minimize_scalar

from bayes_windsde._checks import DAY, warn
from bayes_windsde._types import Floats
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError
from bayes_windsde.inference.model import bind
from bayes_windsde.predict.gaps import truncated
from bayes_windsde.processes.jacobi.evaluate import Evaluator, Params
from bayes_windsde.processes.jacobi.geometry import RANGES
from bayes_windsde.processes.jacobi.model import Model, checked_values
from bayes_windsde.processes.jacobi.transitions import make_transitions


def initial_guess(
    data: Segments, *, epsilon: float = 0.02, theta0: float | None = None, alpha: float | None = None
) -> dict[str, float]:
    """The paper's quick estimates of Model 2's parameters, by its printed formulas.

    With v the forecast error, x the power and h the step in days, over all pairs of neighbouring measurements:

        theta0 = sum(v[i-1] (v[i-1] - v[i])) / (h sum(v[i-1]^2))
        theta0 alpha = sum((v[i] - v[i-1])^2) / (2 h sum(x[i] (1 - x[i])))

    delta then maximises the likelihood of the segments' first errors alone.

    Parameters
    ----------
    epsilon
        The forecast is truncated to [epsilon, 1 - epsilon].
    theta0, alpha
        Use this value in place of its estimate. Give both to get delta for them.

    Returns
    -------
    dict
        theta0, alpha and delta. delta is NaN, with a warning, if no segment has its first measurement.

    Examples
    --------
    >>> import bayes_windsde as bw
    >>> guess = initial_guess(bw.datasets.example())
    >>> round(guess["theta0"] * guess["alpha"], 1)
    0.1
    >>> initial_guess(bw.datasets.example(), theta0=2, alpha=0.05)["delta"] > 0.1
    True
    """
    model = Model(epsilon=epsilon)
    data = bind(model, data).data
    given = {"theta0": 1.0 if theta0 is None else theta0, "alpha": 1.0 if alpha is None else alpha}
    checked_values(given, 1, positive=True)
    if theta0 is None:
        theta0 = least_squares(data, epsilon)
    if alpha is None:
        alpha = quadratic_variation(data, epsilon) / theta0
    return {"theta0": float(theta0), "alpha": float(alpha), "delta": _delta(data, model, theta0, theta0 * alpha)}


def _neighbours(data: Segments, epsilon: float) -> tuple[Floats, Floats, Floats]:
    """The errors before and after each step that has both, and the power after it."""
    error = data.observed - np.clip(data.forecast, epsilon, 1 - epsilon)
    whole = ~np.isnan(np.diff(error))
    before, after, power = error[:, :-1][whole], error[:, 1:][whole], data.observed[:, 1:][whole]
    if not (before.any() and (after - before).any() and (power * (1 - power)).any()):
        raise DataError(
            "An initial guess needs neighbouring measurements inside (0, 1) whose forecast error changes, and "
            "these data have none. Check the columns; if measurements are sparse, Model.mle bridges the gaps."
        )
    return before, after, power


def least_squares(data: Segments, epsilon: float) -> float:
    before, after, _ = _neighbours(data, epsilon)
    rate, floor = before @ (before - after) / (data.step / DAY * (before @ before)), RANGES["theta0"][0]
    if rate < floor:
        warn([f"The errors do not revert, so theta0 is put at {floor:g}. Only theta0 alpha means anything."])
    return max(rate, floor)


def quadratic_variation(data: Segments, epsilon: float) -> float:
    before, after, power = _neighbours(data, epsilon)
    return ((after - before) ** 2).sum() / (2 * (data.step / DAY) * (power @ (1 - power)))


def _delta(data: Segments, model: Model, theta0: float, g: float) -> float:
    # The early transition needs only the first measurement and the forecast's first slope.
    observed = np.where(np.isnan(data.forecast), np.nan, data.observed)[:, :2]
    if np.isnan(observed[:, 0]).all():
        warn(["No segment has its first measurement, so there is no guess for delta."])
        return np.nan
    forecast = truncated(data.forecast, model.epsilon)[:, :2]
    evaluator = Evaluator(
        (model.dynamics, model.likelihood), make_transitions(observed, forecast, data.step / DAY, model.epsilon)
    )

    def loss(log_delta: float) -> float:
        return -evaluator.pointwise(Params(theta0, g, np.exp(log_delta)))[:, 0].sum()

    # There can be several local maxima, some close together, so two grids pick the one to refine.
    grid = np.log(np.geomspace(*RANGES["delta"], 100))
    best = int(np.argmin([loss(point) for point in grid]))
    if best in (0, len(grid) - 1):
        bound = RANGES["delta"][best > 0]
        warn([f"The first errors do not determine delta: their likelihood is highest at its bound of {bound:g} days."])
        return bound
    grid = np.linspace(grid[max(best - 2, 0)], grid[min(best + 2, len(grid) - 1)], 25)
    best = 1 + int(np.argmin([loss(point) for point in grid[1:-1]]))
    return float(np.exp(minimize_scalar(loss, bounds=(grid[best - 1], grid[best + 1]), method="bounded").x))
