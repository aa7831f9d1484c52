"""The Gaussian proxy for Model 1, with the exact mean and variance."""

from bayes_windsde.numerics.namespace import Condition, Namespace, Value
from bayes_windsde.processes.jacobi.likelihoods.base import Arrival, Likelihood, normal_logpdf
from bayes_windsde.processes.jacobi.moments import REVERTING


def _density(xp: Namespace, end: Arrival) -> tuple[Value, Condition]:
    gap = end.x - end.p - end.m
    return normal_logpdf(xp, gap * gap, 1.0 / end.variance), end.variance > 0.0


GAUSSIAN = Likelihood(REVERTING, _density)
