"""Scenarios, bands, scores and the baseline. Nothing here needs PyMC or PyTensor."""
