"""Codes for a missing value are removed and counted, and real values with the same digits stay."""

import numpy as np
import pandas as pd
import pytest
from tables import by_time, frame_read, notes, table

import bayes_windsde as bw

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


def windy(capacity, periods=960):
    wave = 0.5 + 0.45 * np.sin(np.arange(periods) / 23) + np.random.default_rng(3).normal(0, 0.008, periods)
    return table(periods=periods, freq="15min").assign(actual=wave * capacity, forecast=np.roll(wave, 1) * capacity)


@pytest.mark.parametrize(
    ("code", "capacity"),
    [
        (-99, 1500),
        (-999.9, 20_000),
        (-9999, 50),
        (999, 3000),
        (9999, 10_000),
        (9999, 9500),
        (99_999, 150_000),
        (99.9, 400),
    ],
)
@pytest.mark.parametrize("rows", [[*range(100, 130)], [40, 90, 91, 290, 410]], ids=["a stretch", "scattered"])
def test_a_code_is_missing_whatever_the_capacity(code, capacity, rows):
    frame = windy(capacity)
    frame.loc[rows, "actual"] = code
    data = frame_read(frame.astype({"actual": "float32"}), capacity=capacity)
    assert np.flatnonzero(by_time(data)["observed"].isna()).tolist() == rows
    assert notes(data, "missing") == [len(rows)]


def test_a_code_does_not_hide_in_a_sum():
    frame = pd.concat([windy(6000).assign(farm=name) for name in "ab"]).sort_values("time", ignore_index=True)
    frame.loc[[20, 22, 24], "actual"] = 999
    data = frame_read(frame, capacity=12_000, where={"farm": ["a", "b"]})
    assert np.flatnonzero(by_time(data)["observed"].isna()).tolist() == [10, 11, 12]


@pytest.mark.parametrize(("top", "capacity"), [(99, 99), (99, 100), (999, 1000), (9999, 12_000)])
def test_a_plateau_is_output(top, capacity):
    frame = windy(1.3 * top).round({"actual": 0})
    frame[["actual", "forecast"]] = frame[["actual", "forecast"]].clip(upper=top)
    np.testing.assert_allclose(by_time(frame_read(frame, capacity=capacity))["observed"], frame["actual"])


def test_other_columns_keep_values_that_look_like_codes():
    rng, k = np.random.default_rng(0), np.arange(960)
    frame = windy(400).assign(
        pressure=np.round(99_999 + 30 * np.sin(k / 40)),
        heading=np.r_[[99, 360, 0], rng.integers(0, 361, 957)],
        speed=np.where(k == 7, -999, 8 + np.sin(k / 9)),
        service=np.where((k > 300) & (k < 400), 500, 999),
    )
    extras = {"weather": ["pressure", "speed"], "direction": "heading", "available": "service"}
    data = frame_read(frame, forecast="forecast", observed="actual", **extras)
    assert [note.text.split(",")[0] for note in data.reading.notes if "code" in note.text] == [
        '1 value of -999 in "speed"'
    ]


@pytest.mark.parametrize(("file", "site"), [("farms", "farm1"), ("plant", "plant317"), ("caiso", "caiso")])
def test_real_output_in_whole_numbers_has_no_codes(real_data, file, site):
    frame = pd.read_parquet(real_data / f"sites/{file}.parquet").query("site == @site")
    for capacity in (100, 150, 1000):
        scaled = (
            frame[["observed", "forecast"]].div(frame["capacity"], axis=0).mul(capacity).clip(upper=0.999 * capacity)
        )
        data = bw.Segments.from_frame(np.floor(scaled).assign(time=frame["time"]), capacity=capacity)
        assert "a code" not in " ".join(note.text for note in data.reading.notes)
