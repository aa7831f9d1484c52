"""Each remedy that an error or a warning offers is read out of its text and followed."""

import numpy as np
import pandas as pd
import pytest
from tables import by_time, offered, saved, table

import bayes_windsde as bw

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")

GOOD = table(periods=72)
FIRST_DAY = {"2021-01-13 05:00": 455}


def local(day, zone, **how):
    return table(day, tz=zone, **how).assign(time=lambda frame: frame["time"].dt.tz_localize(None))


def report(day, value, **more):
    return table(day, 48).assign(forecast=float(value), actual=400.0, **more)


def periods():
    frame = table("2021-10-31", 50, "30min")
    return frame.drop(columns="time").assign(date="2021-10-31", period=np.arange(1, 51))


def hours(first):
    return GOOD[5:20].drop(columns="time").assign(date="2021-01-13", hour=np.arange(first, first + 15))


# The files, the keywords that fail, the keywords that the errors then offer, and some right forecasts by UTC time.
CASES = {
    "two forecasts": ([GOOD.assign(**{"forecast 2": 1.0})], {}, ["forecast"], FIRST_DAY),
    "no name says forecast": (
        [GOOD.set_axis(["t", "actual", "DK1"], axis=1).assign(DK2=1.0)],
        {},
        ["forecast"],
        FIRST_DAY,
    ),
    "words that fit twice": (
        [GOOD.rename(columns={"forecast": "wind day ahead on"}).assign(**{"wind day ahead off": 1.0})],
        {"forecast": "ahead wind"},
        ["forecast"],
        FIRST_DAY,
    ),
    "two times": ([GOOD.assign(other=GOOD["time"] + pd.Timedelta("1h"))], {}, ["time"], FIRST_DAY),
    "only an update time": ([GOOD.rename(columns={"time": "last updated"})], {}, ["time"], FIRST_DAY),
    "two issue times": (
        [GOOD.assign(issued="2021-01-12 10:00", published="2021-01-12 11:00")],
        {},
        ["issued"],
        FIRST_DAY,
    ),
    "a damaged issue time": ([GOOD.assign(issued=["soon"] + ["2021-01-12 10:00"] * 71)], {}, ["issued"], FIRST_DAY),
    "an issue time by another name": (
        [
            pd.concat(
                [report("2021-01-13", 455, lot="2021-01-12 10:00"), report("2021-01-14", 600, lot="2021-01-13 10:00")]
            )
        ],
        {},
        ["issued"],
        FIRST_DAY | {"2021-01-14 05:00": 600},
    ),
    "reports": (
        {"r_20210112_1000.csv": report("2021-01-13", 455), "r_20210113_1000.csv": report("2021-01-14", 600)},
        {},
        ["issued"],
        FIRST_DAY | {"2021-01-14 05:00": 600},
    ),
    "several series": (
        [pd.concat([GOOD.assign(area="N"), GOOD.assign(area="S", forecast=9.0)])],
        {},
        ["where"],
        FIRST_DAY,
    ),
    "several series with their own issue times": (
        [
            pd.concat(
                [GOOD.assign(area=a, issued=GOOD["time"] - pd.Timedelta(minutes=m)) for a, m in (("N", 9), ("S", 7))]
            )
        ],
        {},
        ["where"],
        FIRST_DAY,
    ),
    "one row of another series": (
        [pd.concat([GOOD.assign(area="N"), GOOD[9:10].assign(area="S", forecast=9.0)])],
        {},
        ["where"],
        FIRST_DAY,
    ),
    "day or month": (
        [GOOD[:24].assign(time=GOOD["time"].dt.strftime("01/02/2021 %H:%M"))],
        {},
        ["dayfirst"],
        {"2021-02-01 05:00": 455},
    ),
    "decimal or thousands": (
        [GOOD[["time"]].assign(forecast="455,125").to_csv(index=False, sep=";")],
        {},
        ["decimal"],
        {"2021-01-13 05:00": 455.125},
    ),
    "a repeated hour": ([local("2021-10-31", "Europe/Dublin")], {}, ["tz"], {"2021-10-31 01:00": 452}),
    "fifty periods": ([periods()], {}, ["tz"], {"2021-10-31 01:00": 454}),
    "offsets in one file only": (
        [GOOD[["time", "forecast"]], table(tz="UTC")[["time", "actual"]]],
        {},
        ["tz"],
        FIRST_DAY,
    ),
    "a city for a zone": ([GOOD], {"tz": "Lisbon"}, ["tz"], FIRST_DAY),
    "hours of part of a day": ([hours(6)], {}, ["stamps"], FIRST_DAY),
    "a step that does not divide the day": ([table(freq="50min")], {}, ["length"], {"2021-01-13 05:00": 456}),
    "a length of over a year": ([GOOD], {"length": "400D"}, ["length"], FIRST_DAY),
    "one after another": (
        [pd.concat([local("2021-10-31", "Europe/Dublin").assign(area=a, **{"forecast 2": 1.0}) for a in "NS"])],
        {},
        ["forecast", "where", "tz"],
        {"2021-10-31 01:00": 452},
    ),
}


@pytest.mark.parametrize(("files", "keywords", "remedies", "right"), CASES.values(), ids=CASES)
def test_following_the_errors_gives_the_right_values(tmp_path, files, keywords, remedies, right):
    for name, content in files.items() if isinstance(files, dict) else zip(["a.csv", "b.csv"], files, strict=False):
        (tmp_path / name).write_text(content if isinstance(content, str) else content.to_csv(index=False))
    keywords = {"capacity": 1000} | keywords
    for remedy in remedies:
        with pytest.raises(bw.DataError) as caught:
            bw.read(tmp_path / "*.csv", **keywords)
        assert list(offered(caught.value)) == [remedy], caught.value
        keywords |= offered(caught.value)
    forecast = by_time(bw.read(tmp_path / "*.csv", **keywords))["forecast"]
    assert {time: forecast[pd.Timestamp(time, tz="UTC")] for time in right} == pytest.approx(right)


def test_a_capacity_file_in_another_folder(tmp_path):
    (tmp_path / "sizes.csv").write_text("Month,North,South\nDec-2020,900,1000\nJan-2021,900,2000\n")
    with pytest.raises(bw.DataError) as caught:
        bw.Segments.from_frame(GOOD, capacity=tmp_path / "sizes.csv")
    assert bw.Segments.from_frame(GOOD, **offered(caught.value)).capacity[0, 0] == 2000


def test_one_column_name_in_two_files(tmp_path):
    for name, column in (("a.csv", "actual"), ("b.csv", "forecast")):
        saved(GOOD[["time", column]].rename(columns={column: "MW"}), tmp_path / name)
    with pytest.raises(bw.DataError) as caught:
        bw.read(tmp_path / "*.csv", capacity=1000, observed="MW", forecast="MW")
    data = bw.read(tmp_path / "*.csv", capacity=1000, forecast="b.csv:MW", **offered(caught.value))
    assert (data.observed[0, 0], data.forecast[0, 0]) == (0.4, 0.45)


def test_the_column_of_sites_and_the_pattern_of_their_columns():
    long = pd.concat([GOOD.assign(farm=name) for name in "ab"])
    wide = GOOD[["time"]].assign(a_forecast=450.0, a_prognose=9.0, b_forecast=450.0)
    for frame in (long, wide):
        with pytest.raises(bw.DataError) as caught:
            bw.read_sites(frame, capacity=1000)
        assert "a" in bw.read_sites(frame, capacity=1000, **offered(caught.value))


def weather(periods=24 * 6):
    rng = np.random.default_rng(1)
    forecast = 500 + np.convolve(rng.normal(0, 40, periods + 5), np.ones(6), "valid")
    return table(periods=periods).assign(forecast=forecast, actual=forecast + rng.normal(0, 15, periods))


@pytest.mark.parametrize(("late", "header"), [("actual", "time"), ("forecast", "time"), (None, "interval end")])
def test_a_shift_of_one_step_is_pointed_out_and_its_remedy_removes_it(tmp_path, late, header):
    frame = weather()
    for column in ("actual", "forecast"):
        part = frame[["time", column]].assign(time=frame["time"] + pd.Timedelta(hours=int(column == late)))
        saved(part.rename(columns={"time": header} if column == "actual" else {}), tmp_path / f"{column}.csv")
    with pytest.warns(bw.WindSDEWarning, match="clearly better when moved 1 h") as caught:
        bw.read(tmp_path / "*.csv", capacity=1000)
    data = bw.read(tmp_path / "*.csv", capacity=1000, **offered(caught[0].message))
    np.testing.assert_allclose(by_time(data), frame[["actual", "forecast"]])
    assert "clearly better" not in repr(data)


def test_mean_power_that_is_labelled_as_energy():
    frame = pd.concat([table(periods=24), table("2021-01-14", 96, "15min")]).set_axis(
        ["t", "a (MWh)", "f (MWh)"], axis=1
    )
    keywords = {"observed": 1, "forecast": 2, "capacity": "4000 MW"}
    with pytest.warns(bw.WindSDEWarning, match="keep their level") as caught:
        bw.Segments.from_frame(frame, **keywords)
    data = bw.Segments.from_frame(frame, **keywords, **offered(caught[0].message))
    np.testing.assert_allclose(data.forecast[:, 0] * 4000, 450)
