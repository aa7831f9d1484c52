"""A program written against the second release keeps working. These tests never change."""

import inspect
import json
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayes_windsde as bw

HERE = Path(__file__).parent
SURFACE = json.loads((HERE / "surface_2.json").read_text())

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


@pytest.fixture(scope="module")
def latent():
    return bw.load(HERE.parent / "saved/format_2_runs.nc")


@pytest.fixture(scope="module")
def portfolio():
    return bw.load(HERE.parent / "saved/format_2_portfolio.nc")


def found(name, portfolio):
    first, *rest = name.split(".")
    return reduce(getattr, rest, type(portfolio) if first == "PortfolioFit" else getattr(bw, first))


def test_every_name_is_there(portfolio):
    assert set(SURFACE["names"]) <= set(bw.__all__)
    assert all(getattr(bw, name) for name in SURFACE["names"])
    assert all(found(f"{kind}.{name}", portfolio) for kind, own in SURFACE["properties"].items() for name in own)


@pytest.mark.parametrize("name", SURFACE["calls"])
def test_arguments_keep_their_names_places_and_defaults(name, portfolio):
    now = [p for p in inspect.signature(found(name, portfolio)).parameters.values() if p.name != "self"]
    then = {argument: (kind, default) for argument, kind, default in SURFACE["calls"][name]}
    positional = [argument for argument, (kind, _) in then.items() if kind == "POSITIONAL_OR_KEYWORD"]
    assert [p.name for p in now if p.kind == p.POSITIONAL_OR_KEYWORD][: len(positional)] == positional
    for argument, (kind, default) in then.items():
        if kind == "VAR_KEYWORD":
            assert now[-1].kind == now[-1].VAR_KEYWORD
            continue
        (parameter,) = (p for p in now if p.name == argument)
        # A notice of None is 12 hours too, for all data that this release could read. The saved paths pin that.
        assert default in ("required", repr(parameter.default)) or (argument, parameter.default) == ("notice", None)
    assert all(p.default is not p.empty or p.kind == p.VAR_KEYWORD for p in now if p.name not in then)


def test_reading(tmp_path):
    ends = pd.date_range("2024-01-01 01:00", periods=72, freq="h")
    north = pd.DataFrame({"t": ends, "made": np.linspace(1, 72, 72), "told": np.linspace(5, 60, 72), "farm": "north"})
    frame = pd.concat([north, north.assign(farm="south", made=north["made"] / 2)])
    frame.to_csv(tmp_path / "farms.csv", index=False)
    columns = {"observed": "made", "forecast": "told", "unit": "MW"}
    sites = bw.read_sites(
        tmp_path / "farms.csv", by="farm", time="t", stamps="end", capacity={"north": 100, "south": 80}, **columns
    )
    assert list(sites) == ["north", "south"] and sites["south"].capacity[0, 0] == 80
    assert sites["north"].start[0] == pd.Timestamp("2024-01-01")
    np.testing.assert_allclose(sites["north"].observed[0], np.arange(1, 26) / 100)


def test_the_latent_model(latent):
    model, days = bw.LatentModel(priors={"memory": "Gamma(4, 0.3)", "centre": "StudentT(5, 0, 1)"}), latent.data[:8]
    estimate = model.map(days)
    released = {
        "centre",
        "scale",
        "skew",
        "tail",
        "memory",
        "contrast",
        "lag",
        "noise",
        "jump_odds",
        "jump_size",
        "sigma",
    }
    assert isinstance(estimate, bw.Estimate) and released <= set(estimate.params)
    values = model.log_likelihood(days, **estimate.params)
    assert values.dims == ("segment", "transition") and values.shape == (8, 25) and np.isfinite(values).all()
    assert model.logp(days, **estimate.params).ndim == 2
    assert released | {"power"} <= set(model.to_pymc(days).named_vars)

    replicates = latent.predictive(random_seed=1)
    assert {"posterior", "posterior_predictive", "observed_data", "log_likelihood"} <= set(replicates.children)


def test_reserves_and_reduction(latent):
    scenarios = latent.predict(latent.data[-1], 200, random_seed=1, given=None, history=latent.data, notice="14h")
    assert scenarios.loss is None and (scenarios.weights == 1 / 200).all()
    reserve = scenarios.reserve(level=0.9)
    assert list(reserve) == ["segment", "forecast", "observed", "up", "down"] and reserve["up"].max() > 0
    few = scenarios.reduce(paths=5)
    assert few.paths.sizes["path"] == 5 and few.weights.sum() == pytest.approx(1)
    assert {"full", "reduced", "error", "random_error"} <= set(few.loss)


def test_a_portfolios_scenarios(portfolio, tmp_path):
    assert portfolio.correlation.dims == ("shock", "site", "other") and isinstance(portfolio["north"], bw.Fit)
    assert portfolio.correlation["shock"].values.tolist() == ["slow", "fast"]
    days = {name: own[-1] for name, own in portfolio.data.items()}
    joint = portfolio.predict(days, 40, random_seed=1, given="3h", history=portfolio.data, notice="12h")
    assert isinstance(joint, bw.PortfolioScenarios) and list(joint) == list(portfolio) and joint.random_seed == 1
    np.testing.assert_allclose(joint.energy(), sum(own.energy().values for own in joint.values()))
    assert set(joint.to_frame(levels=0.8)["site"]) == set(joint.quantiles(probs=[0.1])["site"]) == set(portfolio)
    assert joint.reserve(0.9).equals(joint.total().reserve(0.9)) and isinstance(joint.score(0.9), bw.Scores)
    few = joint.reduce(4)
    assert len(few.weights) == 4 and few.loss is not None
    few.save(tmp_path / "paths.csv")
    assert {"time", "site", "segment", "path_3", "weight_3"} <= set(pd.read_csv(tmp_path / "paths.csv"))


def test_a_portfolios_fit(portfolio, tmp_path):
    assert {"segments", "slow_correlation", "fast_correlation", "r_hat", "ess", "divergences"} <= set(
        portfolio.summary()
    )
    assert any(text.startswith("north: ") for text in portfolio.diagnostics())
    portfolio.save(path=tmp_path / "fit.nc")
    assert bw.load(tmp_path / "fit.nc").correlation.equals(portfolio.correlation)


def test_backtests(latent):
    options = {"random_seed": 1, "given": None, "sample": False, "cores": 1, "progressbar": False}
    tested = bw.backtest(bw.Model(), latent.data, "15D", "30D", "12h", 40, **options)
    assert isinstance(tested, bw.Scenarios) and tested.data.start.equals(latent.data.start[15:])
    assert tested.score().table.loc["crps", "model"] > 0
    days = latent.data[:14]
    sites = {"a": days, "b": replace(days, observed=days.observed[::-1], forecast=days.forecast[::-1])}
    joint = bw.backtest(bw.Portfolio(), sites, warmup="12D", paths=16, **options)
    assert isinstance(joint, bw.PortfolioScenarios) and joint.total().paths.shape == (2, 25, 16)
