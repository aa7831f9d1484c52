"""The field's peer: LightGBM quantile regression of the forecast's error, on hourly points."""

import lightgbm
import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from bayes_windsde.data import known
from bayes_windsde.predict.gaps import filled, truncated
from bayes_windsde.predict.tables import stamps

LEVELS = np.arange(0.025, 1, 0.05)
SETTINGS = {"objective": "quantile", "learning_rate": 0.08, "num_leaves": 6, "min_data_in_leaf": 100}
# Random splits and a share of the features in each tree gain 1% over plain trees, and the added features 1.5%.
SETTINGS |= {"num_iterations": 120, "extra_trees": True, "feature_fraction": 0.6}
SETTINGS |= {"verbose": -1, "num_threads": 1, "seed": 1}


def hourly(data):
    """The points that are scored: each whole hour, but not the one that opens the next segment."""
    return np.arange(0, data.forecast.shape[1] - 1, round(pd.Timedelta("1h") / data.step))


def _recent_errors(data):
    """Exponentially weighted means of the error and its size, as they stood at each segment's deadline."""
    error = pd.Series((data.observed - data.forecast).ravel(), stamps(data)).dropna()
    error = error[~error.index.duplicated()].sort_index()
    last = error.index.searchsorted(known.deadlines(data)) - 1
    columns = [
        x.ewm(halflife=life, times=error.index).mean()
        for x, life in ((error, "1D"), (error, "7D"), (error.abs(), "7D"))
    ]
    return [np.where(last >= 0, column.to_numpy()[last], np.nan)[:, None] for column in columns]


def _of_inputs(data, p, hour):
    """Each input as it is, smoothed, and an hour or two either side; a direction as its sine and cosine too."""
    columns, points = [], np.arange(p.shape[1])
    for key, values in data.inputs.items():
        if key.kind == "direction":
            columns += [values, np.sin(np.radians(values)), np.cos(np.radians(values))]
        elif key.kind != "provider_quantiles":
            x = filled(values - p * (key.kind == "other_forecasts"), np.nan)
            columns += [x, gaussian_filter1d(x, 2 * hour, axis=1, mode="nearest")]
            columns += [x[:, np.clip(points + lead * hour, 0, points[-1])] for lead in (-2, 2)]
    return columns


def features(data):
    p, hour = truncated(data.forecast, 0.0), round(pd.Timedelta("1h") / data.step)
    points = np.arange(p.shape[1])
    columns = [p[:, np.clip(points + lead * hour, 0, points[-1])] for lead in range(-3, 4)]
    columns += [gaussian_filter1d(p, 2 * hour, axis=1, mode="nearest"), p.mean(axis=1)[:, None], p.std(axis=1)[:, None]]
    columns.append(stamps(data).hour.to_numpy().reshape(p.shape))
    # A tree cannot subtract, so it is given the differences.
    columns += [gaussian_filter1d(p, hours * hour, axis=1, mode="nearest") - p for hours in (1.5, 5)]
    columns += [columns[4] - columns[2], *_recent_errors(data), *_of_inputs(data, p, hour)]
    return np.stack(np.broadcast_arrays(*columns), axis=-1)[:, hourly(data)]


def quantiles(data, schedule):
    """(tested segments, hours, levels), from the history and the refits of a backtest."""
    x, parts = features(data), []
    for period in schedule.periods:
        train, block = known.as_of(data, period.moment), period.rows[""]
        error = (train.observed - train.forecast)[:, hourly(data)]
        rows = lightgbm.Dataset(x[: len(train)][~np.isnan(error)], error[~np.isnan(error)], free_raw_data=False)
        ahead = x[block].reshape(-1, x.shape[-1])
        errors = np.column_stack([lightgbm.train(SETTINGS | {"alpha": level}, rows).predict(ahead) for level in LEVELS])
        parts.append(data.forecast[block][:, hourly(data), None] + errors.reshape(len(block), -1, len(LEVELS)))
    return np.clip(np.sort(np.concatenate(parts)), 0, 1)


def crps(observed, quantiles, levels=LEVELS):
    """Twice the mean pinball loss over the levels on the last axis."""
    gap = observed[..., None] - quantiles
    return 2 * np.maximum(levels * gap, (levels - 1) * gap).mean(axis=-1)
