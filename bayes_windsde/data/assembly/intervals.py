"""How long each value's interval lasts, where that may change part way, and where it starts."""

import numpy as np
import pandas as pd

from bayes_windsde._types import Integers
from bayes_windsde.data.assembly.steps import find_step


def lengths(time: Integers, ends: bool = False) -> Integers | None:
    """Return the seconds of the interval that each stamp starts or ends; None if there is only one stamp.

    A long spacing is a gap, unless a whole stretch keeps to it, as hours do before a move to 15 minutes.
    """
    distinct, back = np.unique(-time if ends else time, return_inverse=True)
    if (usual := find_step(distinct)) is None:
        return None
    spacing = np.diff(distinct)
    run = (spacing[2:] == spacing[1:-1]) & (spacing[1:-1] == spacing[:-2])
    repeated = [int(size) for size in np.unique(spacing[2:][run]) if size % usual == 0 or usual % size == 0]
    finest = min([usual, *repeated])
    found = np.full(len(distinct), finest)
    for size in sorted({usual, *repeated} - {finest}):
        if size > max(usual, 6 * 3600):
            break
        # Each stretch holds only multiples of `size`. The shorter it is, the more likely gaps made it by chance.
        own, stretch = np.flatnonzero(spacing == size), np.cumsum(spacing % size != 0)
        for rows in pd.Series(own).groupby(stretch[own]).indices.values():
            first, last = own[rows[0]], own[rows[-1]] + 1
            outer = stretch[first] == 0 or stretch[last - 1] == stretch[-1]
            if len(rows) >= max(3, (12 if outer else 24) * finest / size) and 2 * len(rows) > last - first:
                whole = np.flatnonzero((stretch == stretch[first]) & (spacing % size == 0)) if outer else own[rows]
                begin, stop = (
                    (whole[0] if stretch[first] == 0 else first),
                    (whole[-1] + 1 if stretch[first] == stretch[-1] else last),
                )
                # The stamp that closes the stretch is its own too, unless the next follows sooner.
                found[begin : stop + (stop == len(spacing) or spacing[stop] >= size)] = size
    return found[back]


def starts(time: Integers, issued: Integers, length: int | None) -> Integers | None:
    """Return the starts of the intervals that end at these times; None if their length cannot be told."""
    if length is not None:
        return time - length
    # An end may be written as the interval's last second or minute: 00:59:59, 00:59.
    if (time % 60 == 59).all():
        time = time + 1
    elif (time % 300 == 240).all():
        time = time + 60
    if (found := lengths_by_issue(time, issued, ends=True)) is None:
        return None
    return time - found


def lengths_by_issue(time: Integers, issued: Integers, ends: bool = False) -> Integers | None:
    """Issues overlap, and each may have finer steps for its first hours than for its last."""
    found = lengths(time, ends)
    if found is not None and len(np.unique(found)) > 1 and issued.any():
        for rows in pd.Series(issued).groupby(issued).indices.values():
            if len(rows) >= 8 and (own := lengths(time[rows], ends)) is not None:
                found[rows] = own
    return found
