"""Opens a saved fit for prediction alone. `load` reads every group through h5netcdf, which takes half a morning."""

from pathlib import Path

import h5py
import numpy as np
import xarray as xr

from bayes_windsde.errors import StorageError
from bayes_windsde.inference.fit import Fit
from bayes_windsde.inference.record import FORMAT_VERSION

_UNUSED = ("log_likelihood", "log_prior", "prior", "sample_stats", "warmup")
_OF_HDF5 = ("CLASS", "NAME", "REFERENCE_LIST", "DIMENSION_LIST", "_Netcdf4", "_NCProperties")


def _attributes(node: h5py.HLObject) -> dict[str, object]:
    found = {name: node.attrs[name] for name in node.attrs if not name.startswith(_OF_HDF5)}
    return {name: v[0] if isinstance(v, np.ndarray) and v.shape == (1,) else v for name, v in found.items()}


def _dataset(group: h5py.Group) -> xr.Dataset:
    arrays = {name: node for name, node in group.items() if isinstance(node, h5py.Dataset)}
    dimensions = {int(node.attrs["_Netcdf4Dimid"]): name for name, node in arrays.items() if node.is_scale}
    variables = {}
    for name, node in arrays.items():
        if node.is_scale and node.attrs.get("NAME", b"").startswith(b"This is a netCDF dimension but not"):
            continue
        dims = [name] if node.is_scale else [dimensions[i] for i in node.attrs.get("_Netcdf4Coordinates", ())]
        values = node.asstr()[()] if h5py.check_string_dtype(node.dtype) else node[()]
        variables[name] = xr.Variable(dims, values, _attributes(node))
    return xr.decode_cf(xr.Dataset(variables, attrs=_attributes(group)), decode_timedelta=True).load()


def lean_fit(path: Path) -> Fit:
    try:
        with h5py.File(path, "r", locking=False) as file:
            groups = {name: _dataset(node) for name, node in file.items() if not name.startswith(_UNUSED)}
            tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=_attributes(file)), **groups})
        if int(tree.attrs["format_version"]) > FORMAT_VERSION:
            raise ValueError("a newer release saved it")
        return Fit(tree)
    except Exception as error:  # HDF5 reports damage through half a dozen exception types
        raise StorageError(f"The fit {path} cannot be opened ({type(error).__name__}: {error}).") from error
