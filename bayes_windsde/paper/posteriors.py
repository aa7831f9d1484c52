"""The Bayesian counterpart of the paper's model comparison."""

import logging
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import WindSDEWarning
from bayes_windsde.inference.estimate import maximum_likelihood
from bayes_windsde.paper.tables import MODELS, Row
from bayes_windsde.processes.jacobi.likelihoods import LIKELIHOODS
from bayes_windsde.processes.jacobi.model import Model

if TYPE_CHECKING:
    from bayes_windsde.inference.fit import Fit

log = logging.getLogger(__name__)


def summarise(fit: "Fit") -> Row:
    """Each parameter's posterior, and how far the draws can be trusted."""
    from bayes_windsde.inference.diagnostics import sampler_warnings

    row: Row = {"model": MODELS[fit.predictor.process.model.dynamics], "proxy": fit.predictor.process.model.likelihood}
    for name, draws in fit.idata["posterior"].to_dataset().items():
        low, median, high = draws.quantile([0.05, 0.5, 0.95]).values.tolist()
        row[str(name)] = {"mean": float(draws.mean()), "sd": float(draws.std()), "q5": low, "q50": median, "q95": high}
    clustered = float(maximum_likelihood(fit.predictor.process).standard_errors.loc["theta0_alpha", "clustered"])
    return row | {"clustered_se": clustered, "sampler_warnings": sampler_warnings(fit.idata)}


def posteriors(training: Mapping[str, Segments], **sampling: Any) -> Row:
    """Every likelihood on every provider without delta, the best by LOO first; and Model 2 on A with delta."""
    from bayes_windsde.inference.compare import compare

    def sample(model: Model, provider: str) -> "Fit":
        log.info("Sampling provider %s: %s", provider, model.describe())
        # Without delta, theta0 has a long tail toward zero, which the default steps overshoot.
        return model.sample(training[provider], progressbar=False, target_accept=0.95, **sampling)

    with warnings.catch_warnings():
        # The rows carry what these warnings say, beside the fit that each concerns.
        warnings.simplefilter("ignore", WindSDEWarning)
        fits = {
            f"{provider} {dynamics} {proxy}": sample(Model(dynamics, proxy, initial=False), provider)
            for dynamics, proxy in LIKELIHOODS
            for provider in training
        }
        criteria = compare(fits).to_dict("index")
        rows = [{"provider": name.split()[0]} | summarise(fits[name]) | criteria[name] for name in criteria]
        return {"comparison": rows, "with_delta": {"provider": "A"} | summarise(sample(Model(), "A"))}
