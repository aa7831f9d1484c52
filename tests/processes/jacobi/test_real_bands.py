"""The calibrated model's floors on unseen real days. The posterior mode stands in for NUTS, for speed."""

import pytest

import bayes_windsde as bw

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


def eirgrid(folder):
    return bw.read(folder / "operators/eirgrid_2020/windActual*.csv", capacity=5500, tz="Europe/Dublin").split()


def elia(folder):
    columns = {"observed": "measured", "forecast": "dayahead11hforecast", "capacity": "monitoredcapacity"}
    return bw.read(
        folder / "operators/elia/WindForecast_2025.zip", where={"offshoreonshore": "Onshore"}, **columns
    ).split()


@pytest.mark.parametrize(
    ("load", "least_90", "least_99", "most_crps", "most_ramp"),
    [
        (lambda _: bw.datasets.uruguay("A"), 0.87, 0.975, 0.925, 0.93),
        (eirgrid, 0.87, 0.97, 0.885, 0.925),
        (elia, 0.85, 0.955, 1.01, 1.0),
    ],
    ids=["uruguay", "eirgrid", "elia"],
)
def test_calibrated_bands_hold(real_data, load, least_90, least_99, most_crps, most_ramp):
    (train, test), model = load(real_data), bw.Model.calibrated()
    table = model.simulate(train, test, **model.map(train).params, paths=1000, random_seed=1).score().table
    assert least_90 <= table.loc["coverage_90", "model"] <= 0.93
    assert table.loc["coverage_99", "model"] >= least_99
    assert table.loc["crps", "ratio"] <= most_crps
    assert table.loc["ramp_crps", "ratio"] <= most_ramp


def test_the_papers_parameters_cover_too_little(uruguay):
    scenarios = bw.Model().simulate(*uruguay, theta0=2.22, alpha=0.044, delta=0.054, paths=1500, random_seed=1)
    table = scenarios.score().table
    assert table["model"].filter(like="coverage").tolist() == pytest.approx([0.40, 0.78, 0.93], abs=0.01)
    assert table.loc["crps", ["model", "baseline"]].tolist() == pytest.approx([0.0528, 0.0518], abs=3e-4)
