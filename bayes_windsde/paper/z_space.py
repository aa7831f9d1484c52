"""What Algorithm 1 does on the paper's data."""

import numpy as np

from bayes_windsde.data.segments import Segments
from bayes_windsde.paper import conventions, published
from bayes_windsde.paper.fixed_point import FixedPoint, fixed_point
from bayes_windsde.paper.tables import Row, with_product
from bayes_windsde.processes.jacobi.model import Model

_PRODUCTS = (0.015, 0.02, 0.03, 0.04, 0.06, 0.08, 0.11, 0.15, 0.2, 0.3)
_ITERATIONS = 10


def _row(result: FixedPoint) -> Row:
    status = {"residual": result.residual, "converged": result.converged, "iterations": len(result.iterates)}
    return with_product(result.params) | status


def z_space(train: Segments) -> Row:
    """One iteration from the paper's point, several from the initial guess, and the residual over a range."""

    def residual(product: float) -> float:
        return fixed_point(train, start={"theta0": 1.0, "alpha": product}, iterations=1).residual

    residuals = np.array([residual(product) for product in _PRODUCTS])
    crossings = []
    for i in np.flatnonzero(residuals[:-1] * residuals[1:] < 0):
        share = residuals[i] / (residuals[i] - residuals[i + 1])
        start = {"theta0": 1.0, "alpha": _PRODUCTS[i] + share * (_PRODUCTS[i + 1] - _PRODUCTS[i])}
        crossings.append(_row(fixed_point(train, start=start, iterations=1)) | {"repels": bool(residuals[i] < 0)})

    short, proper = conventions.shortened(train), Model(likelihood="lamperti", initial=False).mle(train)
    return {
        "published": with_product(published.Z_SPACE),
        "authors": _row(fixed_point(short, start=published.Z_SPACE, iterations=1)),
        "printed": _row(fixed_point(train, start=published.Z_SPACE, iterations=1)),
        "from_guess": _row(fixed_point(train, iterations=_ITERATIONS)),
        "scan": {"theta0_alpha": list(_PRODUCTS), "residual": residuals.tolist()},
        "crossings": crossings,
        "with_jacobian": with_product(proper.params) | {"aic": proper.aic},
    }
