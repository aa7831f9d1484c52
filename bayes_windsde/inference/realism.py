"""Do a fit's own paths look like the history? Bands can hold while the paths inside them are nonsense."""

import numpy as np

from bayes_windsde._checks import spell
from bayes_windsde._types import Floats
from bayes_windsde.data.ceilings import judged
from bayes_windsde.inference.predictor import Predictor

_MOST_SEGMENTS, _PATHS = 400, 24
STEP_RATIO = 1.25
"""How far the paths' mean change per step may be from the history's, as a factor either way."""

_ON_BOUND, _LEAST_SHARE = 1e-6, 0.01
_FEWEST_STEPS = 100


def _steps(measured: Floats, simulated: Floats, step: str) -> list[str]:
    """From the absolute changes: (segments, steps), and the same for each path."""
    messages, ours, theirs = [], np.nanmean(simulated), np.nanmean(measured)
    if not theirs / STEP_RATIO <= ours <= theirs * STEP_RATIO:
        messages.append(
            f"The paths are too {'rough' if ours > theirs else 'smooth'}: they change by {ours:.2%} of capacity in "
            f"{step} on average, and the history by {theirs:.2%}. That misprices ramps and storage."
        )
    # Were the model right, one path in (segments + 1) would pass the history's largest jump.
    largest, beyond = np.nanmax(measured), (simulated > np.nanmax(measured)).any(axis=1).mean()
    if beyond > max(0.02, 6 / len(measured)):
        messages.append(
            f"The paths have extreme ramps that the history lacks: {beyond:.0%} of them jump by more than "
            f"{largest:.0%} of capacity in {step}, which it never does. Do not size reserves for ramps by them."
        )
    rare = np.nanquantile(simulated, 0.9999)
    if (missed := (measured > rare).sum() / np.isfinite(measured).sum()) > 0.003 and (measured > rare).sum() > 5:
        messages.append(
            f"The history has extreme ramps that the paths lack: {missed:.1%} of its steps are jumps of over "
            f"{rare:.0%} of capacity in {step}, against 0.01% of theirs. Do not size reserves for ramps by them."
        )
    return messages


def _bounds(measured: Floats, simulated: Floats) -> list[str]:
    messages = []
    for name, bound in {"zero": 0.0, "capacity": 1.0}.items():
        theirs, ours = ((np.abs(x - bound) < _ON_BOUND).sum() / np.isfinite(x).sum() for x in (measured, simulated))
        if abs(ours - theirs) > _LEAST_SHARE and max(ours, theirs) > 2 * min(ours, theirs):
            messages.append(
                f"The history stands at {name} for {theirs:.1%} of the time, and the paths for {ours:.1%}. "
                f"Bands near {name} will be wrong."
            )
    return messages


def path_warnings(predictor: Predictor) -> list[str]:
    """Simulate the training segments, and compare the size of steps, extreme ramps and the time on each bound."""
    train, advice = predictor.train, predictor.process.advice.paths
    rows = np.flatnonzero(predictor.process.used.any(axis=1))
    data = train[rows[:: -(-len(rows) // _MOST_SEGMENTS)]]
    measured = np.where(np.isnan(data.forecast) | ~judged(data), np.nan, data.observed)
    history = None if train.start is None else train
    simulated = predictor.predict(data, _PATHS, random_seed=0, history=history).paths.values
    simulated[np.isnan(measured)] = np.nan
    changes, simulated_changes = (np.abs(np.diff(x, axis=1)) for x in (measured, simulated))
    ceiling = np.ones_like(measured) if data.ceiling is None else np.where(data.ceiling > 0, data.ceiling, 1)
    messages = _bounds(measured / ceiling, simulated / ceiling[..., None])
    if np.isfinite(changes).sum() >= _FEWEST_STEPS:
        messages = _steps(changes, simulated_changes, spell(data.step)) + messages
    return [f"{message} {advice}".rstrip() for message in messages]
