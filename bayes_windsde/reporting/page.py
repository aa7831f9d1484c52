"""The page for one site."""

import logging

from bayes_windsde._files import PathLike
from bayes_windsde.data.describe import facts
from bayes_windsde.inference.diagnostics import sampler_warnings
from bayes_windsde.inference.record import described
from bayes_windsde.reporting import band_figures, fit_figures, tables
from bayes_windsde.reporting.plan import Plan
from bayes_windsde.reporting.study import Study
from bayes_windsde.reporting.verdict import Finding, verdict
from bayes_windsde.reporting.writing import drawing, keywords, render, typed

_log = logging.getLogger(__name__)


def _settings(study: Study) -> list[tuple[str, str]]:
    fit, scenarios = study.fit, study.main.scenarios
    options, paths = fit.data.reading.options, {"paths": scenarios.ensemble.count, "random_seed": scenarios.random_seed}
    priors = {p.name: str(p.prior) for p in fit.predictor.process.parameters}
    settings = keywords({name: value for name, value in fit.model.to_dict().items() if name != "priors"})
    return [
        *([("read", keywords(options))] if options else []),
        ("Model", f"{type(fit.model).__name__}({settings})"),
        ("Priors", keywords(priors)),
        ("sample", keywords(described(fit.idata, "sampling"))),
        ("backtest", keywords(typed(study.method) | paths))
        if isinstance(study.method, Plan)
        else ("predict", keywords(paths)),
    ]


def _context(study: Study) -> dict[str, object]:
    fit, models, loo = study.fit, study.models, study.fit.loo()
    predictors = [fit.predictor, *(reference.predictor for reference in study.references)]
    residuals = {predictor.process.model.label: fit_figures.residuals(predictor) for predictor in predictors}
    history = facts(study.history)
    return {
        "study": study,
        "lead": study.main,
        "method": study.method,
        "source": ", ".join(text for label, text in history if label in ("Source", "Where")),
        "history": history,
        "train": [fact for fact in facts(fit.data) if fact not in history],
        "descriptions": [(p.process.model.label, p.process.model.describe()) for p in predictors],
        "scores": tables.scores(models),
        "reserves": tables.reserves(models),
        "ranking": tables.providers(study.ranking),
        "over_time": band_figures.over_time(models),
        "by_level": band_figures.by_level(models),
        "by_lead": band_figures.by_lead(models),
        "calibration": band_figures.calibration(study.main),
        "fans": band_figures.fans(models),
        "posterior": tables.posterior(fit),
        "glossary": tables.glossary(fit.predictor),
        "problems": fit.diagnostics()
        + [f"{name}: {text}" for name, other in list(study.fits.items())[1:] for text in sampler_warnings(other.idata)],
        "references": [
            (p.process.model.label, tables.approximation(p), tables.glossary(p), p.process.notes)
            for p in predictors[1:]
        ],
        "vectors": fit_figures.vectors(fit),
        "chains": fit_figures.chains(fit),
        "pairs_figure": fit_figures.pairs(fit),
        "energy": fit_figures.energy(fit),
        "pareto": fit_figures.pareto(loo.pareto_k, loo.good_k),
        "sensitivity": tables.sensitivity(fit),
        "criteria": tables.criteria(study.fits),
        "residuals": {label: image for label, image in residuals.items() if image},
        "settings": _settings(study),
        "versions": described(fit.idata, "versions"),
    }


def write(study: Study, out: PathLike) -> list[Finding]:
    _log.info("Drawing the page.")
    findings = verdict(study)
    with drawing():
        render("page.html", out, {"verdict": findings} | _context(study))
    return findings
