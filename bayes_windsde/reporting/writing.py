"""What every page needs: its template, a plain style for its figures, and its settings in words."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import jinja2
import matplotlib.style
import pandas as pd

from bayes_windsde._checks import DAY, spell
from bayes_windsde._display import significant
from bayes_windsde._files import PathLike, replacing
from bayes_windsde.reporting.images import STYLE
from bayes_windsde.reporting.trials import in_a_sentence


@contextmanager
def drawing() -> Iterator[None]:
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        # ArviZ's own use of xarray is nothing users can mend.
        warnings.filterwarnings("ignore", r"(DataTree\.ds|Dataset\.to_array) is deprecated")
        yield


def keywords(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in values.items())


def typed(values: Mapping[str, object]) -> dict[str, object]:
    """With lengths of time as one would type them."""
    lengths = {name: value for name, value in values.items() if isinstance(value, pd.Timedelta)}
    return {**values} | {name: spell(own) if own % DAY else f"{own.days}D" for name, own in lengths.items()}


def _in_words(length: pd.Timedelta) -> str:
    if length < DAY or length % DAY:
        return f"{length / DAY * 24:.3g} hours"
    return "day" if length == DAY else f"{length / DAY:.0f} days"


def render(template: str, out: PathLike, context: Mapping[str, object]) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayes_windsde.reporting"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["cell"] = lambda v: v if isinstance(v, str) else "" if pd.isna(v) else significant(v)
    environment.filters |= {
        "in_a_sentence": in_a_sentence,
        "in_words": _in_words,
        "day": lambda t: f"{t.day} {t:%B %Y}",
    }
    with replacing(out) as draft:
        draft.write_text(environment.get_template(template).render(context), encoding="utf-8")
