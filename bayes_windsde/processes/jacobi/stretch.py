"""Errors that grow with the lead time, for an SDE whose noise does not.

The SDE describes a power whose error is divided by a factor w. On the logit scale, that keeps it between 0 and 1.
"""

import numpy as np
from scipy.special import expit, logit

from bayes_windsde._types import Floats
from bayes_windsde.processes.inputs import angle
from bayes_windsde.processes.leads import USUAL_GROWTH

_PRIOR_SD, _INDEPENDENT = 0.25, 2.5
"""Of the growth; and how many independent errors a segment is worth."""


def stretched(power: Floats, centre: Floats, factor: Floats | None) -> Floats:
    """The power whose error is `factor` times as large."""
    if factor is None:
        return power
    middle = logit(np.clip(centre, 0.02, 0.98))
    return expit(middle + factor * (logit(power) - middle))


def growth(observed: Floats, centre: Floats, log_lead: Floats) -> float:
    """The power of the lead time as which the errors grow: a Gamma regression, drawn toward the usual one."""
    used = ~np.isnan(observed + centre)
    size, lead = np.abs(angle(observed) - angle(centre))[used] + 1e-6, log_lead[used] - log_lead[used].mean()
    found, count = USUAL_GROWTH, _INDEPENDENT * used.any(axis=1).sum()
    for _ in range(10):
        rest = size * np.exp(-found * lead)
        slope = count * np.mean(lead * rest) / rest.mean() - (found - USUAL_GROWTH) / _PRIOR_SD**2
        found += slope / (count * lead.var() + _PRIOR_SD**-2)
    return max(float(found), 0.0)
