"""Names for the types that every folder passes around."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Integers = NDArray[np.int64]
type Mask = NDArray[np.bool_]

type Json = bool | int | float | str | Sequence[Json] | Mapping[str, Json] | None
