"""The latent model's sampled log-likelihood in JAX, from the same precomputed terms, vectorised over days and types."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import log_ndtr, logsumexp

from bayes_windsde.numerics.namespace import Namespace
from bayes_windsde.processes.day_types import SHIFTS, WEIGHTS
from bayes_windsde.processes.latent.dynamics import PAIRS, dynamics
from bayes_windsde.processes.latent.margins import LOG_ROOT_TWO_PI, MISSING, Margins, score
from bayes_windsde.processes.latent.tobit import STEPPED

jax.config.update("jax_enable_x64", True)


class Jax(Namespace):
    exp, log, sqrt, arcsinh = map(staticmethod, (jnp.exp, jnp.log, jnp.sqrt, jnp.arcsinh))


def _margins(values, offsets, matrices, z, side):
    u, log_slope = score(
        Jax(), z, Margins(*(offsets[name] + matrices[name] @ values[name] for name in Margins._fields))
    )
    censored = jnp.abs(side) == 1
    at_bound = log_ndtr(jnp.where(censored, side * u, 0.0))
    return jnp.where(
        side == MISSING, 0.0, jnp.where(censored, at_bound, log_slope - 0.5 * u * u - LOG_ROOT_TWO_PI)
    ).sum()


def _filter(values, hours, u, side, any_censored):
    rates = dynamics(Jax(), values, jnp.exp(values["sigma"] * SHIFTS)[:, None], hours).for_filter()

    def step(state, point):
        (u, side), means = point, [rates[i] * state[i] for i in range(3)]
        less = [rates[i] * rates[j] * entry for (i, j), entry in zip(PAIRS, state[3:9], strict=True)]
        rows = less[0] + less[1] + less[3], less[1] + less[2] + less[4], less[3] + less[4] + less[5]
        gains, gap, precision = [rates[3 + i] + rows[i] for i in range(3)], u - sum(means), 1 / (1 + sum(rows))
        news = 0.5 * (jnp.log(precision) - gap * gap * precision) - LOG_ROOT_TWO_PI, gap * precision, precision
        surprise = jnp.where(side == STEPPED, gap * gap * precision, 0.0)
        jumps = surprise * rates[8] + jnp.log(rates[6] + rates[7] * jnp.exp(-surprise * rates[9]))
        news = news[0] + jnp.where(side == STEPPED, jumps, 0.0), *news[1:]
        if any_censored:
            censored, root = jnp.abs(side) == 1, jnp.sqrt(precision)
            t = jnp.where(censored, gap * root * side, 0.0)
            hazard = jnp.exp(-0.5 * t * t - (chance := log_ndtr(t)) - LOG_ROOT_TWO_PI)
            bound = chance, -hazard * root * side, hazard * (hazard + t) * precision
            news = [jnp.where(censored, a, b) for a, b in zip(bound, news, strict=True)]
        density, shift, shrink = (jnp.where(side == MISSING, 0.0, x) for x in news)
        means = [mean + gain * shift for mean, gain in zip(means, gains, strict=True)]
        less = [entry - gains[i] * gains[j] * shrink for (i, j), entry in zip(PAIRS, less, strict=True)]
        return [*means, *less, state[9] + density], None

    totals = jax.lax.scan(step, [jnp.zeros((len(SHIFTS), u.shape[1]))] * 10, (u, side))[0][9]
    return logsumexp(totals + np.log(WEIGHTS)[:, None], axis=0).sum()


def value_and_gradient(process):
    """A function of the flat parameters, equal to `process.total` up to a constant."""
    points = process.margin_likelihood
    u, side = (np.ascontiguousarray(x.T) for x in process.normal_scores[:2])
    data = jax.device_put(((*points.design, *points.measured[:2]), (u, side)))
    any_censored = bool((np.abs(side) == 1).any())

    def total(flat, data):
        values = process.layout.named(flat)
        return points.share * _margins(values, *data[0]) + _filter(
            values, process.dynamics_likelihood.hours, *data[1], any_censored
        )

    compiled = jax.jit(jax.value_and_grad(total))
    return lambda flat: jax.block_until_ready(compiled(flat, data))
