"""The container and its display."""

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
