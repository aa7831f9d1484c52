import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from latent_reference import DYNAMICS, correlation, forecasts, measured

import bayes_windsde as bw
from bayes_windsde.portfolio.correlation import factored, shrunk_correlation
from bayes_windsde.predict.tables import stamps

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")
NAMES = ["north/1", "<b>=2\x1b[2J", "007"]
BETWEEN = np.array([[1, 0.7, 0.1], [0.7, 1, 0.1], [0.1, 0.1, 1]])
FEW = {"draws": 50, "tune": 100, "chains": 2, "random_seed": 1, "progressbar": False}


@pytest.fixture(scope="module")
def sites():
    """Two neighbours and a distant site, of 100, 200 and 300 MW. The last begins later and has a gap."""
    noise = np.random.default_rng(1).standard_normal((3, 130, 25))
    u = np.einsum(
        "ab,ij,bdj->adi", np.linalg.cholesky(BETWEEN), np.linalg.cholesky(correlation(DYNAMICS, 0, 25, 1)), noise
    )
    made = [
        replace(measured(forecasts(130, seed=k), u[k], 0.1), capacity=np.full((130, 25), 100.0 * (k + 1)))
        for k in range(3)
    ]
    made[2] = made[2][np.r_[10:50, 55:130]]
    return dict(zip(NAMES, made, strict=True))


@pytest.fixture(scope="module")
def tomorrow(sites):
    return {name: data[-1] for name, data in sites.items()}


@pytest.fixture(scope="module")
def portfolio_fit(sites):
    return bw.Portfolio().sample({name: data[:-1] for name, data in sites.items()}, **FEW, workers=1)


def backtested(sites, **options):
    settings = {"warmup": "100D", "refit": "10D", "paths": 16, "random_seed": 1, "progressbar": False}
    return bw.backtest(bw.Portfolio(), sites, **settings | options)


@pytest.mark.slow
def test_joint_paths_are_correlated_as_the_sites_are(portfolio_fit, tomorrow, sites):
    scenarios = portfolio_fit.predict(tomorrow, 4000, random_seed=1, history=sites)
    paths = np.array([scenarios[name].paths.values[0] for name in NAMES])
    np.testing.assert_allclose(np.corrcoef(paths[:, 12]), BETWEEN, atol=0.12)
    np.testing.assert_allclose(np.corrcoef(paths[:, 12] - paths[:, 11]), BETWEEN, atol=0.12)
    np.testing.assert_allclose(scenarios.total().paths[0], np.average(paths, axis=0, weights=[1, 2, 3]))


@pytest.mark.slow
@pytest.mark.parametrize("given", [None, "6h"])
def test_a_site_has_the_bands_that_it_has_alone(portfolio_fit, tomorrow, sites, given):
    name, options = NAMES[0], {"random_seed": 1, "given": given}
    alone = bw.LatentModel().sample(sites[name][:-1], **FEW)
    np.testing.assert_allclose(alone.idata["posterior"]["memory"], portfolio_fit[name].idata["posterior"]["memory"])
    joint = portfolio_fit.predict(tomorrow, 20_000, history=sites, **options)[name].bands(0.9)
    own = alone.predict(tomorrow[name], 20_000, history=sites[name], **options).bands(0.9)
    np.testing.assert_allclose(joint.to_dataarray(), own.to_dataarray(), atol=0.008)


@pytest.mark.slow
def test_it_comes_back_whole_with_its_names(portfolio_fit, tomorrow, tmp_path):
    portfolio_fit.save(tmp_path / "fit.nc")
    loaded = bw.load(tmp_path / "fit.nc")
    assert list(loaded) == NAMES and loaded.model == bw.Portfolio()
    pd.testing.assert_frame_equal(loaded.summary(), portfolio_fit.summary())
    before, after = (fit.predict(tomorrow, 20, random_seed=1) for fit in (portfolio_fit, loaded))
    assert before.total().paths.equals(after.total().paths)
    assert pickle.loads(pickle.dumps(after)).total().paths.equals(before.total().paths)
    assert "<b>=2" not in loaded._repr_html_() and "&lt;b&gt;=2" in loaded._repr_html_()
    faults = loaded.diagnostics()
    assert any(text.startswith("007: The effective sample size") for text in faults)
    assert "\x1b" not in "".join([repr(loaded), repr(after), *faults])


@pytest.mark.slow
def test_mismatches_name_the_site_and_the_remedy(portfolio_fit, tomorrow, sites):
    with pytest.raises(bw.DataError, match=r'lack "007" and have "7", unknown.*fit\[name\]'):
        portfolio_fit.predict({name.lstrip("0"): data for name, data in tomorrow.items()})
    with pytest.raises(bw.DataError, match='history has the site "x"'):
        portfolio_fit.predict(tomorrow, history={"x": sites["007"]})
    with pytest.raises(bw.DataError, match=r"step of 1h.*step of 30min.*read_sites"):
        bw.Portfolio().sample({"a": sites["007"], "b": forecasts(3, "30min")})
    with pytest.raises(bw.DataError, match='"b" has no measurement'):
        bw.Portfolio().sample({"a": sites["007"], "b": forecasts(3)})
    with pytest.raises(bw.DataError, match="as read_sites gives"):
        bw.Portfolio().sample(sites["007"])
    unmeasured = tomorrow | {"007": replace(tomorrow["007"], observed=np.full((1, 25), np.nan))}
    with pytest.warns(bw.WindSDEWarning, match='no measurement to continue from at "007"'):
        portfolio_fit.predict(unmeasured, 8, given="6h")
    late = replace(tomorrow["007"], observed=np.where(np.arange(25) < 4, tomorrow["007"].observed, np.nan))
    with pytest.warns(bw.WindSDEWarning, match='segments of the site "007" have no measurement at 6h'):
        portfolio_fit.predict(tomorrow | {"007": late}, 8, given="6h")


@pytest.mark.slow
def test_a_cluster_gives_the_same_fit(portfolio_fit, sites):
    distributed = pytest.importorskip("distributed")
    local = {"n_workers": 1, "processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        fit = bw.Portfolio().sample({"007": sites["007"][:-1]}, **FEW, scheduler=client)
    np.testing.assert_allclose(
        fit["007"].idata["posterior"]["memory"], portfolio_fit["007"].idata["posterior"]["memory"]
    )
    assert np.isfinite(fit.predict({"007": sites["007"][-1]}, 8).total().paths).all()


def test_a_backtest_of_a_portfolio_does_not_see_the_future(sites):
    moment = sites[NAMES[0]].start[120] - pd.Timedelta("12h")
    later = {name: np.asarray(stamps(data) >= moment).reshape(-1, 25) for name, data in sites.items()}
    spoilt = {name: replace(x, observed=np.where(later[name], 1 - x.observed, x.observed)) for name, x in sites.items()}
    honest, other = backtested(sites).total(), backtested(spoilt, cores=1).total()
    assert honest.data.start.equals(sites[NAMES[0]].start[110:])
    for one, two in ((honest, other), (honest.baseline, other.baseline)):
        np.testing.assert_array_equal(one.paths[:11], two.paths[:11])
    assert not np.allclose(honest.paths[-1], other.paths[-1])


def test_with_more_sites_than_days_shrinking_beats_the_sample_and_keeps_the_totals_variance():
    rng, group = np.random.default_rng(1), np.arange(60) % 2
    truth = np.where(group[:, None] == group, 0.5, 0.2) + 0.5 * np.eye(60)
    series = rng.multivariate_normal(np.zeros(60), truth, (20, 1)).swapaxes(1, 2).repeat(6, axis=2)
    sample, loadings = np.corrcoef(series[..., 0].T), factored(shrunk_correlation(series)[0], 8)
    off, found = ~np.eye(60, dtype=bool), loadings @ loadings.T
    assert np.abs(found - truth)[off].mean() < 0.85 * np.abs(sample - truth)[off].mean()
    assert found[off].mean() == pytest.approx(sample[off].mean(), abs=0.01)
    assert np.linalg.norm(loadings, axis=1).max() <= 1 + 1e-12


@pytest.mark.slow
def test_the_total_of_five_real_farms_holds(real_data):
    farms = bw.read_sites(real_data / "sites/farms.parquet", by="site")
    table = backtested(farms, warmup="90D", refit="30D", paths=400).total().score().table
    assert 0.86 < table.loc["coverage_90", "model"] < 0.93
    assert table.loc["crps", "ratio"] < 0.97
