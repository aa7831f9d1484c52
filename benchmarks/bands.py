"""Every model in a backtest of the twelve series, beside the baseline and LightGBM: the tables of docs/results.md.

Name series on the command line to run only those.
"""

import sys
import time

import boosted
import numpy as np
import pandas as pd
from boosted import LEVELS, crps, hourly
from common import table
from joblib import Parallel, delayed
from judging import MODELS, PATHS, SEED, geometric, schedule_of
from series import SERIES, elia

from bayes_windsde.backtesting.refits import refitted
from bayes_windsde.backtesting.replay import replayed, subject
from bayes_windsde.evaluation.quantiles import edges, of_sorted
from bayes_windsde.evaluation.scores import resampled
from bayes_windsde.predict.request import requested

BANDS = (0.5, 0.9, 0.99)
GIVEN, AHEAD = ("3h", "15h"), {"next step": None, "1 h": "1h", "3 h": "3h", "6 h": "6h"}


def quantiles(paths, levels=LEVELS):
    return of_sorted(np.sort(paths), levels).T


def steps(changes):
    """The sums that give the mean absolute change, and the correlation of one change with the next."""
    pairs = changes[1:] * changes[:-1]
    return np.array([[np.nansum(x), np.isfinite(x).sum()] for x in (np.abs(changes), pairs, changes**2)])


def roughness(sums):
    size, product, square = sums[:, 0] / sums[:, 1]
    return size, product / square


def day_ahead(ensemble, observed):
    hours, found, sums = hourly(ensemble.data), [], 0
    for paths, y in zip(ensemble.days(), observed, strict=True):
        x, at = paths[hours], y[hours]
        bounds = quantiles(x, edges(BANDS)).T
        inside = [
            np.where(np.isnan(at), np.nan, (a <= at) & (at <= b))
            for a, b in zip(bounds[1::2], bounds[2::2], strict=True)
        ]
        ramps = np.append(crps(np.diff(at), quantiles(np.diff(x, axis=0))), np.nan)
        found.append([crps(at, quantiles(x)), ramps, *inside, *quantiles(x, [0.1, 0.9]).T])
        sums += steps(np.diff(paths[:, :100] + 0 * y[:, None], axis=0))
    names = ["crps", "ramp", *BANDS, "p10", "p90"]
    return dict(zip(names, np.swapaxes(found, 0, 1), strict=True)) | {"roughness": roughness(sums)}


def intraday(ensemble, observed, given):
    step = ensemble.data.step
    at = pd.Timedelta(given) // step
    points = [at + (pd.Timedelta(lead) // step if lead else 1) for lead in AHEAD.values()]
    rows = np.flatnonzero(ensemble.known == at)
    return np.nanmean([crps(observed[i, points], quantiles(ensemble.day(i)[points])) for i in rows], axis=0)


def judged(name):
    """What `bw.backtest` does by default, with each refit used for day-ahead and for intraday paths."""
    data = SERIES[name]()
    schedule = schedule_of(data)
    tested, results = data[schedule.tested()], {}
    observed = tested.observed + 0 * tested.forecast
    for label, model in MODELS.items():
        started = time.process_time()
        refits = [{"": refitted(model, data, period.moment, SEED, None)} for period in schedule.periods]

        def paths(given=None, model=model, refits=refits):
            asked = {"": requested(tested, PATHS, SEED, given, data, None)}
            return replayed(subject(model, data), schedule, refits, asked)[""]

        results[label] = day_ahead(paths(), observed) | {"seconds": time.process_time() - started}
        results[label]["intraday"] = np.mean([intraday(paths(given), observed, given) for given in GIVEN], axis=0)
    started = time.process_time()
    results["baseline"] = day_ahead(paths().baseline(), observed) | {"seconds": time.process_time() - started}
    results["baseline"]["intraday"] = np.mean([intraday(paths(g).baseline(), observed, g) for g in GIVEN], axis=0)

    started, y = time.process_time(), observed[:, hourly(data)]
    q = boosted.quantiles(data, schedule)
    results["LightGBM"] = {"crps": crps(y, q), "seconds": time.process_time() - started}
    # Its levels are 0.025, 0.075, ...: each edge lies midway between two of them, and 99% is beyond them.
    for band, (a, b) in {0.5: (4, 14), 0.9: (0, 18), 0.8: (1, 17)}.items():
        low, high = q[..., a : a + 2].mean(axis=-1), q[..., b : b + 2].mean(axis=-1)
        results["LightGBM"][band] = np.where(np.isnan(y), np.nan, (low <= y) & (y <= high))
    results["LightGBM"] |= {"p10": low, "p90": high}
    results["measured"] = {
        "y": y,
        "start": tested.start,
        "roughness": roughness(sum(steps(np.diff(day)) for day in observed)),
    }
    return results


def show(title, results, columns, cell, summary=np.mean, digits=3):
    values = np.array([[cell(result, column) for column in columns] for result in results.values()])
    rows = [(name, *(f"{x:.{digits}f}" for x in row)) for name, row in zip(results, values, strict=True)]
    last = "Geometric mean" if summary is geometric else "Mean"
    table(
        title,
        ["Series", *(" ".join(map(str, c)) if isinstance(c, tuple) else c for c in columns)],
        [*rows, (last, *(f"{summary(x):.{digits}f}" for x in values.T))],
    )


def crps_table(results):
    sources, rows, ratios = [*MODELS, "baseline"], [], []
    for name, result in results.items():
        peer = resampled(result["LightGBM"]["crps"], SEED)
        ratios.append([resampled(result[source]["crps"], SEED) / peer for source in sources])
        rows.append((name, len(result["measured"]["y"]), f"{peer[0]:.4f}", *map(interval, ratios[-1])))
    rows.append(("Geometric mean", "", "", *(f"{x:.3f}" for x in geometric(ratios)[:, 0])))
    table("CRPS over LightGBM's, with 90% intervals", ["Series", "Days", "LightGBM's CRPS", *sources], rows)


def interval(ratios):
    return "{:.3f} ({:.2f} to {:.2f})".format(ratios[0], *np.quantile(ratios[1:], [0.05, 0.95]))


def operator_rows(part, result):
    theirs = [elia(part, f"dayahead11hconfidence{p}") for p in (10, 90)]
    bands = {source: (result[source]["p10"], result[source]["p90"]) for source in ("latent", "calibrated", "LightGBM")}
    bands["Elia's own"] = [
        each.forecast[each.start.isin(result["measured"]["start"])][:, hourly(each)] for each in theirs
    ]
    keep = np.isfinite(result["measured"]["y"] + np.sum(list(bands.values()), axis=(0, 1)))
    for source, (low, high) in bands.items():
        y, low, high = result["measured"]["y"][keep], low[keep], high[keep]
        loss = crps(y, np.column_stack([low, high]), np.array([0.1, 0.9])).mean() / 2
        yield (
            f"Elia {part.lower()}",
            source,
            f"{np.mean((low <= y) & (y <= high)):.3f}",
            f"{np.mean(high - low):.4f}",
            f"{loss:.5f}",
        )


def main(names):
    results = dict(zip(names, Parallel(-1)(delayed(judged)(name) for name in names), strict=True))
    with_paths = [*MODELS, "baseline"]
    crps_table(results)
    for band in BANDS:
        sources = with_paths + ["LightGBM"] * (band < 0.99)
        show(f"Inside the {band:.0%} band", results, sources, lambda r, c, band=band: np.nanmean(r[c][band]))
    show(
        "Distance of the 90% band's coverage from 0.9",
        results,
        [*with_paths, "LightGBM"],
        lambda r, c: abs(np.nanmean(r[c][0.9]) - 0.9),
    )
    show(
        "CRPS of 1 h ramps over the baseline's",
        results,
        list(MODELS),
        lambda r, c: np.nanmean(r[c]["ramp"]) / np.nanmean(r["baseline"]["ramp"]),
        geometric,
    )
    show(
        "Mean absolute change per step, over the measurements'",
        results,
        with_paths,
        lambda r, c: r[c]["roughness"][0] / r["measured"]["roughness"][0],
        geometric,
        2,
    )
    show(
        "Correlation of one change with the next",
        results,
        ["measured", *with_paths],
        lambda r, c: r[c]["roughness"][1],
        digits=2,
    )
    leads = [(source, lead) for source in ("latent", "paper", "baseline") for lead in AHEAD]
    show(
        "Intraday CRPS over the calibrated model's",
        results,
        leads,
        lambda r, c: (r[c[0]]["intraday"] / r["calibrated"]["intraday"])[list(AHEAD).index(c[1])],
        geometric,
    )
    show(
        "Seconds of one core for the refits and the bands",
        results,
        [*with_paths, "LightGBM"],
        lambda r, c: r[c]["seconds"],
        digits=1,
    )
    parts = [part for part in ("Onshore", "Offshore") if f"Elia {part.lower()}" in results]
    rows = [row for part in parts for row in operator_rows(part, results[f"Elia {part.lower()}"])]
    table("P10 to P90", ["Series", "Band", "Covers", "Width", "Pinball loss"], rows)


if __name__ == "__main__":
    main(sys.argv[1:] or list(SERIES))
