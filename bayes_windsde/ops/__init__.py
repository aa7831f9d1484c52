"""The likelihoods as PyTensor graphs: compiled Ops, and their twin in `pytensor.scan`. No PyMC here."""
