"""Model 2's rate of reversion, theta_t = max(theta0, (g + |p'|) / min(p, 1 - p)), averaged over a time."""

from bayes_windsde.numerics.namespace import Namespace, Value


def _mean_inverse(a: Value, b: Value) -> Value:
    """The mean of 1 / q as q runs from a to b: log(b / a) / (b - a), by the series that stays exact at a = b."""
    inverse = 1.0 / (a + b)
    y = (b - a) * inverse
    square = y * y
    return inverse * (2.0 + square * (2 / 3 + square * (2 / 5)))


def nearness(xp: Namespace, p0: Value, p1: Value) -> tuple[Value, Value]:
    """The mean and the half range of 1 / min(p, 1 - p), as the forecast runs straight from p0 to p1."""
    far0, far1 = xp.abs(p0 - 0.5), xp.abs(p1 - 0.5)
    q0, q1, crosses = 0.5 - far0, 0.5 - far1, (p0 - 0.5) * (p1 - 0.5) < 0.0

    def mean_across_a_half() -> Value:
        share = far0 / (far0 + far1 + 1e-30)
        return share * _mean_inverse(q0, 0.5) + (1.0 - share) * _mean_inverse(0.5, q1)

    def swing_across_a_half() -> Value:
        least = xp.minimum(q0, q1)
        return (0.5 - least) / (0.5 + least)

    mean = xp.patch(_mean_inverse(q0, q1), crosses, mean_across_a_half)
    return mean, mean * (xp.patch(xp.abs(q1 - q0) * (1.0 / (q0 + q1)), crosses, swing_across_a_half) + 1e-12)


def mean_rate(xp: Namespace, theta0: Value, g: Value, slope: Value, mean: Value, half_range: Value) -> Value:
    """The time average of theta_t, given `nearness`.

    The bound exceeds theta0 for a share of the time. Taking that share, in place of sampling the
    maximum at a few instants, keeps the likelihood's gradient continuous across the kink.
    """
    push = g + xp.abs(slope)
    bound = push * mean
    excess, swing = xp.stationary(bound - theta0), xp.stationary(push * half_range)

    def across_the_kink() -> Value:
        # The share maximises the average, so its own derivative drops out.
        share = 0.5 + 0.5 * excess / swing
        return theta0 * (1.0 - share) + push * (share * (mean + half_range * (1.0 - share)))

    return xp.patch(xp.maximum(bound, theta0), xp.abs(excess) < swing, across_the_kink)
