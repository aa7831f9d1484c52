"""Models, estimates and posteriors. PyMC and ArviZ load only in the calls that need them."""
