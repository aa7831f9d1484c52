"""Many sites from one manifest, on local processes or a Dask cluster. Only the workers load PyMC."""

from bayes_windsde.fleet.run import fit_many

__all__ = ["fit_many"]
