"""A known series, written in a random mix of operators' conventions, comes back as it was or is refused."""

import html
import json
import random

import numpy as np
import pandas as pd
import pytest
from tables import by_time

import bayes_windsde as bw

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")

PLACES = [
    ("Europe/Berlin", "2023-10-28"),
    ("Europe/Berlin", "2023-03-25"),
    ("Europe/London", "2021-10-30"),
    ("Europe/London", "2021-03-27"),
    ("America/Chicago", "2023-11-04"),
    ("America/Chicago", "2023-03-11"),
    ("Australia/Sydney", "2023-04-01"),
    ("Europe/Madrid", "2022-06-13"),
]
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%Y", "%Y/%m/%d"]
HOUR = pd.Timedelta("1h")


class Clock:
    """The pieces from which the time columns of intervals that start at `start` are written."""

    def __init__(self, start, step, date):
        self.start, self.step, self.form = start, step, date
        self.wall = start.tz_localize(None)
        self.midnight = self.wall.floor("D")
        self.date = list(self.wall.strftime(date))
        self.on_clock = (self.wall - self.midnight) // step + 1
        self.elapsed = (start - self.midnight.tz_localize(start.tz)) // step + 1
        self.letter = np.select([self.wall.duplicated(), self.wall.duplicated(keep="last")], ["B", "A"], "")

    def stamp(self, times):
        return list(times.strftime(f"{self.form} %H:%M"))

    def closing(self):
        return [f"{m // 60:02}:{m % 60:02}" for m in self.on_clock * self.step // pd.Timedelta("1min")]

    def fields(self):
        return {"Year": self.wall.year, "Month": self.wall.month, "Day": self.wall.day}

    def each(self, form):
        pieces = zip(self.wall, self.wall + self.step, self.letter, self.date, strict=True)
        return [form.format(a=a, b=b, letter=letter, date=date, he=a.hour + 1) for a, b, letter, date in pieces]


ANY_STEP = {
    "start": lambda c: {"Time": c.stamp(c.wall)},
    "end, at its instant": lambda c: {"Interval End": c.stamp(c.start + c.step)},
    "end, on the old clock": lambda c: {"PERIOD_ENDING": c.stamp(c.wall + c.step)},
    "end, with an offset": lambda c: {"endtime": [t.isoformat() for t in c.start + c.step]},
    "end in GMT": lambda c: {"GMTIntervalEnd": c.stamp((c.start + c.step).tz_convert("UTC"))},
    "start in UTC": lambda c: {"datetimeutc": c.stamp(c.start.tz_convert("UTC"))},
    "from and to": lambda c: {"To": c.stamp(c.start + c.step), "From": c.stamp(c.start)},
    "to 24:00": lambda c: {"Hour Ending": [f"{d} {t}" for d, t in zip(c.date, c.closing(), strict=True)]},
    "range": lambda c: {"MTU": [f"{a} - {b}" for a, b in zip(c.stamp(c.wall), c.stamp(c.wall + c.step), strict=True)]},
    "lettered": lambda c: {"Von": c.each("{date} {a.hour}{letter}:{a:%M}:00")},
}
ONE_STEP = {
    "clock": lambda c: {"Date": c.date, "Time": c.each("{a:%H:%M}")},
    "clock to 24:00": lambda c: {"Date": c.date, "Time": c.closing()},
    "clock to 00:00": lambda c: {"Datum": c.date, "bis": c.each("{b:%H:%M}")},
    "clock range": lambda c: {"Date": c.date, "Slot": c.each("{a:%H:%M}-{b:%H:%M}")},
    "decimal clock": lambda c: {"Date": c.date, "Hours": c.each("{a.hour},{a:%M}")},
    "periods": lambda c: {"Date": c.date, "Settlement Period": c.elapsed},
    "periods on the clock": lambda c: {"Date": c.date, "Period": c.on_clock},
    "periods from 0": lambda c: {"Date": c.date, "Interval": c.elapsed - 1},
    "fields and periods": lambda c: c.fields() | {"Period": c.elapsed},
    "fields and minutes": lambda c: c.fields() | {"Hour": c.wall.hour, "Minute": c.wall.minute},
    "hour and interval": lambda c: {
        "Date": c.date,
        "Hour": c.wall.hour + 1,
        "Interval": (c.on_clock - 1) % (HOUR // c.step) + 1,
    },
}
HOURLY = {
    "hours from 0": lambda c: {"Date": c.date, "Hour": c.wall.hour},
    "hour ending": lambda c: {"Date": c.date, "HE": c.on_clock},
    "hour ending, elapsed": lambda c: {"Fecha": c.date, "Hora": c.elapsed},
    "hour ending, lettered": lambda c: {"Date": c.date, "Hour": c.each("{he}{letter}")},
    "HE01": lambda c: {"Date": c.date, "When": c.each("HE{he:02}")},
    "hour range": lambda c: {"Date": c.date, "Hours": c.each("{a:%H}\u00a0-\u00a0{b:%H}")},
    "hour range in the stamp": lambda c: {"Delivery": c.each("{date} {a:%H}-{b:%H}")},
}
CONVENTIONS = ANY_STEP | ONE_STEP | HOURLY


def write(path, frame, dice, container):
    separator, decimal = dice.choice([(",", "."), (";", ","), ("\t", "."), (";", "."), ("|", ",")])
    cells = frame.map(
        lambda v: "" if pd.isna(v) else f"{v:.2f}".replace(".", decimal) if isinstance(v, float) else str(v)
    )
    rows = [list(frame.columns), *cells.to_numpy().tolist()]
    if container == "html":
        body = "".join("<tr>" + "".join(f"<td>{html.escape(c)}</td>" for c in row) + "</tr>\n" for row in rows)
        text = f"<html><body><h1>Éolien</h1><table>{body}</table></body></html>"
    else:
        if container == "typed":
            data = [["D", "WIND", "1", *row] for row in rows[1:]]
            rows = [["C", "Éolien", "2020/01/01", "7"], ["I", "WIND", "1", *rows[0]], *data, ["C", "END", "9"]]
        text = "\n".join(separator.join(f'"{c}"' if separator in c else c for c in row) for row in rows) + "\n"
    path.write_text(text, dice.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]), newline=dice.choice(["\n", "\r\n"]))
    return path


def one_row_a_day(clock, values, name, dice):
    heading = {
        "elapsed": [f"{name} {'H' if clock.step == HOUR else 'P'}{n}" for n in clock.elapsed],
        "clock": clock.each(name + " {a:%H}{letter}:{a:%M}"),
    }[dice.choice(["elapsed", "clock"])]
    long = pd.DataFrame({"Date": clock.date, "heading": heading, "value": values})
    order = long.assign(at=clock.elapsed).groupby("heading")["at"].min().sort_values(kind="stable").index
    return long.pivot(index="Date", columns="heading", values="value").loc[long["Date"].unique(), order].reset_index()


def written(seed, folder):
    """Return the files, the keywords, and the true power by interval start."""
    dice = random.Random(seed)
    zone, day = dice.choice(PLACES)
    step = pd.Timedelta(minutes=dice.choice([60, 60, 30, 15, 20]))
    start = pd.date_range(day, pd.Timestamp(day) + pd.Timedelta("3D"), freq=step, tz=zone, inclusive="left")
    rng = np.random.default_rng(seed)
    truth = pd.DataFrame(rng.integers(25, 225, (len(start), 2)) * 12.0, start, ["observed", "forecast"])
    energy, coarse = dice.random() < 0.4, dice.random() < 0.25 and step < HOUR
    lasts = pd.Series(step, start)
    if coarse:
        lasts[start.day == start[0].day] = HOUR
        truth = truth[(lasts == step) | (start.minute == 0)]
    lasts = pd.TimedeltaIndex(lasts[truth.index])
    clock = Clock(truth.index, lasts if coarse else step, dice.choice(DATES))
    unit, amounts = ("MWh", truth.mul(lasts / HOUR, axis=0)) if energy else ("MW", truth)
    keywords = {"capacity": "3000 MW", "tz": zone}
    series = {
        "observed": {f"Actual [{unit}]": amounts["observed"].to_numpy()},
        "forecast": {f"Forecast [{unit}]": amounts["forecast"].to_numpy()},
    }
    if dice.random() < 0.25:
        series["observed"] = {f"{side} wind [{unit}]": amounts["observed"].to_numpy() / 2 for side in ("East", "West")}
        keywords["observed"] = dice.choice([["East", "West"], f"{unit} east + {unit} west"])
    choices = [*ANY_STEP] if coarse else [*ANY_STEP, *ONE_STEP, *[*HOURLY] * 2 * (step == HOUR), *["day rows"] * 3]
    choices = [name for name in choices if not (coarse and name == "to 24:00")]
    groups = list(series.values()) if dice.random() < 0.5 else [series["observed"] | series["forecast"]]
    files, used = [], []
    for i, values in enumerate(groups):
        used.append(name := dice.choice(choices))
        if name == "day rows":
            frame = pd.concat(
                [one_row_a_day(clock, v, n, random.Random(seed)).set_index("Date") for n, v in values.items()], axis=1
            )
            frame = frame.reset_index()
        else:
            frame = pd.DataFrame({k: list(v) for k, v in CONVENTIONS[name](clock).items()} | values)
            if dice.random() < 0.3:
                frame.insert(
                    0, "Last updated", clock.stamp(clock.wall + pd.to_timedelta(rng.integers(0, 99, len(frame)), "min"))
                )
        frame = frame.iloc[:: dice.choice([1, 1, -1])]
        files.append(write(folder / f"{'ab'[i]}.xls", frame, dice, dice.choice(["plain", "plain", "html", "typed"])))
    return files, keywords, truth.tz_convert("UTC"), used


def outcome(seed, folder):
    files, keywords, truth, used = written(seed, folder)
    try:
        data = bw.read(files, **keywords)
    except bw.DataError as error:
        return f"{seed} {used}: {error}"
    again = bw.read(files, **json.loads(json.dumps(data.reading.options)))
    np.testing.assert_array_equal(again.observed, data.observed)
    got = by_time(data) * 3000 / data.capacity[0, 0]
    assert got["observed"].dropna().index.isin(truth.index).all(), (seed, used)
    got = got.reindex(truth.index)
    # Only the 25th hour of a day may be missing.
    assert got.isna().any(axis=1).sum() < HOUR // data.step, (seed, used)
    np.testing.assert_allclose(got.fillna(truth), truth, atol=0.05, err_msg=str((seed, used)))
    return None


def test_random_mixes_give_the_same_values_or_an_error(tmp_path):
    refusals = list(filter(None, (outcome(seed, tmp_path) for seed in range(100))))
    assert len(refusals) <= 3, "\n".join(refusals)
