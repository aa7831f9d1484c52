"""The real files, against what plain pandas reads from them."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import bayes_windsde as bw
from bayes_windsde.data import datasets
from bayes_windsde.data.reader import read_to_predict

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


def test_the_long_uruguay_file_equals_the_authors_tables(real_data, monkeypatch):
    monkeypatch.setenv("BAYES_WINDSDE_DATA", str(real_data))
    monkeypatch.setattr(datasets, "_URL", "")
    data = bw.read(real_data / "uruguay/uruguay_2019.csv", forecast="forecast_a")
    assert data.observed.shape == (147, 145)
    for ours, theirs in zip(data.split(), bw.datasets.uruguay("A"), strict=True):
        np.testing.assert_array_equal(ours.observed, theirs.observed)
        np.testing.assert_array_equal(ours.forecast, theirs.forecast)
        assert (ours.start == theirs.start).all()


def test_eirgrid_2020(real_data):
    folder = real_data / "operators/eirgrid_2020"
    sheet = next(folder.glob("WindInstalled*"))
    data = bw.read(folder / "windActual*.csv", capacity=f"{sheet}:All Island", tz="Europe/Dublin")
    assert data.observed.shape == (366, 97)
    assert (data.capacity[0, 0], data.capacity[-1, 0]) == (5432.396, 5576.095)
    october = pd.read_csv(folder / "windActual_ALL_2020_Oct.csv", na_values="-")
    np.testing.assert_allclose((data.observed * data.capacity)[274], october.iloc[:97, 3])
    repeated = (data.forecast * data.capacity)[298, 4:12]
    np.testing.assert_allclose(repeated, [3128, 3137, 3146, 3154, 3163, 3166, 3170, 3173])
    with pytest.raises(bw.DataError, match=r"WindInstalled.*Leave it out.*--capacity"):
        bw.read(folder / "*.csv", capacity=5500, tz="Europe/Dublin")


def test_eirgrid_2023_keeps_the_rows_that_await_a_measurement(real_data):
    data = bw.read(real_data / "operators/eirgrid_2023/wind-gen.csv", capacity=5900, tz="Europe/Dublin")
    assert np.isnan(data.observed[-1, 48:]).all()
    assert data.forecast[-1, 95] == 621 / 5900


def test_elia_onshore_is_the_sum_of_four_series(real_data):
    path = real_data / "operators/elia/WindForecast_2025.zip"
    data = bw.read(path, forecast="dayahead11hforecast", where={"offshoreonshore": "Onshore"})
    with zipfile.ZipFile(path) as archive:
        rows = pd.DataFrame(json.loads(archive.read("2025/WindForecast_Elia_20250422.json")))
    sums = rows[rows["offshoreonshore"] == "Onshore"].groupby("datetime").sum(numeric_only=True)
    expected = (sums["measured"] / sums["monitoredcapacity"]).to_numpy(copy=True)
    expected[38:41] = np.nan
    assert len(data) == 120
    np.testing.assert_allclose(data.observed[111, :96], expected)


def test_poor_matches_are_pointed_out(real_data):
    with pytest.warns(bw.WindSDEWarning, match="solar"):
        bw.read(real_data / "operators/elia/ods032.csv", forecast="Day Ahead 11AM forecast")
    with pytest.warns(bw.WindSDEWarning, match="persistence"):
        data = bw.read(real_data / "operators/bpa/*.csv", capacity=4515, tz="America/Los_Angeles")
    assert (len(data), data.observed[0, 0], data.forecast[0, 0]) == (184, 280 / 4515, 363 / 4515)


def test_every_row_of_the_german_forecast_reaches_prediction(real_data):
    path = real_data / "operators/germany/Windenergie_Prognose_2019.csv"
    data = read_to_predict(path, forecast="MW", capacity=18000, tz="Europe/Berlin")
    expected = pd.read_csv(path, sep=";", decimal=",")["MW"].to_numpy()
    rows = [row[~np.isnan(row)] for row in data.forecast * 18000]
    np.testing.assert_allclose(np.concatenate([row[:-1] for row in rows]), expected[:-1])
