"""Reads a new download as a saved fit's own data were read."""

from bayes_windsde.cli.inputs import reread as like
from bayes_windsde.cli.inputs import reread as sites_like

__all__ = ["like", "sites_like"]
