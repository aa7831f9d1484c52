"""The saved format: how a model, its training data and its settings stand in a fit's DataTree."""

import json
import platform
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_windsde._version import __version__
from bayes_windsde.data.reading import Reading
from bayes_windsde.data.segments import Segments
from bayes_windsde.inference.model import Model
from bayes_windsde.inference.priors import Priors
from bayes_windsde.inference.problem import Problem
from bayes_windsde.predict.tables import coordinates
from bayes_windsde.processes.jacobi.recalibration import Recalibration

FORMAT_VERSION = 1
_PACKAGES = ("pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "scipy", "pandas", "xarray")
_GRID = ("segment", "time")


def compose(
    problem: Problem, groups: dict[str, xr.Dataset], sampling: dict[str, Any], cautions: list[str]
) -> xr.DataTree:
    data, recalibration = problem.data, problem.recalibration
    constants = {"forecast": data.forecast, "centre": problem.centre, "capacity": data.capacity}
    coords = coordinates(data)
    described = {
        "model": asdict(problem.model),
        "sampling": sampling,
        "cautions": cautions,
        "recalibration": None if recalibration is None else asdict(recalibration),
        "data": {"unit": data.unit, "reading": data.reading.to_dict()},
        "versions": {"bayes_windsde": __version__, "python": platform.python_version()}
        | {name: version(name) for name in _PACKAGES},
    }
    attrs = {"format": "bayes_windsde.fit", "format_version": FORMAT_VERSION}
    tree = {
        "/": xr.Dataset(attrs=attrs | {name: json.dumps(value) for name, value in described.items()}),
        "observed_data": xr.Dataset({"power": (_GRID, data.observed)}, coords),
        "constant_data": xr.Dataset({k: (_GRID, v) for k, v in constants.items() if v is not None}, coords),
    }
    return xr.DataTree.from_dict(groups | tree)


def described(tree: xr.DataTree, name: str) -> Any:
    return json.loads(tree.attrs[name])


def cautions_of(tree: xr.DataTree) -> list[str]:
    """What `sample` warned of. Reading it needs no ArviZ."""
    return described(tree, "cautions") if "cautions" in tree.attrs else []


def problem_of(tree: xr.DataTree) -> Problem:
    settings, about, learned = (described(tree, name) for name in ("model", "data", "recalibration"))
    constants, start = tree["constant_data"].to_dataset(), None
    if "start" in constants.coords:
        start = pd.DatetimeIndex(constants["start"].values)
        if zone := constants["start"].attrs.get("local_zone"):
            start = start.tz_localize("UTC").tz_convert(zone)
    data = Segments(
        tree["observed_data"].to_dataset()["power"].values,
        constants["forecast"].values,
        pd.Timedelta(np.diff(constants["time"].values)[0]),
        start,
        constants["capacity"].values if "capacity" in constants else None,
        about["unit"],
        Reading.from_dict(about["reading"]),
    )
    model = Model(**settings | {"priors": Priors(**settings["priors"])})
    return Problem(model, data, constants["centre"].values, None if learned is None else Recalibration(**learned))
