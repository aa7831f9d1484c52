"""What a user would write without this library, each as fast as we could make it.

The likelihoods take plain RK4 steps, the same number for every transition. `speed.py` checks their
accuracy against the Ops.
"""

from types import SimpleNamespace

import numpy as np

EPSILON = 0.02
WIDTH = 2 * (1 - EPSILON)


def prepare(data, steps=1):
    """Everything that does not depend on the parameters, computed once."""
    h, p, x = data.step.total_seconds() / 86400, np.clip(data.forecast, EPSILON, 1 - EPSILON), data.observed
    p0, p1, x0, x1 = (a.ravel() for a in (p[:, :-1], p[:, 1:], x[:, :-1], x[:, 1:]))
    shares = (np.arange(steps)[:, None] + [0, 0.5, 1]) / steps
    stages, y = p0 + shares[..., None] * (p1 - p0), 0.5 + (x1 - p1) / WIDTH
    return SimpleNamespace(
        h=h / steps, p=stages, near=1 / np.minimum(stages, 1 - stages), slope=(p1 - p0) / h, steep=np.abs(p1 - p0) / h,
        v0=x0 - p0, log_y=np.log(y), log_1y=np.log1p(-y), y0=2 * x0 - 1, angle=np.arccos(2 * x1 - 1),
        jacobian=-0.5 * np.log(2 * np.pi * x1 * (1 - x1)),
        first=p[:, 0], first_slope=(p[:, 1] - p[:, 0]) / h, first_y=0.5 + (x[:, 0] - p[:, 0]) / WIDTH,
    )  # fmt: skip


def rk4(f, a, b, h):
    """One step of (a, b)' = f(stage, a, b), where the stage is 0, 1 or 2 for the start, middle and end."""
    k1 = f(0, a, b)
    k2 = f(1, a + h / 2 * k1[0], b + h / 2 * k1[1])
    k3 = f(1, a + h / 2 * k2[0], b + h / 2 * k2[1])
    k4 = f(2, a + h * k3[0], b + h * k3[1])
    return tuple(y + h / 6 * (k1[i] + 2 * (k2[i] + k3[i]) + k4[i]) for i, y in enumerate((a, b)))


def _error_odes(rates, p, g):
    return lambda k, m, s: (-rates[k] * m, -2 * (rates[k] + g) * s + 2 * g * (p[k] + m) * (1 - p[k] - m))


def _beta(xp, gammaln, m, s, log_y, log_1y):
    mu = 0.5 + m / WIDTH
    n = mu * (1 - mu) * WIDTH**2 / s - 1
    a, b = mu * n, (1 - mu) * n
    if gammaln is None:
        # Stirling's series: right for Uruguay's shapes in the thousands, wrong for small ones.
        normaliser = 0.5 * xp.log(n / (2 * np.pi)) - (a - 0.5) * xp.log(mu) - (b - 0.5) * xp.log(1 - mu)
        normaliser += (1 - 1 / (mu * (1 - mu))) / (12 * n)
    else:
        normaliser = gammaln(n) - gammaln(a) - gammaln(b)
    return normaliser + (a - 1) * log_y + (b - 1) * log_1y - np.log(WIDTH)


def beta(xp, fold, gammaln, d, theta0, g):
    """`fold(step, state, sequences)` is the back end's loop."""

    def step(p, near, m, s):
        rates = [xp.maximum(theta0, (g + d.steep) * near[k]) for k in range(3)]
        return rk4(_error_odes(rates, p, g), m, s, d.h)

    m, s = fold(step, (d.v0, 0 * d.v0), [d.p, d.near])
    return _beta(xp, gammaln, m, s, d.log_y, d.log_1y)


def lamperti(xp, fold, gammaln, d, theta0, g):
    def step(p, near, y, w):
        def odes(k, y, w):
            rate = xp.maximum(theta0, (g + d.steep) * near[k])
            return 2 * d.slope - rate * (1 - 2 * p[k]) + (g - rate) * y, 2 * (g - rate) * w + 1 - y * y

        return rk4(odes, y, w, d.h)

    y, w = fold(step, (d.y0, 0 * d.y0), [d.p, d.near])
    precision = (1 - y * y) / (2 * g * w)
    return d.jacobian + 0.5 * xp.log(precision) - 0.5 * precision * (d.angle - xp.arccos(y)) ** 2


def early(xp, fold, gammaln, d, theta0, g, delta, steps=64):
    start = xp.clip(d.first - delta * d.first_slope, EPSILON, 1 - EPSILON)
    rise = d.first - start
    push = g + xp.abs(rise) / delta

    def step(k, m, s):
        p = [start + rise * (k + part) / steps for part in (0, 0.5, 1)]
        rates = [xp.maximum(theta0, push / xp.minimum(q, 1 - q)) for q in p]
        return m, rk4(_error_odes(rates, p, g), 0.0, s, delta / steps)[1]

    _, s = fold(step, (0 * d.first, 0 * d.first), [np.arange(float(steps))])
    return _beta(xp, gammaln, 0.0, s, np.log(d.first_y), np.log1p(-d.first_y))


def unrolled(step, state, sequences):
    for values in zip(*sequences, strict=True):
        state = step(*values, *state)
    return state


def pytensor_scan(step, state, sequences):
    import pytensor
    import pytensor.tensor as pt

    tensors = [[pt.as_tensor(a) for a in arrays] for arrays in (sequences, state)]
    return [out[-1] for out in pytensor.scan(step, sequences=tensors[0], outputs_info=tensors[1], return_updates=False)]


def jax_scan(step, state, sequences):
    import jax

    return jax.lax.scan(lambda carry, values: (step(*values, *carry), None), state, sequences)[0]


def numpy_paths(data, theta0, g, delta, seed):
    """The same Beta-step scheme, one day at a time so that its arrays stay in the cache."""
    rng, d = np.random.default_rng(seed), prepare(data)
    days, points = data.forecast.shape
    p, near = (a.reshape(3, days, -1) for a in (d.p, d.near))
    steep, paths = d.steep.reshape(days, -1), np.empty((days, points, len(theta0)))

    def draw(mean, variance):
        size = mean * (1 - mean) / variance - 1
        return rng.beta(mean * size, size - mean * size)

    for i in range(days):
        start = np.clip(d.first[i] - delta * d.first_slope[i], EPSILON, 1 - EPSILON)
        rise, s, steps = d.first[i] - start, 0.0, 32
        push = g + np.abs(rise) / delta
        for k in range(steps):
            # A midpoint rule with an exact decay, which is stable and cheaper than RK4.
            q = start + rise * ((k + 0.5) / steps)
            rate = np.maximum(theta0, push / np.minimum(q, 1 - q)) + g
            level = g * q * (1 - q) / rate
            s = level + (s - level) * np.exp(-2 / steps * rate * delta)
        paths[i, 0] = draw(d.first[i], s)
        for t in range(points - 1):
            push = g + steep[i, t]
            rates = [np.maximum(theta0, push * q) for q in near[:, i, t]]
            m, s = rk4(_error_odes(rates, p[:, i, t], g), paths[i, t] - p[0, i, t], 0.0, d.h)
            paths[i, t + 1] = draw(p[2, i, t] + m, s)
    return paths
