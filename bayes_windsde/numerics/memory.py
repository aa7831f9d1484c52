"""A kernel's arrays, and the integers that address them."""

from dataclasses import dataclass

from llvmlite import ir
from numba.core import cgutils

from bayes_windsde.numerics.lanes import WIDTH, Lanes, Traced, Vector, Words
from bayes_windsde.numerics.namespace import Value


@dataclass(frozen=True, eq=False)
class Index(Traced):
    """One integer of the running kernel."""

    builder: ir.IRBuilder
    scalar: ir.Value

    def __add__(self, other: "Index | int") -> "Index":
        return Index(self.builder, self.builder.add(self.scalar, scalar_of(other)))

    def __sub__(self, other: "Index | int") -> "Index":
        return Index(self.builder, self.builder.sub(self.scalar, scalar_of(other)))

    def __rsub__(self, other: int) -> "Index":
        return Index(self.builder, self.builder.sub(scalar_of(other), self.scalar))

    def __mul__(self, other: "Index | int") -> "Index":
        return Index(self.builder, self.builder.mul(self.scalar, scalar_of(other)))

    __radd__ = __add__
    __rmul__ = __mul__


def scalar_of(index: Index | int) -> ir.Value:
    if not isinstance(index, Index | int):
        raise TypeError(f"A kernel needs an integer here, not {type(index).__name__}.")
    return index.scalar if isinstance(index, Index) else cgutils.intp_t(index)


@dataclass(frozen=True, eq=False)
class Memory(Traced):
    """A place in a C-contiguous array, and the whole array's shape. The caller checks the bounds."""

    builder: ir.IRBuilder
    pointer: ir.Value
    element: ir.Type
    shape: tuple[Index, ...]

    def at(self, index: Index | int, stride: Index | int = 1) -> "Memory":
        """The place `index * stride` elements further on."""
        pointer = self.builder.gep(self.pointer, [scalar_of(index * stride)])
        return Memory(self.builder, pointer, self.element, self.shape)

    def load(self) -> Lanes:
        """The next `WIDTH` numbers, as doubles."""
        if self.element == ir.FloatType():
            singles = self.builder.load(self._address(ir.VectorType(self.element, Lanes.kind().count)), align=4)
            return Lanes(self.builder, self.builder.fpext(singles, Lanes.kind()))
        return Lanes(self.builder, self.builder.load(self._address(Lanes.kind()), align=8))

    def load_words(self) -> Words:
        return Words(self.builder, self.builder.load(self._address(Words.kind()), align=8))

    def load_index(self) -> Index:
        return Index(self.builder, self.builder.load(self._address(cgutils.intp_t)))

    def load_first(self, count: Index) -> Lanes:
        """Read no more than `count` elements; further lanes repeat the last of them."""
        builder, n = self.builder, count.scalar
        slot = cgutils.alloca_once(builder, Lanes.kind())
        with builder.if_else(builder.icmp_signed(">=", n, n.type(WIDTH)), likely=True) as (whole, part):
            with whole:
                builder.store(self.load().vector, slot)
            with part:
                vector = ir.Constant(Lanes.kind(), None)
                for lane in map(n.type, range(WIDTH)):
                    index = builder.select(builder.icmp_signed("<", lane, n), lane, (count - 1).scalar)
                    vector = builder.insert_element(vector, builder.load(self.at(Index(builder, index)).pointer), lane)
                builder.store(vector, slot)
        return Lanes(builder, builder.load(slot))

    def broadcast(self) -> Lanes:
        """The one double here, in every lane."""
        return Lanes.splat(self.builder, self.builder.load(self._address(Lanes.element)))

    def store(self, value: Value | Words) -> None:
        """Write `WIDTH` elements. Of a `Dual`, store the value and each partial apart."""
        lanes: Vector = value if isinstance(value, Words) else Lanes.of(self.builder, value)
        self.builder.store(lanes.vector, self._address(lanes.kind()), align=8)

    def _address(self, kind: ir.Type) -> ir.Value:
        wanted = kind.element if isinstance(kind, ir.VectorType) else kind
        if wanted != self.element:
            raise TypeError(f"This array holds {self.element}, not {wanted}.")
        return self.builder.bitcast(self.pointer, kind.as_pointer())
