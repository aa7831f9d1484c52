"""Thin Ops over the compiled kernels. Each returns the log densities and, beside them, their partials."""

from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.op import Op
from pytensor.graph.rewriting.basic import NodeRewriter, node_rewriter
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key
from pytensor.tensor import TensorVariable
from pytensor.tensor.basic import Join, Split
from pytensor.tensor.math import Sum
from pytensor.tensor.rewriting.basic import register_specialize

from bayes_windsde._types import Floats, Integers
from bayes_windsde.numerics.jit import source_digest
from bayes_windsde.numerics.lanes import WIDTH
from bayes_windsde.numerics.namespace import Value
from bayes_windsde.processes.jacobi.kernels import early_kernel, transition_kernel
from bayes_windsde.processes.jacobi.likelihoods import Key

type Kernel = Callable[..., tuple[Floats, ...]]
type Shape = tuple[TensorVariable | int | None, ...]


class _LogpdfOp(Op):
    """Inputs are the parameters (scalars, or one to a segment), epsilon, the measurements, then the tables."""

    __props__ = ("key",)
    parameters: ClassVar[int]
    flags: ClassVar[tuple[bool, ...]] = ()

    def __init__(self, key: Key) -> None:
        self.key = key

    def kernel(self) -> Kernel:
        raise NotImplementedError

    def _shape(self, observed: Shape) -> Shape:
        return observed

    def make_node(self, *inputs: Value) -> Apply:
        floats = [pt.as_tensor(x).astype("float64") for x in inputs[: self.parameters + 2]]
        if any(parameter.ndim > 1 for parameter in floats[: self.parameters]):
            raise ValueError("Each parameter must be a scalar, or a vector with one value for each segment.")
        outputs = [
            pt.tensor(shape=self._shape(floats[-1].type.shape), dtype="float64") for _ in range(self.parameters + 1)
        ]
        return Apply(self, [*floats, *map(pt.as_tensor, inputs[self.parameters + 2 :])], outputs)

    def perform(self, node: Apply, inputs: Sequence[Floats], outputs: Sequence[list[Floats]]) -> None:
        n = self.parameters
        arguments = *map(np.ravel, inputs[:n]), float(inputs[n]), *map(np.ascontiguousarray, inputs[n + 1 :])
        for output, value in zip(outputs, self.kernel()(*arguments, *self.flags), strict=True):
            output[0] = value

    def infer_shape(self, node: Apply, shapes: Sequence[Shape]) -> list[Shape]:
        return [self._shape(shapes[self.parameters + 1])] * len(node.outputs)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[i <= self.parameters + 1] * len(node.outputs) for i in range(len(node.inputs))]

    def pullback(
        self, inputs: Sequence[TensorVariable], outputs: Sequence[TensorVariable], cotangents: Sequence[TensorVariable]
    ) -> list[TensorVariable]:
        if any(not isinstance(cotangent.type, DisconnectedType) for cotangent in cotangents[1:]):
            raise NotImplementedError(f'{self} has no second derivative. Use Model(backend="scan").')
        n = self.parameters
        gradients = [
            pt.sum(cotangents[0] * partial, axis=tuple(range(parameter.ndim, partial.ndim)))
            for parameter, partial in zip(inputs, outputs[1:], strict=False)
        ]
        data = [grad_not_implemented(self, i, inputs[i], 'Use Model(backend="scan").') for i in (n, n + 1)]
        return [*gradients, *data, *(DisconnectedType()() for _ in inputs[n + 2 :])]


class TransitionLogpdf(_LogpdfOp):
    """log rho(x_i | x_(i-1); theta0, g) for every (segment, transition).

    rho is the proxy density whose moments solve `moments.MomentODEs` between the two measurements.
    """

    parameters = 2
    flags: ClassVar[tuple[bool, ...]] = (False,)

    def kernel(self) -> Kernel:
        return transition_kernel(self.key)


class SummedLogpdf(TransitionLogpdf):
    """The same as a few partial sums for each segment. With much data, storing a value costs more than making it."""

    flags = (True,)

    def _shape(self, observed: Shape) -> Shape:
        return observed[0], WIDTH


class EarlyLogpdf(_LogpdfOp):
    """log rho(x_0 | no error at -delta; theta0, g, delta) for every segment."""

    parameters = 3

    def kernel(self) -> Kernel:
        return early_kernel(self.key)


def _registered(rewriter: NodeRewriter) -> NodeRewriter:
    """Names are shared with all of PyTensor, and a notebook may load this file twice."""
    return register_specialize(rewriter, name=f"bayes_windsde{rewriter.__name__}", overwrite_existing=True)


def _is_total(node: Apply) -> bool:
    return isinstance(node.op, Sum) and node.outputs[0].ndim == 0


def _is_pointwise(x: TensorVariable) -> bool:
    return x.owner is not None and type(x.owner.op) is TransitionLogpdf


@_registered
@node_rewriter([TransitionLogpdf])
def _sum_in_the_kernel(graph: FunctionGraph, node: Apply) -> dict[TensorVariable, TensorVariable] | None:
    """A sampler wants only the totals of the values and partials, so the kernel need not store them one by one."""
    uses = [(k, user) for k, output in enumerate(node.outputs) for user, _ in graph.clients[output]]
    if not _is_pointwise(node.outputs[0]) or not all(_is_total(user) for _, user in uses):
        return None
    summed = SummedLogpdf(node.op.key)(*node.inputs)
    return {user.outputs[0]: summed[k].sum(dtype=user.outputs[0].dtype) for k, user in uses}


@_registered
@node_rewriter([Sum])
def _total_of_joined(graph: FunctionGraph, node: Apply) -> list[TensorVariable] | None:
    """The early transition is joined to the others before the total is taken. Total each part instead."""
    joined = node.inputs[0].owner
    if not (_is_total(node) and joined and isinstance(joined.op, Join) and any(map(_is_pointwise, joined.inputs))):
        return None
    return [pt.add(*(part.sum(dtype=node.outputs[0].dtype) for part in joined.inputs if part.ndim))]


@_registered
@node_rewriter([pt.mul])
def _even_weight(graph: FunctionGraph, node: Apply) -> list[TensorVariable] | None:
    """The gradient of that total weighs the partials by a piece of an array of ones. Weigh them by the number."""
    if len(node.inputs) != 2:
        return None
    weight, partial = sorted(node.inputs, key=_is_pointwise)
    if not (_is_pointwise(partial) and weight.owner and isinstance(weight.owner.op, Split)):
        return None
    if partial.type.broadcastable != node.outputs[0].type.broadcastable:
        return None
    number = pt.get_underlying_scalar_constant_value(weight.owner.inputs[0], raise_not_constant=False)
    return None if isinstance(number, TensorVariable) else [partial * number]


@register_funcify_default_op_cache_key(TransitionLogpdf)
def _numba_transition(op: TransitionLogpdf, **kwargs: object) -> tuple[Kernel, int]:
    kernel, dense, summed = op.kernel(), np.ascontiguousarray, op.flags[0]

    @numba_njit
    def transition_logpdf(
        theta0: Floats, g: Floats, epsilon: Floats, observed: Floats, ends: Floats, first: Integers, steps: Floats
    ) -> tuple[Floats, ...]:
        table = dense(ends), dense(first), dense(steps)
        return kernel(theta0.ravel(), g.ravel(), epsilon.item(), dense(observed), *table, summed)

    return transition_logpdf, int(source_digest(kernel), 16)


@register_funcify_default_op_cache_key(EarlyLogpdf)
def _numba_early(op: EarlyLogpdf, **kwargs: object) -> tuple[Kernel, int]:
    kernel, dense = op.kernel(), np.ascontiguousarray

    @numba_njit
    def early_logpdf(
        theta0: Floats, g: Floats, delta: Floats, epsilon: Floats, observed: Floats, opening: Floats
    ) -> tuple[Floats, ...]:
        return kernel(theta0.ravel(), g.ravel(), delta.ravel(), epsilon.item(), dense(observed), dense(opening))

    return early_logpdf, int(source_digest(kernel), 16)


def transition_logpdf(key: Key, *inputs: Value) -> TensorVariable:
    return TransitionLogpdf(key)(*inputs)[0]


def early_logpdf(key: Key, *inputs: Value) -> TensorVariable:
    return EarlyLogpdf(key)(*inputs)[0]
