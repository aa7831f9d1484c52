"""The saved format: how a model, its training data and its settings stand in a fit's DataTree."""

import json
import platform
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_windsde._types import Json
from bayes_windsde._version import __version__
from bayes_windsde.data.account import Reading
from bayes_windsde.data.ceilings import plant, shares
from bayes_windsde.data.grids import FIELDS, Input, grids, nanoseconds
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import StorageError
from bayes_windsde.inference.protocol import AnyProcess, Learned
from bayes_windsde.inference.registry import model_class
from bayes_windsde.predict.tables import coordinates

FORMAT, FORMAT_VERSION = "bayes_windsde.fit", 3
_FIRST_PROCESS = "jacobi"
"""The process of a file that names none."""

_PACKAGES = ("pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "scipy", "pandas", "xarray")
_GRID = ("segment", "time")


def data_groups(process: AnyProcess) -> dict[str, xr.Dataset]:
    """The training data, as copies: users may write to them."""
    data, coords = plant(process.data), coordinates(process.data)
    # Inputs go by position, since a name may hold any character.
    constants = {name: grid for name, grid in grids(data).items() if name in FIELDS and name != "observed"}
    constants |= {f"input_{i}": grid for i, grid in enumerate(data.inputs.values())} | dict(process.learned.arrays)
    due = {} if data.deadline is None else {"deadline": ("segment", nanoseconds(data.deadline).view("datetime64[ns]"))}
    return {
        "observed_data": xr.Dataset({"power": (_GRID, data.observed.copy())}, coords),
        "constant_data": xr.Dataset({k: (_GRID, v.copy()) for k, v in constants.items()}, coords | due),
    }


def _about(data: Segments) -> dict[str, Json]:
    extra: dict[str, Json] = {"inputs": list(data.inputs), "forecast_derated": data.forecast_derated}
    return {"unit": data.unit, "reading": data.reading.to_dict(), **{k: v for k, v in extra.items() if v}}


def compose(
    process: AnyProcess, groups: Mapping[str, xr.Dataset], sampling: Mapping[str, Json], cautions: list[str]
) -> xr.DataTree:
    facts = {
        "model": process.model.to_dict(),
        "sampling": sampling,
        "cautions": cautions,
        **process.learned.facts,
        "data": _about(process.data),
        "versions": {"bayes_windsde": __version__, "python": platform.python_version()}
        | {name: version(name) for name in _PACKAGES},
    }
    attrs = {"format": FORMAT, "format_version": FORMAT_VERSION, "process": process.name}
    root = xr.Dataset(attrs=attrs | {name: json.dumps(value) for name, value in facts.items()})
    return xr.DataTree.from_dict({"/": root, **groups, **data_groups(process)})


def described(tree: xr.DataTree, name: str) -> Any:
    return json.loads(tree.attrs[name])


def cautions_of(tree: xr.DataTree) -> list[str]:
    """What `sample` warned of. Reading it needs no ArviZ."""
    return described(tree, "cautions") if "cautions" in tree.attrs else []


class _Facts(dict[str, Json]):
    """A tree's JSON attributes, parsed when asked for: users may have added others."""

    def __init__(self, tree: xr.DataTree) -> None:
        self.tree = tree

    def __missing__(self, name: str) -> Json:
        return described(self.tree, name)


def _data(tree: xr.DataTree) -> Segments:
    observed, constants = (tree[name].to_dataset() for name in ("observed_data", "constant_data"))
    every = [observed.get("power"), constants.get("forecast"), *constants.values()]
    if any(grid is None or grid.dims != _GRID or grid.shape != every[0].shape for grid in every):  # type: ignore[union-attr]
        raise StorageError(
            "The fit's measurements and forecasts do not lie on one (segment, time) grid. PyMC's own groups may "
            "have replaced them, by extend_inferencedata=True. Restore the file, or fit again."
        )
    about = described(tree, "data")

    def moments(name: str) -> pd.DatetimeIndex | None:
        if name not in constants.coords:
            return None
        found, zone = pd.DatetimeIndex(constants[name].values), constants["start"].attrs.get("local_zone")
        return found.tz_localize("UTC").tz_convert(zone) if zone else found

    return Segments(
        observed["power"].values,
        step=pd.Timedelta(np.diff(constants["time"].values)[0]),
        start=moments("start"),
        deadline=moments("deadline"),
        unit=about["unit"],
        reading=Reading.from_dict(about["reading"]),
        forecast_derated=about.get("forecast_derated", False),
        inputs={Input(*key): constants[f"input_{i}"].values for i, key in enumerate(about.get("inputs", []))},
        **{name: constants[name].values for name in FIELDS if name in constants},
    )


def process_of(tree: xr.DataTree) -> AnyProcess:
    kind, data = model_class(tree.attrs.get("process", _FIRST_PROCESS)), _data(tree)
    constants = tree["constant_data"].data_vars.items()
    arrays = {str(name): array.values.copy() for name, array in constants if name not in FIELDS}
    data = shares(data, kind.process.takes_lower_bounds)
    process = kind.process.restore(kind.from_dict(described(tree, "model")), data, Learned(_Facts(tree), arrays))
    scored = tree["log_likelihood"].coords.get("segment") if "log_likelihood" in tree.children else None
    if scored is not None and scored.size and scored.max() >= len(data):
        raise StorageError(
            f"The fit's log-likelihood is of more segments than the {len(data)} that it holds. "
            "Restore the file, or fit again."
        )
    return process
