"""The filter as a PyTensor Op, with the reverse sweep as its gradient."""

from collections.abc import Callable, Sequence

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key
from pytensor.tensor import TensorLike, TensorVariable

from bayes_windsde._types import Floats
from bayes_windsde.numerics.jit import source_digest
from bayes_windsde.processes.latent.tobit import filter_kernel, sweep_kernel

type Shape = tuple[TensorVariable, ...]


def _doubles(inputs: Sequence[TensorLike]) -> list[TensorVariable]:
    return [pt.as_tensor(each).astype("float64") for each in inputs]


class TobitFilter(Op):
    """log p(u_t | u_0, ..., u_(t-1)) for every (type, point, lane), from u, the sides and the rates of each type.

    With the filter's mean m and variance v, that is log N(u_t; m, v), or log Phi(side (u_t - m) / sqrt(v)) at a bound.
    """

    __props__ = ()

    def make_node(self, u: TensorLike, side: TensorLike, rates: TensorLike) -> Apply:
        return Apply(self, _doubles([u, side, rates]), [pt.dtensor3()])

    def perform(self, node: Apply, inputs: Sequence[Floats], outputs: Sequence[list[Floats]]) -> None:
        outputs[0][0] = filter_kernel()(*(np.array(each, order="C") for each in inputs))[0][0]

    def infer_shape(self, node: Apply, shapes: Sequence[Shape]) -> list[Shape]:
        return [(shapes[2][0], *shapes[0])]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True], [False], [True]]

    def pullback(
        self, inputs: Sequence[TensorVariable], outputs: Sequence[TensorVariable], cotangents: Sequence[TensorVariable]
    ) -> list[TensorVariable]:
        by_u, by_rates = TobitSweep()(*inputs, cotangents[0])
        return [by_u, DisconnectedType()(), by_rates]


class TobitSweep(Op):
    """The gradient of sum(cotangent * TobitFilter(u, side, rates)) in u and in the rates."""

    __props__ = ()

    def make_node(self, u: TensorLike, side: TensorLike, rates: TensorLike, cotangent: TensorLike) -> Apply:
        inputs = _doubles([u, side, rates, cotangent])
        return Apply(self, inputs, [inputs[0].type(), inputs[2].type()])

    def perform(self, node: Apply, inputs: Sequence[Floats], outputs: Sequence[list[Floats]]) -> None:
        _, outputs[0][0], outputs[1][0] = sweep_kernel()(*(np.array(each, order="C") for each in inputs))

    def infer_shape(self, node: Apply, shapes: Sequence[Shape]) -> list[Shape]:
        return [shapes[0], shapes[2]]


@register_funcify_default_op_cache_key(TobitFilter)
def _numba_filter(op: TobitFilter, **kwargs: object) -> tuple[Callable[..., Floats], int]:
    kernel = filter_kernel()

    @numba_njit
    def tobit_filter(u: Floats, side: Floats, rates: Floats) -> Floats:
        return kernel(u.copy(), side.copy(), rates.copy())[0][0]

    return tobit_filter, int(source_digest(kernel), 16)


@register_funcify_default_op_cache_key(TobitSweep)
def _numba_sweep(op: TobitSweep, **kwargs: object) -> tuple[Callable[..., tuple[Floats, Floats]], int]:
    kernel = sweep_kernel()

    @numba_njit
    def tobit_sweep(u: Floats, side: Floats, rates: Floats, cotangent: Floats) -> tuple[Floats, Floats]:
        return kernel(u.copy(), side.copy(), rates.copy(), cotangent.copy())[1:]

    return tobit_sweep, int(source_digest(kernel), 16)
