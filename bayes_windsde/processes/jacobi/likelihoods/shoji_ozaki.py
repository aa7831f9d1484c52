"""Shoji and Ozaki's local linearisation of Model 1.

The drift is linear already, so the method comes down to freezing the diffusion at the transition's
start x0. The variance is then g x0 (1 - x0) (1 - exp(-2 theta0 t)) / theta0.
"""

from dataclasses import replace

from bayes_windsde.processes.jacobi.likelihoods.gaussian import GAUSSIAN
from bayes_windsde.processes.jacobi.moments import REVERTING, jacobi_source

_FROZEN = replace(REVERTING, source=lambda x, start: jacobi_source(start, start), damping=0.0)

SHOJI_OZAKI = replace(GAUSSIAN, odes=_FROZEN, open_ends=True)
