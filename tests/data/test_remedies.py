"""Each remedy that an error or a warning offers is read out of its text and followed."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from tables import by_time, offered, saved, table

import bayes_windsde as bw

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")

GOOD = table(periods=72)
MORE = Path(__file__).parent / "more_cases"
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
    "a band's edge": (
        [
            GOOD.rename(columns={"forecast": "expected"}).assign(
                forecast_low=GOOD["forecast"] - 50, upper=GOOD["forecast"] + 50
            )
        ],
        {},
        ["forecast"],
        FIRST_DAY,
    ),
    "a median among quantiles in columns": (
        [GOOD[["time", "actual"]].assign(**{f"forecast_p{p}": GOOD["forecast"] + p - 50 for p in (10, 50, 90)})],
        {},
        ["forecast"],
        FIRST_DAY,
    ),
    **{
        f"quantiles in rows: {levels[1]}": (
            [
                pd.concat(
                    [GOOD.assign(q=q, forecast=GOOD["forecast"] + by) for q, by in zip(levels, (-9, 0, 9), strict=True)]
                )
            ],
            {},
            ["where"],
            FIRST_DAY,
        )
        for levels in ([0.1, 0.5, 0.9], ["P10", "P50", "P90"], ["low", "mid", "high"])
    },
    "a code and a copy of the measurements before the forecast": (
        [GOOD[["time", "actual"]].assign(geoid=8741, share=GOOD["actual"] / 1000, DK1=GOOD["forecast"])],
        {},
        ["forecast"],
        FIRST_DAY,
    ),
    "a file for each turbine and month": (
        {
            f"t{n}_2021-0{month}.csv": table(f"2021-0{month}-13").assign(forecast=lambda f, s=share: f["forecast"] * s)[
                ["time", "forecast"]
            ]
            for n, share in ((1, 0.4), (2, 0.6))
            for month in (1, 2)
        },
        {},
        ["forecast"],
        FIRST_DAY | {"2021-02-13 05:00": 455},
    ),
    "rows for each turbine": (
        [pd.concat([GOOD.assign(turbine=f"T{n}", forecast=GOOD["forecast"] * n / 3) for n in (1, 2)])],
        {},
        ["where"],
        FIRST_DAY,
    ),
    "a column for each turbine": (
        [GOOD[["time", "actual"]].assign(**{f"WTG0{n} forecast": GOOD["forecast"] * n / 3 for n in (1, 2)})],
        {},
        ["forecast"],
        FIRST_DAY,
    ),
    "an issue time as a serial number": (
        [pd.concat([report("2021-01-13", 455, lot=44208.4), report("2021-01-14", 600, lot=44209.4)])],
        {},
        ["issued"],
        FIRST_DAY | {"2021-01-14 05:00": 600},
    ),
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


@pytest.mark.parametrize(
    ("files", "keywords", "role", "right"),
    [
        (
            ["turbine_1.csv", "turbine_2.csv", "farm_forecast.csv"],
            {"capacity": "4000 kW", "observed": "Power (kW)", "tz": "UTC"},
            "observed",
            lambda: sum(pd.read_csv(MORE / f"turbine_{n}.csv", skiprows=6)["Power (kW)"] for n in (1, 2)),
        ),
        (["band_edge.csv"], {"capacity": 1000}, "forecast", lambda: pd.read_csv(MORE / "band_edge.csv")["expected"]),
        (
            ["quantile_rows.csv"],
            {"capacity": 1000},
            "forecast",
            lambda: pd.read_csv(MORE / "quantile_rows.csv").query("quantile == 0.5")["forecast"],
        ),
    ],
    ids=["turbines", "band", "quantiles"],
)
def test_the_remedies_for_the_refused_cases(files, keywords, role, right):
    files = [MORE / name for name in files]
    with pytest.raises(bw.DataError) as caught:
        bw.read(files, **keywords)
    np.testing.assert_allclose(by_time(bw.read(files, **keywords | offered(caught.value)))[role], right())


def test_netcdf_is_read_the_way_that_its_refusal_says(tmp_path):
    xr.Dataset.from_dataframe(GOOD.set_index("time")).to_netcdf(path := tmp_path / "power.nc", engine="h5netcdf")
    with pytest.raises(bw.DataError, match=r"xarray.open_dataset\(path\).to_dataframe\(\) to Segments.from_frame"):
        bw.read(path, capacity=1000)
    with xr.open_dataset(path) as dataset:
        assert bw.Segments.from_frame(dataset.to_dataframe(), capacity=1000).forecast[0, 5] == 0.455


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
