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


def like(fit: "Fit", files: list[str] | None, flags: ReadFlags, predicting: bool = True) -> Segments:
    """Read as the fit's own data were read. Flags come first.

    Only a prediction may fall back on the flags alone, since a score on another column would rank the wrong provider.
    """
    keywords, reader = _keywords(files, flags), read_to_predict if predicting else read
    if not files:
        return datasets.example()
    options = fit.data._reading.options
    saved = {name: v for name, v in options.items() if name not in keywords and not (predicting and name == "exclude")}
    # Another forecast column may be another site, whose capacity and zone must not be taken for granted.
    if not saved or keywords.get("forecast") not in (None, options.get("forecast")):
        return reader(files, **keywords)
    try:
        data = reader(files, **saved, **keywords)
    except DataError as error:
        if not predicting:
            raise DataError(f"{error}\nIt was read as the fit's data were: {_spelled(saved)}.") from None
        try:
            data = reader(files, **keywords)
        except DataError as plain:
            both = f"{plain}\nReading it as the fit's data were read failed too: {error}"
            raise (plain if str(plain) == str(error) else DataError(both)) from None
        warn(
            [
                f"The file cannot be read as the fit's data were. {error}\nIt was read with "
                f"{_spelled(data._reading.options)} instead. Check that this is the forecast that was fitted."
            ]
        )
    else:
        _log.info("Read as the fit's data were: %s.", _spelled(saved))
    return data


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
