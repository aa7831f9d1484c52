"""The commands' name for `predict.outputs`."""

from bayes_windsde.predict.outputs import AnyScenarios, bands, energies, whole, write_csv

__all__ = ["AnyScenarios", "bands", "energies", "whole", "write_csv"]
