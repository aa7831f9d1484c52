"""A site's saved fits, and when another is due."""

import datetime as dt
import hashlib
import json
import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayes_windsde._version import __version__
from bayes_windsde.data import ceilings
from bayes_windsde.data.grids import grids, nanoseconds
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import printable
from bayes_windsde.delivery.folder import Folder
from bayes_windsde.delivery.lean import lean_fit
from bayes_windsde.delivery.morning import Morning
from bayes_windsde.errors import StorageError
from bayes_windsde.fleet.site import Site
from bayes_windsde.inference.fit import Fit

_log = logging.getLogger(__name__)
_REVISED, _BY = 0.1, 0.01
"""A history counts as revised when this part of its values has moved by that much. Routine corrections do less."""


def digest(*settings: object) -> str:
    return hashlib.sha256(json.dumps(settings, sort_keys=True, default=str).encode()).hexdigest()[:12]


def path_for(site: Site, morning: Morning, folder: Folder) -> Path:
    """A fit's name says when it was made, and with which settings and release."""
    return folder.fits / site.name / f"{morning.date}-{digest(site.settings(), __version__)}.nc"


class Saved(NamedTuple):
    path: Path
    fit: Fit

    @property
    def date(self) -> dt.date:
        return dt.date.fromisoformat(self.path.name[:10])


def opened(path: Path) -> Saved:
    return Saved(path, lean_fit(path))


def latest(site: Site, morning: Morning, folder: Folder) -> Saved | None:
    """The newest whole fit of the present settings, or else of any. A later morning's has seen too much."""
    own = path_for(site, morning, folder)
    paths = [path for path in own.parent.glob("????-??-??-*.nc") if path.name[:10] <= own.name[:10]]
    for path in sorted(paths, key=lambda path: (path.name[10:] == own.name[10:], path.name), reverse=True):
        try:
            return opened(path)
        except StorageError as error:
            _log.warning("%s: %s", site.name, printable(error))
    return None


def measured_days(data: Segments) -> int:
    return int((~np.isnan(data.observed + data.forecast) & ceilings.judged(data)).any(axis=1).sum())


def _revised(trained: Segments, data: Segments) -> bool:
    assert trained.start is not None and data.start is not None
    if trained.step != data.step:
        return True
    _, old, new = np.intersect1d(nanoseconds(trained.start), nanoseconds(data.start), return_indices=True)
    # The morning before a long day is read with an hour more.
    before, now, points = grids(trained), grids(data), min(trained.forecast.shape[1], data.forecast.shape[1])
    for key in before.keys() & now.keys() - {"issued", "capacity", "sun"}:
        change = np.abs(before[key][old, :points].astype(float) - now[key][new, :points])
        if (change > _BY).sum() > _REVISED * (~np.isnan(change)).sum():
            return True
    return False


def due(site: Site, morning: Morning, saved: Saved | None, folder: Folder) -> str | None:
    """Why the site is to be fitted this morning, if it is."""
    if saved is None:
        return "it has no fit"
    if morning.faults and shrunk(saved, morning):  # the file that is missing held most of the history
        return None
    if saved.path.name[10:] != path_for(site, morning, folder).name[10:]:
        return "its settings or the release have changed"
    trained = ceilings.plant(saved.fit.data)
    if _revised(trained, morning.data):
        return "its history was revised"
    then, now = measured_days(trained), measured_days(morning.data)
    if now >= 2 * then and saved.date < morning.date:
        return "its history has doubled"
    return "its fit is old" if morning.date - saved.date >= site.refit and not shrunk(saved, morning) else None


def shrunk(saved: Saved, morning: Morning) -> bool:
    """Files that keep only the last weeks must not replace a fit of a year."""
    return measured_days(morning.data) < measured_days(saved.fit.data) / 2
