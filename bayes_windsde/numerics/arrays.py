"""The `xp` of formulas that run on NumPy arrays."""

import numpy as np
from scipy import special

from bayes_windsde._types import Floats
from bayes_windsde.numerics.namespace import Condition, Namespace, Value


def floats(x: Value) -> Floats:
    """What a formula returned under `NUMPY`, as the array that it is."""
    return np.asarray(x, dtype=np.float64)


class Arrays(Namespace):
    def exp(self, x: Value) -> Value:
        return np.exp(floats(x))

    def log(self, x: Value) -> Value:
        return np.log(floats(x))

    def log1p(self, x: Value) -> Value:
        return np.log1p(floats(x))

    def sqrt(self, x: Value) -> Value:
        return np.sqrt(floats(x))

    def sin(self, x: Value) -> Value:
        return np.sin(floats(x))

    def arccos(self, x: Value) -> Value:
        return np.arccos(floats(x))

    def arcsinh(self, x: Value) -> Value:
        return np.arcsinh(floats(x))

    def abs(self, x: Value) -> Value:
        return np.abs(floats(x))

    def gammaln(self, x: Value) -> Value:
        return special.gammaln(floats(x))

    def log_ndtr(self, x: Value) -> Value:
        return special.log_ndtr(floats(x))

    def equal(self, a: Value, b: Value) -> Condition:
        return np.equal(floats(a), floats(b))

    def logical_not(self, condition: Condition) -> Condition:
        return np.logical_not(np.asarray(condition))

    def minimum(self, a: Value, b: Value) -> Value:
        return np.minimum(floats(a), floats(b))

    def maximum(self, a: Value, b: Value) -> Value:
        return np.maximum(floats(a), floats(b))

    def where(self, condition: Condition, a: Value, b: Value) -> Value:
        return np.where(np.asarray(condition), floats(a), floats(b))


NUMPY = Arrays()
