"""The figures printed by Caballero, Kebaier, Scavino and Tempone. They are compared with, never returned as ours."""

from typing import NamedTuple


class Point(NamedTuple):
    """The product is as printed, which is not always theta0 times alpha."""

    theta0: float
    alpha: float
    theta0_alpha: float


class Criteria(NamedTuple):
    theta0_alpha: float
    aic: float
    bic: float


# Table 1, provider A.
GUESSES = {"training": Point(1.54, 0.072, 0.111), "test": Point(1.96, 0.053, 0.104)}
OPTIMA = {
    "training": {
        "fminsearch": Point(1.14, 0.076, 0.097),
        "fmincon": Point(1.58, 0.062, 0.097),
        "fminunc": Point(1.54, 0.063, 0.097),
        "evaluations": Point(1.93, 0.050, 0.097),
    },
    "test": {
        "fminsearch": Point(1.64, 0.054, 0.089),
        "fmincon": Point(1.63, 0.055, 0.089),
        "fminunc": Point(1.96, 0.045, 0.089),
        "evaluations": Point(1.59, 0.056, 0.089),
    },
}

# Table 2, by (dynamics, proxy, provider).
COMPARISON = {
    ("reverting", "gaussian", "A"): Criteria(0.105, -58226, -58211),
    ("reverting", "shoji-ozaki", "A"): Criteria(0.104, -58226, -58211),
    ("reverting", "beta", "A"): Criteria(0.104, -58286, -58271),
    ("reverting", "gaussian", "B"): Criteria(0.105, -58226, -58211),
    ("reverting", "shoji-ozaki", "B"): Criteria(0.104, -58226, -58211),
    ("reverting", "beta", "B"): Criteria(0.104, -58288, -58273),
    ("reverting", "gaussian", "C"): Criteria(0.105, -58226, -58211),
    ("reverting", "shoji-ozaki", "C"): Criteria(0.104, -58226, -58211),
    ("reverting", "beta", "C"): Criteria(0.104, -58286, -58271),
    ("tracking", "beta", "A"): Criteria(0.097, -73700, -73685),
    ("tracking", "beta", "B"): Criteria(0.098, -73502, -73487),
    ("tracking", "beta", "C"): Criteria(0.108, -72518, -72503),
}

# Table 3.
PROVIDERS = {"A": Point(1.93, 0.050, 0.097), "B": Point(1.42, 0.069, 0.098), "C": Point(1.38, 0.078, 0.108)}

# Section 5: the estimates in V and Z space, and that of the complete likelihood.
V_SPACE = {"theta0": 1.93, "alpha": 0.050}
Z_SPACE = {"theta0": 1.87, "alpha": 0.043}
COMPLETE = {"theta0": 2.22, "alpha": 0.044, "delta": 0.054}
DELTA_GUESS = 0.073
"""The paper prints "073"."""
