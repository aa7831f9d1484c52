"""The `xp` of formulas that run on NumPy arrays or PyTensor tensors."""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from scipy.special import gammaln

type Value = Any
"""A float, a NumPy array, a PyTensor tensor or compiled lanes: whatever `xp` works on."""

type Namespace = Any
"""`Arrays`, or `simd.namespace.Compiled`."""


@dataclass(frozen=True)
class Arrays:
    """The functions that a formula may use, taken from a module with NumPy's names.

    These are log, sqrt, arccos, abs, where, minimum and maximum, and those below.
    """

    module: ModuleType
    gammaln: Callable[[Value], Value]

    def __getattr__(self, name: str) -> Any:
        return getattr(self.module, name)

    def decay(self, x: Value) -> Value:
        """exp(-x), for x >= 0."""
        return self.module.exp(-x)

    def stationary(self, x: Value) -> Value:
        """Mark a value on which the result does not depend to first order, so that a kernel can skip it."""
        return x

    def patch(self, usual: Value, rare: Value, instead: Callable[[], Value]) -> Value:
        """`where(rare, instead(), usual)`. A kernel runs `instead` only when it must."""
        return self.module.where(rare, instead(), usual)

    def beta_logpdf(self, x: Value, mean: Value, size: Value) -> Value:
        """The Beta log density with shapes mean * size and (1 - mean) * size. x is data."""
        a, b = mean * size, (1 - mean) * size
        normaliser = self.gammaln(size) - self.gammaln(a) - self.gammaln(b)
        return normaliser + (a - 1) * self.module.log(x) + (b - 1) * self.module.log1p(-x)


NUMPY = Arrays(np, gammaln)
