"""Which columns and rows are taken for what."""

import pytest
from tables import saved, table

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
