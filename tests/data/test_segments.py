"""The container and its display."""

import dataclasses
import datetime as dt
import json
import pickle

import numpy as np
import pandas as pd
import pytest

import bayes_windsde as bw
from bayes_windsde.data.describe import describe
from bayes_windsde.data.text import as_text

HALF = np.full((2, 3), 0.5)


def test_arrays_come_back_as_given_and_cannot_be_changed():
    given = np.array([[0, np.nan, 1], [0.2, 0.3, 0.4]])
    data = bw.Segments.from_arrays(given, given, step="5min")
    np.testing.assert_array_equal(data.observed, given)
    given[0, 0] = 0.9
    assert data.forecast[0, 0] == 0
    for copy in (data, data[0], pickle.loads(pickle.dumps(data))):
        assert not copy.observed.flags.writeable


@pytest.mark.parametrize(
    ("observed", "step", "message"),
    [
        (HALF[:1], "1h", "shape"),
        (HALF[None], "1h", "shape"),
        (HALF * 3, "1h", r"observed\[0, 0\] is 1.5"),
        (HALF * np.inf, "1h", "is inf"),
        ([[0.5], [0.5, 0.5]], "1h", "equal length"),
        (HALF, 10, "with its unit"),
        (HALF, "10", "with its unit"),
        (HALF, "-1h", "a second or more"),
    ],
)
def test_bad_arrays(observed, step, message):
    with pytest.raises(bw.DataError, match=message):
        bw.Segments.from_arrays(observed, HALF, step)


def test_the_display_is_true_of_a_selection():
    train, test = bw.datasets.example().split()
    told = json.loads(json.dumps(describe(train)))
    assert (told["segments"], told["segments_read"], told["first"]) == (30, 60, "2024-01-02T00:00:00")
    assert told["measurements"]["present"] == 30 * 145
    assert "30 of the 60 segments" in repr(test)
    assert "0 of 24 h" in repr(test[:0])


def test_users_text_stays_text():
    name = "<script>\x1b[2J"
    frame = pd.DataFrame({name: 0.5}, pd.date_range("2021-01-01", periods=25, freq="h"))
    data = bw.Segments.from_frame(frame, forecast=name)
    assert "&lt;script&gt;" in data._repr_html_() and "<script>" not in data._repr_html_()
    assert "\x1b" not in repr(data)
    assert [as_text(cell) for cell in ("@x", " =1", "-a", "a-b", -1)] == ["'@x", "' =1", "'-a", "a-b", "-1"]


@pytest.mark.parametrize(
    ("which", "days"),
    [
        ("2024-01-05", [5]),
        (dt.date(2024, 1, 5), [5]),
        (pd.Timestamp("2024-01-05"), [5]),
        (slice("2024-01-05", "2024-01-07"), [5, 6, 7]),
        (slice(None, "2024-01-02"), [1, 2]),
        (["2024-01-09", "2024-01-03"], [9, 3]),
        ("2024-02", list(range(1, 30))),
    ],
)
@pytest.mark.parametrize("zone", [None, "Pacific/Auckland"])
def test_dates_select_as_in_pandas(example, which, days, zone):
    data = dataclasses.replace(example, start=example.start.tz_localize(zone))
    assert data[which].start.day.tolist() == days
    np.testing.assert_array_equal(data[which].observed, data.observed[data.start.get_indexer(data[which].start)])


def test_a_date_that_is_not_there_is_named(example):
    with pytest.raises(KeyError, match=r"No segment starts on '2023-01-05'. They start from 2024-01-01"):
        example["2023-01-05"]
    with pytest.raises(bw.DataError, match="Give positions, or dates"):
        example["observed"]
    with pytest.raises(bw.DataError, match="no time stamps"):
        dataclasses.replace(example, start=None)["2024-01-05"]
