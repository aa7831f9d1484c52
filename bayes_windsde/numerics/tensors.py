"""The `xp` of formulas that build a PyTensor graph. No other file of this folder imports it."""

import math

import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_windsde.numerics.namespace import Condition, Namespace, Value


def tensor(x: Value) -> TensorVariable:
    """A tensor of doubles. Left to itself, PyTensor takes the log of a plain 2.0 in single precision."""
    return pt.constant(x, dtype="float64") if isinstance(x, int | float) else pt.as_tensor(x).astype("float64")


class Tensors(Namespace):
    def exp(self, x: Value) -> Value:
        return pt.exp(tensor(x))

    def log(self, x: Value) -> Value:
        return pt.log(tensor(x))

    def log1p(self, x: Value) -> Value:
        return pt.log1p(tensor(x))

    def sqrt(self, x: Value) -> Value:
        return pt.sqrt(tensor(x))

    def sin(self, x: Value) -> Value:
        return pt.sin(tensor(x))

    def arccos(self, x: Value) -> Value:
        return pt.arccos(tensor(x))

    def arcsinh(self, x: Value) -> Value:
        return pt.arcsinh(tensor(x))

    def abs(self, x: Value) -> Value:
        return pt.abs(tensor(x))

    def gammaln(self, x: Value) -> Value:
        return pt.gammaln(tensor(x))

    def log_ndtr(self, x: Value) -> Value:
        y = tensor(x) * math.sqrt(0.5)
        # Each arm sees only its own side of zero, so that neither overflows.
        low, high = pt.where(y < 0.0, y, 0.0), pt.where(y < 0.0, 0.0, y)
        return pt.where(y < 0.0, pt.log(0.5 * pt.erfcx(-low)) - low * low, pt.log1p(-0.5 * pt.erfc(high)))

    def equal(self, a: Value, b: Value) -> Condition:
        return pt.eq(tensor(a), tensor(b))

    def logical_not(self, condition: Condition) -> Condition:
        return pt.eq(condition, 0)

    def minimum(self, a: Value, b: Value) -> Value:
        return pt.minimum(tensor(a), tensor(b))

    def maximum(self, a: Value, b: Value) -> Value:
        return pt.maximum(tensor(a), tensor(b))

    def where(self, condition: Condition, a: Value, b: Value) -> Value:
        return pt.where(condition, tensor(a), tensor(b))


TENSORS = Tensors()
