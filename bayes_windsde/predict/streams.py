"""Random streams that belong to a fit and a day, and not to a position in one call.

With one seed, two days or two sites get independent paths, and a day gets the same paths in any company.
"""

import hashlib
from collections import Counter

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.data.segments import Segments


def digest(values: Floats) -> int:
    """Rounded, since a file read again may differ in the last digit; NaN has many spellings."""
    whole = np.rint(np.nan_to_num(values, nan=-1.0) * 2**20).astype("<i8")
    return int.from_bytes(hashlib.blake2b(whole.tobytes(), digest_size=8).digest())


def fit_stream(seed: int, train: Segments) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=(digest(train.observed), digest(train.forecast)))


def day_keys(data: Segments) -> list[tuple[int, int, int]]:
    """What tells a segment from others: its start and forecast, and which copy it is if those repeat."""
    starts = [0] * len(data) if data.start is None else [start.value % 2**64 for start in data.start]
    copies: Counter[tuple[int, int]] = Counter()
    keys = []
    for key in zip(starts, map(digest, data.forecast), strict=True):
        keys.append((*key, copies[key]))
        copies[key] += 1
    return keys


def branch(stream: np.random.SeedSequence, *key: int) -> np.random.SeedSequence:
    """A child stream. Unlike `spawn`, this gives the same child every time."""
    return np.random.SeedSequence(stream.entropy, spawn_key=(*stream.spawn_key, *key))
