"""Mornings on which something is wrong with the files."""

from pathlib import Path

import pandas as pd
from mornings import Plant, day


def test_a_frozen_meter_does_not_pull_the_bands(plant):
    plant.write(meter_until=day(58))
    without = (plant.out / plant.deliver(61)["file"]).read_bytes()
    plant.meter.loc[plant.meter["time"] >= day(58), "actual_mw"] = 41.3
    plant.write()
    row = plant.deliver(61, revise=True)
    assert list(row["alerts"]) == ["frozen_meter"]
    assert (plant.out / row["file"]).read_bytes() == without


def test_two_broken_files_cost_only_themselves_and_do_not_hold_up_a_refit(plant):
    broken = [plant.folder / f"cut-{k}.parquet" for k in (1, 2)]
    for file in broken:
        file.write_bytes(plant.files[0].read_bytes()[:200])
    row = plant.deliver(95, source=[*plant.files, *broken])
    assert row["status"] == "degraded" and all(f"{file.name} was left out" in str(row["messages"]) for file in broken)
    assert Path(row["fit"]).name.startswith(f"{day(95):%Y-%m-%d}")


def test_a_run_of_zeros_is_a_fault(plant):
    plant.runs.loc[plant.runs["issued"] == day(60, 6), "forecast_mw"] = 0.0
    plant.write()
    row = plant.deliver(60)
    assert row["status"] == "degraded" and "zero throughout" in str(row["messages"])


def test_a_corrected_source_is_delivered_again(plant):
    first = plant.deliver(60)
    second = plant.deliver(60, source=Plant(plant.folder, "other", seed=1).files)
    assert second["file"] != first["file"]


def test_revising_takes_up_new_costs(plant):
    costs, hours = plant.folder / "costs.csv", pd.date_range(day(60, 0), periods=72, freq="h")
    bid, files = {"surplus": f"{costs}:cost", "shortfall": 9}, []
    for cost in (4, 4, 30):
        pd.DataFrame({"time": hours, "cost": cost}).to_csv(costs, index=False)
        files.append((plant.out / plant.deliver(60, revise=True, bid=bid)["file"]).with_suffix(".bids.csv"))
    assert files[0] == files[1] != files[2] and files[0].read_bytes() != files[2].read_bytes()


def test_a_25_hour_day_has_25_bids(plant):
    row = plant.deliver(day(86, 9), tz="Europe/Berlin", bid={"surplus": 4, "shortfall": 9, "period": "1h"})
    assert Path(row["file"]).name == "2024-10-27.csv"
    assert len(pd.read_csv((plant.out / row["file"]).with_suffix(".bids.csv"))) == 25
