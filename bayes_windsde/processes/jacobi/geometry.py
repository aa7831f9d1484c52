"""How optimisers and NUTS move through the parameters of the paper's SDE."""

from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from bayes_windsde._checks import DAY
from bayes_windsde.inference.protocol import Geometry

if TYPE_CHECKING:
    from bayes_windsde.processes.jacobi.process import Jacobi

RANGES = {"theta0": (1e-6, 1e3), "theta0_alpha": (1e-9, 1e3), "delta": (1e-5, 30.0), "sigma": (1e-4, 4.0)}
"""Where the search runs. theta0 stops short of 0 so that alpha, and the product of the two, stay finite."""


def geometry(process: "Jacobi") -> Geometry:
    # theta0 and delta can each have several local maxima. The quadratic variation is close to the product.
    t = process.transitions
    before = np.take_along_axis(process.data.observed, t.source, axis=1)[t.used]
    elapsed = (t.target - t.source)[t.used] * (process.data.step / DAY)
    g = ((t.observed[t.used] - before) ** 2).sum() / (2 * elapsed * (before * (1 - before) + 1e-4)).sum()
    starts = [
        {"theta0": theta0, "alpha": max(g, 1e-6) / theta0, "delta": delta, "sigma": np.array(0.4)}
        for theta0, delta in product(np.array([0.5, 2, 8]), np.array([0.1, 1]))
    ]
    return Geometry(
        products={"theta0_alpha": ("alpha", "theta0")},
        ranges=RANGES,
        starts=starts,
        edge=("theta0", "The maximum is on the boundary theta0 = 0. Only the product theta0 alpha means anything."),
        # Small values of theta0 all fit alike, and so do large ones of delta: each has a long tail and a steep side.
        # With types of day, a lower product and more gusty days can fit as well.
        spines=("theta0", "delta", *["theta0_alpha"] * process.model.day_types),
        target_accept=0.9,  # longer steps diverge now and then
    )
