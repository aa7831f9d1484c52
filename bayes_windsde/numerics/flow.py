"""Branches and loops of a kernel, which carry derivatives through."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass

from llvmlite import ir
from numba.core import cgutils

from bayes_windsde.numerics.dual import Dual, partials_of, value_of
from bayes_windsde.numerics.lanes import Flags, Lanes
from bayes_windsde.numerics.memory import Index, scalar_of
from bayes_windsde.numerics.namespace import Condition, Value


class Variable:
    """A mutable place for a value and the named partials, to carry it round a loop or out of a branch."""

    def __init__(self, xp: "Flow", value: Value, names: Sequence[str] = ()) -> None:
        self.xp = xp
        self.slot = cgutils.alloca_once(xp.builder, Lanes.kind())
        self.partials = {name: Variable(xp, 0.0) for name in names}
        self.set(value)

    def set(self, value: Value) -> None:
        partials = partials_of(value)
        if lost := sorted(partials.keys() - self.partials.keys()):
            raise TypeError(f"The derivatives in {lost} would be lost here. Name them, or use xp.stationary.")
        self.xp.builder.store(self.xp.lanes(value).vector, self.slot)
        for name, variable in self.partials.items():
            variable.set(partials.get(name, 0.0))

    def lanes(self) -> Lanes:
        return Lanes(self.xp.builder, self.xp.builder.load(self.slot))

    def get(self) -> Value:
        partials = {name: variable.lanes() for name, variable in self.partials.items()}
        return Dual(self.lanes(), partials) if partials else self.lanes()


@dataclass(frozen=True)
class Flow:
    """The part of `Compiled` that chooses and repeats."""

    builder: ir.IRBuilder

    def lanes(self, x: Value) -> Lanes:
        """The value of x as lanes, without its derivatives."""
        return Lanes.of(self.builder, value_of(x))

    def flags(self, condition: Condition) -> Flags:
        return Flags.of(self.builder, condition)

    def where(self, condition: Condition, a: Value, b: Value) -> Value:
        select, left, right = self.flags(condition).select, partials_of(a), partials_of(b)
        value = select(value_of(a), value_of(b))
        partials = {name: select(left.get(name, 0.0), right.get(name, 0.0)) for name in left | right}
        return Dual(value, partials) if partials else value

    def if_any(self, condition: Condition, likely: bool | None = None) -> AbstractContextManager[object]:
        """Run the block if the condition holds in some lane. Values leave it only through a `Variable` or memory."""
        return self.builder.if_then(self.flags(condition).any(), likely=likely)

    def patch(self, usual: Value, rare: Condition, instead: Callable[[], Value]) -> Value:
        """`where(rare, instead(), usual)`, with `instead` run only if some lane needs it."""
        builder, partials = self.builder, partials_of(usual)
        before = builder.block
        with self.if_any(rare, likely=False):
            patched = self.where(rare, instead(), Dual(self.lanes(usual), partials))
            patched_partials, inside = partials_of(patched), builder.block

        def join(skipped: Value, taken: Value) -> Lanes:
            node = builder.phi(Lanes.kind())
            node.add_incoming(self.lanes(skipped).vector, before)
            node.add_incoming(self.lanes(taken).vector, inside)
            return Lanes(builder, node)

        joined = {name: join(partials.get(name, 0.0), partial) for name, partial in patched_partials.items()}
        return Dual(join(usual, patched), joined) if joined else join(usual, patched)

    def loop(
        self,
        start: Index | int,
        stop: Index | int,
        step: Callable[[Index, Sequence[Value]], Sequence[Value]],
        state: Sequence[Value],
        *names: str,
    ) -> list[Value]:
        """Fold `step(index, state)` over a range known at run time, carrying the partials `names`."""
        variables = [Variable(self, value, names) for value in state]
        with cgutils.for_range_slice(self.builder, *map(scalar_of, (start, stop, 1))) as (index, _):
            stepped = step(Index(self.builder, index), [variable.get() for variable in variables])
            for variable, value in zip(variables, stepped, strict=True):
                variable.set(value)
        return [variable.get() for variable in variables]

    def repeat_while(self, attempt: Callable[[], Condition]) -> None:
        """Run `attempt` until the truth values that it returns are all false."""
        again, done = self.builder.append_basic_block(), self.builder.append_basic_block()
        self.builder.branch(again)
        self.builder.position_at_end(again)
        self.builder.cbranch(self.flags(attempt()).any(), again, done).set_weights([1, 99])
        self.builder.position_at_end(done)
