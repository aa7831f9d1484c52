"""How results show themselves, in a terminal and in Jupyter."""

import textwrap
from html import escape

import pandas as pd

from bayes_windsde.data.text import harmless

type Facts = list[tuple[str, str]]


def significant(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


class Displayed:
    """A result that shows labelled facts and, if it has one, a table."""

    def _facts(self) -> Facts:
        raise NotImplementedError

    def _table(self) -> pd.DataFrame | None:
        return None

    def __repr__(self) -> str:
        facts, table = self._facts(), self._table()
        width = max(len(label) for label, _ in facts) + 2
        lines = [
            textwrap.fill(text, 100, initial_indent=label.ljust(width), subsequent_indent=" " * width)
            for label, text in facts
        ]
        if table is not None:
            lines += ["", table.to_string(float_format=significant, na_rep="")]
        return harmless("\n".join(lines))

    def _repr_html_(self) -> str:
        cell, table = 'style="text-align:left;vertical-align:top"', self._table()
        rows = "".join(f"<tr><th {cell}>{escape(k)}</th><td {cell}>{escape(v)}</td></tr>" for k, v in self._facts())
        below = "" if table is None else table.to_html(float_format=significant, na_rep="", border=0)
        return f"<div><strong>{type(self).__name__}</strong><table>{rows}</table>{below}</div>"
