"""Made-up values in the layouts of operators' downloads. cases/cases.json has the keywords and the right values."""

import json
from pathlib import Path

import pandas as pd
import pytest
from tables import by_time

import bayes_windsde as bw

FOLDER = Path(__file__).parent / "cases"
CASES = json.loads((FOLDER / "cases.json").read_text())

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_case(case):
    files, right = [FOLDER / name for name in case["files"]], case["right"]
    if "error" in right:
        with pytest.raises(bw.DataError, match=right["error"]):
            bw.read(files, **case["keywords"])
        return
    first = bw.read(files, **case["keywords"])
    for data in (first, bw.read(files, **json.loads(json.dumps(first.reading.options)))):
        assert data.step == pd.Timedelta(right["step"])
        assert len(data) == right.get("days", len(data))
        values = by_time(data)
        for time, *expected in right["time_observed_forecast"]:
            expected = [float("nan") if value is None else value for value in expected]
            assert list(values.loc[pd.Timestamp(time)]) == pytest.approx(expected, abs=0.051, nan_ok=True)
