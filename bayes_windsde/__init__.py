"""Bayesian bands and scenarios for wind-power forecasts.

Names load on first use, so that reading data and predicting never wait for PyMC.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from bayes_windsde._version import __version__ as __version__
from bayes_windsde.errors import DataError, ModelError, StorageError, WindSDEError, WindSDEWarning
from bayes_windsde.numerics.caches import provide_caches
from bayes_windsde.reporting import report

if TYPE_CHECKING:
    from bayes_windsde.backtesting.run import backtest as backtest
    from bayes_windsde.data import datasets as datasets
    from bayes_windsde.data.reader import read as read
    from bayes_windsde.data.segments import Segments as Segments
    from bayes_windsde.data.sites import read_sites as read_sites
    from bayes_windsde.delivery import deliver as deliver
    from bayes_windsde.evaluation.scores import Scores as Scores
    from bayes_windsde.evaluation.scores import rank as rank
    from bayes_windsde.fleet import fit_many as fit_many
    from bayes_windsde.inference.compare import compare as compare
    from bayes_windsde.inference.estimate import Estimate as Estimate
    from bayes_windsde.inference.fit import Fit as Fit
    from bayes_windsde.loading import load as load
    from bayes_windsde.paper.fixed_point import fixed_point as fixed_point
    from bayes_windsde.paper.guesses import initial_guess as initial_guess
    from bayes_windsde.portfolio.model import Portfolio as Portfolio
    from bayes_windsde.predict.joint import PortfolioScenarios as PortfolioScenarios
    from bayes_windsde.predict.scenarios import Scenarios as Scenarios
    from bayes_windsde.processes.jacobi.likelihoods.lamperti import inverse_lamperti as inverse_lamperti
    from bayes_windsde.processes.jacobi.likelihoods.lamperti import lamperti as lamperti
    from bayes_windsde.processes.jacobi.model import Model as Model
    from bayes_windsde.processes.jacobi.priors import Priors as Priors
    from bayes_windsde.processes.latent.model import LatentModel as LatentModel
    from bayes_windsde.reporting.plots import plot_bands as plot_bands
    from bayes_windsde.reporting.plots import plot_effects as plot_effects
    from bayes_windsde.reporting.plots import plot_pit as plot_pit
    from bayes_windsde.reporting.plots import plot_reliability as plot_reliability

_HOMES = {
    "Estimate": "inference.estimate",
    "Fit": "inference.fit",
    "LatentModel": "processes.latent.model",
    "Model": "processes.jacobi.model",
    "PortfolioScenarios": "predict.joint",
    "Portfolio": "portfolio.model",
    "Priors": "processes.jacobi.priors",
    "Scenarios": "predict.scenarios",
    "Scores": "evaluation.scores",
    "Segments": "data.segments",
    "backtest": "backtesting.run",
    "compare": "inference.compare",
    "deliver": "delivery",
    "fit_many": "fleet",
    "fixed_point": "paper.fixed_point",
    "initial_guess": "paper.guesses",
    "inverse_lamperti": "processes.jacobi.likelihoods.lamperti",
    "lamperti": "processes.jacobi.likelihoods.lamperti",
    "load": "loading",
    "plot_bands": "reporting.plots",
    "plot_effects": "reporting.plots",
    "plot_pit": "reporting.plots",
    "plot_reliability": "reporting.plots",
    "rank": "evaluation.scores",
    "read": "data.reader",
    "read_sites": "data.sites",
}

__all__ = ["DataError", "ModelError", "StorageError", "WindSDEError", "WindSDEWarning", "datasets", "report"]
__all__ += list(_HOMES)

provide_caches()


def __getattr__(name: str) -> object:
    if name == "datasets":
        return import_module(f"{__name__}.data.datasets")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
