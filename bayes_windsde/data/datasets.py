"""The paper's data, and simulated examples that need no network."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_windsde._checks import count
from bayes_windsde._types import Floats
from bayes_windsde.data.account import Note, Reading
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import quote
from bayes_windsde.errors import DataError

__all__ = ["example", "runs", "uruguay"]

_URL = (
    "https://raw.githubusercontent.com/RenzoCab/Project_2-Probabilistic-Wind-Power-Forecasting/"
    "3e0406c2c7abecb4ee6fe85b1477d1f6028ac475/Data/Data_for_this_paper/"
)
_PROVIDERS = {"A": "MTLOG", "B": "AWSTP", "C": "UTEP5"}
_STEP = pd.Timedelta(minutes=10)
_POINTS = 145


def uruguay(provider: str = "A") -> tuple[Segments, Segments]:
    """Return the paper's (train, test) days: Uruguay's wind power in 2019, with one provider's forecast.

    The authors' tables are looked for in ``$BAYES_WINDSDE_DATA/uruguay``, then in the user's cache,
    and are otherwise downloaded into the cache. Production is from ADME and the forecasts from UTE.

    Parameters
    ----------
    provider
        "A", "B" or "C".

    Returns
    -------
    tuple of Segments
        73 and 74 days of 145 points from 13:00, as fractions of 1,474 MW.
    """
    letter = str(provider).strip().upper()
    if letter not in _PROVIDERS:
        raise DataError(f'There is no provider {quote(provider)}. Choose "A", "B" or "C".')
    names = [f"Table_{part}_{_PROVIDERS[letter]}.csv" for part in ("Training", "Testing")]
    train, test = (
        _table(_locate(name, names), f"Uruguay 2019, provider {letter}, {part} days")
        for name, part in zip(names, ("training", "test"), strict=True)
    )
    return train, test


def _locate(name: str, needed: list[str]) -> Path:
    folder = os.environ.get("BAYES_WINDSDE_DATA")
    if folder and (local := Path(folder).expanduser() / "uruguay" / name).is_file():
        return local

    import pooch  # slow to load, and needed only here

    cache = Path(pooch.os_cache("bayes_windsde")) / "uruguay"
    if (cache / name).is_file():
        return cache / name

    def download(url: str, draft: str, owner: object) -> None:
        pooch.HTTPDownloader(timeout=30)(url, draft, owner)
        # No checksum is published, so the content is checked before it enters the cache.
        _table(Path(draft), name)

    try:
        pooch.Pooch(cache, _URL, {name: None}).fetch(name, downloader=download)
    except (OSError, ValueError) as error:
        reason = "the reply was not the table" if isinstance(error, DataError) else type(error).__name__
        raise DataError(
            f"The Uruguay table {name} is not on this machine and could not be downloaded ({reason}). "
            f"Get {' and '.join(needed)} from {_URL} and put them in {cache}, "
            "or in the folder uruguay under $BAYES_WINDSDE_DATA."
        ) from error
    return cache / name


def _table(path: Path, source: str) -> Segments:
    try:
        table = pd.read_csv(path, dtype={"Date": str})
        observed, forecast = (
            table[[f"{prefix}_{i + 1}" for i in range(_POINTS)]].to_numpy(float) for prefix in ("Real_ADME", "Forecast")
        )
        start = pd.DatetimeIndex(pd.to_datetime(table["Date"].to_numpy(), format="%Y%m%d"))
        if np.isnan(observed + forecast).any():
            raise ValueError("values are missing")
        Segments.from_arrays(observed, forecast)
    except (OSError, KeyError, ValueError) as error:
        raise DataError(
            f"{path} is damaged, or is not one of the authors' tables (Date, Forecast_1..145, "
            "Real_ADME_1..145). Replace it, or delete it to have it downloaded."
        ) from error
    capacity = np.full_like(forecast, 1474.0)
    credit = Note("info", len(table), "Production from ADME and forecasts from UTE, prepared by the paper's authors.")
    reading = Reading(source, notes=(credit,), segments=len(table))
    return Segments(observed, forecast, _STEP, start + pd.Timedelta(hours=13), capacity, "MW", reading)


def example() -> Segments:
    """Return 60 simulated days at 10 minutes, for a fleet of 1,000 MW. They are the same at every call.

    The measurements follow the paper's Model 2 with theta0 = 2, alpha = 0.05 and delta = 0.5.
    Each day starts from its own early transition, so a day does not continue the one before it.

    Examples
    --------
    >>> example().observed.shape
    (60, 145)
    """
    days = 60
    rng = np.random.default_rng(2019)
    hourly = _hourly_forecast(rng, 24 * (days + 1) + 1)
    observed, forecast = _model_2(rng, hourly, days, theta0=2.0, alpha=0.05, delta=0.5)
    note = Note("info", days, "Simulated, not measured: Model 2 with theta0 = 2, alpha = 0.05, delta = 0.5.")
    start = pd.date_range("2024-01-01", periods=days, freq="D")
    reading = Reading("simulated example", notes=(note,), segments=days)
    return Segments(observed, forecast, _STEP, start, np.full_like(forecast, 1000.0), "MW", reading)


def runs(days: int = 180) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a simulated 100 MW farm's (runs, meter), as two tables in UTC from 2024-01-01. Every call gives the same.

    `runs` has the columns `issued`, `time` and `forecast_mw`: four runs a day, each for the next 72 hours, with errors
    that grow with the lead time. `meter` has `time` and `actual_mw`. Both end on the last day at 10:00, as a download
    made that morning would.

    Examples
    --------
    >>> runs, meter = runs(days=10)
    >>> str(runs["issued"].max()), str(meter["time"].max())
    ('2024-01-10 06:00:00+00:00', '2024-01-10 09:00:00+00:00')
    """
    hours, reach = 24 * (count(days, "days", 2) - 1) + 10, 72

    def noise(stream: int, memory: float, *shape: int) -> Floats:
        """Of variance 1 along the last axis, and a little smoother than an Ornstein-Uhlenbeck process."""
        kernel = np.exp(-(lags := np.arange(6 * memory)) / memory) * -np.expm1(-(lags + 1) / 0.7)
        white = np.random.default_rng([2024, stream]).standard_normal((*shape[:-1], shape[-1] + len(kernel) - 1))
        return np.apply_along_axis(np.convolve, -1, white, kernel / np.linalg.norm(kernel), "valid")

    def power(wind: Floats) -> Floats:
        return np.round(100 * np.sin(np.clip(0.68 + wind, 0, np.pi / 2)) ** 2, 2)

    weather = 0.3 * np.convolve(noise(0, 20, hours + reach + 9), np.hanning(9) / 4, "valid")
    issues, leads = np.arange(0, hours, 6)[:, None], np.arange(1, reach + 1)
    # A run sees the weather, but not the farm's own gusts, and sees it less well the further it looks ahead.
    foreseen = weather[issues + leads] + 0.11 * (leads / 36) ** 0.7 * noise(1, 9, len(issues), reach)
    gusts = 0.05 * noise(2, 4, hours) + 0.03 * noise(3, 40, hours)
    times = pd.date_range("2024-01-01", periods=hours + reach + 1, freq="h", tz="UTC")
    forecasts = {"issued": times[issues.repeat(reach)], "time": times[(issues + leads).ravel()]}
    return (
        pd.DataFrame(forecasts | {"forecast_mw": power(foreseen).ravel()}),
        pd.DataFrame({"time": times[:hours], "actual_mw": power(weather[:hours] + gusts)}),
    )


def _hourly_forecast(rng: np.random.Generator, hours: int) -> Floats:
    """Smoothed noise for weather of about a day, plus a daily cycle, through an S-shaped power curve."""
    lags = np.arange(-48, 49)
    kernel = np.exp(-0.5 * (lags / 12) ** 2) + 0.6 * np.exp(-0.5 * (lags / 2.5) ** 2)
    weather = np.convolve(rng.standard_normal(hours + 96), kernel / np.linalg.norm(kernel), "valid")
    wind = 1.1 * weather + 0.25 * np.cos(2 * np.pi * np.arange(hours) / 24) - 0.5
    return 0.04 + 0.9 / (1 + np.exp(-wind))


def _model_2(
    rng: np.random.Generator,
    hourly: Floats,
    days: int,
    theta0: float,
    alpha: float,
    delta: float,
) -> tuple[Floats, Floats]:
    """Euler steps of 30 s for dX = (p' - theta_t (X - p)) dt + sqrt(2 alpha theta0 X (1 - X)) dW."""
    fine = 20
    dt = 1 / ((_POINTS - 1) * fine)
    early = round(delta / dt)
    times = np.arange(-early, (_POINTS - 1) * fine + 1)[:, None] * dt + np.arange(1, days + 1)
    p = np.interp(24 * times, np.arange(len(hourly)), hourly)
    slope = np.diff(p, axis=0) / dt
    theta = np.maximum(theta0, (theta0 * alpha + np.abs(slope)) / np.minimum(p, 1 - p)[:-1])
    noise = rng.standard_normal(slope.shape) * np.sqrt(2 * alpha * theta0 * dt)
    x = p.copy()
    for i in range(len(slope)):
        move = (slope[i] - theta[i] * (x[i] - p[i])) * dt + np.sqrt(x[i] * (1 - x[i])) * noise[i]
        # The process never reaches 0 or 1, so a step that overshoots is reflected.
        x[i + 1] = 1 - np.abs(1 - np.abs(x[i] + move))
    return x[early::fine].T, p[early::fine].T
