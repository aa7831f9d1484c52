"""`load`: opens whatever a fit's `save` wrote."""

import xarray as xr

from bayes_windsde._files import PathLike
from bayes_windsde.errors import StorageError
from bayes_windsde.inference import netcdf, record
from bayes_windsde.inference.fit import Fit


def _build(tree: xr.DataTree) -> Fit:
    if tree.attrs.get("format") != record.FORMAT:
        raise StorageError("It is a netCDF file, but not a saved fit. Give a file that Fit.save wrote.")
    if (found := int(tree.attrs["format_version"])) > record.FORMAT_VERSION:
        raise StorageError(
            f"It was saved by a newer release, in format {found}; this one reads up to {record.FORMAT_VERSION}. "
            "Upgrade bayes-windsde."
        )
    return Fit(tree)


def load(path: PathLike) -> Fit:
    """Open a fit that `save` wrote. The file is read whole and closed, and no code in it is run."""
    return netcdf.read(path, _build)
