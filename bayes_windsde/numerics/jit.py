"""Joins a traced formula to a Numba loop, and keeps the machine code on disk."""

import hashlib
import logging
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba import types
from numba.core import event
from numba.extending import intrinsic

from bayes_windsde.numerics.lanes import Memory, splat
from bayes_windsde.numerics.namespace import Compiled

_log = logging.getLogger(__name__)


@cache
def source_digest() -> str:
    """A hash of the kernels' source. Numba's own cache watches only the file of the outermost function."""
    digest = hashlib.sha256()
    package = Path(__file__).parents[1]
    for path in sorted(path for folder in ("numerics", "processes") for path in (package / folder).rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def given(dimensions: int, dtype: Any = types.float64) -> types.Array:
    """The type of an array that a kernel only reads."""
    return types.Array(dtype, dimensions, "C", readonly=True)


def block(*args: Any) -> None:
    """What a loop calls for each vector of lanes. `compile_loop` puts the traced formula in its place."""
    raise TypeError("This loop runs only when compiled. Unset NUMBA_DISABLE_JIT.")


def _traced(body: Callable[..., None]) -> Any:
    """`body(xp, *args)` as a Numba intrinsic. Arrays arrive as `Memory`, floats as `Lanes`."""

    def codegen(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def wrap(position: int, kind: Any) -> Any:
            value = builder.extract_value(arguments[0], position)
            if isinstance(kind, types.Array):
                return Memory(builder, context.make_array(kind)(context, builder, value).data)
            return splat(builder, value) if isinstance(kind, types.Float) else value

        body(Compiled(builder), *(wrap(*argument) for argument in enumerate(signature.args[0])))
        return context.get_dummy_value()

    @intrinsic
    def traced(typing_context: Any, *args: Any) -> Any:
        return types.none(types.StarArgTuple.from_types(args)), codegen

    return traced


class _Announcer(event.Listener):
    def __init__(self, what: str) -> None:
        self.pending = [what]

    def on_start(self, started: Any) -> None:
        if self.pending and started.data["dispatcher"].stats.cache_path:
            _log.info("Compiling %s. Later runs take it from the cache.", self.pending.pop())

    def on_end(self, ended: Any) -> None:
        pass


def announcing(what: str) -> AbstractContextManager[None]:
    """Log one line if Numba, within the block, compiles something that the disk cache lacked."""
    return event.install_listener("numba:compile", _Announcer(what))


def compile_loop(name: str, loop: Callable[..., Any], body: Callable[..., None], *signature: Any) -> Any:
    """Compile `loop` with `body` as its `block`, or load the result of an earlier process."""
    # Bound as a global: a closure's cells would enter Numba's cache key, and differ in every process.
    function = FunctionType(loop.__code__, loop.__globals__ | {"block": _traced(body)}, name)
    function.__qualname__ = f"{name}_{source_digest()}"
    kernel = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    if not numba.config.DISABLE_JIT:
        with announcing(f"the kernel {name}"):
            kernel.compile(signature)
        kernel.disable_compile()
    return kernel
