"""The report's page. Its words stand in `page.md`; every figure in it comes from the tables."""

from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from bayes_windsde._files import replacing
from bayes_windsde.paper import conventions, published
from bayes_windsde.paper.tables import Row


def _point(params: Row) -> str:
    """Our figures get one digit more than the paper's."""
    return f"{params['theta0']:.3f}, {params['alpha']:.4f}, {params['theta0_alpha']:.4f}"


def _short_point(params: Row) -> str:
    return f"{params['theta0']:.2f}, {params['alpha']:.3f}, {params['theta0_alpha']:.3f}"


def _criteria(row: Row, digits: int = 4) -> str:
    return f"{row['theta0_alpha']:.{digits}f}, {row['aic']:.0f}, {row['bic']:.0f}"


def agreement(tables: Row) -> Row:
    """How close the authors' conventions come to the paper."""
    gaps = {
        name: max(abs(row["authors"][name] - row["published"][name]) for row in tables["comparison"])
        for name in published.Criteria._fields
    }
    matched = sum(_short_point(row["authors"]) == _short_point(row["published"]) for row in tables["guesses"])
    return {"largest_gap": gaps, "guesses_matched": matched}


def write(path: Path, tables: Row, settings: Row) -> None:
    environment = Environment(undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True)
    environment.filters |= {"point": _point, "short_point": _short_point, "criteria": _criteria, "f": format}
    template = environment.from_string(files(__package__).joinpath("page.md").read_text("utf-8"))
    text = template.render(**tables, settings=settings, conventions=conventions)
    with replacing(path) as draft:
        draft.write_text(text, "utf-8")
