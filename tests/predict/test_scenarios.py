from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import reference
import xarray as xr
from ensembles import Written, farm

import bayes_windsde as bw

TRUTH = {"theta0": 2.0, "alpha": 0.05, "delta": 0.5}


@pytest.fixture(scope="module")
def predict(example):
    def run(data, paths=400, random_seed=1, **options):
        return bw.Model().simulate(example[1::2], data, **TRUTH, paths=paths, random_seed=random_seed, **options)

    return run


def test_a_forecast_alone_gives_paths_centred_on_it(example, predict):
    paths = predict(bw.Segments.from_arrays(None, example.forecast[:2]), 20_000).paths
    assert dict(paths.sizes) == {"segment": 2, "time": 145, "path": 20_000}
    np.testing.assert_allclose(paths.mean("path"), np.clip(example.forecast[:2], 0.02, 0.98), atol=0.004)


def test_a_seed_repeats_and_an_absent_one_is_recorded(example, predict):
    first = predict(example[:2], random_seed=None)
    xr.testing.assert_identical(first.paths, predict(example[:2], random_seed=first.random_seed).paths)
    assert not np.allclose(first.paths, predict(example[:2], random_seed=first.random_seed + 1).paths)


def test_bands_and_tables_are_quantiles_of_the_paths(example, predict):
    scenarios = predict(example[[0, 2]])
    low, median, high = np.quantile(scenarios.paths, [0.05, 0.5, 0.95], axis=-1)
    bands, frame = scenarios.bands([0.5, 0.9]).sel(level=0.9), scenarios.to_frame([0.9])
    np.testing.assert_allclose([bands["lower"], bands["median"], bands["upper"]], [low, median, high])
    np.testing.assert_allclose(frame["upper_90"], (high * example.capacity[[0, 2]]).ravel())
    np.testing.assert_allclose(scenarios.quantiles([0.05])["q5"], frame["lower_90"])
    assert frame.index[146] == example.start[2] + pd.Timedelta("10min")


def test_a_stamp_shared_by_two_days_gets_one_row(predict):
    times = pd.date_range("2024-03-30", "2024-04-01 23:00", freq="h", tz="Europe/Dublin")
    data = bw.Segments.from_frame(pd.DataFrame({"forecast": np.linspace(0.2, 0.6, len(times))}, times))
    assert predict(data).to_frame().index.tolist() == times.tolist()


def test_given_continues_from_the_measurement_and_never_looks_ahead(example, predict):
    data = example[:1]
    paths = predict(data, 20_000, given="6h").paths.values[0]
    np.testing.assert_array_equal(paths[:37, 0], data.observed[0, :37])
    mean, variance = reference.moments(
        "tracking", 2.0, 0.1, data.observed[0, 36], np.clip(data.forecast[0, 36:43], 0.02, 0.98), 1 / 144
    )
    assert [paths[42].mean(), paths[42].var()] == pytest.approx([mean, variance], rel=0.04)


def test_day_types_learn_from_the_morning_but_not_from_the_afternoon(example):
    def afternoon(observed, given):
        model, data = bw.Model(day_types=True), bw.Segments.from_arrays(observed, np.full(145, 0.5))
        return model.simulate(example, data, **TRUTH, sigma=0.6, paths=2000, random_seed=1, given=given).paths.values[
            0, 80
        ]

    calm, gusty = (0.5 + size * np.sin(np.arange(145) * np.pi / 2) for size in (0.005, 0.04))
    assert afternoon(gusty, "12h").std() > 2 * afternoon(calm, "12h").std()
    np.testing.assert_array_equal(afternoon(calm, "12h"), afternoon(np.r_[calm[:73], np.full(72, np.nan)], "latest"))


def test_a_missing_measurement_at_given_is_told(example, predict):
    observed = example.observed[:2].copy()
    observed[0, 30:] = np.nan
    with pytest.warns(bw.WindSDEWarning, match="1 of 2 segments have no measurement at 6h"):
        paths = predict(bw.Segments.from_arrays(observed, example.forecast[:2]), given="6h").paths
    assert paths[0, 29].std() < 1e-12 < paths[0, 30].std()


def test_latest_tells_of_days_that_are_over_or_have_not_begun(example, predict):
    observed = example.observed[:3].copy()
    observed[1, 30:] = observed[2] = np.nan
    with pytest.warns(bw.WindSDEWarning) as caught:
        predict(bw.Segments.from_arrays(observed, example.forecast[:3]), given="latest")
    assert [str(w.message).partition(",")[0] for w in caught] == [
        "1 of 3 segments are measured to the end",
        "1 of 3 segments have no measurement",
    ]


def test_energy_tells_of_a_gap_in_the_past(example, predict):
    observed = example.observed[:1].copy()
    observed[0, 10:15] = np.nan
    with pytest.warns(bw.WindSDEWarning, match="lacks that time"):
        energy = predict(bw.Segments.from_arrays(observed, example.forecast[:1]), given="6h").energy()
    assert energy["hours"].item() == pytest.approx(23)


def test_the_later_issue_gives_the_row_of_a_shared_stamp(example, predict):
    data = replace(example[:2], forecast=np.repeat([[0.3], [0.6]], 145, axis=1))
    frame = predict(data).to_frame()
    assert len(frame) == frame.index.nunique() == 289
    assert frame.loc[data.start[1], "segment"] == 1


def test_energy_and_ramps_are_those_of_the_paths(example, predict):
    scenarios = predict(example[:2])
    power = scenarios.paths.values * example.capacity[:2, :, None]
    np.testing.assert_allclose(scenarios.energy(), np.trapezoid(power, dx=1 / 6, axis=1))
    windows = np.lib.stride_tricks.sliding_window_view(power, 7, axis=1)
    largest = np.ptp(windows, axis=-1).max(axis=1)
    threshold = np.median(largest)
    np.testing.assert_allclose(scenarios.ramp_probability(threshold), (largest > threshold).mean(axis=1))
    falls = (windows[..., :1] - windows).max(axis=(1, 3)) > threshold
    assert (scenarios.ramp_probability(threshold, direction="down") >= falls.mean(axis=1)).all()
    assert scenarios.ramp_probability(threshold, direction="down").sum() < scenarios.ramp_probability(threshold).sum()


def test_no_forecast_means_no_band(example, predict):
    forecast = example.forecast[:1].copy()
    forecast[0, 139:] = np.nan
    scenarios = predict(bw.Segments.from_arrays(None, forecast))
    assert np.isnan(scenarios.paths[0, 139:]).all()
    assert len(scenarios.to_frame()) == 139
    assert scenarios.energy()["hours"].item() == pytest.approx(23)


@pytest.mark.parametrize("suffix", ["csv", "parquet", "nc"])
def test_exported_paths_are_in_the_inputs_unit(example, predict, tmp_path, suffix):
    scenarios, path = predict(example[[0, 2]], 7), tmp_path / f"paths.{suffix}"
    scenarios.save(path)
    if suffix == "nc":
        values = xr.load_dataset(path)["power"].values.reshape(-1, 7)
    else:
        values = (pd.read_csv if suffix == "csv" else pd.read_parquet)(path).filter(like="path_")
    np.testing.assert_allclose(values, scenarios.paths.values.reshape(-1, 7) * example.capacity[0, 0], rtol=1e-6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda predict, data: predict(data, given=6), "with its unit"),
        (lambda predict, data: predict(data, given="24h"), "nothing to predict"),
        (
            lambda predict, data: predict(bw.Segments.from_arrays(None, data.forecast), given="6h"),
            "no measurement to continue",
        ),
        (
            lambda predict, data: predict(bw.Segments.from_arrays(None, data.forecast)).score(),
            "no measurements to score",
        ),
        (lambda predict, data: predict(data, given="latest"), "nothing to predict"),
        (lambda predict, data: predict(data[:0]), "No segment is selected"),
        (lambda predict, data: predict(data).ramp_probability("100"), "positive threshold"),
        (lambda predict, data: bw.rank([predict(data).score()]), "scores by name"),
        (lambda predict, data: predict(data, 0), "paths must be"),
        (lambda predict, data: predict(data).bands([90]), "between 0 and 1"),
        (lambda predict, data: predict(data).save("paths.xlsx"), r"\.csv, \.parquet or \.nc"),
        (lambda predict, data: predict(data).ramp_probability(10, "1min"), "under the data's step"),
    ],
)
def test_bad_requests_name_the_remedy(example, predict, call, words):
    with pytest.raises(bw.WindSDEError, match=words):
        call(predict, example[:1])


def test_no_forecast_means_no_ramp_probability(example, predict):
    forecast = example.forecast[:2].copy()
    forecast[0] = np.nan
    chances = predict(bw.Segments.from_arrays(None, forecast)).ramp_probability(0.01)
    assert np.isnan(chances[0]) and chances[1] == 1


def test_scores_of_whole_paths_take_the_hours_whatever_else_is_missing(example, predict):
    observed = example.observed[:2].copy()
    observed[:, 1:4] = observed[:, 50] = np.nan
    whole, holed = (predict(replace(example[:2], observed=x)).score().table for x in (example.observed[:2], observed))
    names = ["energy_score", "variogram_score"]
    assert holed.loc[names, "model"].tolist() == whole.loc[names, "model"].tolist()


def test_a_day_without_a_forecast_has_no_energy():
    site = farm(paths=30)
    forecast = np.where((np.arange(3) == 1)[:, None], np.nan, site.data.forecast)
    many = bw.Scenarios(Written(replace(site.data, forecast=forecast), site.values, site.train))
    energy = many.energy()
    assert energy.isnull().all("path").values.tolist() == [False, True, False]
    assert many.reduce(5).loss.loc["energy_mean", "full"] == pytest.approx(energy[[0, 2]].mean().item())


def test_a_day_with_one_measurement_is_scored():
    """As the last day of a download often has."""
    site = farm(paths=30)
    observed = np.where((np.arange(3) == 2)[:, None] & (np.arange(25) > 0), np.nan, site.data.observed)
    whole, part = (
        bw.Scenarios(Written(data, site.values, site.train)).score().table["model"]
        for data in (site.data[:2], replace(site.data, observed=observed))
    )
    assert np.isfinite(part).all() and part["variogram_score"] == whole["variogram_score"]


def test_equal_scores_share_their_wins():
    scores = bw.Scenarios(farm(paths=30)).score()
    assert bw.rank({"a": scores, "b": scores})["p_best"].tolist() == [0.5, 0.5]
