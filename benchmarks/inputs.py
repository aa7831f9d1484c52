"""What other providers and the weather are worth. Name sections to run only those."""

import sys
from dataclasses import replace
from functools import partial

import boosted
import numpy as np
import pandas as pd
from boosted import crps, hourly
from common import DATA, table
from joblib import Parallel, delayed
from judging import backtest, distance, geometric, judge, ratio, schedule_of, with_summary

import bayes_windsde as bw

WEATHER = {"weather": ["speed_100m", "speed_10m"], "direction": "direction_100m"}


def gefcom2014(farm):
    """With speeds and a direction in place of the wind's components."""
    frame = pd.read_parquet(DATA / "competitions/gefcom2014_wind.parquet", filters=[("site", "==", farm)])
    return frame.assign(
        speed_100m=np.hypot(frame["u100"], frame["v100"]),
        speed_10m=np.hypot(frame["u10"], frame["v10"]),
        direction_100m=np.degrees(np.arctan2(-frame["u100"], -frame["v100"])) % 360,
    )


def with_power_curve(farm):
    """From July 2012, since the power curve was fitted on the half year before."""
    frame = gefcom2014(farm).query("time >= '2012-07-01 00:00Z'")
    return bw.Segments.from_frame(frame, forecast="forecast", observed="observed", **WEATHER), "90D"


def gefcom2012(farm):
    inputs = {"weather": "speed", "direction": "direction"}
    return bw.read(DATA / "runs/gefcom2012.parquet", where={"site": farm}, deadline="10:00", **inputs), "183D"


FARMS = {f"GEFCom2012 wf{k}": partial(gefcom2012, f"wf{k}") for k in (1, 2, 3)}
FARMS |= {f"GEFCom2014 farm {k}": partial(with_power_curve, f"farm{k}") for k in range(1, 6)}


def with_weather(name):
    data, warmup = FARMS[name]()
    rng, schedule = np.random.default_rng(1), schedule_of(data, warmup)
    noise = {("weather", f"noise_{k}"): rng.normal(size=data.forecast.shape) for k in range(5)}
    full, bare, noisy = (judge(backtest(replace(data, inputs=own), warmup=warmup)) for own in (data.inputs, {}, noise))
    peer = crps(full.data.observed[:, hourly(data)], boosted.quantiles(data, schedule))
    return (
        name,
        ratio(full.crps, bare.crps),
        ratio(full.crps, peer),
        ratio(noisy.crps, bare.crps),
        np.nanmean(full.inside),
    )


def weather():
    rows = with_summary(Parallel(-1)(delayed(with_weather)(name) for name in FARMS), *[geometric] * 3, distance)
    columns = ["CRPS with the weather, over without", "Over LightGBM with it", "With noise, over without", "90% covers"]
    table("The weather (the last row has geometric means, and the mean distance from 0.9)", ["Farm", *columns], rows)


def providers():
    names, rows = [f"forecast_{letter}" for letter in "abc"], []
    read = partial(bw.read, DATA / "uruguay/uruguay_2019.csv")
    for model in ("latent", "calibrated"):
        alone = {name: judge(backtest(read(forecast=name), model)).crps for name in names}
        best = min(names, key=lambda name: np.nanmean(alone[name]))
        found = judge(backtest(read(forecast=best, other_forecasts=[name for name in names if name != best]), model))
        rows.append((model, best, f"{ratio(found.crps, alone[best]):.3f}", f"{np.nanmean(found.inside):.3f}"))
    table("Uruguay's three providers", ["Model", "The best alone", "CRPS of all three over its", "90% covers"], rows)


if __name__ == "__main__":
    for section in sys.argv[1:] or ["providers", "weather"]:
        globals()[section]()
