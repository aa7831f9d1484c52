import pickle
import tracemalloc
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from ensembles import Written, farm
from scipy import optimize
from scipy.spatial.distance import cdist

import bayes_windsde as bw
from bayes_windsde.predict.export import daily_table
from bayes_windsde.predict.reduction import Reduced
from bayes_windsde.predict.selection import select

COPIES = np.array([11, 1, 5, 2, 1])


def quantile(x, probs, weights):
    return np.quantile(x, probs, axis=-1, weights=weights, method="inverted_cdf")


def energy_score(x, weights, y):
    """Of (features, paths), averaged over the columns of y."""
    return weights @ cdist(x.T, y.T).mean(axis=1) - weights @ cdist(x.T, x.T) @ weights / 2


@pytest.fixture(scope="module")
def weighted():
    """Five weighted paths, and the same distribution as twenty equal ones."""
    site = farm(days=6, paths=5)
    copied = Written(site.data, site.values.repeat(COPIES, axis=2), site.train)
    return bw.Scenarios(Reduced(site, np.arange(5), COPIES / 20)), bw.Scenarios(copied)


@pytest.mark.parametrize("sites", [1, 4])
def test_it_keeps_whole_paths_and_beats_random_subsets_on_unseen_weather(sites):
    farms = {str(k): farm(k + 1, days=2, paths=1500, capacity=50.0 * (k + 1)) for k in range(sites)}
    joint = bw.PortfolioScenarios({n: Written(f.data, f.values[..., :500], f.train) for n, f in farms.items()})
    few = joint.reduce(12) if sites > 1 else joint["0"].reduce(12)
    power = np.array([f.values * f.data.capacity[..., None] for f in farms.values()])
    picks = (few["0"] if sites > 1 else few).ensemble.picks
    assert len(set(picks)) == 12 and few.weights.min() > 0 and few.weights.sum() == pytest.approx(1)
    for name, site in farms.items():
        np.testing.assert_array_equal((few[name] if sites > 1 else few).paths, site.values[..., picks])

    def faults(picks, weights):
        x, y = power[..., picks], power[..., 500:]
        kept, true = (np.trapezoid(z.sum(axis=0), axis=1) for z in (x, y))
        tails = quantile(x.sum(axis=0), [0.05, 0.95], weights) - np.quantile(y.sum(axis=0), [0.05, 0.95], axis=-1)
        crps = np.abs(x[..., None] - y[..., None, :200]).mean(-1) - np.abs(x[..., None] - x[..., None, :]) @ weights / 2
        whole = energy_score(x.reshape(-1, 12), weights, y.reshape(-1, 1000))
        return np.abs(kept @ weights - true.mean(axis=1)).mean(), np.abs(tails).mean(), (crps @ weights).mean(), whole

    rng = np.random.default_rng(0)
    random = [faults(rng.choice(500, 12, replace=False), np.full(12, 1 / 12)) for _ in range(20)]
    assert (np.array(faults(picks, few.weights)) < np.median(random, axis=0)).all()
    assert few.loss.loc["energy_mean", "error"] < few.loss.loc["energy_mean", "random_error"] / 2


def test_selection_nears_the_best_of_all_subsets_and_has_the_best_weights():
    x = np.random.default_rng(0).standard_normal((16, 3))
    distances = cdist(x, x)
    pull = distances.mean(axis=1) * (1 - 0.5 / 3)

    def cost(weights, picks):
        return 2 * weights @ pull[picks] - weights @ distances[np.ix_(picks, picks)] @ weights

    def best(picks):
        whole = optimize.LinearConstraint(np.ones(3), 1, 1)
        return optimize.minimize(cost, np.full(3, 1 / 3), (picks,), bounds=[(0, 1)] * 3, constraints=whole).fun

    picks, weights = select(distances.astype(np.float32), np.full(16, 1 / 16), 3)
    assert cost(weights, picks) == pytest.approx(best(picks), abs=1e-5)
    assert cost(weights, picks) <= np.quantile([best(list(some)) for some in combinations(range(16), 3)], 0.01)


def test_the_loss_is_the_difference_from_the_full_set():
    many = bw.Scenarios(farm())
    few = many.reduce(30)
    assert many.loss is None and np.array_equal(many.weights, np.full(200, 1 / 200))
    assert "30 of 200" in repr(few) and "energy_q99" in repr(few) and "random_error" in few._repr_html_()
    full, kept = many.energy().values, few.energy().values
    for row, true, ours in [
        ("energy_mean", full.mean(axis=1), kept @ few.weights),
        ("energy_q5", np.quantile(full, 0.05, axis=1), quantile(kept, 0.05, few.weights)),
    ]:
        assert few.loss.loc[row].tolist()[:3] == pytest.approx([true.mean(), ours.mean(), np.abs(true - ours).mean()])
    assert few.loss.loc["reserve_up_95", "full"] == pytest.approx(many.reserve(0.95)["up"].mean(), rel=0.02)


def test_scores_respect_the_weights(weighted):
    few, copied = weighted
    ours, theirs = few.score(), copied.score()
    for name in ("crps", "ramp_crps", "variogram_score"):
        assert ours.table.loc[name, "model"] == pytest.approx(theirs.table.loc[name, "model"])
    x, y = few.paths.values, few.data.observed
    whole = np.mean([energy_score(a, few.weights, b[:, None]) for a, b in zip(x, y, strict=True)]) / 5
    low, high = quantile(x, [0.26, 0.74], few.weights)
    levels = np.arange(1, 20) / 20
    miss = y - np.sort(copied.paths.values).transpose(2, 0, 1)[:19]
    expected = {
        "energy_score": whole,
        "coverage_48": ((low <= y) & (y <= high)).mean(),
        "width_48": (high - low).mean(),
        "pinball": np.maximum(levels * miss.T, (levels - 1) * miss.T).mean(),
        "reserve_up_exceeded_74": (y < np.minimum(low, few.data.forecast)).mean(),
    }
    assert few.score([0.48, 0.74]).table["model"][list(expected)].to_dict() == pytest.approx(expected)
    tie = 6 * ours.pit["model"] - 5 * ((x < y[..., None]) @ few.weights).ravel()
    assert tie.between(0, 1).all()


def test_tables_ramps_and_plots_respect_the_weights(weighted):
    few, copied = weighted
    low, median, high = quantile(few.paths.values, [0.26, 0.5, 0.74], few.weights)
    bands = few.bands(0.48).squeeze("level")
    np.testing.assert_array_equal([bands["lower"], bands["median"], bands["upper"]], [low, median, high])
    np.testing.assert_allclose(few.to_frame(0.48)["upper_48"][:24], 100 * high[0, :24])
    np.testing.assert_allclose(few.quantiles(0.26)["q26"][:24], 100 * low[0, :24])
    np.testing.assert_allclose(few.reserve(0.74)["up"][:24], 100 * (few.data.forecast - low).clip(0)[0, :24])
    with pytest.warns(bw.WindSDEWarning, match="before reduce"):
        few.reserve(0.99)
    np.testing.assert_allclose(few.ramp_probability(18), copied.ramp_probability(18))
    assert 0.1 < few.ramp_probability(18).mean() < 0.9
    energy = few.energy()
    np.testing.assert_allclose(energy.weighted(energy["weight"]).mean("path"), copied.energy().mean("path"))
    np.testing.assert_allclose(daily_table(few, None)["energy_q50"], quantile(energy.values, 0.5, few.weights))
    figure = bw.plot_bands(few, 0)
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), 100 * median[0])


@pytest.mark.parametrize("portfolio", [False, True])
def test_files_hold_the_weights(portfolio, tmp_path):
    few = (bw.PortfolioScenarios({"a": farm(1), "b": farm(2)}) if portfolio else bw.Scenarios(farm())).reduce(4)
    for suffix, read in {"csv": pd.read_csv, "parquet": pd.read_parquet}.items():
        few.save(tmp_path / f"few.{suffix}")
        table = read(tmp_path / f"few.{suffix}")
        assert table.filter(like="path_").shape[1] == 4
        np.testing.assert_allclose(table.filter(like="weight_"), np.tile(few.weights, (len(table), 1)), rtol=1e-6)
    few.save(tmp_path / "few.nc")
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "few.nc")["power"]["weight"], few.weights)


def test_sites_total_baseline_and_pickle_keep_the_weights():
    joint = bw.PortfolioScenarios({"a": farm(1), "b": farm(2)})
    few = joint.reduce(6)
    for other in (few["b"], few.total(), pickle.loads(pickle.dumps(few)), joint.reduce(6), few.reduce(6)):
        np.testing.assert_array_equal(other.weights, few.weights)
    np.testing.assert_allclose(few.total().paths, (few["a"].paths + few["b"].paths) / 2)
    assert few.total().baseline.paths.identical(joint.total().baseline.reduce(6).paths)
    assert "of the total" in repr(few)
    with pytest.raises(bw.ModelError, match="same weights"):
        bw.PortfolioScenarios({name: joint[name].reduce(6).ensemble for name in joint})


def test_a_second_reduction_starts_from_the_weights():
    site = farm(paths=50)
    for heavy in range(3):
        weights = np.where(np.arange(3) == heavy, 0.9, 0.05)
        fewer = bw.Scenarios(Reduced(site, np.array([7, 20, 33]), weights)).reduce(2)
        np.testing.assert_array_equal(fewer.paths[..., 0], site.values[..., [7, 20, 33][heavy]])
        assert fewer.weights[0] > 0.7 and "2 of 50" in repr(fewer)


def test_gaps_known_hours_and_paths_that_are_all_alike():
    site = farm()
    forecast = np.where(np.arange(25) > 20, np.nan, site.data.forecast)
    few = bw.Scenarios(Written(replace(site.data, forecast=forecast), site.values, site.train, [6, 20, -1])).reduce(5)
    assert np.isfinite(few.loss).all(axis=None) and np.isfinite(few.score().table["model"]).all()
    for value in (0.0, 0.3):
        alike = bw.Scenarios(Written(site.data, np.full_like(site.values, value), site.train)).reduce(3)
        assert alike.weights.sum() == pytest.approx(1) and (alike.weights > 0).all()
    assert bw.Scenarios(site).reduce(1).weights.tolist() == pytest.approx([1])
    for paths in (0, 2.5, 201):
        with pytest.raises(bw.ModelError, match="paths"):
            bw.Scenarios(site).reduce(paths)


def test_memory_does_not_grow_with_sites_or_days():
    def peak(sites, days):
        joint = bw.PortfolioScenarios(dict.fromkeys(map(str, range(sites)), farm(days=days, paths=500)))
        tracemalloc.start()
        joint.reduce(10)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(60, 6) < 1.3 * peak(15, 1)


def test_twenty_paths_keep_the_99_percent_reserve_on_average():
    """Twenty random ones reach about four fifths of it, and the twenty most typical little more."""
    shares = []
    for seed in range(1, 7):
        loss = bw.Scenarios(farm(seed, days=1, paths=800)).reduce(20).loss.filter(regex="reserve.*99", axis=0)
        shares.append(loss["reduced"].sum() / loss["full"].sum())
    assert np.mean(shares) == pytest.approx(1, abs=0.06)


def test_heavy_tails_do_not_make_the_wildest_paths_win():
    for seed in (1, 2):
        site = farm(seed, days=1, paths=1000)
        centre = site.data.forecast[..., None]
        errors = 0.1 * (site.values - centre) * np.random.default_rng(seed).lognormal(0, 0.5, 1000)
        few = bw.Scenarios(Written(site.data, centre + errors, site.train)).reduce(20)
        size = np.linalg.norm(errors[0], axis=0)
        assert size[few.ensemble.picks].max() < np.quantile(size, 0.997)
