"""Made-up values in the layouts of real downloads. Each cases.json has the keywords and the right values."""

import json
from pathlib import Path

import pandas as pd
import pytest
from tables import by_time

import bayes_windsde as bw
from bayes_windsde.cli import main
from bayes_windsde.data.describe import describe
from bayes_windsde.data.sites import shared_options
from bayes_windsde.fleet.manifest import sites_of

FOLDER = Path(__file__).parent / "cases"
CASES = json.loads((FOLDER / "cases.json").read_text())
MORE = FOLDER.with_name("more_cases")
MORE_CASES = json.loads((MORE / "cases.json").read_text(encoding="utf-8"))

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


def read_case(folder, case, keywords):
    if (folder / str(keywords.get("capacity"))).is_file():
        keywords = keywords | {"capacity": folder / keywords["capacity"]}
    found = getattr(bw, case.get("call", "read"))([folder / name for name in case["files"]], **keywords)
    return (found[case["right"]["site"]], shared_options(found)) if "call" in case else (found, found.reading.options)


@pytest.mark.parametrize("case", CASES + MORE_CASES, ids=lambda case: case["id"])
def test_case(case):
    folder, right = FOLDER if case in CASES else MORE, case["right"]
    if "error" in right:
        with pytest.raises(bw.DataError, match=right["error"]):
            read_case(folder, case, case["keywords"])
        return
    first, settled = read_case(folder, case, case["keywords"])
    for data in (first, read_case(folder, case, json.loads(json.dumps(settled)))[0]):
        found = {"unit": data.unit, "first_fraction": data.observed[0, 0], "capacity": data.capacity[0, 0]}
        for name in found.keys() & right.keys():
            assert found[name] == pytest.approx(right[name], abs=1e-4)
        assert data.step == pd.Timedelta(right["step"])
        assert len(data) == right.get("days", len(data))
        values = by_time(data)
        for time, *expected in right["time_observed_forecast"]:
            expected = [float("nan") if value is None else value for value in expected]
            assert list(values.loc[pd.Timestamp(time)]) == pytest.approx(expected, abs=0.051, nan_ok=True)


def test_a_local_column_is_an_end_if_its_twin_in_gmt_is():
    keywords = CASES[0]["keywords"]
    local, universal = (
        bw.read(FOLDER / "spp_gmt.csv", **keywords | {"time": t}) for t in ("Interval", "GMTIntervalEnd")
    )
    pd.testing.assert_frame_equal(by_time(local), by_time(universal))


def test_sums_and_stamps_are_flags_and_manifest_keys(capsys):
    path = str(FOLDER / "energinet_two_columns.csv")
    keywords = {"observed": "Lt100MW + Ge100MW", "stamps": "observed=end", "capacity": "1000"}
    with pytest.raises(SystemExit):
        main(["inspect", path, "--json", *(f"--{name}={value}" for name, value in keywords.items())])
    told = json.loads(capsys.readouterr().out)
    (site,) = sites_of({"sites": {"dk": {"source": path, **keywords}}})
    assert told == json.loads(json.dumps(describe(data := bw.read(site.source, **site.reading))))
    assert list(by_time(data).loc["2019-01-12 23:00"]) == pytest.approx([584.9, 534.1])
