"""A DataTree to one netCDF file, and back."""

from collections.abc import Callable
from pathlib import Path

import xarray as xr

from bayes_windsde._files import PathLike, replacing
from bayes_windsde.errors import StorageError


def write(tree: xr.DataTree, path: PathLike) -> None:
    tree = tree.copy()
    for node in tree.subtree:
        # netCDF attributes hold numbers and text, but no None, truth value or mapping.
        node.attrs = {name: str(v) if v is None or isinstance(v, bool | dict) else v for name, v in node.attrs.items()}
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


def read[T](path: PathLike, build: Callable[[xr.DataTree], T]) -> T:
    """What `build` makes of the file, which is read whole and closed. Every fault is a `StorageError`."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise StorageError(f"There is no saved fit at {path}. Check the name, or make one with `bayes-windsde fit`.")
    try:
        with xr.open_datatree(file, engine="h5netcdf", decode_timedelta=True) as opened:
            return build(opened.load())
    except StorageError as error:
        raise StorageError(f"Cannot open {path}. {error}") from None
    except Exception as error:  # HDF5 reports damage through half a dozen exception types
        raise StorageError(
            f"{path} is damaged or is not a saved fit ({type(error).__name__}: {error}). Restore it or fit again."
        ) from error
