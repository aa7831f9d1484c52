"""The Gaussian proxy for Model 2 after the Lamperti transform, which gives it unit diffusion.

With y = cos(sqrt(2 g) mean_Z), the paper's linearised moment ODEs are linear in y and in
w = (1 - y^2) var_Z. They are stated here for m = (1 + y) / 2 - p and s = w / 4, which gives them
the form of the other models' ODEs.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayes_windsde.errors import DataError, ModelError
from bayes_windsde.numerics.namespace import Condition, Namespace, Value
from bayes_windsde.processes.jacobi.likelihoods.base import Arrival, Likelihood, normal_logpdf
from bayes_windsde.processes.jacobi.moments import MomentODEs


def _squared_angle(xp: Namespace, v: Value) -> Value:
    """arccos(1 - v)^2. The series is within 1e-9 of it for small angles, where it is cheaper and has no pole."""

    def wide() -> Value:
        angle = xp.arccos(1.0 - xp.maximum(v, 0.01))
        return angle * angle

    return xp.patch(v * (2.0 + v * (1 / 3 + v * (4 / 45 + v * (1 / 35)))), v > 0.02, wide)


def _density(xp: Namespace, end: Arrival) -> tuple[Value, Condition]:
    """Normal in the angle arccos(2 x - 1) = -sqrt(2 g) Z, times the Jacobian 1 / sqrt(x (1 - x))."""
    centre = end.p + end.m
    room, measured_room = centre * (1.0 - centre), end.x * (1.0 - end.x)
    # 1 - cos of the gap between the measurement's angle and the centre's.
    versine = 2.0 * (end.x + centre * (1.0 - 2.0 * end.x)) - 4.0 * xp.sqrt(room * measured_room)
    value = normal_logpdf(xp, _squared_angle(xp, versine), room / end.variance, 1.0 / measured_room)
    return value, (room > 0.0) & (measured_room > 0.0)


_ODES = MomentODEs(tracking=True, drive=lambda g, p, slope: g * (p - 0.5), relief=1.0, damping=-1.0)

LAMPERTI = Likelihood(_ODES, _density, open_ends=True)


def _scale(theta0: float, alpha: float) -> float:
    if not (theta0 > 0 and alpha > 0):
        raise ModelError(f"theta0 and alpha must be positive, not {theta0} and {alpha}.")
    return float(np.sqrt(2 / (theta0 * alpha)))


def lamperti(power: ArrayLike, *, theta0: float, alpha: float) -> NDArray[np.float64]:
    """The Lamperti transform Z = -sqrt(2 / (theta0 alpha)) arcsin(sqrt(1 - X)), which has unit diffusion.

    Parameters
    ----------
    power
        Fractions of capacity. NaN stays NaN.

    Examples
    --------
    >>> import bayes_windsde as bw
    >>> bw.lamperti([0.0, 0.5], theta0=2, alpha=1).round(4)
    array([-1.5708, -0.7854])
    """
    x = np.asarray(power, dtype=float)
    if ((x < 0) | (x > 1)).any():
        raise DataError("Power must lie in [0, 1] for the Lamperti transform. Divide it by the capacity.")
    return -_scale(theta0, alpha) * np.arcsin(np.sqrt(1 - x))


def inverse_lamperti(z: ArrayLike, *, theta0: float, alpha: float) -> NDArray[np.float64]:
    """The power whose Lamperti transform is `z`.

    Examples
    --------
    >>> import bayes_windsde as bw
    >>> bw.inverse_lamperti([-0.7854], theta0=2, alpha=1).round(4)
    array([0.5])
    """
    return np.cos(np.asarray(z, dtype=float) / _scale(theta0, alpha)) ** 2
