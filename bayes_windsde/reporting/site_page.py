"""What only one site's page has: its providers, its inputs, and one fit in detail."""

from collections.abc import Callable

from bayes_windsde.data.describe import facts
from bayes_windsde.data.sites import by_site
from bayes_windsde.inference.diagnostics import sampler_warnings
from bayes_windsde.inference.fit import Fit
from bayes_windsde.reporting import fit_figures, tables
from bayes_windsde.reporting.study import Study
from bayes_windsde.reporting.writing import keywords


def _settings(fit: Fit) -> list[tuple[str, str]]:
    options, priors = fit.data.reading.options, dict[str, str]()
    for p in fit.predictor.process.parameters:
        priors |= {p.name: str(p.prior)} | {f"{p.name}[{term}]": str(own) for term, own in p.by_term.items()}
    settings = keywords({name: value for name, value in fit.model.to_dict().items() if name != "priors"})
    return [
        *([("read", keywords(options))] if options else []),
        ("Model", f"{type(fit.model).__name__}({settings})"),
        ("Priors", keywords(priors)),
    ]


def _diagnostics(study: Study, fit: Fit) -> dict[str, object]:
    """Each is None if it fails."""
    fits = {name: own for name, own in study.fits.items() if isinstance(own, Fit)}

    def problems() -> list[str]:
        others = list(fits.items())[1:]
        return fit.diagnostics() + [f"{name}: {text}" for name, own in others for text in sampler_warnings(own.idata)]

    parts: dict[str, tuple[str, Callable[[], object]]] = {
        "weights": ("The providers' weights", lambda: tables.weights(fit)),
        "effects": ("The inputs' effects", lambda: fit_figures.effects(fit)),
        "posterior": ("The table of parameters", lambda: tables.posterior(fit)),
        "problems": ("The fit's diagnostics", problems),
        "vectors": ("The figure of terms", lambda: fit_figures.vectors(fit)),
        "chains": ("The figure of chains", lambda: fit_figures.chains(fit)),
        "pairs_figure": ("The figure of pairs", lambda: fit_figures.pairs(fit)),
        "energy": ("The figure of energy", lambda: fit_figures.energy(fit)),
        "pareto": ("Pareto k", lambda: fit_figures.pareto(fit)),
        "sensitivity": ("Prior sensitivity", lambda: tables.sensitivity(fit)),
        "criteria": ("Information criteria", lambda: tables.criteria(fits)),
        "residuals": ("Residual checks", lambda: fit_figures.residuals(fit.predictor)),
    }
    return {key: study.attempt(*part) for key, part in parts.items()}


def context(study: Study, fit: Fit) -> dict[str, object]:
    predictors = [fit.predictor, *(reference.predictor for reference in study.references)]
    history = facts(by_site(study.history)[""])
    return _diagnostics(study, fit) | {
        "source": ", ".join(text for label, text in history if label in ("Source", "Where")),
        "history": history,
        "train": [fact for fact in facts(fit.data) if fact not in history],
        "descriptions": [(p.process.model.label, p.process.model.describe()) for p in predictors],
        "ranking": tables.providers(study.ranking),
        "glossary": tables.glossary(fit.predictor),
        "references": [
            (p.process.model.label, tables.approximation(p), tables.glossary(p), p.process.notes)
            for p in predictors[1:]
        ],
        "settings": _settings(fit),
    }
