"""The likelihoods, by (dynamics, proxy). A new one is a file in this folder and a line in the table."""

from bayes_windsde.processes.jacobi.likelihoods.base import Likelihood
from bayes_windsde.processes.jacobi.likelihoods.beta import BETA_ERROR, BETA_POWER
from bayes_windsde.processes.jacobi.likelihoods.gaussian import GAUSSIAN
from bayes_windsde.processes.jacobi.likelihoods.lamperti import LAMPERTI
from bayes_windsde.processes.jacobi.likelihoods.shoji_ozaki import SHOJI_OZAKI

type Key = tuple[str, str]

LIKELIHOODS: dict[Key, Likelihood] = {
    ("tracking", "beta"): BETA_ERROR,
    ("tracking", "lamperti"): LAMPERTI,
    ("reverting", "gaussian"): GAUSSIAN,
    ("reverting", "shoji-ozaki"): SHOJI_OZAKI,
    ("reverting", "beta"): BETA_POWER,
}
