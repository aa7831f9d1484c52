"""Which columns and rows are taken for what."""

import numpy as np
import pytest
from tables import frame_read, notes, saved, table

import bayes_windsde as bw
from bayes_windsde.data.reader import read_to_predict

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


@pytest.mark.parametrize(
    "options", [{}, {"observed": "MW", "forecast": "MW"}, {"observed": "Hoch*:MW", "forecast": "Prog*"}]
)
def test_files_with_one_header_are_told_apart_by_name(tmp_path, options):
    for name, column in (("Hochrechnung_2021.csv", "actual"), ("Prognose_2021.csv", "forecast")):
        saved(table()[["time", column]].rename(columns={column: "MW"}), tmp_path / name)
    data = bw.read(tmp_path / "*.csv", capacity=1000, **options)
    assert (data.observed[0, 0], data.forecast[0, 0]) == (0.4, 0.45)
    assert read_to_predict(tmp_path / "Prog*", **data.reading.options).forecast[0, 0] == 0.45


@pytest.mark.parametrize("options", [{}, {"observed": "actual", "forecast": "forecast:value"}])
def test_a_label_may_say_which_rows_are_the_forecast(options):
    long = table().melt("time").assign(capacity=1000)
    data = bw.Segments.from_frame(long, **options)
    assert (data.observed[0, 0], data.forecast[0, 0]) == (0.4, 0.45)


@pytest.mark.parametrize("observed", [["east", "west"], "east + west", "east+west"])
def test_columns_are_summed_across_files_and_units(tmp_path, observed):
    frame = table()
    saved(frame.rename(columns={"actual": "east MW"}), tmp_path / "a.csv")
    saved(frame[["time"]].assign(**{"west kW": 5000.0}).drop(3), tmp_path / "b.csv")
    data = bw.read(tmp_path / "*.csv", observed=observed, capacity=1000)
    np.testing.assert_allclose(data.observed[0, :5], [0.405, 0.407, 0.409, np.nan, 0.41])
    assert notes(data, "missing") == [1]
    assert data.reading.options["observed"] == ["east MW", "west kW"]


def test_forecasts_and_capacities_are_summed_too():
    frame = table().assign(more=50.0, a=600.0, b=400.0)
    data = frame_read(frame, forecast=["forecast", "more"], capacity=["a", "b"])
    assert (data.observed[0, 0], data.forecast[0, 0]) == (0.4, 0.5)
    with pytest.raises(bw.DataError, match="twice"):
        frame_read(frame, forecast=["forecast", 2])


def test_scattered_words_never_make_the_forecast_a_measurement(tmp_path):
    path = saved(table()[["time"]].assign(**{"Wind forecast (MW)": 450.0}), tmp_path / "next.csv")
    assert np.isnan(read_to_predict(path, observed="Wind (MW)", capacity=1000).observed).all()


def test_an_error_lists_every_files_columns_and_what_was_taken(tmp_path):
    saved(table()[["time", "forecast"]], tmp_path / "a.csv")
    saved(table()[["time", "actual"]].set_axis(["Zeit", "Ist"], axis=1), tmp_path / "b.csv")
    listed = r'a.csv: 0 "time", 1 "forecast".*b.csv: 0 "Zeit", 1 "Ist".\n.*"Zeit" for the time, "forecast" for forecast'
    with pytest.raises(bw.DataError, match=listed):
        bw.read(tmp_path / "*.csv", observed="metered", capacity=1000)


def test_the_columns_of_one_fleet_stay_together():
    both = table().set_axis(["time", "wind actual", "wind forecast"], axis=1)
    both = both.assign(**{"solar actual": 100.0, "solar forecast": 120.0, "solar capacity": 200.0})
    for keywords in ({"forecast": "solar forecast"}, {"solar": True}):
        data = bw.Segments.from_frame(both, **keywords)
        assert (data.observed[0, 0], data.forecast[0, 0]) == (0.5, 0.6)
    with pytest.raises(bw.DataError, match=r'(?s)--capacity.*not "solar capacity"'):
        bw.Segments.from_frame(both)


def test_the_edges_of_a_band_are_passed_over_and_a_place_is_not():
    frame = table().assign(**{"forecast (min)": 1.0, "Upper forecast": 900.0, "forecast 90%": 800.0})
    assert bw.Segments.from_frame(frame, capacity=1000).forecast[0, 0] == 0.45
    with pytest.raises(bw.DataError, match="could be"):
        bw.Segments.from_frame(table().assign(**{"forecast Lower Saxony": 1.0}), capacity=1000)
