"""Each alert is raised for its fault, and not for what explains it. The command and the page tell of them."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from mornings import Plant, day, wandering

import bayes_windsde as bw
from bayes_windsde.cli import main
from bayes_windsde.delivery import alerts, meter
from bayes_windsde.delivery.morning import Morning

HOUR = pd.Timedelta(hours=1)


def change(plant, since, values):
    later = plant.meter["time"] >= since
    plant.meter.loc[later, "actual_mw"] = values(plant.meter.loc[later, "actual_mw"])
    plant.write()


def test_a_dead_feed_degrades_while_an_older_run_lasts_and_then_fails(plant):
    plant.write(runs_until=day(60, 6))
    rows = [plant.deliver(number) for number in (60, 61, 62, 64)]
    assert [row["status"] for row in rows] == ["delivered", "degraded", "failed", "failed"]
    assert [row["alerts"] for row in rows] == [[], *[["stale_forecast"]] * 3]
    assert "issued at 2024-09-30 06:00, 24 hours earlier" in rows[1]["messages"] and rows[2]["file"] == ""
    plant.write()
    assert plant.deliver(64)["status"] == "delivered"
    assert plant.ledger().query("morning == '2024-10-04'")["status"].unique().tolist() == ["failed", "delivered"]


def test_a_dead_meter(plant):
    plant.write(meter_until=day(60, 0))
    assert [plant.deliver(number)["alerts"] for number in (60, 61)] == [[], ["stale_measurements"]]
    assert plant.deliver(62, meter_delay="3D")["alerts"] == []


@pytest.mark.parametrize(("reading", "since", "expected"), [(17.3, 61, ["frozen_meter"]), (0, 58, ["frozen_meter"])])
def test_a_frozen_meter(plant, reading, since, expected):
    change(plant, day(since, 20), lambda _: reading)
    row = plant.deliver(62)
    assert row["alerts"][:1] == expected and f"has read {reading} MW since" in row["messages"]


@pytest.mark.parametrize("left", [0.5, 0.0])
def test_an_outage_is_found_on_a_first_morning_unless_it_is_announced(tmp_path, left):
    plant = Plant(tmp_path)
    change(plant, day(55), lambda power: left * power)
    row = plant.deliver(60, model="paper")
    assert "low_output" in row["alerts"]
    assert abs(int(re.search(r"has been (\d+)%", row["messages"])[1]) - 100 * left) < 12
    service = plant.meter.assign(mw=np.where(plant.meter["time"] >= day(55), 50 * left, 50))[["time", "mw"]]
    service.to_csv(tmp_path / "service.csv", index=False)
    assert plant.deliver(61, available=tmp_path / "service.csv")["alerts"] == []


def test_bands_that_miss_are_found_without_a_ledger(plant):
    noise = np.random.default_rng(0).normal
    change(plant, day(61), lambda power: (power + noise(0, 25, len(power))).clip(0.5, 49.5).round(2))
    assert plant.deliver(67)["alerts"] == ["bands_too_narrow"]


def test_bands_that_hold_seldom_seem_too_narrow():
    times = pd.date_range(day(0), periods=24 * 3000, freq="h")
    errors = pd.Series(np.abs(wandering(np.random.default_rng(0), len(times), 12)), times)

    def raised(width):
        inside = (errors < width).astype(float)
        ends = times[24 * 28 :: 24 * 10]
        return np.mean([bool(alerts.too_narrow(inside[end - alerts.WEEKS : end - HOUR], end)) for end in ends])

    assert raised(1.645) < 0.02 and raised(1.645 / 2) > 0.95


def series(share, expected):
    times = pd.date_range(day(0), periods=len(share), freq="h")
    return pd.DataFrame({"observed": share, "share": share, "expected": expected, "judged": True}, times)


def test_a_calm_full_output_and_a_coarse_meter_are_not_frozen():
    usual = np.clip(0.4 + 0.2 * wandering(np.random.default_rng(0), 500, 40), 0, 0.8)

    def frozen(history, reading, forecast, hours):
        return meter.frozen(series(np.r_[history, [reading] * hours], np.r_[history, [forecast] * hours]), HOUR)

    assert not frozen(usual, 0, 0.1, 60) and not frozen(usual, 0.8, 0.9, 60) and not frozen(usual.round(1), 0.3, 0.3, 9)
    assert frozen(usual, 0, 0.5, 12) and frozen(usual, 0.8, 0.2, 12) and frozen(usual, 0.3, 0.3, 6)


def test_low_output_lasts_as_long_as_the_outage():
    rng = np.random.default_rng(1)
    forecast = np.clip(0.45 + 0.3 * wandering(rng, 24 * 160, 15), 0, 1)
    power = np.clip(forecast + 0.13 * wandering(rng, len(forecast), 5), 0, 1)
    power[24 * 100 : 24 * 140] /= 2
    raised = [n for n in range(5, 160) if meter.low_output(series(power[: 24 * n], forecast[: 24 * n]), HOUR)]
    assert raised == list(range(raised[0], raised[-1] + 1)) and 100 < raised[0] <= 104 and 140 <= raised[-1] <= 143


@pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")
@pytest.mark.parametrize(
    ("file", "keys"), [("sites/farms.parquet", {"where": "site=farm3"}), ("solar/caiso.parquet", {"solar": True})]
)
def test_a_real_year_raises_few_false_alerts(real_data, file, keys):
    data = bw.read(real_data / file, deadline="10:00", **keys)
    measured = Morning(data, data[-1], data.deadline[-1], data.deadline[-1]).measured
    known = [measured[measured.index < due] for due in pd.to_datetime(data.deadline[30::2], utc=True)]
    assert np.mean([bool(meter.low_output(own, HOUR) or meter.frozen(own, HOUR)) for own in known]) < 0.03


def test_the_command_and_the_page(plant, capsys):
    def command(number, *flags):
        with pytest.raises(SystemExit) as ended:
            main(["deliver", str(manifest), "--out", str(plant.out), "--as-of", str(day(number)), *flags])
        return ended.value.code, capsys.readouterr()

    manifest, text = plant.folder / "m.csv", "name,source,capacity,deadline,model,paths\n"
    manifest.write_text(text := text + "farm,farm-*.parquet,50,10:00,latent,400\n")
    assert command(60)[0] == 0
    plant.write(meter_until=day(60, 8))
    status, printed = command(61, "--json")
    assert (status, json.loads(printed.out)["farm"]["alerts"]) == (3, ["stale_measurements"])
    assert "Check the meter's feed" in printed.err
    manifest.write_text(text + "_lost,<script>.csv,50,10:00,latent,400\n")
    assert command(61)[0] == 1
    page = (plant.out / "status.html").read_text()
    assert re.findall("<strong>(.*?)</strong>", page) == ["_lost", "farm"] and page.count("<figure>") == 2
    assert "<script" not in page and "&lt;script&gt;.csv" in page
    assert set(plant.ledger()["site"]) == {"farm", "_lost"}
