"""The backtest is a replay of the real morning."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from gaussian import independent_errors
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_windsde as bw
from bayes_windsde.backtesting.refits import approximated
from bayes_windsde.data.grids import lead_days

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")
MODELS = {"paper": bw.Model(), "calibrated": bw.Model.calibrated(), "latent": bw.LatentModel()}
QUIET = {"random_seed": 1, "progressbar": False}


def read(frames, **options):
    return bw.Segments.from_frame(list(frames), **{"capacity": 100, "deadline": "10:00", "length": "2D"} | options)


def with_everything(days):
    """Runs with a second provider and a speed; a meter with curtailment; and outages that are announced late."""
    (runs, meter), rng = bw.datasets.runs(days), np.random.default_rng(1)
    runs["other"] = (runs["forecast_mw"] + rng.normal(0, 5, len(runs))).clip(0, 100)
    runs["speed"] = runs["forecast_mw"] ** (1 / 3) + rng.normal(0, 0.2, len(runs))
    meter["flag"] = rng.random(len(meter)) < 0.03
    starts = meter["time"][30::100]
    outages = pd.DataFrame(
        {"issued": starts - pd.Timedelta("15h"), "start": starts, "end": starts + pd.Timedelta("1D")}
    )
    return runs, meter, outages.assign(available=99.0)


EVERYTHING = {"other_forecasts": "other", "weather": "speed", "curtailed": "flag"}


@pytest.mark.parametrize("name", [*MODELS, "portfolio"])
@settings(max_examples=3, deadline=None, derandomize=True)
@given(day=st.integers(15, 19), hour=st.sampled_from([6, 10, 22]), solar=st.booleans(), seed=st.integers(0, 9))
def test_spoiling_all_that_came_after_a_deadline_changes_no_path_made_by_then(name, day, hour, solar, seed):
    (runs, meter, outages), rng = with_everything(22), np.random.default_rng(seed)
    due = pd.Timestamp(2024, 1, day, hour, tz="UTC")

    def spoilt(frame, later, *columns):
        return frame.assign(**{c: frame[c].mask(later, rng.uniform(0, 90, len(frame))) for c in columns})

    def paths(runs, meter, outages):
        data = read([runs, meter], deadline=hour, available=outages, solar=solar, **EVERYTHING)
        model, data = (bw.Portfolio(), {"a": data, "b": data[1:]}) if name == "portfolio" else (MODELS[name], data)
        tested = bw.backtest(model, data, "12D", "4D", paths=8, **QUIET)
        tested = tested.total() if name == "portfolio" else tested
        return np.hstack([tested.paths, tested.baseline.paths]), tested.data.deadline <= due

    honest, made = paths(runs, meter, outages)
    other, _ = paths(
        spoilt(runs, runs["issued"] > due, "forecast_mw", "other", "speed"),
        spoilt(meter, meter["time"] >= due, "actual_mw"),
        spoilt(outages, outages["issued"] > due, "available"),
    )
    np.testing.assert_array_equal(honest[made], other[made])
    assert made.any() and not np.allclose(honest[made.sum()], other[made.sum()], equal_nan=True)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("deadline", ["10:00", "21:00"])
def test_files_cut_off_at_a_morning_give_the_backtests_bands(name, deadline):
    (runs, meter, outages), now = with_everything(24), pd.Timestamp(f"2024-01-20 {deadline}", tz="UTC")
    options = EVERYTHING | {"deadline": deadline}
    tested = bw.backtest(MODELS[name], read([runs, meter], available=outages, **options), "15D", paths=50, **QUIET)
    cut = [runs[runs["issued"] <= now], meter[meter["time"] < now]]
    morning = read(cut, available=outages[outages["issued"] <= now], as_of=now, **options)
    delivered = tested.ensemble.parts[0].source.predict(morning[-1], 50, random_seed=1, history=morning)
    np.testing.assert_allclose(delivered.paths[0], tested.paths[tested.data.deadline == now][0], atol=1e-9)


@pytest.fixture(scope="module")
def farm():
    return read(bw.datasets.runs(120))


@pytest.mark.parametrize("name", ["latent", "calibrated"])
def test_bands_widen_with_the_lead_time_and_for_an_older_run(farm, name):
    fit = approximated(MODELS[name], farm[:90], np.random.default_rng(1))

    def widths(data):
        bands = fit.predict(data, 300, random_seed=1, history=farm).bands(0.9)
        return (bands["upper"] - bands["lower"]).values[0]

    days, fresh = farm[90:-1], widths(farm[90:-1])
    # The simulated errors of the angle, at the two days' middle lead times.
    errors = [np.hypot(0.11 * (lead / 36) ** 0.7, np.hypot(0.05, 0.03)) for lead in (30, 54)]
    growth = fresh[lead_days(days) == 2].mean() / fresh[lead_days(days) == 1].mean()
    assert growth == pytest.approx(errors[1] / errors[0], abs=0.12) and growth > 1.15
    assert widths(replace(days, issued=days.issued - np.timedelta64(24, "h"))).mean() > 1.1 * fresh.mean()


def test_two_days_are_one_path_and_both_are_covered(farm):
    tested = bw.backtest(bw.LatentModel(), farm, "60D", "60D", paths=200, **QUIET)
    steps = np.abs(np.diff(tested.paths, axis=1)).mean(axis=(0, 2))
    assert steps[23] < 1.15 * steps[[22, 24]].mean()
    with warnings.catch_warnings(action="error"):
        covers = tested.score().by_lead_day.xs("coverage_90", level="score")["model"]
    np.testing.assert_allclose(covers, 0.9, atol=0.04)
    assert np.isnan(tested.data.observed[-1]).all() and np.isfinite(tested.paths[-1]).all()


def test_recent_errors_end_at_the_real_deadline():
    data = read(bw.datasets.runs(30), deadline="06:00", length="1D")
    fit = approximated(bw.LatentModel(), data[:20], np.random.default_rng(1))

    def after_a_shortfall_at(hour):
        observed = data.observed.copy()
        observed[24, hour] = 0
        return fit.predict(data[25], 20, random_seed=1, history=replace(data, observed=observed)).paths.mean()

    assert after_a_shortfall_at(6) == after_a_shortfall_at(11) != after_a_shortfall_at(5)


def test_runs_that_came_too_late_get_a_warning_that_names_the_deadline():
    late = read(bw.datasets.runs(20), deadline=None, length=None, day_start="00:00")
    with pytest.warns(bw.WindSDEWarning, match='issued after the bands were due.*deadline="12:00"'):
        bw.backtest(bw.Model(), late, "15D", paths=4, **QUIET)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*issued after")
        bw.backtest(bw.Model(), late, "15D", notice="0h", paths=4, **QUIET)
        bw.backtest(bw.Model(), read(bw.datasets.runs(20)), "15D", paths=4, **QUIET)


def test_a_young_site_joins_when_it_has_enough_history():
    data = independent_errors(days=40)
    sites = {"old": data, "young": data[17:], "infant": data[35:]}
    with pytest.warns(bw.WindSDEWarning) as caught:
        tested = bw.backtest(bw.Portfolio(), sites, "15D", "30D", paths=8, **QUIET)
    said = " ".join(str(one.message) for one in caught)
    assert f'"young" joins the backtest on {data.start[32]:%Y-%m-%d}' in said and '"infant" has 4 days' in said
    assert {name: len(own.data) for name, own in tested.items()} == {"old": 25, "young": 8}
    assert tested.total().data.start.equals(data.start[32:])
    assert "from recent errors" in repr(tested["old"])


def test_a_spell_widens_the_energy_of_several_days_and_leaves_the_band():
    data = read(bw.datasets.runs(40), length="1D")
    fit = approximated(bw.LatentModel(), data[:30], np.random.default_rng(1))
    none, some = (
        replace(fit, process=replace(fit.process, spell=share)).predict(data[30:33], 4000, random_seed=1).paths
        for share in (0.0, 0.2)
    )
    np.testing.assert_allclose(some.std("path").mean(), none.std("path").mean(), rtol=0.02)
    assert some.sum(["segment", "time"]).std() > 1.1 * none.sum(["segment", "time"]).std()
    lasting = [np.corrcoef(paths[0, 12], paths[1, 12])[0, 1] for paths in (none, some)]
    assert lasting[1] - lasting[0] == pytest.approx(0.2 * np.exp(-1 / 9), abs=0.06)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [("vendor", {"capacity": 100, "deadline": "10:00"}), ("elia", {"tz": "Europe/Brussels", "deadline": "12:00"})],
)
def test_real_runs_are_covered_on_both_days(real_data, name, options):
    data = bw.read(real_data / f"runs/{name}_*.parquet", length="2D", **options)
    scores = bw.backtest(bw.LatentModel(), data, refit="90D", paths=200, **QUIET).score()
    assert scores.by_lead_day.xs("coverage_90", level="score")["model"].between(0.87, 0.94).tolist() == [True, True]
