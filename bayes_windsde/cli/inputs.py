"""From a command's files and flags to `Segments`."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_windsde._checks import spell, warn
from bayes_windsde._files import writable
from bayes_windsde.cli.options import ReadFlags, given
from bayes_windsde.data import datasets
from bayes_windsde.data.reader import read, read_to_predict, source_files
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError, StorageError

if TYPE_CHECKING:
    from bayes_windsde.inference.fit import Fit

_log = logging.getLogger(__name__)
_SITE = ("capacity", "tz", "day_start", "length")


def _keywords(files: list[str] | None, flags: ReadFlags) -> dict[str, Any]:
    keywords = given(flags)
    if flags.example and (files or len(keywords) > 1):
        raise DataError("--example stands in for files and for the flags that read them. Leave one or the other out.")
    if not files and not flags.example:
        raise DataError("No data file was given. Name one, or try the command with --example.")
    if len(flags.forecast or []) > 1:
        raise DataError("This command takes one --forecast. Run it for each, or rank them with `report`.")
    return keywords | {name: keywords[name][0] for name in ("forecast", "time") if len(keywords.get(name, [])) == 1}


def history(files: list[str] | None, flags: ReadFlags) -> Segments:
    keywords = _keywords(files, flags)
    return read(files, **keywords) if files else datasets.example()


def _inherited(saved: dict[str, Any], keywords: dict[str, Any], predicting: bool) -> list[dict[str, Any]]:
    """What to take over from the fit's options, in the order to try: all, those of the site, none."""
    spare = {name: v for name, v in saved.items() if name not in keywords and not (predicting and name == "exclude")}
    same_forecast = keywords.get("forecast") in (None, saved.get("forecast"))
    if same_forecast and not predicting:
        # A score on some other column would rank the wrong provider.
        return [spare]
    given_size, saved_size = (str(options.get("capacity")).removesuffix(".0") for options in (keywords, saved))
    same_site = "capacity" not in keywords or given_size == saved_size
    site = {name: value for name, value in spare.items() if name in _SITE and same_site}
    return [*[spare] * same_forecast, *[site] * bool(site), {}]


def like(fit: "Fit", files: list[str] | None, flags: ReadFlags, predicting: bool = True) -> Segments:
    """Read as the fit's own data were read, as far as the file allows. Flags come first."""
    keywords, reader = _keywords(files, flags), read_to_predict if predicting else read
    if not files:
        return datasets.example()
    saved, errors = fit.data.reading.options, []
    for inherited in _inherited(saved, keywords, predicting):
        try:
            data = reader(files, **inherited, **keywords)
        except DataError as error:
            errors.append((str(error), inherited))
            continue
        used = data.reading.options
        if saved and (errors or used.get("forecast") != saved.get("forecast")):
            warn(
                [
                    f"The fit's data were read with {_spelled(saved)}, and this file with {_spelled(used)}. "
                    "Check that it is the same site and provider."
                ]
            )
        elif inherited:
            _log.info("Read as the fit's data were: %s.", _spelled(inherited))
        return data
    (first, inherited), (plain, _) = errors[0], errors[-1]
    tried = f"\nIt was read as the fit's data were: {_spelled(inherited)}." if inherited else ""
    raise DataError(first + tried + (f"\nReading it by the flags alone failed too: {plain}" if plain != first else ""))


def _spelled(keywords: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in keywords.items())


def last(data: Segments, count: int) -> Segments:
    covered = max(int(np.isfinite(data.forecast[-1]).sum()) - 1, 0)
    if covered < (data.forecast.shape[1] - 1) / 2:
        warn(
            [
                f"The last segment has a forecast for only {spell(covered * data.step)}. For a whole day, use "
                f"--last {count + 1}, or choose when segments start with --day-start."
            ]
        )
    return data[-count:]


def check_outputs(outputs: Iterable[Path | None], files: list[str] | None, *inputs: Path | str | None) -> None:
    """Refuse, before any long work, an output that cannot be written or would replace an input."""
    taken = {Path(path).resolve() for path in (*(source_files(files) if files else []), *inputs) if path}
    for output in filter(None, outputs):
        if (target := writable(output)) in taken:
            raise StorageError(f"Writing {output} would replace a file that this command uses. Choose another name.")
        taken.add(target)
