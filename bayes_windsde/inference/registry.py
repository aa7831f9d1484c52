"""Finds the model class that a saved fit names."""

import pkgutil
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from bayes_windsde.errors import StorageError

if TYPE_CHECKING:
    from bayes_windsde.inference.model import BaseModel

MODELS: dict[str, "type[BaseModel]"] = {}
"""By their process's name. A model class enters when it is defined."""


def model_class(name: str) -> "type[BaseModel]":
    # A file can name only a folder of this package, so opening it imports nobody else's code.
    own = [
        module.name for module in pkgutil.iter_modules([str(Path(__file__).parents[1] / "processes")]) if module.ispkg
    ]
    if name not in MODELS and name in own:
        import_module(f"bayes_windsde.processes.{name}.model")
    if name not in MODELS:
        raise StorageError(
            f"The fit is of the process {name!r}, which is not known here. Import the module that defines it "
            "before loading, or upgrade bayes-windsde."
        )
    return MODELS[name]
