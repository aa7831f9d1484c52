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
from bayes_windsde.numerics.sources import source_digest
from bayes_windsde.processes.latent.sums import point_kernel, sweep_kernel


def _doubles(*inputs: TensorLike) -> list[TensorVariable]:
    return [pt.as_tensor(each).astype("float64") for each in inputs]


class TobitFilter(Op):
    """log p(u_t | u_0, ..., u_(t-1)) for every (segment, point), with the type of day summed out.

    On one type, with the filter's mean m and variance v, that is the density of N(m, v) or of its mixture with
    jumps, or Phi(side (u_t - m) / sqrt(v)) at a bound. It is -inf for impossible parameters. The inputs are the flat
    scores, the (segments, points) sides, the values of `dynamics.NAMES`, and the step in hours.
    A second output is the tape of the filter's steps, so that the gradient need not take them again.
    """

    __props__ = ()
    default_output = 0

    def make_node(self, u: TensorLike, side: TensorLike, x: TensorLike, hours: TensorLike) -> Apply:
        return Apply(self, _doubles(u, side, x, hours), [pt.dmatrix(), pt.dmatrix()])

    def perform(self, node: Apply, inputs: Sequence[Floats], outputs: Sequence[list[Floats]]) -> None:
        u, side, x, hours = inputs
        outputs[0][0], outputs[1][0] = point_kernel()(u.copy(), side.copy(), x.copy(), float(hours))

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True, False], [False, False], [True, False], [False, False]]

    def pullback(
        self, inputs: Sequence[TensorVariable], outputs: Sequence[TensorVariable], cotangents: Sequence[TensorVariable]
    ) -> list[TensorVariable]:
        by_u, by_x = TobitSweep()(outputs[1], *inputs[2:], cotangents[0])
        return [by_u, DisconnectedType()(), by_x, DisconnectedType()()]


class TobitSweep(Op):
    """(tape, x, hours, cotangent) -> the gradient of sum(cotangent * TobitFilter(u, side, x, hours)) in u and x."""

    __props__ = ()

    def make_node(self, *inputs: TensorLike) -> Apply:
        return Apply(self, _doubles(*inputs), [pt.dvector(), pt.dvector()])

    def perform(self, node: Apply, inputs: Sequence[Floats], outputs: Sequence[list[Floats]]) -> None:
        tape, x, hours, cotangent = inputs
        outputs[0][0], outputs[1][0] = sweep_kernel()(
            np.ascontiguousarray(tape), x.copy(), float(hours), cotangent.copy()
        )


@register_funcify_default_op_cache_key(TobitFilter)
def _numba_filter(op: TobitFilter, **kwargs: object) -> tuple[Callable[..., tuple[Floats, Floats]], int]:
    kernel = point_kernel()

    @numba_njit
    def tobit_filter(u: Floats, side: Floats, x: Floats, hours: Floats) -> tuple[Floats, Floats]:
        return kernel(u.copy(), side.copy(), x.copy(), hours.item())

    return tobit_filter, int(source_digest(kernel), 16)


@register_funcify_default_op_cache_key(TobitSweep)
def _numba_sweep(op: TobitSweep, **kwargs: object) -> tuple[Callable[..., tuple[Floats, Floats]], int]:
    kernel = sweep_kernel()

    @numba_njit
    def tobit_sweep(tape: Floats, x: Floats, hours: Floats, cotangent: Floats) -> tuple[Floats, Floats]:
        return kernel(np.ascontiguousarray(tape), x.copy(), hours.item(), cotangent.copy())

    return tobit_sweep, int(source_digest(kernel), 16)
