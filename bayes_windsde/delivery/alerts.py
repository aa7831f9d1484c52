"""The alerts of one morning, each with its cause and its remedy."""

import numpy as np
import pandas as pd

from bayes_windsde._checks import DAY
from bayes_windsde.data import ceilings
from bayes_windsde.data.grids import instants, lead_days
from bayes_windsde.delivery import meter
from bayes_windsde.delivery.ledger import in_utc
from bayes_windsde.delivery.morning import Morning
from bayes_windsde.fleet.site import Site
from bayes_windsde.inference.fit import Fit
from bayes_windsde.predict import stale

type Alerts = dict[str, str]

WEEKS = 28 * DAY
"""How far back the cover of the bands is judged and shown."""

_SPANS = (28, 14, 7)
_SPREAD = 0.75
"""Over n days, honest 90% bands seldom miss more than 0.1 + _SPREAD / sqrt(n) of the time: misses come in spells."""
_REPLAYED, _REPLAY_PATHS = 14 * DAY, 400


def of_inputs(site: Site, morning: Morning) -> Alerts:
    """Those that need no bands."""
    measured, step = morning.measured, morning.data.step
    found = {
        "stale_forecast": stale.stale_forecast(morning.ahead, morning.data),
        "stale_measurements": stale.stale_measurements(morning.ahead, morning.data, site.meter_delay),
    }
    if stuck := morning.frozen:
        found["frozen_meter"] = (
            f"The meter has read {stuck.value:g} {morning.data.unit}".rstrip()
            + f" since {morning.local(stuck.since)}, which the forecast does not explain. Check the meter. "
            "If the plant is stopped or held back, say so with the key available or curtailed."
        )
        if stuck.value:
            found["frozen_meter"] = f"{found['frozen_meter']} The bands are made without those readings."
            del found["stale_measurements"]
    if low := meter.low_output(measured, step):
        found["low_output"] = (
            f"Since {morning.local(low.since)} the output has been {low.value:.0%} of what is usual for its "
            "forecast, so the bands are likely too high. Ask the plant about an outage, icing or curtailment, and "
            "give it with the key available or curtailed. If there is none, ask why the forecast runs high."
        )
    return {name: text for name, text in found.items() if text}


def recent_cover(standing: pd.DataFrame, morning: Morning) -> pd.Series:
    """By time, whether the delivered 90% band held, over the last weeks."""
    inside = standing.set_index("time")["inside_90"].dropna()
    return inside[(inside.index >= in_utc(morning.deadline) - WEEKS) & (inside.index < in_utc(morning.deadline))]


def replayed_cover(fit: Fit, morning: Morning, delivered: pd.Series, seed: int) -> pd.Series:
    """The same for the latest days that the ledger lacks, with the bands that this fit would have given.

    The fit may have learned from those days, so this errs towards silence.
    """
    data, known = morning.data, delivered.index.as_unit("ns").asi8
    times = instants(data)
    wanted = ~np.isnan(data.observed + data.forecast) & ceilings.judged(data) & (lead_days(data) == 1)
    wanted &= times >= (morning.deadline - _REPLAYED).value
    wanted[wanted] = ~np.isin(times[wanted], known)
    if not (rows := np.flatnonzero(wanted[:, 1:-1].any(axis=1))).size:
        return delivered[:0]
    ensemble = fit.predictor.predict(data[rows], _REPLAY_PATHS, random_seed=seed, history=data).ensemble
    low, high = np.stack([ensemble.quantiles(i, (0.05, 0.95)) for i in range(len(rows))], axis=1)
    inside = (low - 1e-9 <= data.observed[rows]) & (data.observed[rows] <= high + 1e-9)
    found = pd.Series(inside[wanted[rows]], pd.to_datetime(times[rows][wanted[rows]], utc=True).as_unit("us"), float)
    return found[~found.index.duplicated(keep="last")]


def too_narrow(inside: pd.Series, deadline: pd.Timestamp) -> Alerts:
    """From whether the 90% band held at each time."""
    ages = np.asarray((in_utc(deadline) - inside.index) // DAY)
    for span in _SPANS:
        own, days = inside[ages < span], len(np.unique(ages[ages < span]))
        if days >= 5 and own.mean() < 0.9 - _SPREAD / np.sqrt(days):
            text = (
                f"The 90% band held {own.mean():.0%} of the time on the last {days} measured days. Deal with any "
                "other alert first, and check whether the forecast or the plant has changed. Then refit sooner, "
                'with the key refit, and use model = "latent", which follows the latest errors.'
            )
            return {"bands_too_narrow": text}
    return {}
