"""The Beta proxy: the distribution that the Jacobi diffusion itself settles to."""

from bayes_windsde.sde.arrays import Namespace, Value
from bayes_windsde.sde.likelihoods.base import Arrival, Likelihood
from bayes_windsde.sde.moments import REVERTING, TRACKING


def matched_size(mean: Value, variance: Value) -> Value:
    """The sum of the shapes of the Beta distribution on [0, 1] with these moments."""
    return (mean - mean * mean) / variance - 1.0


def _matched(xp: Namespace, x: Value, mean: Value, variance: Value) -> tuple[Value, Value]:
    size = matched_size(mean, variance)
    return xp.beta_logpdf(x, mean, size), (size > 0.0) & (x * (1.0 - x) > 0.0)


def _of_error(xp: Namespace, end: Arrival) -> tuple[Value, Value]:
    """On the error's range [-1 + epsilon, 1 - epsilon], with the factor that its width brings."""
    scale = 0.5 / (1.0 - end.epsilon)
    value, defined = _matched(xp, 0.5 + (end.x - end.p) * scale, 0.5 + end.m * scale, end.variance * (scale * scale))
    return value + xp.log(scale), defined


def _of_power(xp: Namespace, end: Arrival) -> tuple[Value, Value]:
    return _matched(xp, end.x, end.p + end.m, end.variance)


BETA_ERROR = Likelihood(TRACKING, _of_error)
BETA_POWER = Likelihood(REVERTING, _of_power, open_ends=True)
