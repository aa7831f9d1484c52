"""What a reduction loses in energy and in the tails."""

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats
from bayes_windsde.data import ceilings
from bayes_windsde.evaluation.quantiles import quantiles, reserves
from bayes_windsde.predict import tables
from bayes_windsde.predict.energy import Meter
from bayes_windsde.predict.reduction import Reduced

_ENERGY, _RESERVES = (0.01, 0.05, 0.95, 0.99), (0.95, 0.99)
_SUBSETS = 20

LEGEND = (
    "in the input's unit, times hours for a segment's energy. `full` and `reduced` are means over the segments or "
    "times, `error` is their mean absolute difference, and `random_error` that of as many paths taken at random"
)


def _figures(power: Floats, energy: Floats, forecast: Floats, weights: Floats | None) -> dict[str, Floats]:
    """A segment's figures: one value of each for the energy, and one at each point for the reserves."""
    mean = np.average(energy, axis=1, weights=weights)
    figures = {"energy_mean": mean, "energy_std": np.sqrt(np.average((energy - mean) ** 2, axis=1, weights=weights))}
    figures |= {f"energy_q{100 * p:g}": q for p, q in zip(_ENERGY, quantiles(energy, _ENERGY, weights), strict=True)}
    for level in _RESERVES:
        up, down = reserves(forecast, *quantiles(power, [1 - level, level], weights))
        figures |= {f"reserve_up_{100 * level:g}": up, f"reserve_down_{100 * level:g}": down}
    return figures


def loss_of(few: Reduced) -> pd.DataFrame:
    data, rng = few.data, np.random.default_rng(few.seed)
    equal = np.full(few.count, 1 / few.count)
    sets = [(few.picks, few.weights)]
    sets += [(rng.choice(few.full.count, few.count, replace=False), equal) for _ in range(_SUBSETS)]
    columns: dict[str, list[Floats]] = {}
    meter = Meter(data)
    for i, forecast in enumerate(ceilings.expected(data) * tables.scale(data)):
        power = few.full.power(i)
        energy, ahead = meter.total(i, power).energy[None], slice(few.known[i] + 1, None)
        full = _figures(power[ahead], energy, forecast[ahead], None)
        kept = [_figures(power[ahead, picks], energy[:, picks], forecast[ahead], weights) for picks, weights in sets]
        for name, true in full.items():
            error, *random = (np.abs(figures[name] - true) for figures in kept)
            columns.setdefault(name, []).append(np.column_stack([true, kept[0][name], error, np.mean(random, axis=0)]))
    names = ["full", "reduced", "error", "random_error"]
    rows = {name: pd.DataFrame(np.vstack(values), columns=names).mean() for name, values in columns.items()}
    return pd.DataFrame(rows).T
