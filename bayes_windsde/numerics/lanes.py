"""A vector of doubles whose operators emit LLVM instructions."""

from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba.core import cgutils

WIDTH = 8
"""Lanes to a vector. LLVM splits it over the machine's registers, whose chains then overlap."""

FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
WORDS = ir.VectorType(ir.IntType(64), WIDTH)
_INDEX = ir.IntType(32)


def _is(value: Any, number: float) -> bool:
    return isinstance(value, int | float) and value == number


@dataclass(frozen=True, eq=False)
class Lanes:
    """`WIDTH` doubles, 64-bit words or truth values. Literal zeros and ones cost no instruction."""

    builder: ir.IRBuilder
    vector: ir.Value

    __array_ufunc__ = None

    def like(self, value: Any) -> "Lanes":
        """`value` in every lane, unless it is a vector already."""
        if isinstance(value, Lanes):
            return value
        number = float(value) if self.vector.type == FLOATS else int(value)
        return Lanes(self.builder, ir.Constant(self.vector.type, [number] * WIDTH))

    def _emit(self, instruction: str, other: Any) -> "Lanes":
        if not isinstance(other, Lanes | int | float):
            return NotImplemented
        # Fused multiply-adds are the only liberty taken, so NaN and infinity keep their meaning.
        flags = {"flags": ("contract",)} if self.vector.type == FLOATS else {}
        emit = getattr(self.builder, instruction)
        return Lanes(self.builder, emit(self.vector, self.like(other).vector, **flags))

    def __add__(self, other: Any) -> "Lanes":
        return self if _is(other, 0) else self._emit("fadd" if self.vector.type == FLOATS else "add", other)

    def __sub__(self, other: Any) -> "Lanes":
        return self if _is(other, 0) else self._emit("fsub", other)

    def __mul__(self, other: Any) -> Any:
        return 0.0 if _is(other, 0) else self if _is(other, 1) else self._emit("fmul", other)

    def __truediv__(self, other: Any) -> "Lanes":
        return self * (1 / other) if isinstance(other, int | float) else self._emit("fdiv", other)

    def __rsub__(self, other: float) -> "Lanes":
        return -self if _is(other, 0) else self.like(other) - self

    def __rtruediv__(self, other: float) -> "Lanes":
        return self.like(other) / self

    def __neg__(self) -> "Lanes":
        return Lanes(self.builder, self.builder.fneg(self.vector, flags=("contract",)))

    __radd__ = __add__
    __rmul__ = __mul__

    def __and__(self, other: Any) -> "Lanes":
        return self._emit("and_", other)

    def __or__(self, other: Any) -> "Lanes":
        return self._emit("or_", other)

    def __xor__(self, other: Any) -> "Lanes":
        return self._emit("xor", other)

    def __lshift__(self, bits: int) -> "Lanes":
        return self._emit("shl", bits)

    def __rshift__(self, bits: int) -> "Lanes":
        return self._emit("lshr", bits)

    def __invert__(self) -> "Lanes":
        return self ^ 1

    def _compare(self, relation: str, other: Any) -> "Lanes":
        if not isinstance(other, Lanes | int | float):
            return NotImplemented
        return Lanes(self.builder, self.builder.fcmp_ordered(relation, self.vector, self.like(other).vector))

    def __lt__(self, other: Any) -> "Lanes":
        return self._compare("<", other)

    def __gt__(self, other: Any) -> "Lanes":
        return self._compare(">", other)

    def __ge__(self, other: Any) -> "Lanes":
        return self._compare(">=", other)

    def select(self, if_true: Any, if_false: Any) -> "Lanes":
        floats = Lanes(self.builder, ir.Constant(FLOATS, None))
        arms = floats.like(if_true).vector, floats.like(if_false).vector
        return Lanes(self.builder, self.builder.select(self.vector, *arms))

    def any(self) -> ir.Value:
        bits = self.builder.bitcast(self.vector, ir.IntType(WIDTH))
        return self.builder.icmp_unsigned("!=", bits, bits.type(0))

    def view(self, kind: ir.VectorType) -> "Lanes":
        return Lanes(self.builder, self.builder.bitcast(self.vector, kind))

    def intrinsic(self, name: str) -> "Lanes":
        signature = ir.FunctionType(FLOATS, [FLOATS])
        function = cgutils.get_or_insert_function(self.builder.module, signature, f"llvm.{name}.v{WIDTH}f64")
        return Lanes(self.builder, self.builder.call(function, [self.vector]))


def splat(builder: ir.IRBuilder, scalar: ir.Value) -> Lanes:
    """One double in every lane."""
    first = builder.insert_element(ir.Constant(FLOATS, None), scalar, _INDEX(0))
    return Lanes(builder, builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INDEX, WIDTH), None)))


@dataclass(frozen=True)
class Memory:
    """A C-contiguous array, addressed by flat position. The caller checks the bounds."""

    builder: ir.IRBuilder
    pointer: ir.Value

    def at(self, index: ir.Value | int, stride: int = 1) -> "Memory":
        """The same array from `index * stride` on."""
        index = cgutils.intp_t(index) if isinstance(index, int) else index
        offset = self.builder.mul(index, cgutils.intp_t(stride))
        return Memory(self.builder, self.builder.gep(self.pointer, [offset]))

    def load(self, kind: ir.VectorType = FLOATS) -> Lanes:
        address = self.builder.bitcast(self.pointer, kind.as_pointer())
        return Lanes(self.builder, self.builder.load(address, align=8))

    def load_first(self, count: ir.Value) -> Lanes:
        """Read no more than `count` elements; further lanes repeat the last of them."""
        builder = self.builder
        slot = cgutils.alloca_once(builder, FLOATS)
        with builder.if_else(builder.icmp_signed(">=", count, count.type(WIDTH)), likely=True) as (whole, part):
            with whole:
                builder.store(self.load().vector, slot)
            with part:
                vector = ir.Constant(FLOATS, None)
                for lane in map(count.type, range(WIDTH)):
                    inside = builder.icmp_signed("<", lane, count)
                    index = builder.select(inside, lane, builder.sub(count, count.type(1)))
                    vector = builder.insert_element(vector, builder.load(self.at(index).pointer), lane)
                builder.store(vector, slot)
        return Lanes(builder, builder.load(slot))

    def broadcast(self) -> Lanes:
        return splat(self.builder, self.builder.load(self.pointer))

    def store(self, lanes: Lanes) -> None:
        address = self.builder.bitcast(self.pointer, lanes.vector.type.as_pointer())
        self.builder.store(lanes.vector, address, align=8)
