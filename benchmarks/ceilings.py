"""Outages, curtailment and solar power. Name sections to run only those."""

import sys
from functools import partial

import boosted
import numpy as np
import pandas as pd
from boosted import crps, hourly
from common import DATA, table
from joblib import Parallel, delayed
from judging import backtest, distance, geometric, judge, ratio, schedule_of, with_summary

import bayes_windsde as bw

FARMS = [f"farm{k}" for k in range(1, 6)]
read = partial(bw.read, solar=True)
SOLAR = {
    "Elia solar": partial(read, DATA / "solar/elia.parquet", provider_quantiles={0.1: "p10", 0.9: "p90"}),
    "CAISO solar": partial(read, DATA / "solar/caiso.parquet"),
    **{
        f"Solar plant {k}": partial(read, DATA / "competitions/gefcom2014_solar.parquet", where={"site": f"plant{k}"})
        for k in (1, 2, 3)
    },
}


def farm(name):
    return pd.read_parquet(DATA / "sites/farms.parquet", filters=[("site", "==", name)])


def with_outages(name, model):
    """Half of the farm is out for 2 to 8 days in each month, and all of it for one day."""
    frame, rng = farm(name), np.random.default_rng(FARMS.index(name))
    share = np.ones(len(frame))
    for month in range(0, len(frame), 730):
        first = month + rng.integers(500)
        share[first : first + rng.integers(48, 192)], share[month + 700 : month + 724] = 0.5, 0
    data = bw.Segments.from_frame(frame.assign(observed=frame["observed"] * share, share=share), available="share")
    found = judge(backtest(data, model))
    ceiling = found.data.ceiling[:, hourly(data)]
    covers = [np.nanmean(found.inside[ceiling == part]) for part in (0.5, 1)]
    return name, *covers, (found.edges[..., -1] > ceiling).sum()


def outages():
    for model in ("latent", "paper"):
        rows = with_summary(Parallel(-1)(delayed(with_outages)(name, model) for name in FARMS), np.mean, np.mean, sum)
        table(f"Outages, {model} model", ["Farm", "90% covers, half out", "None out", "Points above the ceiling"], rows)


def with_curtailment(name):
    """5% of the hours: at random and cut by a random part, or the windiest and held at one level."""
    frame, rng = farm(name), np.random.default_rng(FARMS.index(name))
    clean, power, found = judge(backtest(bw.Segments.from_frame(frame))), frame["observed"], []
    ordered = np.repeat(rng.random(len(frame) // 6) < 0.3, 6)
    level = power[ordered].quantile(1 - 0.05 / ordered.mean())
    for flag, held in (
        (rng.random(len(frame)) < 0.05, power * rng.uniform(0, 0.8, len(frame))),
        (ordered & (power > level), level),
    ):
        data = bw.Segments.from_frame(frame.assign(observed=power.mask(flag, held), flag=flag), curtailed="flag")
        found.append(ratio(judge(backtest(data), clean.data.observed).crps, clean.crps))
    return name, *found


def curtailment():
    rows = with_summary(Parallel(-1)(delayed(with_curtailment)(name) for name in FARMS), geometric, geometric)
    table("CRPS with 5% of the hours curtailed, over that on the clean data", ["Farm", "At random", "When windy"], rows)


def peer_on(data):
    schedule = schedule_of(data)
    return crps(
        (data.observed + 0 * data.forecast)[schedule.tested()][:, hourly(data)], boosted.quantiles(data, schedule)
    )


def sunlit(name):
    data = SOLAR[name]()
    peer, found = peer_on(data), {model: judge(backtest(data, model)) for model in ("latent", "calibrated", "paper")}
    latent = found["latent"]
    darkest = np.nanmean(latent.data.observed[:, hourly(data)], axis=0).argmin()
    night = np.nanmax([one.edges[:, darkest, 2] for one in found.values()])
    ratios, covers = (
        [ratio(one.crps, peer) for one in found.values()],
        [np.nanmean(one.inside) for one in found.values()],
    )
    return (name, *ratios, *covers, night), latent


def solar():
    rows, latent = zip(*Parallel(-1)(delayed(sunlit)(name) for name in SOLAR), strict=True)
    columns = [
        "CRPS over LightGBM's: latent",
        "Calibrated",
        "Paper's",
        "90% covers by day: latent",
        "Calibrated",
        "Paper's",
    ]
    title = "Solar power (the last row has geometric means, and mean distances from 0.9)"
    table(
        title, ["Series", *columns, "99% quantile at night"], with_summary(rows, *[geometric] * 3, *[distance] * 3, max)
    )
    elia, hours = latent[0], hourly(latent[0].data)
    theirs = np.stack([grid[:, hours] for grid in elia.data.inputs.values()], axis=-1)
    day = ~np.isnan(elia.inside + theirs.sum(axis=-1))
    y, rows = elia.data.observed[:, hours][day], []
    for source, q in {"latent": elia.edges[day][:, :2], "Elia's own": theirs[day]}.items():
        cover, loss = np.mean((q[:, 0] <= y) & (y <= q[:, 1])), crps(y, q, np.array([0.1, 0.9])).mean() / 2
        rows.append((source, f"{cover:.3f}", f"{np.diff(q).mean():.4f}", f"{loss:.5f}"))
    table("Elia solar by day, P10 to P90", ["Band", "Covers", "Width", "Pinball loss"], rows)


if __name__ == "__main__":
    for section in sys.argv[1:] or ["outages", "curtailment", "solar"]:
        globals()[section]()
