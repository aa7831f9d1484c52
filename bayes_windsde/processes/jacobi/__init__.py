"""The SDE's numerics: moment ODEs, proxy densities and the simulator. Nothing here knows PyTensor.

A formula takes its functions from a namespace `xp`, as in the array API standard. The same lines then
run on NumPy arrays, build the `pytensor.scan` twin, and compile to the vector kernels (see `numerics`).
Time is in days, power is a fraction of capacity, and g = theta0 * alpha.
"""
