"""Turns a formula into vector machine code, with its sensitivities.

Numba's loop vectoriser gives up at the first call to `log`, and most of a density is logs. Here a
formula is run once, at compile time, on values that emit vector instructions as they are combined.

A formula takes its functions from a `namespace.Namespace`: `arrays.NUMPY`, `tensors.TENSORS` or
`compiled.Compiled`. `jit.compile_loop` makes a kernel of it.
"""
