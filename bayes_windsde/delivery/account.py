"""One site's or portfolio's morning in the ledger: what it has been given already, and what is added."""

import datetime as dt
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from bayes_windsde._version import __version__
from bayes_windsde.delivery import products
from bayes_windsde.delivery.alerts import Alerts
from bayes_windsde.delivery.folder import Folder
from bayes_windsde.delivery.ledger import Ledger, in_utc
from bayes_windsde.delivery.morning import Morning
from bayes_windsde.errors import WindSDEWarning
from bayes_windsde.fleet.order import Order
from bayes_windsde.predict.outputs import AnyScenarios


class Findings(NamedTuple):
    """Alerts and faults degrade a delivery. Notes are only worth knowing."""

    alerts: Alerts
    faults: list[str]
    notes: list[str]

    def columns(self) -> dict[str, str]:
        messages = [*self.faults, *(f"{name}: {text}" for name, text in self.alerts.items())]
        notes = [note for note in dict.fromkeys(self.notes) if note not in self.alerts.values()]
        return {"alerts": ",".join(self.alerts), "messages": "\n".join(messages), "warnings": "\n".join(notes)}

    @contextmanager
    def noting(self) -> Iterator[None]:
        """Nobody watches an unattended run's warnings, so they go on record."""
        with warnings.catch_warnings(record=True, action="always", category=WindSDEWarning) as caught:
            yield
        self.notes.extend(str(one.message) for one in caught if issubclass(one.category, WindSDEWarning))


class Account:
    """Opening it scores the earlier deliveries. `morning` is None if the site's files cannot be read."""

    def __init__(self, folder: Folder, name: str, date: dt.date, as_of: pd.Timestamp, morning: Morning | None) -> None:
        self._folder, self.name, self.morning = folder, name, morning
        self.ledger = Ledger(folder, name, date)
        self.rows = self.ledger.today()
        zone = as_of.tz
        self._about: dict[str, Any] = {"as_of": in_utc(as_of), "version": __version__, "zone": str(zone or "")}
        if morning is not None:
            self.ledger.score(morning.measured)
            self._about |= {"deadline": in_utc(morning.deadline), "unit": morning.data.unit}

    def keeps(self, settings: str) -> bool:
        """Whether this morning was delivered with these settings. If so it stands, and its file is as it was."""
        if self.rows is None or self.rows["settings"].iloc[0] != settings:
            return False
        self.ledger.commit()
        self._folder.put(self._folder.root / self.rows["file"].iloc[0], products.content(self.rows))
        return True

    def send(self, result: AnyScenarios, order: Order, settings: str, fits: Sequence[Path], found: Findings) -> None:
        revision = 1 if self.rows is None else int(self.rows["revision"].iloc[0]) + 1
        assert self.morning is not None and self.morning.ahead.start is not None
        name = f"{self.morning.ahead.start[0]:%Y-%m-%d}{f'_{revision}' if revision > 1 else ''}.csv"
        with found.noting():
            columns = products.bands(result, order)
            staged = self._folder.stage(self.name) / name
            found.faults.extend([*products.extras(result, order, staged), *self.ledger.damaged])
        columns |= self._about | found.columns()
        columns |= {
            "revision": revision,
            "status": "degraded" if found.alerts or found.faults else "delivered",
            "file": f"{self._folder.bands.name}/{self.name}/{name}",
            "fit": "\n".join(path.relative_to(self._folder.root).as_posix() for path in fits),
            "settings": settings,
        }
        if self._repeats(columns, staged) and self.keeps(settings):
            return
        rows = self.ledger.add(columns, len(columns["line"]))  # type: ignore[arg-type]
        self._folder.put(staged, products.content(rows))
        self.ledger.commit()
        self.rows = rows

    def _repeats(self, columns: Mapping[str, object], staged: Path) -> bool:
        """Whether the bands, the scenarios, the bids and what is said of them are all as they were delivered."""
        if self.rows is None:
            return False
        sent = self._folder.root / self.rows["file"].iloc[0]
        return (
            self.rows["line"].tolist() == columns["line"]
            and self.rows["messages"].iloc[0] == columns["messages"]
            and products.extras_beside(sent) == products.extras_beside(staged)
        )

    def fail(self, found: Findings) -> None:
        self.rows = self.ledger.add(self._about | found.columns() | {"revision": 0, "status": "failed"})
        self.ledger.commit()
