"""What a morning delivers, from which fit, and what it may know."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from mornings import Plant, day

import bayes_windsde as bw
from bayes_windsde.delivery.lean import lean_fit
from bayes_windsde.inference.model import BaseModel

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


def bands(row):
    return pd.read_csv(row["file"], index_col="time")


def test_the_file_is_the_prediction_from_what_was_known(plant):
    row = plant.deliver(day(62, 15), quantiles=[0.1, 0.9])
    assert (row["status"], row["alerts"], row["refitted"]) == ("delivered", [], False)
    assert (Path(row["file"]).name, row["issued"]) == ("2024-10-03.csv", "2024-10-02 06:00:00+00:00")
    plant.write(day(62), day(62))
    data, fit = bw.read(plant.files, capacity=50, deadline="10:00"), bw.load(plant.out / row["fit"])
    expected = fit.predict(data["2024-10-03"], 400, random_seed=0, history=data).quantiles([0.1, 0.9])
    assert list(bands(row)) == ["forecast", "q10", "q90"]
    np.testing.assert_allclose(bands(row), expected[["forecast", "q10", "q90"]], rtol=1e-6)
    last = fit.data.start[-1] + np.flatnonzero(np.isfinite(fit.data.observed[-1]))[-1] * fit.data.step
    assert last == day(59, 9)


def test_a_delivery_stands_until_it_is_revised(plant):
    plant.write(runs_until=day(59, 12))
    first = plant.deliver(60)
    before = plant.written()
    assert (first["status"], first["alerts"]) == ("degraded", ["stale_forecast"])
    plant.write()
    Path(first["file"]).unlink()
    pd.testing.assert_series_equal(plant.deliver(day(60, 16)), first)
    assert plant.written() == before
    second = plant.deliver(60, revise=True)
    assert (second["status"], Path(second["file"]).name) == ("delivered", "2024-10-01_2.csv")
    assert Path(first["file"]).read_bytes() == before["bands/farm/2024-10-01.csv"]
    assert plant.deliver(60, revise=True)["file"] == plant.deliver(60)["file"] == second["file"]
    assert plant.ledger().groupby(["morning", "revision"]).size().tolist() == [25, 25, 25]


def test_an_early_run_knows_less_and_delivers_the_same_day(plant):
    row = plant.deliver(day(60, 5.5))
    assert (Path(row["file"]).name, row["issued"]) == ("2024-10-01.csv", "2024-09-30 00:00:00+00:00")


def test_when_a_refit_is_due(plant):
    assert [plant.deliver(number, refit="3D")["refitted"] for number in (61, 62, 64)] == [False, True, False]
    assert plant.deliver(60)["fit"].startswith("fits/farm/2024-09-29")  # a later morning's fit has seen too much
    assert plant.deliver(65, priors={"memory": "Gamma(4, 0.5)"})["refitted"]
    plant.meter["actual_mw"] *= 0.9
    plant.write()
    assert plant.deliver(66)["refitted"]


def test_files_that_keep_only_the_last_days_do_not_replace_the_fit(plant):
    plant.runs, plant.meter = plant.runs[plant.runs["time"] > day(85)], plant.meter[plant.meter["time"] > day(85)]
    plant.write()
    row = plant.deliver(95)
    assert (row["status"], row["refitted"]) == ("delivered", False) and "Keep more history" in row["warnings"]


def test_the_last_good_fit_serves_when_a_refit_fails(plant, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(BaseModel, "sample", lambda *_, **__: 1 / 0)
        row = plant.deliver(90)
    assert (row["status"], row["alerts"], len(bands(row))) == ("degraded", [], 25)
    assert "ZeroDivisionError" in row["messages"] and "The fit of 2024-09-29 serves" in row["messages"]
    row = bw.deliver({"sites": {"farm": plant.keys}}, plant.out, as_of=day(91), scheduler=" ").loc["farm"]
    assert row["status"] == "degraded" and "scheduler must be" in row["messages"]
    (plant.out / row["fit"]).write_bytes(b"damaged")
    assert plant.deliver(92)[["status", "refitted"]].tolist() == ["delivered", True]


def test_a_young_site_says_so_and_is_refitted_as_it_grows(tmp_path):
    plant = Plant(tmp_path)
    assert "No measurement with a forecast" in plant.deliver(0)["messages"]
    rows = [plant.deliver(number) for number in (5, 7, 11)]
    assert [(row["status"], row["refitted"]) for row in rows] == [
        ("degraded", True),
        ("degraded", False),
        ("delivered", True),
    ]


def test_a_clock_change_is_no_reason_to_refit(tmp_path):
    plant, keys = Plant(tmp_path), {"tz": "Europe/Berlin", "model": "paper", "length": "2D"}
    assert [plant.deliver(f"2024-10-{date} 10:00", **keys)["refitted"] for date in (24, 25)] == [True, False]


def test_a_long_day_has_bands_for_all_its_hours(tmp_path):
    plant = Plant(tmp_path)
    row, later = (plant.deliver(f"2024-10-{date} 10:00", tz="Europe/Berlin", model="paper") for date in (26, 28))
    assert bw.load(plant.out / row["fit"]).data.forecast.shape[1] == 25 and later["fit"] == row["fit"]
    times = pd.to_datetime(bands(row).index, utc=True)
    assert row["alerts"] in ([], ["bands_too_narrow"])
    assert times.tolist() == pd.date_range("2024-10-27", "2024-10-28", freq="h", tz="Europe/Berlin").tolist()


def test_now_and_a_site_with_no_deadline_issue_times_or_zone(tmp_path):
    plant = Plant(tmp_path)
    table = plant.runs.drop_duplicates("time", keep="last").merge(plant.meter).drop(columns="issued")[: 24 * 30]
    now = pd.Timestamp.now()
    table["time"] = pd.date_range(end=now.normalize() + pd.Timedelta(days=3), periods=len(table), freq="h")
    table.assign(actual_mw=table["actual_mw"].where(table["time"] < now)).to_csv(tmp_path / "all.csv", index=False)
    row = plant.deliver(None, source=tmp_path / "all.csv", deadline=None)
    assert row["status"] == "delivered" and "has no deadline" in row["warnings"]
    assert bands(row).index[0] == f"{dt.date.fromisoformat(row['morning']) + dt.timedelta(days=1)} 00:00:00"
    assert now.date().isoformat() <= row["morning"] <= dt.date.today().isoformat()


def test_segments_may_be_the_source(plant):
    data = bw.read(plant.files, capacity=50, deadline="10:00")
    manifest = {"defaults": {"model": "latent", "paths": 400}, "sites": {"farm": data}}
    row = bw.deliver(manifest, plant.folder / "other", as_of=day(59)).loc["farm"]
    assert Path(row["file"]).read_bytes() == plant.written()["bands/farm/2024-09-30.csv"]


def test_a_broken_or_missing_file_costs_only_what_it_held(plant):
    (broken := plant.folder / "late.parquet").write_bytes(plant.files[0].read_bytes()[:300])
    row = plant.deliver(60, source=[*plant.files, broken])
    assert (row["status"], row["alerts"]) == ("degraded", []) and "late.parquet was left out" in row["messages"]
    plant.files[1].unlink()
    row = plant.deliver(95)
    assert (row["status"], row["alerts"], row["refitted"]) == ("degraded", ["stale_measurements"], False)


def test_scenarios_and_bids(plant):
    costs = pd.DataFrame({"time": pd.date_range(day(60, 0), periods=48, freq="h"), "short": 9.0})
    costs.to_csv(plant.folder / "costs.csv", index=False)
    bid = {"surplus": 1, "shortfall": f"{plant.folder / 'costs.csv'}:short", "period": "2h"}
    row = plant.deliver(60, scenarios=5, bid=bid, levels=[0.98, 0.2])
    file, sums = Path(row["file"]), bands(row).rolling(2).sum()[1::2]
    offers = pd.read_csv(file.with_suffix(".bids.csv"))["bid"].to_numpy()
    assert pd.read_csv(file.with_suffix(".scenarios.csv")).filter(like="path_").shape == (25, 5)
    assert sums["lower_98"].sum() < offers.sum() < sums["lower_20"].sum() and len(offers) == 12
    row = plant.deliver(61, bid=bid)
    assert row["status"] == "degraded" and "The bids could not be made" in row["messages"] and len(bands(row)) == 25


def test_a_portfolio_needs_all_its_sites_and_the_others_do_not(plant):
    other = Plant(plant.folder, "other", seed=1)
    sites = {"farm": plant.keys, "other": other.keys, "lost": {"source": "no such file.csv"}}
    manifest = {"sites": sites, "portfolios": {"both": {"sites": ["farm", "other"], "paths": 400}}}
    table = bw.deliver(manifest, plant.out, as_of=day(60))
    assert table["status"].tolist() == ["delivered", "delivered", "failed", "delivered"]
    parts, total = bands(table.loc["farm"]) + bands(table.loc["other"]), bands(table.loc["both"])
    np.testing.assert_allclose(total["forecast"], parts["forecast"], rtol=1e-6)
    width, summed = ((own["upper_90"] - own["lower_90"]).mean() for own in (total, parts))
    assert 0.55 < width / summed < 0.85  # independent errors give 0.71
    other.write(runs_until=day(50))
    table = bw.deliver(manifest, plant.out, as_of=day(62))
    assert table["status"].tolist() == ["delivered", "failed", "failed", "failed"]
    assert table.loc["both", "alerts"] == ["stale_forecast"] and '"other"' in table.loc["both", "messages"]


@pytest.mark.parametrize("name", ["format_1_zoned.nc", "format_2_latent.nc", None])
def test_a_lean_fit_holds_what_load_reads(plant, name):
    file = next(plant.out.glob("fits/*/*.nc")) if name is None else Path(__file__).parents[1] / "saved" / name
    lean, whole = lean_fit(file).idata, bw.load(file).idata
    assert lean.attrs == whole.attrs
    for group in ("posterior", "observed_data", "constant_data"):
        assert lean[group].to_dataset().equals(whole[group].to_dataset())
