"""Writes a fit to one netCDF file and reads it back."""

from pathlib import Path
from typing import Any

import xarray as xr

from bayes_windsde._files import PathLike, replacing
from bayes_windsde.errors import StorageError
from bayes_windsde.inference.fit import Fit
from bayes_windsde.inference.record import FORMAT_VERSION


def _storable(attrs: dict[Any, Any]) -> dict[Any, Any]:
    """netCDF attributes hold numbers and text, but no None, truth value or mapping."""
    return {name: str(v) if v is None or isinstance(v, bool | dict) else v for name, v in attrs.items()}


def save(tree: xr.DataTree, path: PathLike) -> None:
    tree = tree.copy()
    for node in tree.subtree:
        node.attrs = _storable(node.attrs)
    # The checksums make damage an error on loading, and not a wrong number.
    encoding = {
        node.path: {
            name: {"zlib": True, "complevel": 1, "fletcher32": True}
            for name, variable in node.variables.items()
            if variable.dtype.kind in "fiubmM" and variable.ndim and variable.size
        }
        for node in tree.subtree
    }
    with replacing(path) as draft:
        tree.to_netcdf(draft, engine="h5netcdf", encoding=encoding)


def load(path: PathLike) -> Fit:
    """Open a fit that `Fit.save` wrote. The file is read whole and closed, and no code in it is run."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise StorageError(f"There is no saved fit at {path}. Check the name, or make one with `bayes-windsde fit`.")
    try:
        with xr.open_datatree(file, engine="h5netcdf", decode_timedelta=True) as opened:
            tree = opened.load()
        if tree.attrs.get("format") != "bayes_windsde.fit":
            raise StorageError(f"{path} is a netCDF file, but not a saved fit. Give a file that Fit.save wrote.")
        if (found := int(tree.attrs["format_version"])) > FORMAT_VERSION:
            raise StorageError(
                f"{path} was saved by a newer release, in format {found}; this one reads up to {FORMAT_VERSION}. "
                "Upgrade bayes-windsde."
            )
        return Fit(tree)
    except StorageError:
        raise
    except Exception as error:  # HDF5 reports damage through half a dozen exception types
        raise StorageError(
            f"{path} is damaged or is not a saved fit ({type(error).__name__}: {error}). Restore it or fit again."
        ) from error
