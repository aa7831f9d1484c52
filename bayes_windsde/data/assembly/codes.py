"""Numbers such as -999 and 9999 that stand for "missing". They are told from power by how the series meets them."""

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats, Mask
from bayes_windsde.data.account import Log
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.text import counted, quote

_NINES = [10**digits - rest for digits in range(2, 10) for rest in (1, 0.1, 0.01, 0.001)]
_SIZES = np.array([*_NINES, 999.25, 7777, 8888, 9998, 32_767, 32_768, 65_535], np.float32)


def without_codes(frame: pd.DataFrame, table: Table, roles: dict[str, str], capacity: object, log: Log) -> None:
    """Empty the cells of `frame` that hold a code. It has the columns `series`, `issued`, `time` and the roles."""
    order = None
    for role in (role for role in roles if role != "exclude"):
        values = frame[role].to_numpy()
        # Single precision turns 999.9 into 999.90002.
        suspects = np.unique(values[np.isin(np.minimum(abs(values), 1e30).astype(np.float32), _SIZES)])
        if role != "capacity":
            suspects = suspects[~np.isin(suspects, _capacities(frame, capacity))]
        if not len(suspects):
            continue
        if order is None:
            order = np.lexsort([frame[column].to_numpy() for column in ("time", "issued", "series")])
        held = order[~np.isnan(values[order])]
        # Piece by piece, to bound the memory.
        pieces = np.array_split(held, len(held) // 500_000 + 1)
        rows = np.sort(np.concatenate([piece[_are_codes(values[piece], suspects)] for piece in pieces]))
        if len(rows):
            codes = " or ".join(f"{code:.7g}" for code in np.unique(values[rows]))
            text = f"{counted(len(rows), 'value')} of {codes} in {quote(roles[role])}, a code for no value"
            log.add("missing", len(rows), f"{text} (first: {table.place(rows[0])}).")
            frame.loc[frame.index[rows], role] = np.nan


def _capacities(frame: pd.DataFrame, given: object) -> Floats:
    """Output may sit at the capacity, whatever its digits."""
    if "capacity" in frame:
        return np.array(frame["capacity"].mode())
    number = str(given).rstrip("kMGWh ") if isinstance(given, str | int | float) else ""
    return np.array([pd.to_numeric(number, errors="coerce")], float)


def _are_codes(values: Floats, suspects: Floats) -> Mask:
    """Judge a series in time order, stretch by stretch of equal values."""
    first = np.flatnonzero(np.r_[True, np.diff(values) != 0])
    level, length = values[first], np.diff(first, append=len(values))
    real = ~np.isin(level, suspects)
    found = np.zeros(len(level), bool)
    for code in np.unique(level[~real]):
        own = level == code
        if not real.any():
            found |= own & (code < 0)
        elif _stands_apart(code, level[real], length[own].sum() < len(values) / 2):
            found |= own
        elif len(np.unique(level[real])) >= 10 and np.median(length[real]) <= 12:
            # An availability moves in rare, large steps, so only a series that keeps moving can show more.
            found |= _out_of_step(own, real, level, length)
    return np.repeat(found, length)


def _stands_apart(code: float, others: Floats, rare: bool) -> bool:
    if code < 0:
        return bool(code < 2 * others.min())
    return bool(code > 20 * others.max() > 0 and (rare or len(others) > 20))


def _out_of_step(own: Mask, real: Mask, level: Floats, length: Floats) -> Mask:
    """Mark the stretches that the series jumps to and from, or that stand still where nothing else does."""
    code, steps = level[own][0], abs(np.diff(level))
    if not len(usual := steps[real[1:] & real[:-1]]):
        return own & False
    inside = level[real].min() < code < 0.95 * level[real].max()
    # The ends of the file count as neither a jump nor a smooth step.
    sides = np.c_[np.r_[np.nan, steps], np.r_[steps, np.nan]]
    jumps = sides > min(3 * np.quantile(usual, 0.9), 1.5 * usual.max())
    smooth = ~jumps & ~np.isnan(sides)
    # An ordinary number such as 99 turns up by chance, so it takes more of them.
    enough = length[own].sum() >= 3 or abs(code) >= 999 or code > 1.5 * level[real].max()
    if enough and jumps[own].sum() > smooth[own].sum():
        return own
    between = real & (level > level[real].min()) & (level < level[real].max())
    still = inside & (length > 3 * np.quantile(length[between], 0.99))
    return own & (still | (~smooth.any(axis=1) & (length >= 3) & inside))
