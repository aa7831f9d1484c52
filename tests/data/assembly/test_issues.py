"""Which issue of the forecast each segment takes."""

import numpy as np
import pandas as pd
import pytest
from tables import frame_read, saved, table

from bayes_windsde.data.reader import read_to_predict

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


def runs(hours, every="24h", lead="0h"):
    issues = pd.date_range("2021-01-13 11:00", "2021-01-15 11:00", freq=every)
    frames = [
        table(issue + pd.Timedelta(lead), hours).assign(issued=issue, forecast=400.0 + 10 * i + np.arange(hours))
        for i, issue in enumerate(issues)
    ]
    return pd.concat(frames).assign(actual=lambda frame: 400.0 + frame["time"].dt.hour)


def test_each_segment_takes_one_of_the_overlapping_issues(tmp_path):
    data = frame_read(runs(48))
    assert list(data.start.hour) == [11, 11, 11]
    np.testing.assert_allclose(data.forecast[1] * 1000, 410 + np.arange(25))
    assert list(frame_read(runs(48, lead="13h")).start.hour) == [0, 0, 0]
    np.testing.assert_allclose(frame_read(runs(48, "6h")).forecast[:, 0], [0.4, 0.44, 0.48])
    # The issue of 23:00 is the newest that is known at midnight.
    np.testing.assert_allclose(frame_read(runs(48, "6h"), day_start=0).forecast[:2, 0], [0.421, 0.461])
    bands = read_to_predict(saved(runs(48), tmp_path / "runs.csv"), capacity=1000)
    assert np.nanmax(bands.forecast[-1]) == 0.467
