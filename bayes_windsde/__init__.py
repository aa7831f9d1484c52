"""Bayesian bands and scenarios for wind-power forecasts.

Names load on first use, so that reading data and predicting never wait for PyMC.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayes_windsde.errors import DataError, ModelError, StorageError, WindSDEError, WindSDEWarning

if TYPE_CHECKING:
    from bayes_windsde.data import datasets
    from bayes_windsde.data.reader import read
    from bayes_windsde.data.segments import Segments

__version__ = "0.1.0"

_HOMES = {
    "Segments": "data.segments",
    "read": "data.reader",
}

__all__ = ["DataError", "ModelError", "Segments", "StorageError", "WindSDEError", "WindSDEWarning", "datasets", "read"]


def __getattr__(name: str) -> Any:
    if name == "datasets":
        return import_module(f"{__name__}.data.datasets")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
