"""Forward sensitivities: a value that carries its derivatives through the same arithmetic."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class Dual:
    """A value and its partial derivatives by parameter name. An absent partial is zero and costs nothing."""

    value: Any
    partials: dict[str, Any]

    __array_ufunc__ = None

    def __add__(self, other: Any) -> Any:
        return chain(self.value + value_of(other), (1.0, self), (1.0, other))

    def __sub__(self, other: Any) -> Any:
        return chain(self.value - value_of(other), (1.0, self), (-1.0, other))

    def __rsub__(self, other: Any) -> Any:
        return chain(other - self.value, (-1.0, self))

    def __neg__(self) -> Any:
        return chain(-self.value, (-1.0, self))

    def __mul__(self, other: Any) -> Any:
        if other is self:
            return chain(self.value * self.value, (self.value + self.value, self))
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


def chain(value: Any, *links: tuple[Any, Any]) -> Any:
    """The chain rule: `value`, given (derivative, argument) for each argument of its function."""
    partials: dict[str, Any] = {}
    for derivative, argument in links:
        for name, partial in partials_of(argument).items():
            partials[name] = partials.get(name, 0.0) + derivative * partial
    return Dual(value, partials) if partials and not isinstance(value, float) else value
