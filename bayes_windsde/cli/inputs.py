"""From a command's files and flags to `Segments`."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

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
    """Read as the fit's own data were read, if the file has the same columns. Flags come first."""
    keywords, reader = _keywords(files, flags), read_to_predict if predicting else read
    if not files:
        return datasets.example()
    saved = {name: value for name, value in fit.data._reading.options.items() if name not in {*keywords, "exclude"}}
    # Another forecast column may be another site, whose capacity and zone must not be taken for granted.
    same_forecast = keywords.get("forecast") in (None, fit.data._reading.options.get("forecast"))
    if saved and same_forecast:
        try:
            data = reader(files, **saved, **keywords)
        except DataError as error:
            try:
                return reader(files, **keywords)
            except DataError as plain:
                if str(plain) == str(error):
                    raise
                raise DataError(f"{plain}\nReading it as the fit's data were read failed too: {error}") from None
        _log.info("Read as the fit's data were: %s.", ", ".join(f"{name}={value!r}" for name, value in saved.items()))
        return data
    return reader(files, **keywords)


def check_outputs(outputs: Iterable[Path | None], files: list[str] | None, *inputs: Path | str | None) -> None:
    """Refuse, before any long work, an output that cannot be written or would replace an input."""
    taken = {Path(path).resolve() for path in (*(source_files(files) if files else []), *inputs) if path}
    for output in filter(None, outputs):
        if (target := writable(output)) in taken:
            raise StorageError(f"Writing {output} would replace a file that this command uses. Choose another name.")
        taken.add(target)
