"""What a fit makes of its further inputs: each provider's weight, and the effect of the weather."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats
from bayes_windsde.data.segments import Segments
from bayes_windsde.inference.parameters import Values
from bayes_windsde.processes.blend import lacking
from bayes_windsde.processes.inputs import PROVIDER_SIZE, InputTerms, values_of

if TYPE_CHECKING:
    from bayes_windsde.processes.latent.process import Latent


def _summary(draws: Floats, index: pd.Index) -> pd.DataFrame:
    low, high = np.quantile(draws, [0.05, 0.95], axis=0)
    return pd.DataFrame({"mean": draws.mean(axis=0), "low": low, "high": high}, index)


def columns_of(process: "Latent", one: InputTerms) -> list[int]:
    """Where an input's terms stand among the centre's."""
    return [k for k, name in enumerate(process.terms["centre"]) if name.rpartition(":")[0] == one.key.name]


def unexplained(process: "Latent", draws: Values, data: Segments) -> Floats:
    """(segments, points): the variance of the angle that the inputs which are missing there usually explain."""
    found = lacking(data, process.usual.regressors.blend)
    if absent := [one for one in process.inputs if one.missing(data).any()]:
        matrix = process.usual.regressors(process.data).matrices["centre"]
        for one in absent:
            terms = matrix[process.used & ~one.missing(process.data)][:, columns := columns_of(process, one)]
            coefficients = draws["centre"][:, columns]
            found += one.missing(data) * np.mean(
                (coefficients @ (terms.T @ terms / len(terms)) * coefficients).sum(axis=1)
            )
    return found


def provider_weights(process: "Latent", draws: Values) -> pd.DataFrame | None:
    if not (others := [one for one in process.inputs if one.key.kind == "other_forecasts"]):
        return None
    matrix, each = process.usual.regressors(process.data).matrices["centre"][process.used], []
    for one in others:
        # How far a provider's terms move the centre, for each unit by which it differs from the forecast for hours.
        terms = matrix[:, columns := columns_of(process, one)]
        near, lasting = terms[:, 0] / PROVIDER_SIZE, terms[:, 0] + terms[:, 2]
        each.append(draws["centre"][:, columns] @ (lasting @ terms / (lasting @ near + 1e-12)))
    blend = {one.name: one.weight for one in process.usual.regressors.blend}
    weights = np.column_stack(each) + [blend.get(one.key.name, 0.0) for one in others]
    main = process.data.reading.options.get("forecast")
    names = [main if isinstance(main, str) else "forecast", *(one.key.name for one in others)]
    return _summary(np.column_stack([1 - weights.sum(axis=1), weights]), pd.Index(names, name="provider"))


def weather_effects(process: "Latent", draws: Values) -> dict[str, pd.DataFrame]:
    """The mean shift of the median, over the training points at which the input was near each value."""
    data, effects = process.data, {}
    terms = process.usual.regressors(data)
    for one in (one for one in process.inputs if one.key.kind != "other_forecasts"):
        there = ~np.isnan((values := values_of(one.key, data)) + data.forecast)
        grid = np.linspace(one.knots[0], one.knots[-1], 41) if one.knots else np.linspace(0, 360, 37)
        apart = grid[:, None] - values[there]
        apart = apart if one.knots else (apart + 180) % 360 - 180
        near = np.exp(-0.5 * (apart / (grid[1] - grid[0] + 1e-12)) ** 2) + 1e-300
        columns = columns_of(process, one)
        # d power / d angle, in fractions of the nameplate capacity.
        slope = np.sin(2 * terms.offsets["centre"]) * (1 if data.ceiling is None else data.ceiling)
        shifts = (near * slope[there]) @ terms.matrices["centre"][there][:, columns] / near.sum(axis=1)[:, None]
        effects[one.key.name] = _summary(draws["centre"][:, columns] @ shifts.T, pd.Index(grid, name=one.key.name))
    return effects
