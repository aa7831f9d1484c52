"""Numbers as people write them: decimal commas, thousands marks, units and marks for "missing"."""

import numpy as np
import pandas as pd
import pyarrow as pa

from bayes_windsde._types import Floats, Mask
from bayes_windsde.data.account import Log
from bayes_windsde.data.files.cells import looks_numeric
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.text import option, quote
from bayes_windsde.errors import DataError

_UNIT = r"(?i) ?([kmg]?wh?|%)$"
_FORMS = {
    ".": r"[-+]?([0-9]+|[1-9][0-9]{0,2}(,[0-9]{2,3})*,[0-9]{3})?(\.[0-9]*)?([eE][-+]?[0-9]+)?",
    ",": r"[-+]?([0-9]+|[1-9][0-9]{0,2}(\.[0-9]{3})+)?(,[0-9]*)?([eE][-+]?[0-9]+)?",
}


def unit_in_cells(table: Table, column: str) -> str:
    """Return the unit written beside a column's numbers, if there is one."""
    if table.frame[column].dtype != "str":
        return ""
    cells = table.frame[column].str.strip()
    cells = cells[cells.str.endswith(("W", "w", "Wh", "wh", "WH", "%"))]
    endings = cells[cells.str.contains("[0-9]")].str.replace("^.*[0-9][^a-zA-Z%]*", "", regex=True)
    units = endings.str.lower().drop_duplicates()
    if len(units) > 1:
        place = table.place(table.frame.index.get_loc(units.index[1]), column)
        raise DataError(f"{place}: the unit changes within the column. Write all its values in one unit.")
    return "".join(units)


def holds_number(cells: pd.Series) -> Mask:
    return (cells.notna() if cells.dtype.kind == "f" else cells.astype("str").str.contains(r"\d")).to_numpy(bool)


def parse(table: Table, columns: list[str], decimal: str | None, log: Log) -> dict[str, Floats]:
    """Return columns as floats. A cell with no digit, such as "-" or "n/e", is missing."""
    texts = {c: _tidy(table.frame[c]) for c in columns if table.frame[c].dtype.kind != "f"}
    mark = decimal or _decimal_mark(table, texts, log)
    parsed = {}
    for column in columns:
        if column not in texts:
            values = table.frame[column].to_numpy(float)
        else:
            cells = texts[column]
            # Most columns need none of the slower patterns.
            if cells.str.fullmatch(rf"(-?[0-9]+(\{mark}[0-9]+)?)?").all():
                plain = cells if mark == "." else cells.str.replace(",", ".")
            else:
                _refuse(table, column, ~cells.str.fullmatch(_FORMS[mark]), mark)
                plain = cells.str.replace("," if mark == "." else ".", "").str.replace(",", ".")
                _refuse(table, column, plain.str.match(r"[-+]?\.?[eE]"), mark)
            values = pa.array(plain.where(plain != "")).cast(pa.float64()).to_numpy(zero_copy_only=False)
        parsed[column] = np.where(np.isfinite(values), values, np.nan)
    return parsed


def _refuse(table: Table, column: str, wrong: pd.Series, mark: str) -> None:
    if wrong.any():
        row = wrong.argmax()
        raise DataError(
            f"{table.place(row, column)}: {quote(table.frame[column].iloc[row])} is not a number with the "
            f'decimal mark "{mark}". Correct or empty the cell, or check the column and {option("decimal")}.'
        )


def _tidy(cells: pd.Series) -> pd.Series:
    """Leave a sign, digits, points, commas and an exponent of each number, and nothing of a missing one."""
    cells = cells.astype("str").fillna("").str.strip()
    odd = ~cells.str.fullmatch(r"-?[0-9][0-9.,]*|")
    if odd.any():
        text = cells[odd].str.normalize("NFKC").str.replace("[\u2212\u2013]", "-", regex=True)
        text = text.str.replace(_UNIT, "", regex=True)
        text = text.str.replace("[ '\u2019]([0-9]{3})", r"\1", regex=True)
        text = text.str.replace(r"^\((.*)\)$", r"-\1", regex=True).str.replace(r"^(.*)-$", r"-\1", regex=True)
        cells = cells.mask(odd, text.where(text.str.contains(r"\d") & ~text.str.startswith("#"), ""))
    return cells


def _votes(cells: pd.Series) -> dict[str, int]:
    """Count the cells that are numbers with only one of the two decimal marks."""
    point, comma = (cells.str.fullmatch(_FORMS[mark]) for mark in ".,")
    return {".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())}


def _decimal_mark(table: Table, texts: dict[str, pd.Series], log: Log) -> str:
    if texts:
        votes = _votes(pd.concat(cells.iloc[:: len(cells) // 1000 + 1] for cells in texts.values()))
        if min(votes.values()) == 0 and max(votes.values()) > 100:
            return max(votes, key=lambda mark: votes[mark])
    marked = {c: cells[m] for c, cells in texts.items() if (m := cells.str.contains("[.,]")).any()}
    if not marked:
        return "."
    every = pd.concat(marked.values())
    votes = _votes(every.iloc[:: len(every) // 10_000 + 1])
    if not any(votes.values()):
        votes = _votes(every)
    if not any(votes.values()):
        others = [cell for c in table.columns for cell in table.sample(c) if looks_numeric(cell)]
        votes = _votes(_tidy(pd.Series(others, dtype="str")))
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    # Only the likes of 1.234 are left. Beside whole numbers in the hundreds that may well be a thousand.
    column, cells = next(iter(marked.items()))
    hundreds = any(text.str.fullmatch("[0-9]{3}").any() for text in texts.values())
    if hundreds and every.str.endswith("0").any():
        # Whoever writes 1.500 for one and a half writes 987.000, not 987.
        return "." if "," in cells.iloc[0] else ","
    if "," in cells.iloc[0]:
        if table.separator == "," and hundreds:
            return "."
    elif not table.separator or (table.separator != ";" and not hundreds):
        return "."
    mark, other = (",", ".") if "," in cells.iloc[0] else (".", ",")
    raise DataError(
        f"{table.place(table.frame.index.get_loc(cells.index[0]), column)}: {quote(cells.iloc[0])} may have "
        f"a decimal mark or a thousands mark, and no other number tells. Give {option('decimal', mark)} "
        f'if it is a decimal mark, or else decimal="{other}".'
    )
