"""`Priors`: the priors of the paper's SDE."""

from dataclasses import dataclass, fields

from bayes_windsde.inference.priors import Stated, checked_prior


@dataclass(frozen=True)
class Priors:
    """Independent priors, each a PyMC distribution from `.dist()` or its call as text.

    They are for `Model`, which uses only those of the parameters that it has.

    Parameters
    ----------
    theta0
        How fast an error fades, per day.
    alpha
        The size of the noise, relative to theta0.
    delta
        How many days before a segment the error was zero.
    sigma
        The spread of log(theta0 alpha) across days.

    Examples
    --------
    >>> import bayes_windsde as bw
    >>> bw.Priors(theta0="Gamma(4, 2)", delta="LogNormal(log(1), 0.5)").theta0
    'Gamma(alpha=4.0, beta=2.0)'
    """

    theta0: Stated = "LogNormal(log(2), 1)"
    alpha: Stated = "LogNormal(log(0.05), 1)"
    delta: Stated = "LogNormal(log(0.25), 1)"
    sigma: Stated = "LogNormal(log(0.4), 0.4)"

    def __post_init__(self) -> None:
        for field in fields(self):
            stated = getattr(self, field.name)
            if not (isinstance(stated, str) and stated == field.default):
                object.__setattr__(self, field.name, checked_prior(field.name, stated))
