"""Sensitivities: a value that remembers how it was computed, and so knows its derivatives."""

from collections.abc import Mapping
from dataclasses import dataclass

from bayes_windsde.numerics.lanes import Flags, Lanes, Traced
from bayes_windsde.numerics.namespace import Value

type Plain = Lanes | float
"""A kernel's value without derivatives."""


@dataclass(frozen=True, eq=False)
class Dual(Traced):
    """A value, and its derivative in each thing that it was computed from: a `Dual` or a parameter's name."""

    value: Lanes
    links: "Mapping[Dual | str, Plain] | Mapping[str, Plain]"

    def __post_init__(self) -> None:
        if not isinstance(self.value, Lanes):
            raise TypeError(f"A Dual's value must be Lanes, not {type(self.value).__name__}. Use xp.lanes(value).")

    def __hash__(self) -> int:
        return id(self)

    @property
    def partials(self) -> dict[str, Plain]:
        """The derivatives by parameter name. One sweep backward takes fewer products than carrying each forward."""
        adjoints: dict[Dual | str, Plain] = {self: 1.0}
        for node in reversed(self._sources_first()):
            adjoint = adjoints.pop(node)
            for source, derivative in node.links.items():
                adjoints[source] = adjoints.get(source, 0.0) + adjoint * derivative
        return {name: adjoint for name, adjoint in adjoints.items() if isinstance(name, str)}

    def _sources_first(self) -> "dict[Dual, None]":
        """Depth first, without recursion: a long formula would pass Python's limit."""
        order: dict[Dual, None] = {}
        path = [self]
        while path:
            waiting = [source for source in path[-1].links if isinstance(source, Dual) and source not in order]
            if waiting:
                path.append(waiting[0])
            else:
                order[path.pop()] = None
        return order

    def __add__(self, other: Value) -> Value:
        return chain(self.value + value_of(other), (1.0, self), (1.0, other))

    def __sub__(self, other: Value) -> Value:
        return chain(self.value - value_of(other), (1.0, self), (-1.0, other))

    def __rsub__(self, other: Value) -> Value:
        return chain(value_of(other) - self.value, (-1.0, self), (1.0, other))

    def __neg__(self) -> Value:
        return chain(-self.value, (-1.0, self))

    def __mul__(self, other: Value) -> Value:
        factor = value_of(other)
        return chain(self.value * factor, (factor, self), (self.value, other))

    def __truediv__(self, other: Value) -> Value:
        return _quotient(self, other)

    def __rtruediv__(self, other: Value) -> Value:
        return _quotient(other, self)

    def __pow__(self, other: Value) -> Value:
        return _power(self.value, self, other)

    def __rpow__(self, other: Value) -> Value:
        return _power(Lanes.of(self.value.builder, value_of(other)), other, self)

    __radd__ = __add__
    __rmul__ = __mul__

    def __lt__(self, other: Value) -> Flags:
        return self.value < value_of(other)

    def __le__(self, other: Value) -> Flags:
        return self.value <= value_of(other)

    def __gt__(self, other: Value) -> Flags:
        return self.value > value_of(other)

    def __ge__(self, other: Value) -> Flags:
        return self.value >= value_of(other)

    def __eq__(self, other: object) -> Flags:  # type: ignore[override]
        return self.value == value_of(other)

    def __ne__(self, other: object) -> Flags:  # type: ignore[override]
        return self.value != value_of(other)


def parameter(name: str, value: Lanes) -> Dual:
    """A value in which derivatives are wanted, under this name."""
    return Dual(value, {name: 1.0})


def value_of(x: object) -> Plain:
    if not isinstance(x, Dual | Lanes | int | float):
        raise TypeError(f"A kernel computes with Lanes, Duals and plain numbers, not {type(x).__name__}.")
    return x.value if isinstance(x, Dual) else x


def partials_of(x: Value) -> dict[str, Plain]:
    return x.partials if isinstance(x, Dual) else {}


def _quotient(top: Value, bottom: Value) -> Value:
    inverse = 1.0 / value_of(bottom)
    value = value_of(top) * inverse
    return chain(value, (inverse, chain(value, (1.0, top), (-value, bottom))))


def _power(x: Lanes, base: Value, exponent: Value) -> Value:
    y = value_of(exponent)
    value = x**y
    by_exponent = (value == 0.0).select(0.0, value * x.intrinsic("log")) if isinstance(exponent, Dual) else 0.0
    return chain(value, (y * x ** (y - 1.0), base), (by_exponent, exponent))


def chain(value: Plain, *pairs: tuple[Plain, Value]) -> Value:
    """The chain rule: `value`, given (derivative, argument) for each argument of its function."""
    links: dict[Dual | str, Plain] = {}
    for derivative, argument in pairs:
        if isinstance(argument, Dual):
            links[argument] = links.get(argument, 0.0) + derivative
    # Only a product with a literal zero turns lanes into a plain number, and it has no derivative.
    return Dual(value, links) if links and isinstance(value, Lanes) else value
