"""Estimates, NUTS, criteria and storage, written once for any `protocol.Process`."""
