"""The report's tables."""

from collections.abc import Mapping, Sequence
from itertools import product

import arviz as az
import numpy as np
import pandas as pd

from bayes_windsde.errors import ModelError
from bayes_windsde.inference.compare import compare
from bayes_windsde.inference.diagnostics import convergence
from bayes_windsde.inference.estimate import maximum_likelihood
from bayes_windsde.inference.fit import Fit
from bayes_windsde.inference.predictor import Predictor
from bayes_windsde.reporting.fit_figures import scalars, shown, with_unit
from bayes_windsde.reporting.trials import Trial
from bayes_windsde.reporting.worth import Saving

_SCORES = {
    "coverage_50": "Inside the 50% band",
    "coverage_90": "Inside the 90% band",
    "coverage_99": "Inside the 99% band",
    "width_90": "Width of the 90% band",
    "crps": "CRPS",
    "pinball": "Pinball loss",
    "ramp_crps": "CRPS of 1 h ramps",
    "energy_score": "Energy score",
    "variogram_score": "Variogram score",
}
_BY_DAY = {
    "coverage_90": "Inside the 90% band",
    "coverage_99": "Inside the 99% band",
    "reserve_up_exceeded_99": "Upward reserve failed",
    "reserve_down_exceeded_99": "Downward reserve failed",
}
_PROVIDER = {
    "pinball": "Pinball loss",
    "below": "Under P{}",
    "coverage": "Inside the {}% band",
    "width": "Width of the {}% band",
}
_KINDS = {"other_forecasts": "Another provider", "weather": "Weather", "direction": "Direction"}


def _bracketed(value: str, low: str, high: str) -> str:
    return f"{value} ({low} to {high})" if low else value


def _percents(table: pd.DataFrame, source: str, least_decimals: int = 2) -> list[str]:
    """A column of a table of scores, each with its interval."""
    shares = 100 * table[[source, f"{source}_low", f"{source}_high"]]
    texts = shares.map(lambda value: f"{value:.{1 if value >= 10 else least_decimals}f}" if np.isfinite(value) else "")
    return [_bracketed(*row) for row in texts.values]


def _side_by_side(trials: Sequence[Trial], rows: Mapping[str, str]) -> pd.DataFrame:
    columns = {trial.label: _percents(trial.scores.table.loc[list(rows)], "model") for trial in trials}
    baseline = _percents(trials[0].scores.table.loc[list(rows)], "baseline")
    return pd.DataFrame(columns | {"Baseline": baseline}, index=list(rows.values()))


def lead_days(trial: Trial) -> pd.DataFrame:
    rows = {
        f"Lead day {day}": [*_percents(table.loc[list(_BY_DAY)], "model", 1), f"{table.loc['crps', 'ratio']:.3f}"]
        for day, table in trial.lead_days.items()
    }
    return pd.DataFrame.from_dict(rows, "index", columns=[*_BY_DAY.values(), "CRPS over the baseline's"])


def provider(trial: Trial) -> pd.DataFrame | None:
    if (table := trial.scores.provider) is None:
        return None
    labels = [_PROVIDER[kind].format(level) for kind, _, level in (name.partition("_") for name in table.index)]
    return pd.DataFrame({trial.label: _percents(table, "model"), "The provider": _percents(table, "provider")}, labels)


def savings(found: Sequence[Saving]) -> pd.DataFrame | None:
    rows = [
        ("All of them", "") if len(own.inputs) > 1 else (own.inputs[0].name, _KINDS[own.inputs[0].kind])
        for own in found
    ]
    saved = [
        _bracketed(*("" if np.isnan(x) else f"{100 * x:z.1f}" for x in (own.share, own.low, own.high))) for own in found
    ]
    columns = {"Kind": [kind for _, kind in rows], "CRPS saved (%)": saved}
    return pd.DataFrame(columns, [name for name, _ in rows]) if found else None


def weights(fit: Fit) -> pd.DataFrame | None:
    if not fit.data.inputs or (table := fit.weights()).empty:
        return None
    texts = table[["mean", "low", "high"]].map("{:z.2f}".format)
    return pd.DataFrame({"Weight": [_bracketed(*row) for row in texts.values]}, table.index)


def scores(trials: Sequence[Trial]) -> pd.DataFrame:
    return _side_by_side(trials, _SCORES)


def reserves(trials: Sequence[Trial]) -> pd.DataFrame:
    pairs = product((90, 99), ("up", "down"))
    return _side_by_side(trials, {f"reserve_{s}_exceeded_{level}": f"{level}% {s}ward" for level, s in pairs})


def providers(ranking: pd.DataFrame) -> pd.DataFrame:
    table = (100 * ranking).map(lambda value: "" if np.isnan(value) else f"{value:.2f}")
    return table.set_axis(["CRPS", "Behind the best", "From", "To", "Resamples won (%)"], axis=1)


def _moments(draws: Mapping[str, np.ndarray]) -> pd.DataFrame:
    rows = {name: [x.mean(), x.std(ddof=1), *np.quantile(x, [0.05, 0.95])] for name, x in draws.items()}
    return pd.DataFrame.from_dict(rows, "index", columns=["Mean", "sd", "5%", "95%"])


def posterior(fit: Fit) -> pd.DataFrame:
    """A row for each scalar, and one for each vector with its worst entry's convergence."""
    process, drawn = fit.predictor.process, shown(fit)
    table = _moments(scalars(fit))
    table = table.reindex([*table.index, *(name for name in drawn if name not in table.index)])
    if process.advice.watched:
        table.insert(2, "Clustered se", maximum_likelihood(process).standard_errors["clustered"])
    table[["Bulk ESS", "Tail ESS", "R-hat"]] = convergence(fit.idata)[["ess_bulk", "ess_tail", "r_hat"]]
    table[["Bulk ESS", "Tail ESS"]] = table[["Bulk ESS", "Tail ESS"]].map("{:,.0f}".format)
    table["R-hat"] = table["R-hat"].map("{:.3f}".format)
    return table.rename(
        lambda name: with_unit(process, name) if drawn[name].ndim == 2 else f"{name}: {drawn[name][0, 0].size} terms"
    )


def approximation(predictor: Predictor) -> pd.DataFrame:
    """The scalars of a normal approximation."""
    draws = predictor.process.with_derived(predictor.draws)
    return _moments({with_unit(predictor.process, name): x for name, x in draws.items() if x.ndim == 1})


def glossary(predictor: Predictor) -> list[tuple[str, str]]:
    known = predictor.process.glossary
    return [(name, known[name][1]) for name in predictor.process.with_derived(predictor.draws) if name in known]


def criteria(fits: Mapping[str, Fit]) -> pd.DataFrame:
    try:
        table = compare(fits)
    except ModelError:
        table = pd.concat([compare({name: fit})[["elpd_loo", "elpd_waic", "aic", "bic"]] for name, fit in fits.items()])
    names = {"elpd_loo": "LOO", "loo_se": "se", "loo_diff": "Difference", "loo_dse": "Its se", "p_loo": "p LOO"}
    names |= {"elpd_waic": "WAIC", "aic": "AIC", "bic": "BIC"}
    kept = [name for name in names if name in table and (len(table) > 1 or not name.startswith("loo_d"))]
    return table[kept].rename(columns=names).map("{:,.1f}".format)


def sensitivity(fit: Fit) -> pd.DataFrame | None:
    if not (names := list(scalars(fit))):
        return None
    groups = {group.title(): az.psense(fit.idata, names, group=group) for group in ("prior", "likelihood")}
    return pd.DataFrame({group: {name: f"{float(d[name]):.3f}" for name in names} for group, d in groups.items()})
