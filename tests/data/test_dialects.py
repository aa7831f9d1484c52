"""Tables written in random dialects give back the numbers that went in."""

import gzip
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import bayes_windsde as bw
from bayes_windsde.data.reader import read_to_predict

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")
seeded = settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))

STAMPS = [
    "%Y-%m-%d %H:%M",
    "%Y-%m-%dT%H:%M:%S",
    "%Y-%m-%dT%H:%M:%S.000Z",
    "%Y-%m-%dT%H",
    "%Y%m%dT%H%M%SZ",
    "%Y/%m/%d %H:%M:%S",
    "%Y%m%d%H%M",
    "%d.%m.%Y %H:%M",
    "%d.%m.%Y %H.%M",
    "%d.%m.%y %H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%y %H:%M",
    "%m/%d/%Y %I:%M:%S %p",
    "%d %B %Y %H:%M",
    "%d-%b-%y %H:%M",
    "%a, %b %d, %Y %I:%M %p",
    "%Y-%m-%d|%H:%M",
    "%d.%m.%Y|%H:%M:%S",
    "%Y%m%d|%H:%M",
    "%Y-%m-%d|%H",
]


def power(size, seed):
    rng = np.random.default_rng(seed)
    forecast = np.round(1500 + 900 * np.sin(np.arange(size) / 9 + seed), 2)
    return np.round(forecast + rng.normal(0, 80, size), 1), forecast


def by_day(values):
    return np.array([values[i : i + 25] for i in range(0, len(values) - 1, 24)])


@settings(seeded, max_examples=80)
@given(
    seed=st.integers(0, 999),
    stamp=st.sampled_from(STAMPS),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\u00a0"), (".", "'")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    missing=st.sampled_from(["", "-", "n/e", "N/A", "#N/A", "NaN"]),
    title=st.sampled_from([[], [["Éolien"], []], [["Exported", "2024-05-01"], ["Capacity", "3000"], []]]),
    switches=st.lists(st.booleans(), min_size=6, max_size=6),
)
def test_random_dialects(tmp_path, seed, stamp, separator, marks, encoding, newline, missing, title, switches):
    header, newest_first, quoted, blank_column, footer, packed = switches
    times = pd.date_range("2021-03-11", periods=73, freq="h")
    observed, forecast = power(73, seed)
    observed[seed % 73] = np.nan

    def number(value):
        return missing if np.isnan(value) else f"{value:,.2f}".translate({46: marks[0], 44: marks[1]})

    rows = [
        [*t.strftime(stamp).split("|"), number(o), number(f)] for t, o, f in zip(times, observed, forecast, strict=True)
    ]
    names = [*(["Date", "Hour"] if "|" in stamp else ["Time"]), " Mesuré (MW)", "PRÉVISION (MW) "]
    rows = [*title, names, *rows[:: -1 if newest_first else 1]] if header else rows
    rows += [[], ["Source: the operator"]] * footer
    lines = [
        separator.join(f'"{c}"' if quoted or separator in c else c for c in row + [""] * blank_column) for row in rows
    ]
    content = (newline.join(lines) + newline).encode(encoding)
    path = tmp_path / "wind.csv"
    path.write_bytes(gzip.compress(content) if packed else content)
    last = len(names) - 1
    columns = {} if header else {"time": list(range(last - 1)), "observed": last - 1, "forecast": str(last)}

    data = bw.read(path, capacity="3000", **columns)

    np.testing.assert_allclose(data.observed * 3000, by_day(observed))
    np.testing.assert_allclose(data.forecast * 3000, by_day(forecast))
    assert list(data.start.tz_localize(None)) == list(times[:-1:24])
    again = bw.read(path, **json.loads(json.dumps(data.reading.options)))
    np.testing.assert_array_equal(again.observed, data.observed)


@settings(seeded, max_examples=40)
@given(
    change=st.sampled_from(
        [
            ("Europe/Dublin", "2020-10-24"),
            ("Europe/Dublin", "2020-03-28"),
            ("Europe/Berlin", "2023-10-28"),
            ("America/Chicago", "2023-11-04"),
            ("America/Chicago", "2023-03-11"),
            ("Australia/Sydney", "2023-04-01"),
            ("America/Santiago", "2023-03-31"),
            ("America/Santiago", "2023-09-02"),
        ]
    ),
    style=st.sampled_from(["block", "interleaved", "offsets", "interval", "ending"]),
    minutes=st.sampled_from([15, 60]),
    newest_first=st.booleans(),
)
def test_clock_changes_keep_each_value_at_its_instant(tmp_path, change, style, minutes, newest_first):
    zone, day = change
    step = pd.Timedelta(minutes=minutes)
    times = pd.date_range(day, periods=80 * 60 // minutes, freq=step, tz=zone)
    observed, forecast = power(len(times), 1)
    wall = (times - step).tz_localize(None) + step if style == "ending" else times.tz_localize(None)
    text = wall.strftime("%d.%m.%Y %H:%M")
    if style == "offsets":
        text = times.strftime("%Y-%m-%dT%H:%M%z")
    if style == "interval":
        text = text + (wall + step).strftime(" - %d.%m.%Y %H:%M")
    frame = pd.DataFrame({"time": text, "actual": observed, "forecast": forecast})
    if style == "interleaved":
        frame = frame.iloc[np.argsort(wall, kind="stable")]
    frame.iloc[:: -1 if newest_first else 1].to_csv(tmp_path / "wind.csv", index=False)
    truth = pd.Series(forecast / 3000, times)

    for reader in (bw.read, read_to_predict):
        data = reader(tmp_path / "wind.csv", capacity=3000, tz=zone)
        seen, transitions = set(), []
        for start, row in zip(data.start, data.forecast, strict=True):
            at = pd.date_range(start, periods=len(row), freq=step)[~np.isnan(row)]
            np.testing.assert_allclose(row[~np.isnan(row)], truth[at])
            seen |= set(at.tz_convert("UTC"))
            transitions += list(at[:-1].tz_convert("UTC"))
        assert len(set(transitions)) == len(transitions)
        lost = len(times) - len(seen)
        assert lost == 0 if reader is read_to_predict else lost < 60 // minutes


@pytest.mark.parametrize(
    "form", ["xlsx", "parquet", "records", "lines", "split", "columns", "envelope", "zip", "bz2", "tar.gz"]
)
def test_formats(tmp_path, form):
    observed, forecast = power(49, 2)
    times = pd.date_range("2021-01-01", periods=49, freq="h")
    frame = pd.DataFrame({"time": times, "actual": observed, "forecast": forecast})
    plain = frame.astype({"time": str})
    path = tmp_path / f"wind.{form}"
    if form == "xlsx":
        with pd.ExcelWriter(path) as book:
            pd.DataFrame({"About": ["Wind power"]}).to_excel(book, sheet_name="Notes")
            frame[:20].to_excel(book, sheet_name="One", startrow=2)
            frame[20:].to_excel(book, sheet_name="Two", startrow=2)
    elif form == "parquet":
        frame.set_index("time").to_parquet(path)
    elif form in ("records", "lines", "split"):
        plain.to_json(path, orient="split" if form == "split" else "records", lines=form == "lines")
    elif form == "columns":
        path.write_text(json.dumps({"hourly": plain.to_dict("list")}))
    elif form == "envelope":
        path.write_text(json.dumps({"total": 49, "result": {"records": plain.to_dict("records")}}))
    elif form == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("a.csv", plain[20:].to_csv(index=False))
            archive.writestr("b.csv", plain[:25].to_csv(index=False))
            archive.writestr("README.txt", "Wind power")
    else:
        plain.to_csv(path, index=False)

    data = bw.read(path, capacity=3000)

    np.testing.assert_allclose(data.observed * 3000, by_day(observed))
    np.testing.assert_allclose(data.forecast * 3000, by_day(forecast))


@settings(seeded, max_examples=100)
@given(
    edits=st.lists(
        st.tuples(
            st.integers(0, 900),
            st.integers(0, 30),
            st.sampled_from([b"", b'"', b"\n", b",", b";", b"\xff", b"9", b"-", b":", b".", b"e", b" ", b"\x00"]),
        ),
        min_size=1,
        max_size=3,
    )
)
def test_a_damaged_file_is_read_or_refused_plainly(tmp_path, edits):
    rows = [f"2021-01-01 {hour:02}:00,{400 + 7 * hour}.5,{500 - hour},north" for hour in range(24)]
    content = "\n".join(["time,actual,forecast,region", *rows]).encode()
    for at, size, new in edits:
        content = content[:at] + new + content[at + size :]
    (tmp_path / "wind.csv").write_bytes(content)
    try:
        assert len(bw.read(tmp_path / "wind.csv", capacity=1000)) > 0
    except bw.DataError as error:
        assert "wind.csv" in str(error)
