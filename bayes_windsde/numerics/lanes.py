"""Vectors of doubles, words and truth values, whose operators emit LLVM instructions."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import ClassVar, NoReturn, Self

import numpy as np
from llvmlite import ir
from numba.core import cgutils

WIDTH = 8
"""Lanes to a vector. LLVM splits it over the machine's registers, whose chains then overlap."""

_width = ContextVar("width", default=WIDTH)
_POSITION = ir.IntType(32)

# Fused multiply-adds are the only liberty taken, so NaN and infinity keep their meaning.
_FUSED = ("contract",)


@contextmanager
def widened(width: int) -> Iterator[None]:
    """Trace with more lanes, so that a long chain of dependent steps leaves the processor less idle.

    Values enter and leave the block only through memory.
    """
    token = _width.set(width)
    try:
        yield
    finally:
        _width.reset(token)


def _is(value: object, number: float) -> bool:
    return isinstance(value, int | float) and value == number


class Traced:
    """Stands for a value that is known only when the kernel runs, so neither Python nor NumPy can act on it."""

    __array_ufunc__ = None

    def __bool__(self) -> NoReturn:
        raise TypeError("A kernel's value is not known while it is traced. Use xp.where, & and | for if, and and or.")

    def __eq__(self, other: object) -> "Flags":  # type: ignore[override]
        raise TypeError(f"{type(self).__name__} cannot be compared.")


@dataclass(frozen=True, eq=False)
class Vector(Traced):
    builder: ir.IRBuilder
    vector: ir.Value

    element: ClassVar[ir.Type]
    literals: ClassVar[tuple[type, ...]]
    """The Python types that may stand beside this vector. Constants are converted to the first."""

    @classmethod
    def kind(cls) -> ir.VectorType:
        return ir.VectorType(cls.element, _width.get())

    @classmethod
    def of(cls, builder: ir.IRBuilder, value: object) -> Self:
        """`value` in every lane, unless it is such a vector already."""
        if isinstance(value, cls):
            return value
        if not isinstance(value, cls.literals):
            raise TypeError(f"A kernel needs {cls.__name__} or a constant here, not {type(value).__name__}.")
        return cls(builder, ir.Constant(cls.kind(), [cls.literals[0](value)] * _width.get()))

    @classmethod
    def splat(cls, builder: ir.IRBuilder, scalar: ir.Value) -> Self:
        """One value of the running kernel in every lane."""
        first = builder.insert_element(ir.Constant(cls.kind(), None), scalar, _POSITION(0))
        zeros = ir.Constant(ir.VectorType(_POSITION, _width.get()), None)
        return cls(builder, builder.shuffle_vector(first, first, zeros))

    def view[V: Vector](self, other: type[V]) -> V:
        """The same bits as another kind of vector."""
        return other(self.builder, self.builder.bitcast(self.vector, other.kind()))

    def _emit(self, instruction: str, other: object, flags: tuple[str, ...] = ()) -> Self:
        if not isinstance(other, (type(self), *self.literals)):
            return NotImplemented
        emit = getattr(self.builder, instruction)
        return type(self)(self.builder, emit(self.vector, self.of(self.builder, other).vector, flags=flags))


class Flags(Vector):
    """`WIDTH` truth values."""

    element, literals = ir.IntType(1), (bool, np.bool_)

    def __and__(self, other: "Flags | bool") -> "Flags":
        return self._emit("and_", other)

    def __or__(self, other: "Flags | bool") -> "Flags":
        return self._emit("or_", other)

    def __invert__(self) -> "Flags":
        return self._emit("xor", True)

    __rand__ = __and__
    __ror__ = __or__

    def select(self, if_true: "Lanes | float", if_false: "Lanes | float") -> "Lanes":
        arms = (Lanes.of(self.builder, arm).vector for arm in (if_true, if_false))
        return Lanes(self.builder, self.builder.select(self.vector, *arms))

    def any(self) -> ir.Value:
        bits = self.builder.bitcast(self.vector, ir.IntType(_width.get()))
        return self.builder.icmp_unsigned("!=", bits, bits.type(0))


class Words(Vector):
    """`WIDTH` unsigned 64-bit integers."""

    element, literals = ir.IntType(64), (int,)

    def __add__(self, other: "Words | int") -> "Words":
        return self._emit("add", other)

    def __sub__(self, other: "Words | int") -> "Words":
        return self._emit("sub", other)

    def __and__(self, other: "Words | int") -> "Words":
        return self._emit("and_", other)

    def __or__(self, other: "Words | int") -> "Words":
        return self._emit("or_", other)

    def __xor__(self, other: "Words | int") -> "Words":
        return self._emit("xor", other)

    def __lshift__(self, bits: int) -> "Words":
        return self._emit("shl", bits)

    def __rshift__(self, bits: int) -> "Words":
        return self._emit("lshr", bits)


class Lanes(Vector):
    """`WIDTH` doubles. Literal zeros and ones cost no instruction."""

    element, literals = ir.DoubleType(), (float, int)

    def __add__(self, other: "Lanes | float") -> "Lanes":
        return self if _is(other, 0) else self._emit("fadd", other, _FUSED)

    def __sub__(self, other: "Lanes | float") -> "Lanes":
        return self if _is(other, 0) else self._emit("fsub", other, _FUSED)

    def __mul__(self, other: "Lanes | float") -> "Lanes":
        if _is(other, 0):
            # It stays a literal, which serves wherever lanes do, so that all that it multiplies drops out too.
            return 0.0  # type: ignore[return-value]
        return self if _is(other, 1) else self._emit("fmul", other, _FUSED)

    def __truediv__(self, other: "Lanes | float") -> "Lanes":
        return self * (1 / other) if isinstance(other, int | float) else self._emit("fdiv", other, _FUSED)

    def __rsub__(self, other: float) -> "Lanes":
        return -self if _is(other, 0) else Lanes.of(self.builder, other) - self

    def __rtruediv__(self, other: float) -> "Lanes":
        return Lanes.of(self.builder, other) / self

    def __neg__(self) -> "Lanes":
        return Lanes(self.builder, self.builder.fneg(self.vector, flags=_FUSED))

    __radd__ = __add__
    __rmul__ = __mul__

    def __pow__(self, other: "Lanes | float") -> "Lanes":
        """A whole literal exponent takes products. Any other calls the C library for each lane, which is slow."""
        if isinstance(other, int | float) and other % 1 == 0:
            if other <= 0:
                return 1.0 / self**-other if other else Lanes.of(self.builder, 1.0)
            return self if other == 1 else (self * self) ** (other // 2) * (self if other % 2 else 1.0)
        return self.intrinsic("pow", other) if isinstance(other, Lanes | int | float) else NotImplemented

    def __rpow__(self, other: float) -> "Lanes":
        return Lanes.of(self.builder, other) ** self

    def _compare(self, relation: str, other: object) -> Flags:
        if isinstance(other, Traced) and not isinstance(other, Vector):
            return NotImplemented
        # NaN differs from everything, and stands in no other relation.
        compare = self.builder.fcmp_unordered if relation == "!=" else self.builder.fcmp_ordered
        return Flags(self.builder, compare(relation, self.vector, Lanes.of(self.builder, other).vector))

    def __lt__(self, other: "Lanes | float") -> Flags:
        return self._compare("<", other)

    def __le__(self, other: "Lanes | float") -> Flags:
        return self._compare("<=", other)

    def __gt__(self, other: "Lanes | float") -> Flags:
        return self._compare(">", other)

    def __ge__(self, other: "Lanes | float") -> Flags:
        return self._compare(">=", other)

    def __eq__(self, other: object) -> Flags:  # type: ignore[override]
        return self._compare("==", other)

    def __ne__(self, other: object) -> Flags:  # type: ignore[override]
        return self._compare("!=", other)

    def intrinsic(self, name: str, *others: "Lanes | float") -> "Lanes":
        """One of LLVM's own functions, such as fabs or sqrt."""
        arguments = [Lanes.of(self.builder, x).vector for x in (self, *others)]
        signature = ir.FunctionType(self.kind(), [self.kind()] * len(arguments))
        function = cgutils.get_or_insert_function(self.builder.module, signature, f"llvm.{name}.v{_width.get()}f64")
        return Lanes(self.builder, self.builder.call(function, arguments))
