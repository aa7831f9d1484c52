"""A diffusion that varies from day to day: each segment is calm, ordinary or gusty.

A segment of type k has the product g exp(sigma * SHIFTS[k]). The three types are the Gauss-Hermite
rule for a standard normal, so sigma is the standard deviation of log g across days. The type is
summed out exactly: the sampler sees one more parameter, and leaving a day out stays well posed.
"""

import numpy as np

SHIFTS = np.sqrt(3) * np.array([-1.0, 0.0, 1.0])
WEIGHTS = np.array([1, 4, 1]) / 6
