"""Checks the days to predict against the training days: their ceiling, and their further inputs."""

from dataclasses import replace

import numpy as np

from bayes_windsde._types import Floats, Mask
from bayes_windsde.data.grids import Input, day_starts, silent
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import counted, listing, option, quote
from bayes_windsde.errors import DataError

_WIDER = "The bands are made without it there, and are wider."


def _beyond(values: Floats, usual: Floats, spare: float = 0.0) -> Mask:
    """The segments with a value more than half of the usual range outside it."""
    low, high = np.nanmin(usual), np.nanmax(usual)
    return (np.abs(values - (low + high) / 2) > high - low + spare).any(axis=1)


def _contrast(key: Input, data: Segments) -> tuple[Floats, Floats]:
    """By segment, another provider's mean distance from the forecast, and the log of their ratio."""
    there = ~np.isnan(data.inputs[key] + data.forecast)
    other, main, apart = (
        np.where(there, np.abs(values), 0).sum(axis=1, keepdims=True) / np.maximum(there.sum(axis=1, keepdims=True), 1)
        for values in (data.inputs[key], data.forecast, data.inputs[key] - data.forecast)
    )
    return apart, np.log((other + 0.005) / (main + 0.005))


def _strange(key: Input, data: Segments, train: Segments) -> Mask:
    """The segments in which an input lies far outside its training range, as it does in another unit."""
    if key.kind == "direction":
        return np.zeros(len(data), bool)
    if key.kind == "weather":
        return _beyond(data.inputs[key], train.inputs[key])
    # Any power is possible. A wrong unit shows in how far two providers are apart for a whole day.
    (apart, ratio), (usually_apart, usual_ratio) = _contrast(key, data), _contrast(key, train)
    impossible = (np.abs(data.inputs[key] - 0.5) > 0.5).any(axis=1) | silent(data.inputs[key], data.forecast)
    return impossible | _beyond(apart, usually_apart, 0.05) | _beyond(ratio, usual_ratio, 1.0)


def _days(data: Segments, which: Mask) -> str:
    dates = [] if data.start is None else list(dict.fromkeys(f"{day:%Y-%m-%d}" for day in day_starts(data)[which]))
    return counted(which.sum(), "segment") + (f" ({listing(dates, 4)})" if dates else "")


def screened(data: Segments, train: Segments) -> tuple[Segments, list[str]]:
    """`data` without the inputs that the fit cannot trust, and the warnings about them."""
    if (data.sun is None) != (train.sun is None):
        solar, other = ("days to predict", "fit's data") if train.sun is None else ("fit's data", "days to predict")
        raise DataError(f"The {solar} were read with {option('solar', True)}, and the {other} not. Read both alike.")
    inputs, cautions = dict(data.inputs), []
    if train.available is not None and data.available is None:
        text = "The fit's data had an availability, and the days to predict have none, so the whole plant counts as"
        cautions.append(f"{text} in service. Give {option('available')}.")
    for key in (
        key for key in train.inputs if key.kind != "provider_quantiles" and np.isfinite(train.inputs[key]).any()
    ):
        values = inputs.get(key, np.full(data.forecast.shape, np.nan))
        if (gaps := (np.isnan(values) & ~np.isnan(data.forecast))[:, :-1].any(axis=1)).any():
            cautions.append(f"The input {quote(key.name)} is missing in {_days(data, gaps)}. {_WIDER}")
        if key in inputs and (far := _strange(key, data, train)).any():
            inputs[key], was = np.where(far[:, None], np.nan, values), train.inputs[key]
            cautions.append(
                f"The input {quote(key.name)} is far outside its training range in {_days(data, far)}: "
                f"{np.nanmin(values[far]):.4g} to {np.nanmax(values[far]):.4g}, against {np.nanmin(was):.4g} to "
                f"{np.nanmax(was):.4g}. {_WIDER} Check its unit."
            )
    return replace(data, inputs=inputs) if train.inputs else data, cautions
