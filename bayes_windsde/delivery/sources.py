"""Reads a site's files at one moment. A file that is missing or broken costs only what it held."""

import datetime as dt
import glob
import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from bayes_windsde._files import PathLike
from bayes_windsde.data import known
from bayes_windsde.data.options import DAY_SECONDS, checked
from bayes_windsde.data.reader import source_files
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import printable
from bayes_windsde.delivery.folder import Folder
from bayes_windsde.errors import DataError, WindSDEWarning
from bayes_windsde.fleet.site import Site

type Reader = Callable[..., Segments]

_MOST_BROKEN = 10
"""More broken files than this point to a wrong key or a changed format, which fails the site."""


class Moment(NamedTuple):
    """When a run is made: at the time that was `given`, else at a site's own `as_of`, else `now`.

    A run that is to `revise` makes the bands again, though the morning has been delivered.
    """

    given: pd.Timestamp | None
    now: pd.Timestamp
    revise: bool = False

    def of(self, site: Site) -> pd.Timestamp:
        return self.given or checked(site.reading).as_of or self.now

    def date(self, site: Site) -> dt.date:
        """The morning of a site whose files cannot be read."""
        moment, zone = self.of(site), checked(site.reading).tz
        return (moment.tz_convert(zone) if moment.tz and zone else moment).date()


def _read(reader: Reader, site: Site, moment: Moment, files: Sequence[PathLike]) -> Segments:
    # Without a deadline of its own, a site has the notice that a backtest gives it.
    usual = ((checked(site.reading).day_start or 0) - known.NOTICE.total_seconds()) % DAY_SECONDS
    keywords = {"deadline": dt.timedelta(seconds=usual), **site.reading, "as_of": moment.of(site)}
    with warnings.catch_warnings(action="ignore", category=WindSDEWarning):  # the notes say it all
        try:
            return reader(files, **keywords)
        except DataError:
            if moment.of(site) is moment.now and "tz" not in site.reading:
                with suppress(DataError):  # data without a zone are on this machine's clock
                    data = reader(files, **keywords | {"as_of": moment.now.tz_localize(None)})
                    if data.start is not None and data.start.tz is None:
                        return data
            raise


def _what_is_left(read: Callable[[list[Path]], Segments], source: list[str]) -> tuple[Segments, list[str]]:
    """Without the sources that match no file, and without the files that errors name, such as a cut-off download."""
    files, faults = [], []
    for item in source:
        try:
            files += source_files(item)
        except DataError as error:
            faults.append(str(error))
    for _ in range(_MOST_BROKEN):
        try:
            return read(files), faults
        except DataError as error:
            text = str(error)
        blamed = [file for file in files if re.search(rf"(?<![\w.-]){re.escape(printable(file.name))}", text)]
        if len(blamed) != 1:
            raise DataError(text)
        files.remove(blamed[0])
        faults.append(f"{blamed[0].name} was left out. {text}")
    return read(files), faults


def read_site(reader: Reader, site: Site, moment: Moment, folder: Folder) -> tuple[Segments, list[str]]:
    """The data, and what had to be left out of them."""
    assert not isinstance(site.source, Segments)
    matches = [name for item in site.source for name in glob.glob(str(Path(item).expanduser()), recursive=True)]  # noqa: PTH207
    if folder.holds(map(Path, matches)):
        raise DataError(f"The source matches files that are delivered to {folder.root}. Choose another out (--out).")
    read = partial(_read, reader, site, moment)
    try:
        return read(site.source), []
    except DataError:
        with suppress(DataError):
            return _what_is_left(read, site.source)
        raise
