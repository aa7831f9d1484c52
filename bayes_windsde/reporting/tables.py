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
from bayes_windsde.reporting.study import Trial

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


def _side_by_side(trials: Sequence[Trial], rows: Mapping[str, str]) -> pd.DataFrame:
    def column(trial: Trial, source: str) -> list[str]:
        table = 100 * trial.scores.table.loc[list(rows), [source, f"{source}_low", f"{source}_high"]]
        texts = table.map(lambda value: f"{value:.{1 if value >= 10 else 2}f}" if np.isfinite(value) else "")
        return [f"{value} ({low} to {high})" if low else value for value, low, high in texts.values]

    columns = {trial.label: column(trial, "model") for trial in trials}
    return pd.DataFrame(columns | {"Baseline": column(trials[0], "baseline")}, index=list(rows.values()))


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
