"""The calibrated model on unseen days of every real data set: the tables of docs/bands.md."""

import warnings

import numpy as np
from common import DATA, table

import bayes_windsde as bw

warnings.simplefilter("ignore", bw.WindSDEWarning)


def elia(part, forecast="dayahead11hforecast"):
    columns = {"observed": "measured", "forecast": forecast, "capacity": "monitoredcapacity"}
    return bw.read(DATA / "operators/elia/WindForecast_2025.zip", where={"offshoreonshore": part}, **columns)


def uruguay(provider):
    return bw.read(DATA / "uruguay/uruguay_2019.csv", forecast=f"forecast_{provider}")


def sample(model, train):
    return model.sample(train, random_seed=1, progressbar=False)


def row(name, fit, test):
    scores = fit.predict(test, random_seed=1).score().table
    coverage = [f"{scores.loc[f'coverage_{level}', 'model']:.3f}" for level in (50, 90, 99)]
    ratios = [
        "{ratio:.3f} ({ratio_low:.2f} to {ratio_high:.2f})".format(**scores.loc[s]) for s in ("crps", "ramp_crps")
    ]
    trouble = [word for word in ("divergence", "R-hat", "ESS") if any(word in text for text in fit.diagnostics())]
    crps, baseline = scores.loc["crps", "model"], scores.loc["coverage_90", "baseline"]
    return name, *coverage, f"{crps:.4f}", *ratios, f"{baseline:.3f}", ", ".join(trouble) or "none"


def intraday(name, fit, test):
    """From the measurement 6 h into the day, against the day-ahead bands, the baseline and the error held constant."""
    at = np.timedelta64(6, "h") // test.step
    later, ahead = (fit.predict(test, random_seed=1, given=given).score().by_lead for given in ("6h", None))
    error = test.observed - test.forecast
    for hours in (1, 3, 6):
        lead = np.timedelta64(6 + hours, "h")
        crps, held = later.loc[lead, ("model", "crps")], np.nanmean(np.abs(error[:, lead // test.step] - error[:, at]))
        ratios = [
            crps / other for other in (ahead.loc[lead, ("model", "crps")], later.loc[lead, ("baseline", "crps")], held)
        ]
        yield (
            name,
            hours,
            f"{later.loc[lead, ('model', 'coverage_90')]:.2f}",
            f"{crps:.4f}",
            *(f"{r:.2f}" for r in ratios),
        )


def whole_days(name, fit, test):
    """What only paths can tell, on the fully measured days: the energy, and the largest change within an hour."""
    test = test[~np.isnan(test.observed + test.forecast).any(axis=1)]
    test = bw.Segments(test.observed, test.forecast, test.step, test.start)
    scenarios, hour = fit.predict(test, 2000, random_seed=1), np.timedelta64(1, "h") // test.step
    low, high = scenarios.energy().quantile([0.05, 0.95], "path").values
    energy = np.trapezoid(test.observed, dx=1 / hour)
    largest = np.ptp(np.lib.stride_tricks.sliding_window_view(test.observed, hour + 1, axis=1), axis=-1).max(axis=1)
    ramps = [f"{scenarios.ramp_probability(x).mean():.2f} / {np.mean(largest > x):.2f}" for x in (0.1, 0.2)]
    return name, f"{np.mean((low <= energy) & (energy <= high)):.2f}", *ramps


def operator(part, fit, test):
    bands = fit.predict(test, random_seed=1).bands(0.8)
    sources = {
        "ours": (bands["lower"].values[0], bands["upper"].values[0]),
        "Elia's": [elia(part, f"dayahead11hconfidence{p}").split()[1].forecast for p in (10, 90)],
    }
    keep = ~np.isnan(test.observed + sum(sum(pair) for pair in sources.values()))
    for name, (low, high) in sources.items():
        y, low, high = test.observed[keep], low[keep], high[keep]
        pinball = np.mean([np.maximum(q * (y - x), (q - 1) * (y - x)) for q, x in ((0.1, low), (0.9, high))])
        yield (
            f"Elia {part.lower()}",
            name,
            f"{np.mean((low <= y) & (y <= high)):.3f}",
            f"{np.mean(high - low):.4f}",
            f"{pinball:.5f}",
        )


def main():
    sets = {
        "Uruguay A": uruguay("a"),
        "EirGrid 2020": bw.read(DATA / "operators/eirgrid_2020/windActual*.csv", capacity=5500, tz="Europe/Dublin"),
        "Elia onshore": elia("Onshore"),
        "Uruguay B": uruguay("b"),
        "Uruguay C": uruguay("c"),
        "Elia offshore": elia("Offshore"),
    }
    headline, model = list(sets)[:3], bw.Model.calibrated()
    header = [
        "Data",
        "50%",
        "90%",
        "99%",
        "CRPS",
        "CRPS / baseline",
        "1 h ramp CRPS / baseline",
        "Baseline's 90%",
        "Sampler warnings",
    ]
    tested = {name: (sample(model, data.split()[0]), data.split()[1]) for name, data in sets.items()}
    table("Calibrated model, alternate days", header, [row(name, *pair) for name, pair in tested.items()])

    halves = {name: (sets[name][: len(sets[name]) // 2], sets[name][len(sets[name]) // 2 :]) for name in headline}
    table("Earlier days to later days", header, [row(name, sample(model, a), b) for name, (a, b) in halves.items()])
    plain = [row(name, sample(bw.Model(), tested[name][0].data), tested[name][1]) for name in headline]
    table("The paper's model, alternate days", header, plain)

    header = ["Data", "Energy inside its 90% interval", "Ramp over 0.1: predicted / seen", "Over 0.2"]
    table("Whole days", header, [whole_days(name, *tested[name]) for name in headline])
    header = ["Data", "Hours ahead", "90%", "CRPS", "/ day-ahead", "/ baseline", "/ error held constant"]
    table("Intraday", header, [line for name in headline for line in intraday(name, *tested[name])])
    lines = [line for part in ("Onshore", "Offshore") for line in operator(part, *tested[f"Elia {part.lower()}"])]
    table("P10 to P90", ["Data", "Band", "Covers", "Width", "Pinball loss"], lines)


if __name__ == "__main__":
    main()
