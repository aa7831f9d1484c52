"""Yesterday's fit and today's download give today's bands."""

import io

import numpy as np
import pandas as pd
import pytest

import bayes_windsde as bw

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")]


@pytest.fixture(scope="module")
def folder(example, tmp_path_factory):
    folder, hours = (
        tmp_path_factory.mktemp("recent"),
        pd.date_range("2024-01-01", periods=30 * 24, freq="h", name="time"),
    )
    actual, forecast = (100 * values[:30, :-1:6].ravel() for values in (example.observed, example.forecast))
    frame = pd.DataFrame({"actual": actual, "forecast": forecast}, hours)
    frame.loc["2024-01-30":, "actual"] = np.nan
    frame.to_csv(folder / "whole.csv")
    frame[:"2024-01-29"].to_csv(folder / "before.csv")
    frame[:"2024-01-27"].to_csv(folder / "older.csv")
    frame["2024-01-27":].to_csv(folder / "newer.csv")
    frame.loc["2024-01-30":, "forecast"].rename("prognose").to_csv(folder / "tomorrow.csv")
    train = bw.read(folder / "whole.csv", capacity=100)[:20]
    bw.LatentModel().sample(train, 50, tune=50, chains=1, random_seed=1, progressbar=False).save(folder / "fit.nc")
    return folder


@pytest.fixture
def bands(run, folder, monkeypatch):
    monkeypatch.chdir(folder)
    return lambda *flags: pd.read_csv(io.StringIO(run("predict", "fit.nc", *flags, "--paths", 200, "--seed", 1).out))


def test_the_measurements_count_in_whichever_file_they_come(bands):
    whole = bands("whole.csv", "--last", 1)["median"]
    data = bw.read("whole.csv", capacity=100)
    own = bw.load("fit.nc").predict(data[-1], 200, random_seed=1, history=data).to_frame()
    np.testing.assert_allclose(whole, own["median"], rtol=1e-6)
    apart = bands("tomorrow.csv", "--forecast", "prognose", "--history", "before.csv")
    np.testing.assert_allclose(apart["median"], whole, rtol=1e-3)
    np.testing.assert_allclose(bands("newer.csv", "--last", 1, "--history", "older.csv")["median"], whole, rtol=1e-6)
    for flags in (["tomorrow.csv"], ["whole.csv", "--last", 1, "--notice", "5D"]):
        assert not np.allclose(bands(*flags)["median"], whole, rtol=1e-3)


def test_a_history_without_measurements_is_refused(run, folder):
    arguments = ["predict", folder / "fit.nc", folder / "whole.csv", "--history", folder / "tomorrow.csv"]
    assert "no measurements" in run(*arguments, status=2).err


def test_reserves_and_a_few_weighted_paths(bands, tmp_path):
    more = ["--quantiles", "0.05,0.95", "--reserve", 0.95, "--scenarios", tmp_path / "few.parquet", "--reduce", 7]
    table = bands("whole.csv", "--last", 1, *more)
    np.testing.assert_allclose(table["reserve_up_95"], (table["forecast"] - table["q5"]).clip(0), atol=1e-4)
    np.testing.assert_allclose(table["reserve_down_95"], (table["q95"] - table["forecast"]).clip(0), atol=1e-4)
    assert pd.read_parquet(tmp_path / "few.parquet").filter(regex=r"^path_\d+$").shape[1] == 7


def test_excluded_days_stay_out_of_the_recent_errors_however_the_command_is_called(bands, tmp_path):
    frame = pd.read_csv("whole.csv", index_col="time", parse_dates=True)
    frame.loc["2024-01-28", "actual"] = 0
    frame.to_csv(tmp_path / "curtailed.csv")
    for more in ([], ["--last", 1], ["--last", 4], ["--history", tmp_path / "curtailed.csv"]):
        one, two = (bands(file, "--exclude", "2024-01-28", *more) for file in ("whole.csv", tmp_path / "curtailed.csv"))
        np.testing.assert_allclose(one["median"], two["median"])
    assert not np.allclose(bands(tmp_path / "curtailed.csv")["median"][-24:], one["median"][-24:], rtol=1e-2)


def test_a_partial_first_day_of_history_counts_from_its_real_hour(folder, tmp_path):
    frame = pd.read_csv(folder / "whole.csv", index_col="time", parse_dates=True)
    frame["2024-01-28 15:00":].to_csv(tmp_path / "late.csv")
    fit, whole = bw.load(folder / "fit.nc"), bw.read(tmp_path / "late.csv", capacity=100)
    data, history = fit.read(tmp_path / "late.csv", last=1)
    assert history.start[0].hour == 15 and whole.start[0].hour == 0
    one, two = (fit.predict(data, 50, random_seed=1, history=own).paths for own in (history, whole))
    np.testing.assert_allclose(one, two)
