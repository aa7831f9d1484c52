"""The Gaussian proxy for Model 1, with the exact mean and variance."""

import math

from bayes_windsde.numerics.namespace import Condition, Namespace, Value
from bayes_windsde.processes.jacobi.likelihoods.base import Arrival, Likelihood
from bayes_windsde.processes.jacobi.moments import REVERTING


def _density(xp: Namespace, end: Arrival) -> tuple[Value, Condition]:
    gap, precision = end.x - end.p - end.m, 1.0 / end.variance
    return 0.5 * (xp.log(precision * (0.5 / math.pi)) - gap * gap * precision), end.variance > 0.0


GAUSSIAN = Likelihood(REVERTING, _density)
