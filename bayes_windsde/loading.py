"""`load`: opens whatever a fit's `save` wrote."""

import xarray as xr

from bayes_windsde._files import PathLike
from bayes_windsde.errors import StorageError
from bayes_windsde.inference import netcdf, record
from bayes_windsde.inference.fit import Fit
from bayes_windsde.portfolio.fit import FORMAT as PORTFOLIO
from bayes_windsde.portfolio.fit import PortfolioFit
from bayes_windsde.portfolio.model import Portfolio


def _build(tree: xr.DataTree) -> Fit | PortfolioFit:
    if (kind := tree.attrs.get("format")) not in (record.FORMAT, PORTFOLIO):
        raise StorageError("It is a netCDF file, but not a saved fit. Give a file that Fit.save wrote.")
    if (found := int(tree.attrs["format_version"])) > record.FORMAT_VERSION:
        raise StorageError(
            f"It was saved by a newer release, in format {found}; this one reads up to {record.FORMAT_VERSION}. "
            "Upgrade bayes-windsde."
        )
    return Fit(tree) if kind == record.FORMAT else PortfolioFit.from_tree(tree, Portfolio)


def load(path: PathLike) -> Fit | PortfolioFit:
    """Open a fit that `save` wrote. The file is read whole and closed, and no code in it is run."""
    return netcdf.read(path, _build)
