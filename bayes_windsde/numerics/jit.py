"""Joins a traced formula to a Numba loop, and keeps the machine code on disk."""

import inspect
import logging
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from types import FunctionType

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils, event
from numba.core.base import BaseContext
from numba.core.dispatcher import Dispatcher
from numba.core.typing import Signature
from numba.extending import intrinsic

from bayes_windsde.numerics.caches import NOTICE
from bayes_windsde.numerics.compiled import Compiled
from bayes_windsde.numerics.lanes import Flags, Lanes, Traced
from bayes_windsde.numerics.memory import Index, Memory
from bayes_windsde.numerics.sources import source_digest as source_digest

_log = logging.getLogger(__name__)


def readonly(dimensions: int, dtype: types.Type = types.float64) -> types.Array:
    """The type of an array that a kernel only reads."""
    return types.Array(dtype, dimensions, "C", readonly=True)


def writable(dimensions: int, dtype: types.Type = types.float64) -> types.Array:
    return types.Array(dtype, dimensions, "C")


def block(**arguments: object) -> None:
    """What a loop calls for each vector of lanes. `compile_loop` puts the traced formula in its place."""
    raise TypeError("This loop runs only when compiled. Unset NUMBA_DISABLE_JIT.")


def _wrap(context: BaseContext, builder: ir.IRBuilder, name: str, kind: types.Type, value: ir.Value) -> Traced:
    if isinstance(kind, types.Array) and kind.layout == "C":
        array = context.make_array(kind)(context, builder, value)
        shape = tuple(Index(builder, n) for n in cgutils.unpack_tuple(builder, array.shape))
        return Memory(builder, array.data, context.get_data_type(kind.dtype), shape)
    if isinstance(kind, types.Boolean):
        return Flags.splat(builder, value)
    if isinstance(kind, types.Integer):
        return Index(builder, context.cast(builder, value, kind, types.intp))
    if kind == types.float64:
        return Lanes.splat(builder, value)
    raise TypeError(f"A block takes C-contiguous arrays, doubles, integers and booleans, but {name} is {kind}.")


def _align_stack(builder: ir.IRBuilder) -> None:
    """LLVM aligns the registers that it spills only if something else on the stack is aligned already."""
    with builder.goto_entry_block():
        slot = builder.alloca(ir.IntType(8))
        slot.align = 64
        # An empty instruction that takes the address, so that the slot is not optimised away.
        builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], side_effect=True)


def traced(body: Callable[..., None]) -> Callable[..., None]:
    """`body(xp, *, name, ...)` as a function that Numba code can call with those keywords.

    An array arrives as `Memory`, an integer as an `Index`, a float as `Lanes` and a boolean as `Flags`.
    """
    names = list(inspect.signature(body).parameters)[1:]

    def codegen(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
    ) -> object:
        _align_stack(builder)
        arguments = zip(names, signature.args, values, strict=True)
        body(Compiled(builder), **{name: _wrap(context, builder, name, kind, value) for name, kind, value in arguments})
        return context.get_dummy_value()

    parameters = [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in ("_context", *names)]
    declared = inspect.Signature(parameters)

    def typer(*args: object, **kwargs: types.Type) -> object:
        return types.none(*declared.bind(*args, **kwargs).args[1:]), codegen

    # Numba matches a call's keywords against the signature of the function that types it.
    typer.__signature__ = declared  # type: ignore[attr-defined]
    return intrinsic(typer)


class _Announcer(event.Listener):
    def __init__(self, what: str) -> None:
        self.pending = [what]

    def on_start(self, started: event.Event) -> None:
        if self.pending and started.data["dispatcher"].stats.cache_path:
            kept = "" if NOTICE.detail else " Later runs take it from the cache."
            _log.info("Compiling %s.%s", self.pending.pop(), kept)

    def on_end(self, ended: event.Event) -> None:
        pass


def announcing(what: str) -> AbstractContextManager[None]:
    """Log one line if Numba, within the block, compiles something that the disk cache lacked."""
    return event.install_listener("numba:compile", _Announcer(what))


def _dispatcher(function: Callable[..., object], nogil: bool = True) -> Dispatcher:
    # Numba names its cache files after the function.
    function.__qualname__ += f"_{source_digest(function)}"
    jit = partial(numba.njit, nogil=nogil, error_model="numpy")
    NOTICE.give()
    try:
        return jit(cache=True)(function)
    except RuntimeError as error:
        if "no locator available" not in str(error):
            raise
    NOTICE.give("This run does without.")
    return jit(function)


def cached_njit[**P, R](function: Callable[P, R]) -> Callable[P, R]:
    """Use this in place of `numba.njit(cache=True)`, which fails where it cannot write.

    The function releases the GIL, divides by zero as NumPy does, and is compiled anew when `source_digest` changes.
    """
    return _dispatcher(function)


def brief_njit[**P, R](function: Callable[P, R]) -> Callable[P, R]:
    """`cached_njit` for a call of a few microseconds. It keeps the GIL, since winning that back takes longer."""
    return _dispatcher(function, nogil=False)


def with_globals[**P, R](name: str, function: Callable[P, R], /, **bound: object) -> Callable[P, R]:
    """A copy of the function that sees these globals. A closure's cells would enter Numba's cache key."""
    copy = FunctionType(function.__code__, function.__globals__ | bound, name)
    copy.__qualname__ = name
    return copy


def compile_loop[**P, R](
    name: str, loop: Callable[P, R], body: Callable[..., None], /, **kinds: types.Type
) -> Callable[P, R]:
    """Compile `loop` with `traced(body)` as its `block`, or load the result of an earlier process.

    `kinds` gives the Numba type of each of the loop's arguments. `name` must differ for each body.
    """
    kernel = _dispatcher(with_globals(name, loop, block=traced(body)))
    if not numba.config.DISABLE_JIT:
        with announcing(f"the kernel {name}"):
            kernel.compile(inspect.signature(loop).bind(**kinds).args)
        kernel.disable_compile()
    return kernel
