"""Fills the HTML report's template."""

import logging
import warnings
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import arviz as az
import jinja2
import matplotlib.pyplot as plt
import pandas as pd

from bayes_windsde._display import significant
from bayes_windsde._files import PathLike, replacing, writable
from bayes_windsde.data.describe import facts
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import ModelError, WindSDEWarning
from bayes_windsde.inference.compare import compare
from bayes_windsde.inference.diagnostics import summary
from bayes_windsde.inference.estimate import maximum_likelihood
from bayes_windsde.inference.fit import Fit
from bayes_windsde.inference.record import described
from bayes_windsde.reporting import figures
from bayes_windsde.reporting.study import Study, Trial
from bayes_windsde.reporting.verdict import Finding, verdict

_log = logging.getLogger(__name__)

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


def _scores(study: Study) -> pd.DataFrame:
    def column(trial: Trial, source: str) -> list[str]:
        table = 100 * trial.scores.table.loc[list(_SCORES), [source, f"{source}_low", f"{source}_high"]]
        texts = table.map(lambda value: f"{value:#.3g}".rstrip("."))
        return [value if low == "nan" else f"{value} ({low} to {high})" for value, low, high in texts.values]

    columns = {trial.label: column(trial, "model") for trial in study.pair}
    return pd.DataFrame(columns | {"Baseline": column(study.main, "baseline")}, index=list(_SCORES.values()))


def _posterior(fit: Fit) -> pd.DataFrame:
    table = summary(fit.idata, ci_prob=0.9).filter(regex="^(?!mcse)")
    table.columns = ["Mean", "sd", "5%", "95%", "Bulk ESS", "Tail ESS", "R-hat"]
    table.insert(2, "Clustered se", maximum_likelihood(fit.predictor.process).standard_errors["clustered"])
    return table.rename(lambda name: f"{name} ({figures.UNITS[name]})")


def _criteria(fits: Mapping[str, Fit]) -> pd.DataFrame:
    try:
        table = compare(fits)
    except ModelError:
        table = pd.concat([compare({name: fit})[["elpd_loo", "elpd_waic", "aic", "bic"]] for name, fit in fits.items()])
    names = {"elpd_loo": "LOO", "loo_se": "se", "loo_diff": "Difference", "loo_dse": "Its se", "p_loo": "p LOO"}
    names |= {"elpd_waic": "WAIC", "aic": "AIC", "bic": "BIC"}
    shown = [name for name in names if name in table and (len(table) > 1 or not name.startswith("loo_d"))]
    return table[shown].rename(columns=names).map("{:,.1f}".format)


def _sensitivity(fit: Fit) -> pd.DataFrame:
    groups = {group: az.psense(fit.idata, group=group) for group in ("prior", "likelihood")}
    return pd.DataFrame({group: {name: f"{value:.3f}" for name, value in d.items()} for group, d in groups.items()})


def _settings(trial: Trial) -> list[tuple[str, str]]:
    def keywords(values: Mapping[str, Any]) -> str:
        return ", ".join(f"{name}={value!r}" for name, value in values.items())

    model, options = trial.fit.model, trial.fit.data.reading.options
    settings = {name: value for name, value in asdict(model).items() if name != "priors"}
    return [
        *([("read", keywords(options))] if options else []),
        ("Model", keywords(settings)),
        ("Priors", keywords({name: getattr(model.priors, name) for name in trial.fit.predictor.process.layout.names})),
        ("sample", keywords(described(trial.fit.idata, "sampling"))),
        ("predict", keywords({"paths": trial.scenarios.ensemble.count, "random_seed": trial.scenarios.random_seed})),
    ]


def _context(study: Study) -> dict[str, Any]:
    main, fit = study.main, study.main.fit
    criteria = {main.label: _criteria({name: trial.fit for name, trial in study.trials.items()})}
    criteria |= {trial.label: _criteria({next(iter(study.trials)): trial.fit}) for trial in study.pair[1:]}
    ranking = 100 * study.ranking
    ranking.columns = ["CRPS", "Behind the best", "From", "To", "Resamples won (%)"]
    return {
        "study": study,
        "source": fit.data.reading.source,
        "train": facts(fit.data),
        "test": [fact for fact in facts(main.scenarios.data) if fact not in facts(fit.data)],
        "scores": _scores(study),
        "ranking": ranking.map("{:.2f}".format),
        "posteriors": [(t.label, t.fit.model.describe(), _posterior(t.fit), t.fit.diagnostics()) for t in study.pair],
        "sensitivity": _sensitivity(fit),
        "criteria": criteria,
        "fans": figures.fan_figures(study),
        "calibration": figures.calibration_figures(main),
        "sampler": figures.sampler_figures(fit, fit.loo()),
        "residuals": {trial.label: figures.residual_figures(trial) for trial in study.pair},
        "settings": {trial.label: _settings(trial) for trial in study.pair},
        "versions": described(fit.idata, "versions"),
    }


def write_page(
    fits: Mapping[str, Fit], tests: Mapping[str, Segments], out: PathLike, paths: int, seed: int
) -> list[Finding]:
    if not fits or set(fits) != set(tests) or not all(isinstance(fit, Fit) for fit in fits.values()):
        raise ModelError("report takes a sampled fit and its test days, or two mappings of them with the same names.")
    writable(out)
    study = Study.of(fits, tests, paths, seed)
    _log.info("Drawing the page.")
    with plt.style.context("default"), plt.ioff(), warnings.catch_warnings():
        # The page itself tells of high Pareto k, and ArviZ's own use of xarray is nothing users can mend.
        warnings.filterwarnings("ignore", ".*Pareto k is above", WindSDEWarning)
        warnings.filterwarnings("ignore", r"(DataTree\.ds|Dataset\.to_array) is deprecated")
        context = _context(study)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayes_windsde", "reporting"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["cell"] = lambda v: v if isinstance(v, str) else "" if pd.isna(v) else significant(v)
    findings = verdict(study)
    with replacing(out) as draft:
        draft.write_text(environment.get_template("page.html").render(verdict=findings, **context), encoding="utf-8")
    return findings
