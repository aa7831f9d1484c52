"""The Gaussian proxy for Model 2 after the Lamperti transform, which gives it unit diffusion.

With y = cos(sqrt(2 g) mean_Z), the paper's linearised moment ODEs are linear in y and in
w = (1 - y^2) var_Z. They are stated here for m = (1 + y) / 2 - p and s = w / 4, which gives them
the form of the other models' ODEs.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayes_windsde.errors import DataError, ModelError
from bayes_windsde.numerics.namespace import Condition, Namespace, Value
from bayes_windsde.processes.jacobi.likelihoods.base import Arrival, Likelihood
from bayes_windsde.processes.jacobi.moments import MomentODEs


def _density(xp: Namespace, end: Arrival) -> tuple[Value, Condition]:
    """Normal in the angle arccos(2 x - 1) = -sqrt(2 g) Z."""
    centre = end.p + end.m
    defined = (centre - centre * centre > 0.0) & (end.x - end.x * end.x > 0.0)
    return xp.arcsine_normal_logpdf(end.x, centre, end.variance), defined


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
