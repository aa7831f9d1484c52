"""Sensitivities: a value that remembers how it was computed, and so knows its derivatives."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class Dual:
    """A value, and its derivative in each thing that it was computed from: a `Dual` or a parameter's name."""

    value: Any
    links: dict[Any, Any]

    __array_ufunc__ = None

    @property
    def partials(self) -> dict[str, Any]:
        """The derivatives by parameter name. One sweep backward takes fewer products than carrying each forward."""
        order: dict[Dual, None] = {}

        def visit(node: Dual | str) -> None:
            if isinstance(node, Dual) and node not in order:
                for source in node.links:
                    visit(source)
                order[node] = None

        visit(self)
        adjoints: dict[Any, Any] = {self: 1.0}
        for node in reversed(order):
            adjoint = adjoints.pop(node)
            for source, derivative in node.links.items():
                adjoints[source] = adjoints.get(source, 0.0) + adjoint * derivative
        return adjoints

    def __add__(self, other: Any) -> Any:
        return chain(self.value + value_of(other), (1.0, self), (1.0, other))

    def __sub__(self, other: Any) -> Any:
        return chain(self.value - value_of(other), (1.0, self), (-1.0, other))

    def __rsub__(self, other: Any) -> Any:
        return chain(other - self.value, (-1.0, self))

    def __neg__(self) -> Any:
        return chain(-self.value, (-1.0, self))

    def __mul__(self, other: Any) -> Any:
        factor = value_of(other)
        return chain(self.value * factor, (factor, self), (self.value, other))

    def __truediv__(self, other: Any) -> Any:
        return _quotient(self, other)

    def __rtruediv__(self, other: Any) -> Any:
        return _quotient(other, self)

    __radd__ = __add__
    __rmul__ = __mul__

    def __lt__(self, other: Any) -> Any:
        return self.value < value_of(other)

    def __gt__(self, other: Any) -> Any:
        return self.value > value_of(other)

    def __ge__(self, other: Any) -> Any:
        return self.value >= value_of(other)


def value_of(x: Any) -> Any:
    return x.value if isinstance(x, Dual) else x


def partials_of(x: Any) -> dict[str, Any]:
    return x.partials if isinstance(x, Dual) else {}


def _quotient(top: Any, bottom: Any) -> Any:
    inverse = 1.0 / value_of(bottom)
    value = value_of(top) * inverse
    return chain(value, (inverse, chain(value, (1.0, top), (-value, bottom))))


def chain(value: Any, *pairs: tuple[Any, Any]) -> Any:
    """The chain rule: `value`, given (derivative, argument) for each argument of its function."""
    links: dict[Dual | str, Any] = {}
    for derivative, argument in pairs:
        if isinstance(argument, Dual):
            links[argument] = links.get(argument, 0.0) + derivative
    return Dual(value, links) if links and not isinstance(value, float) else value
