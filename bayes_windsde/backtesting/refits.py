"""The refits of a backtest."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from joblib import cpu_count
from threadpoolctl import threadpool_limits

from bayes_windsde._progress import progress
from bayes_windsde.data import known
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import quote
from bayes_windsde.errors import DataError
from bayes_windsde.inference.laplace import laplace
from bayes_windsde.inference.model import BaseModel, bind
from bayes_windsde.inference.predictor import Predictor

_DRAWS = 1000

type Sampling = Mapping[str, Any] | None
"""Keywords of `sample`, or None for the normal approximation."""


def approximated(model: BaseModel, data: Segments, rng: np.random.Generator) -> Predictor:
    """Draws from the posterior's normal approximation."""
    process = bind(model, data, quiet=True)
    return Predictor(process, laplace(process).draws(_DRAWS, rng))


def refitted(
    model: BaseModel, data: Segments, moment: pd.Timestamp, seed: int, sampling: Sampling, site: str = ""
) -> Predictor:
    """The model, fitted to all that was measured before `moment`. `site` is the name in a portfolio."""
    train = known.as_of(data, moment)
    rng = np.random.default_rng([seed, moment.value % 2**64])
    try:
        if sampling is not None:
            return model.sample(train, **{"progressbar": False, "random_seed": rng, **sampling}).predictor
        return approximated(model, train, rng)
    except DataError as error:
        who = f"The site {quote(site)}" if site else "The model"
        raise DataError(
            f"{who} cannot be fitted to what was known at {moment:%Y-%m-%d %H:%M}. {error} "
            "In a backtest, give a longer warmup (--warmup)."
        ) from None


def in_parallel[T](jobs: Sequence[Callable[[], T]], cores: int | None, progressbar: bool) -> list[T]:
    """Threads will do: the kernels release the GIL, and nothing has to start up or be copied."""
    pool = ThreadPoolExecutor(cores or cpu_count())
    try:
        # Sums must not depend on how many cores there are.
        with threadpool_limits(1, "blas"):
            return list(progress(pool.map(lambda job: job(), jobs), len(jobs), "Refitting", progressbar))
    finally:
        pool.shutdown(cancel_futures=True)
