"""Reading the availability, the curtailment flag, the sun and further inputs."""

import numpy as np
import pandas as pd
import pytest
from tables import saved

import bayes_windsde as bw

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")
TIMES = pd.date_range("2024-06-01", periods=24 * 8, freq="h", tz="UTC")


@pytest.fixture
def frame():
    rng = np.random.default_rng(1)
    forecast = 25 + 15 * np.sin(np.arange(len(TIMES)) / 9)
    return pd.DataFrame({"time": TIMES, "actual": forecast + rng.normal(0, 3, len(TIMES)), "forecast": forecast})


def read(frames, **options):
    return bw.Segments.from_frame(frames, **{"capacity": 100} | options)


def by_hour(grid):
    return pd.Series(grid[:, :-1].ravel(), TIMES)


HALF = pd.Series(np.where((TIMES >= "2024-06-03 06:00Z") & (TIMES < "2024-06-05 00:00Z"), 0.6, 1), TIMES)
OUTAGE = {"start": ["2024-06-03 06:00"], "end": ["2024-06-05 00:00"]}
SOURCES = {
    "dated": pd.DataFrame({"time": ["2024-05-01 00:00", "2024-06-03 06:00", "2024-06-05 00:00"], "mw": [100, 60, 100]}),
    "outages": pd.DataFrame(OUTAGE | {"power": [60]}),
    "lost": pd.DataFrame({k: 2 * v for k, v in OUTAGE.items()} | {"Unavailable (MW)": [10, 30]}),
    "kW": pd.DataFrame(OUTAGE | {"Available (kW)": [60_000]}),
    "percent": pd.DataFrame(OUTAGE | {"Availability (%)": [60]}),
}


@pytest.mark.parametrize("name", [*SOURCES, "column"])
def test_every_form_of_availability_gives_one_ceiling(frame, name, tmp_path):
    given = "in_service" if name == "column" else saved(SOURCES[name], tmp_path / "outages.csv")
    frame = frame.assign(in_service=100 * HALF.to_numpy()) if name == "column" else frame
    data = read(frame, available=given, capacity="100 MW", tz="UTC")
    np.testing.assert_allclose(by_hour(data.ceiling), HALF)
    np.testing.assert_allclose(by_hour(data.forecast) * 100, frame["forecast"])


def test_a_morning_knows_only_the_outages_announced_by_its_deadline(frame):
    notices = pd.DataFrame(
        {
            "id": ["a", "a", "b"],
            "issued": ["2024-06-03 11:00", "2024-06-05 09:00", "2024-06-07 09:00"],
            "start": ["2024-06-04 00:00", "2024-06-04 00:00", "2024-06-08 12:30"],
            "end": ["2024-06-08 00:00", "2024-06-06 12:00", ""],
            "available": [60, 60, 50],
        }
    )
    ceiling = read(frame, available=notices, deadline="10:00", tz="UTC").ceiling
    expected = pd.Series(1.0, TIMES)
    expected["2024-06-05":"2024-06-06 11:00"], expected["2024-06-08 12:00":] = 0.6, 0.5
    expected["2024-06-08 12:00"] = 0.75
    np.testing.assert_allclose(by_hour(ceiling), expected)


def test_an_empty_list_of_outages_is_no_outage(frame, tmp_path):
    (tmp_path / "none.csv").write_text("start,end,power\n")
    assert (read(frame, available=tmp_path / "none.csv").ceiling == 1).all()


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (np.where(HALF < 1, 120, 100), "outside 0 to the capacity.*2024-06-03 06:00 to 2024-06-04 23:00"),
        (HALF * 100_000, "in the unit of the capacity"),
        (HALF, "at most 1 against a capacity of 100"),
    ],
)
def test_an_impossible_availability_names_the_times(frame, values, words):
    with pytest.raises(bw.DataError, match=words):
        read(frame.assign(in_service=np.asarray(values)), available="in_service")


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (np.where(TIMES < "2024-06-08 00:00Z", 100, np.nan), "does not cover the forecast at 2024-06-08 00:00 to"),
        (np.where(TIMES == "2024-06-02 05:00Z", 0, 100), "1 measurement exceed.*2024-06-02 05:00"),
        (100 * HALF, "seems to allow for them already.*forecast_derated=True"),
    ],
)
def test_a_doubtful_availability_is_pointed_out(frame, values, words):
    values = np.where(np.arange(len(TIMES)) < 20, np.minimum(values, 60), values)
    with pytest.warns(bw.WindSDEWarning, match=words):
        read(frame.assign(in_service=values), available="in_service")


def test_a_capacity_of_zero_points_to_the_availability(frame):
    with pytest.warns(bw.WindSDEWarning, match="capacity is zero in 42 rows.*available="):
        read(frame.assign(capacity=np.where(HALF < 1, 0, 100)), capacity=None)


def test_curtailment_marks_single_measurements_from_any_file_and_step(frame):
    quarters = pd.date_range(TIMES[0], periods=4 * len(TIMES), freq="15min")
    flags = pd.DataFrame({"time": quarters, "order": np.where(quarters == "2024-06-02 05:30Z", "yes", "no")})
    for frames in ([frame, flags], frame.assign(order=TIMES == "2024-06-02 05:00Z")):
        data = read(frames, curtailed="order")
        assert len(data) == 8 and np.argwhere(data.curtailed).tolist() == [[1, 5]]
        np.testing.assert_allclose(by_hour(data.observed) * 100, frame["actual"])


def test_inputs_come_in_their_own_files_at_their_own_steps_and_obey_the_deadline(frame):
    issues = pd.date_range("2024-05-31", periods=18, freq="12h", tz="UTC").repeat(20)
    weather = pd.DataFrame({"issued": issues, "time": issues + pd.to_timedelta(np.resize(range(0, 60, 3), 360), "h")})
    weather = weather.assign(speed=issues.hour + weather["time"].dt.hour / 3, angle=np.resize([350, 20], 360), rain=0.1)
    other = pd.DataFrame({"time": TIMES, "forecast B (kW)": 1000 * frame["actual"].shift(3).bfill()})
    inputs = {"other_forecasts": "forecast B (kW)", "weather": ["speed"], "direction": "angle"}
    data = read([frame.rename(columns={"forecast": "forecast (MW)"}), weather, other], deadline="10:00", **inputs)
    np.testing.assert_allclose(data.inputs["weather", "speed"][2, :22], np.arange(22) / 3)
    np.testing.assert_allclose((data.inputs["direction", "angle"][2, :4] + 180) % 360 - 180, [-10, 0, 10, 20], atol=0.2)
    np.testing.assert_allclose(by_hour(data.inputs["other_forecasts", "forecast B (kW)"]), other.iloc[:, 1] / 1e5)
    np.testing.assert_allclose(by_hour(data.forecast) * 100, frame["forecast"])


def test_a_providers_file_may_have_the_forecasts_own_columns(frame, tmp_path):
    plain = frame[["time", "forecast"]]
    files = [saved(plain, tmp_path / "a.csv"), saved(plain.assign(forecast=30), tmp_path / "b.csv")]
    data = bw.read(files, capacity=100, other_forecasts="b.csv:forecast")
    np.testing.assert_allclose(by_hour(data.forecast) * 100, frame["forecast"])
    np.testing.assert_allclose(by_hour(data.inputs["other_forecasts", "b.csv:forecast"]), 0.3)


def test_each_site_gets_its_own_inputs_from_rows_or_columns(frame):
    rows = pd.concat(frame.assign(site=name, speed=value + frame["forecast"]) for name, value in (("n", 1), ("s", 2)))
    wide = rows.pivot(index="time", columns="site")
    wide.columns = [f"{site}_{column}" for column, site in wide.columns]
    for source, name in ((rows, "speed"), (wide, "{site}_speed")):
        sites = bw.read_sites(source, capacity=100, weather=name, solar=["s"])
        assert sites["n"].sun is None and sites["s"].sun is not None
        for site, value in (("n", 1), ("s", 2)):
            np.testing.assert_allclose(by_hour(sites[site].inputs["weather", name]), value + frame["forecast"])


def test_the_measurement_in_disguise_is_pointed_out(frame):
    with pytest.warns(bw.WindSDEWarning, match='"nacelle" follows the measurements.*Leave it out of weather'):
        read(frame.assign(nacelle=frame["actual"] ** (1 / 3)), weather="nacelle")
    honest = read(frame.assign(speed=frame["forecast"] ** (1 / 3)), weather="speed")
    assert not [note for note in honest.reading.notes if "follows the measurements" in note.text]


def test_an_unknown_input_is_named(frame):
    with pytest.raises(bw.DataError, match='no column "sped" for weather'):
        read(frame.assign(speed=1.0), weather="sped")


def sunny(first="2024-03-10", days=40, noon=12):
    """Clouds scale a clear day, which lasts 12 hours."""
    times, rng = pd.date_range(first, periods=24 * days, freq="h", tz="UTC"), np.random.default_rng(2)
    clear = 80 * np.maximum(np.cos(2 * np.pi * (times.hour - noon) / 24), 0).round(6)
    cloud = rng.uniform(0.3, 1, days).repeat(24)
    actual = clear * np.clip(cloud + rng.normal(0, 0.1, len(times)), 0.05, 1)
    return pd.DataFrame({"time": times, "actual": actual, "forecast": clear * cloud}), np.asarray(clear) / 100


@pytest.mark.parametrize("noon", [12, 23])
def test_the_suns_ceiling_follows_the_clear_sky_across_midnight_and_clock_changes(noon):
    frame, clear = sunny(noon=noon)
    frame["actual"] += np.where(clear == 0, 0.05, 0)
    data = read(frame, solar=True, tz="Europe/Berlin")[15:-1]
    hours = (data.start.tz_convert("UTC").hour.to_numpy()[:, None] + np.arange(25)) % 24
    assert ((data.sun == 0) == (clear[hours] == 0)).all()
    assert (data.sun >= clear[hours]).all() and (data.sun <= 1.15 * clear[hours] + 0.0101).all()


def test_solar_data_without_the_keyword_get_a_warning_and_wind_does_not(frame):
    with pytest.warns(bw.WindSDEWarning, match="solar=True"):
        read(sunny()[0])
    for data in (read(frame), read(sunny()[0], solar=True)):
        assert not [note for note in data.reading.notes if "solar" in note.text]


def test_the_unit_keyword_fills_in_or_corrects_a_heading_but_yields_to_a_title(frame, tmp_path):
    halves = frame.assign(time=pd.date_range(TIMES[0], periods=len(frame), freq="30min"))
    (tmp_path / "titled.csv").write_text("Unit: MWh\n" + halves.to_csv(index=False))
    titled = bw.read(tmp_path / "titled.csv", capacity="100 MW", unit="MW")
    headed = read(halves.rename(columns={"actual": "actual (MWh)"}), capacity="100 MW", unit="MW")
    assert (titled.unit, headed.unit) == ("MWh", "MW")
    for name in ("observed", "forecast"):
        np.testing.assert_allclose(getattr(titled, name), 2 * getattr(headed, name))


TWO = {"issued": ["2024-06-01 08:00", "2024-06-02 08:00"]} | {k: 2 * v for k, v in OUTAGE.items()}


@pytest.mark.parametrize(
    "table",
    [
        TWO | {"turbine_id": ["T1", "T2"], "MW off": [10, 30]},
        TWO | {"id": ["a", ""], "affected_mw": [10, 30]},
        TWO | {"outage_id": [7, 7], "Capacity during outage": [10, 60]},
        TWO | {"start": ["2024-06-03 06:00", "2024-06-04 06:00"], "turbine id": ["T1", "T1"], "available": [60, 60]},
        TWO | {"id": ["a", "b"], "status": ["active", "Cancelled"], "available": [60, 0]},
        {"time": ["2024-05-01 00:00", "2024-06-03 06:00", "2024-06-05 00:00"], "unavailable_mw": [0, 40, 0]},
    ],
)
def test_rows_replace_each_other_only_if_they_are_of_one_outage(frame, table):
    data = read(frame, available=pd.DataFrame(table), deadline="10:00", tz="UTC")
    np.testing.assert_allclose(by_hour(data.ceiling), HALF)


@pytest.mark.parametrize(
    ("column", "words"), [("availability", "as a fraction would be"), ("turbines_out", "count turbines")]
)
def test_an_outage_in_fractions_or_turbines_is_refused(frame, column, words):
    with pytest.raises(bw.DataError, match=words):
        read(frame, available=pd.DataFrame(OUTAGE | {column: [0.5]}))


@pytest.mark.parametrize("column", ["site", "Farm"])
def test_an_outage_is_its_own_sites(frame, column):
    outages = pd.DataFrame({k: 2 * v for k, v in OUTAGE.items()} | {column: ["n", "sout"], "power": [60, 0]})
    rows = pd.concat(frame.assign(site=name) for name in "ns")
    wide = frame[["time"]].assign(**{f"{name}_{role}": frame[role] for name in "ns" for role in ("actual", "forecast")})
    for source in (rows, wide):
        with pytest.warns(bw.WindSDEWarning, match='"sout", which are not among the sites'):
            sites = bw.read_sites(source, capacity=100, available=outages)
        np.testing.assert_allclose(by_hour(sites["n"].ceiling), HALF)
        assert (sites["s"].ceiling == 1).all()


def test_a_column_of_the_meters_file_is_not_taken_for_a_plan_in_silence(frame):
    with pytest.warns(bw.WindSDEWarning, match='"in_service" stands beside the measurements'):
        read([frame[["time", "forecast"]], frame[["time", "actual"]].assign(in_service=100)], available="in_service")


def test_flags_by_the_hour_cover_their_quarters_and_periods_are_refused(frame):
    quarters = frame.assign(time=pd.date_range(TIMES[0], periods=len(frame), freq="15min"))
    assert read([quarters, pd.DataFrame({"time": TIMES[3:9], "flag": 1})], curtailed="flag").curtailed.sum() == 24
    with pytest.raises(bw.DataError, match="seems to list periods"):
        read([frame, pd.DataFrame({"start": TIMES[[3, 40]], "end": TIMES[[9, 44]], "flag": 1})], curtailed="flag")


def test_swapped_quantiles_are_refused(frame):
    with pytest.raises(bw.DataError, match="lower quantile lies above a higher one"):
        read(frame.assign(p10=10, p90=60), provider_quantiles={0.1: "p90", 0.9: "p10"})


def test_a_closing_midnight_is_no_morning_of_its_own(frame):
    assert len(read(frame[:49], deadline="10:00")) == 2
