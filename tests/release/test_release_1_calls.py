"""A program written against the first release keeps working. These tests never change."""

import inspect
import json
from functools import reduce
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import bayes_windsde as bw

HERE = Path(__file__).parent
SURFACE = json.loads((HERE / "surface_1.json").read_text())
PARAMS = {"theta0": 2.0, "alpha": 0.05, "delta": 0.5}
FEW = {"tune": 50, "chains": 2, "random_seed": 1}

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


@pytest.fixture(scope="module")
def days():
    return bw.datasets.example()[20:32]


@pytest.fixture(scope="module")
def saved():
    return bw.load(HERE.parent / "saved/format_1_calibrated.nc")


def test_every_name_is_there():
    assert set(SURFACE["names"]) <= set(bw.__all__)
    assert all(getattr(bw, name) for name in SURFACE["names"])
    assert all(issubclass(kind, bw.WindSDEError) for kind in (bw.DataError, bw.ModelError, bw.StorageError))
    assert issubclass(bw.DataError, ValueError) and issubclass(bw.StorageError, OSError)
    assert issubclass(bw.WindSDEWarning, UserWarning)


@pytest.mark.parametrize("name", SURFACE["calls"])
def test_arguments_keep_their_names_places_and_defaults(name):
    now = [p for p in inspect.signature(reduce(getattr, name.split("."), bw)).parameters.values() if p.name != "self"]
    then = {argument: (kind, default) for argument, kind, default in SURFACE["calls"][name]}
    positional = [argument for argument, (kind, _) in then.items() if kind == "POSITIONAL_OR_KEYWORD"]
    assert [p.name for p in now if p.kind == p.POSITIONAL_OR_KEYWORD][: len(positional)] == positional
    for argument, (kind, default) in then.items():
        if kind == "VAR_KEYWORD":
            assert now[-1].kind == now[-1].VAR_KEYWORD
        else:
            (parameter,) = (p for p in now if p.name == argument)
            assert default in ("required", repr(parameter.default))
    assert all(p.default is not p.empty or p.kind == p.VAR_KEYWORD for p in now if p.name not in then)


def test_data(days, tmp_path):
    times = pd.date_range("2024-01-13", periods=73, freq="h")
    power = 100 * days.observed[0, :73]
    frame = pd.DataFrame({"t": times, "made": power, "told": power[::-1], "site": "a"})
    frame.to_csv(tmp_path / "wind.csv", index=False)
    options = {"observed": "made", "forecast": "told", "time": "t", "issued": "none", "capacity": 100, "tz": "UTC"}
    options |= {"day_start": "00:00", "length": "24h", "where": {"site": "a"}, "exclude": "2024-01-15", "unit": "MW"}
    read = bw.read(tmp_path / "wind.csv", dayfirst=False, decimal=".", encoding="utf-8", sheet=None, **options)
    for data in (read, bw.Segments.from_frame(frame, **options)):
        np.testing.assert_allclose(data.observed[0] * data.capacity[0], power[:25])
        assert (data.step, data.unit, data.start[0]) == (pd.Timedelta("1h"), "MW", times[0].tz_localize("UTC"))

    bare = bw.Segments.from_arrays(days.observed, days.forecast, "10min")
    assert (bare.start, bare.capacity, bare.unit) == (None, None, "")
    assert [len(part) for part in (bare[0], bare[2:5], bare[np.arange(12) < 4], *bare.split())] == [1, 3, 4, 6, 6]
    assert len(bw.Segments(days.observed, days.forecast, days.step, days.start, days.capacity, "MW")) == 12


def test_the_papers_data(real_data):
    assert [len(part) for part in bw.datasets.uruguay("B")] == [73, 74]


def test_models_and_estimates(days):
    priors = bw.Priors("Gamma(4, 2)", pm.LogNormal.dist(-3, 1), "HalfNormal(1)", "Exponential(2)")
    model = bw.Model("tracking", "beta", True, 0.02, priors, None, False, "numba", False)
    assert model == bw.Model(priors=priors) != bw.Model.calibrated(epsilon=0.02)
    values = model.log_likelihood(days, **PARAMS, sigma=None)
    assert values.dims == ("segment", "transition") and values["used"].all()
    np.testing.assert_allclose(model.logp(days, **PARAMS, sigma=None).eval(), values)
    assert {"theta0", "alpha", "theta0_alpha", "delta", "power"} <= set(model.to_pymc(days).named_vars)

    for estimate, method in ((model.mle(days), "mle"), (model.map(days), "map")):
        assert isinstance(estimate, bw.Estimate) and (estimate.model, estimate.method) == (model, method)
        assert list(estimate.params) == list(PARAMS) and estimate.theta0_alpha == pytest.approx(0.1, abs=0.01)
        assert estimate.aic == pytest.approx(6 - 2 * estimate.log_likelihood) and estimate.bic > estimate.aic
        assert list(estimate.standard_errors) == ["model", "clustered"]
        assert estimate.at_boundary is (method == "mle") is any("boundary" in note for note in estimate.notes)
    assert model.profile(days, theta0=[1, 2])["log_likelihood"].max() <= model.mle(days).log_likelihood
    simulated = model.simulate(days[:8], days[8:], **PARAMS, sigma=None, paths=16, random_seed=1, given="6h")
    assert simulated.paths.shape == (4, 145, 16)


def test_the_papers_estimators(days):
    guess = bw.initial_guess(days, epsilon=0.02, theta0=2, alpha=None)
    assert guess["theta0"] * guess["alpha"] == pytest.approx(0.1, abs=0.02)
    found = bw.fixed_point(days[:3], start=None, epsilon=0.02, iterations=2, tolerance=1e-4)
    assert set(found.params) == {"theta0", "alpha"} and found.residual == found.iterates["residual"].iloc[-1]
    assert found.converged is False and abs(found.residual) > 1e-4
    z = bw.lamperti([0.2, 0.7], theta0=2, alpha=0.05)
    np.testing.assert_allclose(bw.inverse_lamperti(z, theta0=2, alpha=0.05), [0.2, 0.7])


@pytest.mark.slow
def test_fits(days, tmp_path):
    fit = bw.Model().sample(days, 50, **FEW, progressbar=False, cores=1, target_accept=0.9)
    assert isinstance(fit.idata, xr.DataTree) and fit.model == bw.Model()
    np.testing.assert_array_equal(fit.data.observed, days.observed)
    assert list(fit.summary(ci_prob=0.9).index) == ["theta0", "alpha", "theta0_alpha", "delta"]
    assert any("effective sample size" in text for text in fit.diagnostics())
    for result, size in ((fit.loo("segment"), 12), (fit.waic(by="transition"), 12 * 145)):
        assert result.elpd == pytest.approx(float(result.elpd_i.sum())) and result.elpd_i.size == size
        assert result.se > 0 and result.p > 0
    fit.save(path=tmp_path / "fit.nc")
    table = bw.compare({"one": bw.Fit(fit.idata), "same": bw.load(path=tmp_path / "fit.nc")}, "segment")
    assert table[["loo_diff", "waic_diff", "aic_diff", "bic_diff", "loo_dse"]].abs().max(axis=None) < 1e-6
    assert {"elpd_loo", "elpd_waic", "aic", "bic", "loo_se", "p_loo", "high_k"} <= set(table)


@pytest.mark.slow
def test_fleets(days, tmp_path):
    manifest = {"defaults": {"draws": 20, **FEW}, "sites": {"north": {"source": days, "calibrated": True}}}
    table = bw.fit_many(manifest, tmp_path, workers=1, scheduler=None)
    assert table.loc["north", "status"] == "fitted"
    assert table.loc["north", ["theta0", "alpha", "theta0_alpha", "delta", "sigma", "r_hat", "ess"]].gt(0).all()
    assert bw.load(table.loc["north", "file"]).model == bw.Model.calibrated()


def test_scenarios(saved, days, tmp_path):
    scenarios = saved.predict(days[:3], 40, random_seed=5, given="6h")
    assert isinstance(scenarios, bw.Scenarios) and (scenarios.random_seed, len(scenarios.data)) == (5, 3)
    assert scenarios.paths.dims == scenarios.baseline.paths.dims == ("segment", "time", "path")
    assert set(scenarios.bands([0.5, 0.8])) == {"lower", "upper", "median"}
    columns = ["segment", "forecast", "observed"]
    assert list(scenarios.to_frame(levels=0.8)) == [*columns, "median", "lower_80", "upper_80"]
    assert list(scenarios.quantiles(probs=[0.1, 0.9])) == [*columns, "q10", "q90"]
    assert scenarios.energy().shape == (3, 40)
    assert (scenarios.ramp_probability(1, "2h", "up") > scenarios.ramp_probability(900, "1h", "down")).all()
    for suffix in ("csv", "parquet", "nc"):
        scenarios.save(tmp_path / f"paths.{suffix}")
        assert (tmp_path / f"paths.{suffix}").stat().st_size > 10_000

    scores = scenarios.score([0.5, 0.9])
    assert isinstance(scores, bw.Scores) and list(scores.pit) == ["model", "baseline"]
    assert scores.table.loc["crps", "ratio"] > 0 and (scores.by_lead["model", "crps"] > 0).all()
    assert bw.rank({"a": scores, "b": scores}, "pinball")["difference"].tolist() == [0, 0]
    figure, axes = plt.subplots(3)
    assert bw.plot_bands(scenarios, 0, levels=0.9, ax=axes[0]) is figure
    assert bw.plot_pit(scores, ax=axes[1]) is bw.plot_reliability(scores, ax=axes[2]) is figure
    plt.close(figure)


@pytest.mark.slow
def test_report(saved, days, tmp_path):
    page = bw.report({"north": saved}, {"north": days}, tmp_path / "page.html", paths=40, random_seed=1)
    assert page == tmp_path / "page.html" and "Do the bands hold" in page.read_text()
