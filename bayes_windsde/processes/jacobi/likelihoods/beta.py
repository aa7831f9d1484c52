"""The Beta proxy: the distribution that the Jacobi diffusion itself settles to."""

from bayes_windsde.numerics.namespace import Condition, Namespace, Value
from bayes_windsde.processes.jacobi.likelihoods.base import Arrival, Likelihood
from bayes_windsde.processes.jacobi.moments import REVERTING, TRACKING


def matched_size(mean: Value, variance: Value) -> Value:
    """The sum of the shapes of the Beta distribution on [0, 1] with these moments."""
    return (mean - mean * mean) / variance - 1.0


def _beta(xp: Namespace, x: Value, mean: Value, size: Value) -> tuple[Value, Condition]:
    return xp.beta_logpdf(x, mean, size), (size > 0.0) & (x > 0.0) & (x < 1.0)


def _of_error(xp: Namespace, end: Arrival) -> tuple[Value, Condition]:
    """On the error's range [-1 + epsilon, 1 - epsilon], with the factor that its width brings."""
    reach = 1.0 - end.epsilon
    scale, size = 0.5 / reach, (reach * reach - end.m * end.m) / end.variance - 1.0
    value, defined = _beta(xp, 0.5 + (end.x - end.p) * scale, 0.5 + end.m * scale, size)
    return value + xp.log(scale), defined


def _of_power(xp: Namespace, end: Arrival) -> tuple[Value, Condition]:
    mean = end.p + end.m
    return _beta(xp, end.x, mean, matched_size(mean, end.variance))


BETA_ERROR = Likelihood(TRACKING, _of_error)
BETA_POWER = Likelihood(REVERTING, _of_power, open_ends=True)
