"""Bayesian bands and scenarios for wind-power forecasts.

Names load on first use, so that reading data and predicting never wait for PyMC.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayes_windsde._version import __version__ as __version__
from bayes_windsde.errors import DataError, ModelError, StorageError, WindSDEError, WindSDEWarning

# Bound here, after its folder has been imported, so that `report` names the function and not the folder.
from bayes_windsde.report import report

if TYPE_CHECKING:
    from bayes_windsde.data import datasets as datasets
    from bayes_windsde.data.reader import read as read
    from bayes_windsde.data.segments import Segments as Segments
    from bayes_windsde.inference.compare import compare as compare
    from bayes_windsde.inference.estimate import Estimate as Estimate
    from bayes_windsde.inference.fit import Fit as Fit
    from bayes_windsde.inference.fixed_point import fixed_point as fixed_point
    from bayes_windsde.inference.fleet import fit_many as fit_many
    from bayes_windsde.inference.guesses import initial_guess as initial_guess
    from bayes_windsde.inference.model import Model as Model
    from bayes_windsde.inference.priors import Priors as Priors
    from bayes_windsde.inference.storage import load as load
    from bayes_windsde.predict.scenarios import Scenarios as Scenarios
    from bayes_windsde.predict.scores import Scores as Scores
    from bayes_windsde.predict.scores import rank as rank
    from bayes_windsde.report.plots import plot_bands as plot_bands
    from bayes_windsde.report.plots import plot_pit as plot_pit
    from bayes_windsde.report.plots import plot_reliability as plot_reliability
    from bayes_windsde.sde.likelihoods.lamperti import inverse_lamperti as inverse_lamperti
    from bayes_windsde.sde.likelihoods.lamperti import lamperti as lamperti

_HOMES = {
    "Estimate": "inference.estimate",
    "Fit": "inference.fit",
    "Model": "inference.model",
    "Priors": "inference.priors",
    "Scenarios": "predict.scenarios",
    "Scores": "predict.scores",
    "Segments": "data.segments",
    "compare": "inference.compare",
    "fit_many": "inference.fleet",
    "fixed_point": "inference.fixed_point",
    "initial_guess": "inference.guesses",
    "inverse_lamperti": "sde.likelihoods.lamperti",
    "lamperti": "sde.likelihoods.lamperti",
    "load": "inference.storage",
    "plot_bands": "report.plots",
    "plot_pit": "report.plots",
    "plot_reliability": "report.plots",
    "rank": "predict.scores",
    "read": "data.reader",
}

__all__ = ["DataError", "ModelError", "StorageError", "WindSDEError", "WindSDEWarning", "datasets", "report"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "datasets":
        return import_module(f"{__name__}.data.datasets")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
