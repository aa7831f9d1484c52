"""The groups of flags that several commands share. Their words are those of `read`, `Model` and `sample`."""

import inspect
import os
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from bayes_windsde.errors import ModelError

if TYPE_CHECKING:
    from bayes_windsde.inference.model import BaseModel

Files = Annotated[list[str] | None, Argument(metavar="FILE...", help="Data files or globs.", show_default=False)]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Seed = Annotated[int | None, Option("--random-seed", "--seed", help="Makes the result repeatable.")]
Paths = Annotated[int, Option(help="Simulated paths for each segment.")]
By = Annotated[str | None, Option(metavar="COLUMN", help="Read several sites: the column that names them, or columns.")]
Levels = Annotated[str, Option(metavar="LIST", help="The bands.")]
Given = Annotated[str | None, Option(metavar="TIME", help="Continue from the measurement at 6h, say, or the latest.")]
Notice = Annotated[
    str | None,
    Option(
        metavar="TIME", help="Use only what was measured this long before a segment.  [default: the deadline, or 12h]"
    ),
]
AllPaths = Annotated[Path | None, Option(help="Also write every path (.csv, .parquet, .nc).")]


def _text(metavar: str, help: str) -> object:
    return Option(metavar=metavar, help=help)


def in_use(group: Any) -> dict[str, Any]:
    """The flags of a group that were used."""
    return {name: value for name, value in asdict(group).items() if value not in (None, [])}


@dataclass(frozen=True)
class ReadFlags:
    observed: Annotated[str | None, _text("COLUMN", "The measurements: a name, a position, or 'A + B'.")] = None
    forecast: Annotated[list[str] | None, _text("COLUMN", "The forecast. For report, repeat it to rank providers.")] = (
        None
    )
    time: Annotated[list[str] | None, _text("COLUMN", "The time stamps. Repeat it for a date and a time.")] = None
    stamps: Annotated[str | None, _text("start|end", "Which end of its interval a stamp marks.")] = None
    issued: Annotated[str | None, _text("COLUMN", "When each forecast was made; or filename, or none.")] = None
    lead: Annotated[str | None, _text("COLUMN", "Hours from the issue time, in place of a target time.")] = None
    capacity: Annotated[str | None, _text("VALUE", "A number, a column, or a file with a dated series.")] = None
    tz: Annotated[str | None, _text("ZONE", "The zone of local stamps, such as Europe/Dublin.")] = None
    day_start: Annotated[str | None, _text("HH:MM", "When segments start.  [default: midnight]")] = None
    length: Annotated[str | None, _text("TIME", "The length of a segment.  [default: 24h]")] = None
    where: Annotated[list[str] | None, _text("COLUMN=VALUE", "Rows to keep; their series are summed.")] = None
    exclude: Annotated[list[str] | None, _text("DAYS", "Dates, FROM..TO or a flag column to leave out.")] = None
    unit: Annotated[str | None, _text("TEXT", "The unit of the values, if the header names none.")] = None
    dayfirst: Annotated[str | None, _text("true|false", "The order in a date such as 01/02/2024.")] = None
    decimal: Annotated[str | None, _text("MARK", "The decimal mark, if the file does not tell.")] = None
    encoding: Annotated[str | None, _text("NAME", "The code page, if the file does not tell.")] = None
    sheet: Annotated[str | None, _text("NAME", "The sheet of a workbook.")] = None
    deadline: Annotated[
        str | None, _text("HH:MM", "When bands are due, on the day before. Later runs are not used.")
    ] = None
    as_of: Annotated[str | None, _text("MOMENT", "Use only what was known then, such as '2024-05-01 10:00'.")] = None
    available: Annotated[str | None, _text("SOURCE", "The power in service: a column, or a file of outages.")] = None
    forecast_derated: Annotated[bool | None, Option(help="The forecast already allows for outages.")] = None
    curtailed: Annotated[str | None, _text("COLUMN", "Flags the measurements that are only a lower bound.")] = None
    solar: Annotated[bool | None, Option(help="This is solar power.")] = None
    solar_site: Annotated[list[str] | None, _text("NAME", "With --by: this site is solar. Repeatable.")] = None
    other_forecasts: Annotated[list[str] | None, _text("COLUMN", "Another provider's forecast. Repeatable.")] = None
    weather: Annotated[list[str] | None, _text("COLUMN", "Forecast weather, such as wind speed. Repeatable.")] = None
    direction: Annotated[list[str] | None, _text("COLUMN", "The forecast wind direction, in degrees.")] = None
    provider_quantiles: Annotated[list[str] | None, _text("LIST", "The provider's own, such as 0.1=p10,0.9=p90.")] = (
        None
    )
    example: Annotated[bool | None, Option("--example", help="Use the simulated example in place of files.")] = None


@dataclass(frozen=True)
class ModelFlags:
    model: Annotated[str | None, _text("NAME", "latent (the best bands), calibrated or paper.")] = None
    prior: Annotated[list[str] | None, _text("NAME=PRIOR", 'Such as "theta0=Gamma(4, 2)". Repeatable.')] = None
    calibrated: Annotated[bool, Option("--calibrated", help="The same as --model calibrated.")] = False
    dynamics: Annotated[str | None, _text("NAME", "tracking (Model 2, the default) or reverting (Model 1).")] = None
    likelihood: Annotated[str | None, _text("NAME", "beta (the default), lamperti, gaussian or shoji-ozaki.")] = None
    initial: Annotated[bool | None, Option(help="Include the early transition, with delta.")] = None
    epsilon: Annotated[float | None, Option(help="Truncate the forecast this far from 0 and 1.")] = None
    horizon: Annotated[str | None, _text("TIME", "Fit on transitions of this length, such as 2h.")] = None
    recalibrate: Annotated[bool | None, Option(help="Centre on the expected production given the forecast.")] = None
    day_types: Annotated[bool | None, Option(help="Let days be calm, ordinary or gusty.")] = None
    backend: Annotated[str | None, _text("NAME", "numba (the default) or scan.")] = None

    def chosen(self, default: str | None = None) -> "BaseModel":
        """The model that the flags describe. `default` is its name unless they name one, or set the paper's SDE."""
        from bayes_windsde.processes.catalogue import chosen

        settings = in_use(self)
        name, calibrated, pairs = settings.pop("model", None), settings.pop("calibrated"), settings.pop("prior", [])
        if name is None and not calibrated and not settings:
            name = default
        if bare := [pair for pair in pairs if "=" not in pair]:
            raise ModelError(f'--prior takes NAME=PRIOR, such as "theta0=Gamma(4, 2)", not {bare[0]!r}.')
        priors = {key.strip(): text for key, _, text in (pair.partition("=") for pair in pairs)}
        return chosen(name, calibrated, settings | ({"priors": priors} if priors else {}))


@dataclass(frozen=True)
class SampleFlags:
    draws: Annotated[int, Option(help="Posterior draws in each chain.")] = 1000
    tune: Annotated[int, Option(help="Warm-up draws in each chain.")] = 500
    chains: Annotated[int, Option(help="Independent chains.")] = 4
    cores: Annotated[int | None, Option(min=1, help="Chains that run at once. The result is the same.")] = None
    target_accept: Annotated[float | None, Option(help="Raise it, say to 0.95, against divergences.")] = None
    random_seed: Seed = None


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each dataclass among a command's parameters as the flags that it holds."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @wraps(command)
    def flat(**flags: object) -> None:
        built = {name: group(**{flag: flags.pop(flag) for flag in members[name]}) for name, group in groups.items()}
        try:
            command(**flags, **built)
            sys.stdout.flush()
        except BrokenPipeError:
            # The reader has all that it wants, as with `| head`. Files are written before anything is printed.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

    every = [p for name, p in own.items() if name not in groups] + [p for m in members.values() for p in m.values()]
    flat.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in every])  # type: ignore[attr-defined]
    flat.__annotations__ = {p.name: p.annotation for p in every}
    return flat
