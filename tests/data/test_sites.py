"""Several sites from one source: each as it is alone, and all on one grid."""

import json

import numpy as np
import pandas as pd
import pytest
from tables import saved, table

import bayes_windsde as bw
from bayes_windsde.data.files import formats
from bayes_windsde.data.reader import read_to_predict
from bayes_windsde.data.sites import read_sites_to_predict, shared_options

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")

NAMES = ["007", "7", "NA", "=x", "<b>"]


def long(names=("north", "south"), **how):
    """Site i produces 100 i more than the first."""
    frames = [table(**how).assign(site=name) for name in names]
    for i, frame in enumerate(frames):
        frame[["actual", "forecast"]] += 100 * i
    return pd.concat(frames, ignore_index=True)


def wide(pattern, names=("north", "south"), roles=("actual", "forecast")):
    frame = long(names).pivot(index="time", columns="site")
    return pd.DataFrame({pattern.format(site=s, role=r): frame[r, s] for s in names for r in roles}).reset_index()


def check(sites, names=("north", "south"), measured=True):
    assert list(sites) == list(names)
    for i, data in enumerate(sites.values()):
        np.testing.assert_allclose((data.forecast * data.capacity)[0], table()["forecast"][:25] + 100 * i)
        expected = table()["actual"][:25] + 100 * i if measured else np.nan
        np.testing.assert_allclose((data.observed * data.capacity)[0], expected)


@pytest.mark.parametrize("form", ["csv", "parquet", "xlsx", "json", "frame"])
def test_names_stay_as_written(tmp_path, form):
    frame, source = long(NAMES).astype({"time": str}), tmp_path / f"sites.{form}"
    if form == "xlsx":
        with pd.ExcelWriter(source) as book:
            frame.to_excel(book, index=False)
            for cell in book.book.active["D"]:
                cell.data_type = "s"
    elif form == "json":
        frame.to_json(source, orient="records")
    elif form != "frame":
        getattr(frame, f"to_{form}")(source, index=False)
    check(bw.read_sites(frame if form == "frame" else source, capacity=1000), NAMES)


def test_numbers_as_names():
    names = [3, 2**60, 2**60 + 1]
    check(bw.read_sites(long(names), capacity=1000), [str(name) for name in names])
    check(bw.read_sites(long([1, 2]), capacity={1: 1000, 2: 900}), ["1", "2"])


@pytest.mark.parametrize("pattern", ["{site}_{role}", "{role} {site} (MW)", "{site} ({role})"])
def test_a_pair_of_columns_for_each_site(tmp_path, pattern):
    check(bw.read_sites(saved(wide(pattern, NAMES), tmp_path / "wide.csv"), capacity=1000), NAMES)


def test_columns_by_pattern_mapping_level_or_file(tmp_path):
    coded = wide("{role}{site}").rename(columns=lambda c: c.replace("actual", "X_").replace("forecast", "Y_"))
    check(bw.read_sites(coded, observed="X_{site}", forecast="Y_{site}", capacity=1000))
    by_name = {"observed": {"north": 1, "south": "X_south"}, "forecast": {"north": "Y_north", "south": 4}}
    check(bw.read_sites(coded, capacity=1000, **by_name))
    check(bw.read_sites(long().pivot(index="time", columns="site"), capacity=1000))
    files = [saved(wide("{site}", roles=[role]), tmp_path / f"{role}_2021.csv") for role in ("actual", "forecast")]
    check(bw.read_sites(files, capacity=1000))
    check(bw.read_sites(files, observed="act*:{site}", forecast="fore*:{site}", capacity=1000))
    check(bw.read_sites(files[1], capacity=1000), measured=False)
    with pytest.warns(bw.WindSDEWarning, match="taken for the forecast"):
        check(bw.read_sites(wide("{site}", roles=["forecast"]), capacity=1000), measured=False)
    with pytest.warns(bw.WindSDEWarning, match='not read: "east_actual"'):
        check(bw.read_sites(wide("{site}_{role}").assign(east_actual=5.0), capacity=1000))


def test_capacities_differ_by_site(tmp_path):
    (tmp_path / "sizes.csv").write_text("site,capacity (MW)\nsouth,2000\nnorth,1000\n")
    sizes = {"north": 1000, "south": 2000}
    dated = {"north": 1000, "south": {"2020-01-01": 2000, "2022-01-01": 1}}
    ways = [sizes, pd.Series(sizes), dated, "north=1000, south=2000", tmp_path / "sizes.csv"]
    sources = [(frame, way) for way in ways for frame in (long(), wide("{site}_{role}"))]
    sources += [(long().assign(capacity=lambda frame: frame["site"].map(sizes)), None)]
    sources += [(long().assign(capacity=1), sizes)]
    sources += [(wide("{site}_{role}").assign(north_capacity=1000, south_capacity=2000), None)]
    sources += [(wide("{site}_{role}").assign(north_max=1000, south_max=2000), "{site}_max")]
    for frame, capacity in sources:
        check(sites := bw.read_sites(frame, capacity=capacity))
        assert {name: data.capacity[0, 0] for name, data in sites.items()} == sizes


def test_gaps_and_first_days_leave_the_day_starts_alike():
    frame = long(periods=24 * 8 + 1)
    hours = (frame["time"] - frame["time"][0]) / pd.Timedelta("1h")
    frame = frame[(frame["site"] == "north") | ((hours > 30) & ~hours.between(90, 150))]
    north, south = bw.read_sites(frame, capacity=1000, length="2D").values()
    assert (list(north.start.day), list(south.start.day)) == ([13, 15, 17, 19], [13, 15, 19])
    assert south.forecast[0, 31] == 0.581


def test_sites_with_their_own_issue_times_and_first_rows_share_their_starts():
    frame = long(periods=72)
    frame["issued"] = frame["time"].dt.floor("D") - pd.to_timedelta(np.where(frame["site"] == "north", 6, 5), "h")
    for reader in (bw.read_sites, read_sites_to_predict):
        north, south = reader(frame.drop([72, 73]), capacity=1000).values()
        assert list(north.start) == list(south.start) == list(pd.date_range("2021-01-13", periods=3))
        np.testing.assert_allclose(south.forecast[:, 2] - north.forecast[:, 2], 0.1)
    north, south = read_sites_to_predict(long(start="2021-01-13 20:00").drop(49), capacity=1000).values()
    assert list(north.start) == list(south.start) and north.start[0].hour == 20


def test_a_site_with_no_measurements_follows_the_others_step():
    frame = pd.concat([long(["a"], periods=97, freq="15min"), long(["b"], periods=25).assign(actual=np.nan)])
    sites = bw.read_sites(frame, capacity=1000)
    np.testing.assert_allclose(sites["b"].forecast[0], 0.45 + np.arange(97) / 4000)


def test_the_order_of_day_and_month_is_decided_from_all_sites():
    frame = pd.concat([long(["a"]), long(["b"], start="2021-02-01", periods=20)])
    sites = bw.read_sites(frame.assign(time=frame["time"].dt.strftime("%d/%m/%Y %H:%M")), capacity=1000)
    assert sites["b"].start[0] == pd.Timestamp("2021-02-01")


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_the_options_read_the_next_download(tmp_path, layout):
    history = long().rename(columns={"site": "farm"}) if layout == "long" else wide("{site} {role}")
    sites = bw.read_sites(
        history, "farm" if layout == "long" else None, capacity={"north": 1000, "south": 900}, tz="UTC"
    )
    path = saved(history.drop(columns=history.filter(like="actual").columns), tmp_path / "next.csv")
    again = read_sites_to_predict(path, **json.loads(json.dumps(shared_options(sites))))
    check(again, measured=False)
    for name, data in sites.items():
        alone = read_to_predict(path, **json.loads(json.dumps(data.reading.options)))
        for later in (alone, again[name]):
            np.testing.assert_array_equal(later.forecast, data.forecast)
            assert list(later.start) == list(data.start)


def test_the_file_is_read_once_and_one_warning_names_the_site(tmp_path, monkeypatch):
    calls, decode = [], formats.decode
    monkeypatch.setattr(formats, "decode", lambda *given: calls.append(1) or decode(*given))
    frame = long()
    frame.loc[60, "actual"] = -3
    with pytest.warns(bw.WindSDEWarning, match='"south": .*below zero') as caught:
        bw.read_sites(saved(frame, tmp_path / "sites.csv"), capacity=1000)
    assert (len(calls), len(caught), caught[0].filename) == (1, 1, __file__)


@pytest.mark.parametrize(
    ("frame", "keywords", "message"),
    [
        (long(), {"by": "farm"}, 'no column "farm".*"site"'),
        (long().rename(columns={"site": "farm"}), {}, 'by="farm"'),
        (long(), {"capacity": {"north": 1000}}, 'no value for the site "south"'),
        (long(), {"capacity": {"north": 1000, "south": 100}}, 'site "south".*over 110%'),
        (long(["north", ""]), {}, "row 49.*names no site"),
        (long().assign(forecast=lambda f: f["forecast"].where(f.index < 49)), {}, 'no forecast for the site "south"'),
        (pd.concat([long(["a"]), long(["b"], freq="15min")]), {}, '"a" has a step of 1 h, and "b" one of 15 min'),
        (pd.concat([long(["a"]), long(["b"], start="2021-01-13 00:30")]), {}, "30 min after"),
        (wide("{site}_{role}"), {"forecast": "north_forecast"}, "one column for all"),
        (long(), {"sight": 1}, "no option"),
    ],
)
def test_refusals(frame, keywords, message):
    with pytest.raises(bw.DataError, match=message):
        bw.read_sites(frame, **{"capacity": 1000} | keywords)


def test_the_five_farms_equal_the_file(real_data):
    path = real_data / "sites/farms.parquet"
    sites, frame = bw.read_sites(path), pd.read_parquet(path)
    assert list(sites) == [f"farm{i}" for i in range(1, 6)]
    for name, rows in frame.groupby("site"):
        np.testing.assert_array_equal(sites[name].observed[:, :-1].ravel(), rows["observed"][: 24 * len(sites[name])])
        assert list(sites[name].start) == list(sites["farm1"].start)


def test_names_that_look_like_dates_or_other_quantities():
    names = ["20200101", "20200102"]
    sites = bw.read_sites(long(names), capacity=dict(zip(names, [1000, 2000], strict=True)))
    assert [data.capacity[0, 0] for data in sites.values()] == [1000, 2000]
    names = ["Price Hill", "Power Station"]
    patterns = {"observed": "{site} actual", "forecast": "{site} forecast"}
    check(bw.read_sites(wide("{site} {role}", names), capacity=1000, **patterns), names)


def test_a_site_may_be_a_sum_of_columns():
    sums = {"both": "north_forecast + south_forecast", "north": ["north_forecast"]}
    sites = bw.read_sites(wide("{site}_{role}"), forecast=sums, capacity=2000)
    assert (sites["both"].forecast[0, 0], sites["north"].forecast[0, 0]) == (0.5, 0.225)


@pytest.mark.parametrize("long", [True, False])
def test_a_register_is_understood_from_its_values(tmp_path, long):
    (tmp_path / "list.csv").write_text(
        "k,kind,y,built,n\nnorth,wind,52.1,2009,600\nsouth,wind,51.7,2014,700\nx,pv,50,2020,9\n"
    )
    frame = pd.concat([table().assign(site=name) for name in ("north", "south")])
    if not long:
        frame = frame.pivot(index="time", columns="site")
    sites = bw.read_sites(frame, capacity=tmp_path / "list.csv")
    assert {name: data.capacity[0, 0] for name, data in sites.items()} == {"north": 600, "south": 700}
