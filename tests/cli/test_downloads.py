"""`predict` and `compare` on downloads that overlap, end at a clock change, or hold curtailed days."""

import io
import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from tables import table

import bayes_windsde as bw
from bayes_windsde import loading

SAVED = Path(__file__).parents[1] / "saved"
LATENT, PORTFOLIO = SAVED / "format_2_latent.nc", SAVED / "format_2_portfolio.nc"
FLAGS = ["--capacity", 1000, "--paths", 16, "--seed", 1]
SITES = ["north", "a/b <1>"]

opened = cache(loading.load)


@pytest.fixture(autouse=True)
def opened_once(monkeypatch):
    """Opening a fit takes longer than all the rest."""
    monkeypatch.setattr(loading, "load", lambda path: opened(Path(path)))


def written(name, frame, fit=LATENT):
    (frame if fit == LATENT else pd.concat(frame.assign(site=site) for site in SITES)).to_csv(name, index=False)
    return name


@pytest.fixture
def bands(run):
    return lambda fit, *more: pd.read_csv(io.StringIO(run("predict", fit, *more, *FLAGS).out))


@pytest.fixture
def days():
    return table("2025-06-01", 96, tz="Europe/Berlin")


def test_the_last_day_of_25_hours_is_whole(run):
    file = written("autumn.csv", table("2025-10-25", 98, "30min", "Europe/Berlin"))
    output = run("predict", LATENT, file, "--tz", "Europe/Berlin", "--last", 1, *FLAGS)
    assert pd.read_csv(io.StringIO(output.out))["time"].nunique() == 50
    assert "--last 2" not in output.err


def test_a_download_that_begins_in_the_evening_keeps_the_morning_of_the_history(bands, days):
    apart = bands(LATENT, written("new.csv", days[68:]), "--history", written("old.csv", days[:70]), "--last", 1)
    np.testing.assert_allclose(apart["median"], bands(LATENT, written("all.csv", days), "--last", 1)["median"], atol=2)


def test_given_finds_the_days_measurements_in_the_history(bands, days):
    forecast, history = written("new.csv", days[72:].drop(columns="actual")), written("old.csv", days[:80])
    found = bands(LATENT, forecast, "--history", history, "--given", "latest")
    np.testing.assert_allclose(found["upper_99"][:8], days["actual"][72:80])
    assert (found["upper_99"] > found["lower_99"])[8:].all()


@pytest.mark.parametrize(("fit", "exclude"), [(LATENT, "2025-06-02"), (PORTFOLIO, "curtailed")], ids=["date", "flag"])
def test_excluded_days_are_no_recent_errors(bands, days, fit, exclude):
    days["curtailed"] = (days["time"].dt.day == 2).astype(int)
    held_back = days.assign(actual=days["actual"] - 300 * days["curtailed"])
    one, other = (
        bands(fit, written("days.csv", frame, fit), "--last", 1, "--exclude", exclude) for frame in (days, held_back)
    )
    pd.testing.assert_frame_equal(one, other)


def test_a_lacking_flag_column_and_csv_under_another_formats_name_are_told(run, days):
    flags = ["--last", 1, "--exclude", "curtailed", "--out", "bands.parquet", *FLAGS]
    told = run("predict", LATENT, written("days.csv", days), *flags).err
    assert "No day is excluded" in told and "bands.parquet holds CSV" in told


def test_compare_predicts_as_predict_does(run):
    fit = opened(LATENT)
    file = written("days.csv", table(fit.data.start[-2].tz_localize(None), 96, tz="Europe/Berlin"))
    ranking = json.loads(run("compare", f"a={LATENT}", "--test", file, "--tz", "Europe/Berlin", *FLAGS, "--json").out)
    data = bw.read(file, capacity=1000, tz="Europe/Berlin")
    scores = fit.predict(data[2:], 16, random_seed=1, history=data).score()
    assert ranking["a"]["crps"] == pytest.approx(scores.table.loc["crps", "model"])


def test_a_terminal_gets_no_control_characters_from_a_name(run):
    assert "\x1b" not in run("predict", "a\x1b[2J.nc", "--example", status=2).err
