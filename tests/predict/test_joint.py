import csv
import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from ensembles import Written, farm

import bayes_windsde as bw
from bayes_windsde.predict.ensemble import Stitched
from bayes_windsde.predict.summing import summed

NAMES = ["007", "NA", "=1+1", '<b>"a",\nb</b>', "Ærø"]


def changed(site, known=-1, **fields):
    return Written(replace(site.data, **fields), site.values, site.train, known)


def blanked(values, *where):
    values = values.copy()
    values[where] = np.nan
    return values


def test_it_is_a_mapping_that_shows_itself_and_pickles():
    joint = bw.PortfolioScenarios({name: farm(k + 1) for k, name in enumerate(NAMES)})
    assert list(joint) == list(joint.data) == NAMES and "x" not in joint and joint.get("x") is None
    with pytest.raises(bw.ModelError, match=r"no site 7\. The sites are \"007\""):
        joint[7]
    with pytest.raises(AttributeError, match=r"total\(\)\.bands"):
        joint.bands()
    assert "<b>" in repr(joint) and "<b>" not in joint._repr_html_() and "&lt;b&gt;" in joint._repr_html_()
    assert pickle.loads(pickle.dumps(joint)).total().paths.equals(joint.total().paths)


def test_the_total_is_weighted_by_capacities_that_may_change():
    growing = np.linspace(50, 80, 25)
    a, b = farm(1), farm(2, capacity=growing)
    total = bw.PortfolioScenarios({"a": a, "b": b}).total()
    power = 100 * a.values + growing[:, None] * b.values
    np.testing.assert_allclose(total.paths, power / (100 + growing[:, None]))
    np.testing.assert_allclose(total.energy(), np.trapezoid(power, axis=1))
    np.testing.assert_allclose(total.data.observed * (100 + growing), 100 * a.data.observed + growing * b.data.observed)
    a, b = farm(1, capacity=None), farm(2, capacity=None)
    np.testing.assert_allclose(bw.PortfolioScenarios({"a": a, "b": b}).total().paths, (a.values + b.values) / 2)


def test_days_are_matched_by_time_and_what_a_site_lacks_is_counted():
    a, b = farm(1, tz="UTC"), farm(2, first="2024-06-02 02:00", tz="Europe/Berlin")
    b = changed(b, forecast=blanked(b.data.forecast, 0, slice(3, 5)), observed=blanked(b.data.observed, 1, 7))
    with pytest.warns(bw.WindSDEWarning) as caught:
        total = bw.PortfolioScenarios({"a": a, "b": b}).total()
    told = " ".join(str(warning.message) for warning in caught)
    assert "2 of 4 segments" in told and "no forecast at 2 points" in told and "no measurement at 1 point" in told
    assert total.data.start.equals(a.data.start[1:])
    np.testing.assert_allclose(total.paths, blanked(a.values[1:] + b.values[:2], 0, slice(3, 5)) / 2)
    assert np.isfinite(total.score().table["model"]).all()


@pytest.mark.filterwarnings("ignore:The total has no measurement")
def test_the_total_is_known_up_to_the_last_time_that_all_are_measured():
    a, b = farm(1), farm(2)
    a, b = changed(a, 6, observed=blanked(a.data.observed, 0, 4)), changed(b, [4, 6, -1])
    total = bw.PortfolioScenarios({"a": a, "b": b}).total()
    assert total.ensemble.known.tolist() == [3, 6, -1]
    assert np.isfinite(total.baseline.paths).all() and np.isfinite(total.score().table["model"]).all()
    with pytest.warns(bw.WindSDEWarning, match="missing in 1 of the segments"):
        assert total.energy()["hours"].values.tolist() == [22, 24, 24]


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (farm(2, unit="kW"), "one unit"),
        (farm(2, capacity=None), "for every site"),
        (farm(2, tz="UTC"), "with a zone"),
        (farm(2, first="2025-01-01"), "no segment in common"),
        (farm(2, paths=7), "same number of paths"),
        (changed(farm(2), step=pd.Timedelta("30min")), "step of 30min"),
    ],
)
def test_sites_that_cannot_be_added_are_refused(other, words):
    with pytest.raises(bw.WindSDEError, match=words):
        bw.PortfolioScenarios({"a": farm(1), "b": other}).total()


def test_the_baseline_learns_from_the_summed_training_days_of_each_refit():
    def refitted(seed):
        early, late = farm(seed, days=2), farm(seed, days=2, first="2024-06-03")
        late.train = replace(late.train, observed=late.train.observed / 2)
        return Stitched(farm(seed, days=4).data, [early, late])

    sites = {"a": refitted(1), "b": refitted(2)}
    total = bw.PortfolioScenarios(sites).total()
    for part, rows in enumerate([slice(0, 2), slice(2, 4)]):
        train = summed({name: site.parts[part].train for name, site in sites.items()})
        alone = bw.Scenarios(Written(total.data[rows], total.paths.values[rows], train)).baseline
        np.testing.assert_array_equal(total.baseline.paths[rows], alone.paths)


def test_the_total_goes_day_by_day_in_little_memory():
    visits, site = [], farm(paths=1000)

    class Watched(Written):
        def day(self, i):
            visits.append(i)
            return super().day(i)

    joint = bw.PortfolioScenarios({str(k): Watched(site.data, site.values, site.train) for k in range(200)})
    tracemalloc.start()
    joint.total().bands()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert visits == [0] * 200 + [1] * 200 + [2] * 200
    assert peak < 10 * site.values[0].nbytes


def test_tables_and_files_hold_every_site_under_its_own_name(tmp_path):
    sites = {name: farm(k + 1, paths=4, first=f"2024-06-0{k % 2 + 1}") for k, name in enumerate(NAMES)}
    joint = bw.PortfolioScenarios(sites)
    for suffix in ("csv", "parquet", "nc"):
        joint.save(tmp_path / f"paths.{suffix}")
    with (tmp_path / "paths.csv").open(newline="", encoding="utf-8") as file:
        assert {row["site"] for row in csv.DictReader(file)} == {*NAMES, "'=1+1"} - {"=1+1"}
    table, cube = pd.read_parquet(tmp_path / "paths.parquet"), xr.load_dataset(tmp_path / "paths.nc")
    for name, site in sites.items():
        for method in ("to_frame", "quantiles"):
            frame = getattr(joint, method)(0.8)
            assert frame[frame["site"] == name].drop(columns="site").equals(getattr(joint[name], method)(0.8))
        np.testing.assert_allclose(table[table["site"] == name].filter(like="path_")[:24], 100 * site.values[0, :24])
        power = cube["power"].sel(site=name).dropna("segment")
        np.testing.assert_allclose(power, 100 * site.values)
        assert (power["start"] == site.data.start).all()
