"""Where the header and the data are in a grid of text with titles, notes and units around them."""

import re
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from bayes_windsde._types import Integers
from bayes_windsde.data.files.cells import kind
from bayes_windsde.data.files.table import Table, distinct
from bayes_windsde.data.files.titles import Title, read_title
from bayes_windsde.data.text import quote
from bayes_windsde.errors import DataError

HEAD = 300

UNIT = re.compile(r"[(\[]?([kmg]?wh?|%|-|p\.?u\.?|m/s|°.|utc|units?|text|[ymdhs:/. -]{5,})[)\]]?", re.I)
_GROUP_UNIT = re.compile(r"[(\[]([kMG]Wh?)[)\]]$")
_HAS_UNIT = re.compile(r"(?i)[(\[%]|[kmg]wh?\b")


def find_header(head: list[list[str]]) -> tuple[list[str], int] | None:
    """Return the column names (none if there is no header) and the first data row; None if no data."""
    width = max(map(len, head), default=0)
    rows = [[cell.strip() for cell in row] + [""] * (width - len(row)) for row in head]
    kind_of = cache(kind)
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    telling = [row for row in kinds if "number" in row and len(row) - row.count("") > 1]
    telling = telling or [row for row in kinds if "date" in row]
    if not telling:
        return None
    # Lines above a table can hold dates and numbers too, so the later rows say what is usual.
    later = telling[len(telling) // 2 :]
    usual = [Counter(filter(None, column)).most_common(1) for column in zip(*later, strict=True)]
    dated, numeric = ([i for i, top in enumerate(usual) if top and top[0][0] == k] for k in ("date", "number"))
    if not dated + numeric:
        return None
    anchor, *others = dated[:1] + numeric
    first = next(
        (
            i
            for i, row in enumerate(kinds)
            if row[anchor] == usual[anchor][0][0] and (not others or any(row[j] == "number" for j in others))
        ),
        None,
    )
    if first is None:
        return None
    above = [i for i in range(first) if any(rows[i]) and kinds[i][anchor] != usual[anchor][0][0]]
    # Numbers right under names are a row of data whose time is damaged, not a second header.
    if (
        len(above) > 1
        and others
        and all((kinds[above[-2]][j], kinds[above[-1]][j]) == ("text", "number") for j in others[-2:])
    ):
        above.pop()
    start = above[-1] + 1 if above else 0
    above = [i for i in above if sum(map(bool, rows[i])) > 1 or any(rows[i][j] for j in others)]
    # A record such as "HDR,Wind forecast" is a title: it names none of the numbers, and few of the columns.
    if above and not any(rows[above[-1]][j] for j in others) and 2 * len(head[above[-1]]) < len(head[first]):
        above = []
    if not above:
        return [], start
    names = _names([rows[i] for i in above[-3:]], others)
    names[0] = names[0].lstrip("# ")
    return names[: max(len(head[above[-1]]), *(i + 1 for i, name in enumerate(names) if name), 0)], start


def _names(rows: list[list[str]], numeric: list[int]) -> list[str]:
    names = rows.pop()
    units = [names[i] for i in numeric if names[i]]
    if rows and units and all(UNIT.fullmatch(unit) for unit in units) and all(rows[-1][i] for i in numeric if names[i]):
        names = [
            f"{name} ({unit.strip('()[]')})" if name and UNIT.fullmatch(unit) and unit != "-" else name or unit
            for name, unit in zip(rows.pop(), names, strict=True)
        ]
    named = [name for name in names if name]
    repeated, group = len(set(named)) < len(named), ""
    # A group's name stands over its first column only, as merged cells are saved.
    for i, over in enumerate(rows[-1] if rows else []):
        group = over or group
        if repeated:
            names[i] = f"{group} {names[i]}".strip() if names[i] else over
        elif i in numeric and names[i] and (unit := _GROUP_UNIT.search(group)) and not _HAS_UNIT.search(names[i]):
            names[i] += f" ({unit[1]})"
    return names


def tabulate(cells: pd.DataFrame, names: list[str], start: int | Integers, name: str, separator: str) -> Table:
    """Name the columns of the rows from `start` on, or with those numbers, and leave out the empty rows."""
    cells = cells.set_axis(np.arange(len(cells)) + start + 1 if isinstance(start, int) else start)
    filled = (cells != "").to_numpy(bool)
    if separator and names and (beyond := filled[:, len(names) :].any(axis=1)).any():
        row = beyond.argmax()
        raise DataError(
            f"{name}, row {cells.index[row]} has more cells than the header's {len(names)}: "
            f"{quote(separator.join(cells.iloc[row]))}. Put quotes around values that contain the separator."
        )
    width = cells.shape[1]
    table = Table(cells.set_axis(distinct((names + [""] * width)[:width]), axis=1), (name,), separator)
    return table.rows(filled.any(axis=1))


def title_of(above: list[list[str]], names: list[str]) -> Title:
    """Read the title from all the rows above the data. The last of them is the header, if there are `names`."""
    rows = [row for row in above if any(cell.strip() for cell in row)]
    return read_title(rows[:-1] if names else rows)


def from_rows(rows: list[list[str]], names: list[str], start: int, name: str) -> Table:
    """Return the table of a sheet or a page, whose data begin at `start`."""
    return replace(tabulate(padded(rows[start:]), names, start, name, ""), title=title_of(rows[:start], names))


def padded(rows: list[list[str]]) -> pd.DataFrame:
    width = max(map(len, rows))
    return pd.DataFrame([row + [""] * (width - len(row)) for row in rows], dtype="str")
