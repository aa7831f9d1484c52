"""What one run has settled so far: a row of the table and a card of the page for each site."""

import gc
import logging
from typing import Any

import numpy as np
import pandas as pd

from bayes_windsde.data.text import printable
from bayes_windsde.delivery import alerts, page
from bayes_windsde.delivery.account import Account
from bayes_windsde.delivery.folder import Folder
from bayes_windsde.fleet.job import failure

_log = logging.getLogger(__name__)
_BLANK = {"status": "failed", "file": "", "alerts": [], "messages": "", "warnings": "", "morning": "", "issued": ""}
_BLANK |= {"fit": "", "refitted": False, "cover_90": np.nan}  # type: ignore[dict-item]


class Board:
    """It keeps no data and no fit, so a run's memory hardly grows with its sites."""

    def __init__(self, folder: Folder, names: list[str]) -> None:
        self._folder, self._names = folder, names
        self.rows: dict[str, dict[str, Any]] = {}
        self._charts: dict[str, list[page.Chart]] = {}

    def settle(self, account: Account) -> None:
        assert account.rows is not None
        first, standing = account.rows.iloc[0], account.ledger.standing()
        row = {key: first[key] for key in ("status", "messages", "warnings", "morning", "fit")}
        row |= {"alerts": [*filter(None, first["alerts"].split(","))], "refitted": f"/{row['morning']}-" in row["fit"]}
        if first["file"]:
            row["file"] = str(self._folder.root / first["file"])
        if pd.notna(issued := account.rows["issued"].max()):
            row["issued"] = issued.tz_convert(first["zone"] or None).isoformat(" ")
        if account.morning is not None:
            row["cover_90"] = alerts.recent_cover(standing, account.morning).mean()
        self._charts[account.name] = page.charts(account.rows, standing)
        self._add(account.name, row)

    def lose(self, name: str, error: Exception) -> None:
        """A failure that the ledger cannot hold, such as one of the ledger itself."""
        self._add(name, {"messages": failure(error).error})

    def _add(self, name: str, row: dict[str, Any]) -> None:
        self.rows[name] = row = _BLANK | {"alerts": []} | row
        if not len(self.rows) % 20:
            gc.collect()  # a fit's tree is a cycle of few objects and large arrays, which Python is slow to free
        level = logging.INFO if row["status"] == "delivered" else logging.WARNING
        lines = [f"[{len(self.rows)}/{len(self._names)}] {name}: {row['status']}.", *row["messages"].splitlines()]
        _log.log(level, "%s", "\n    ".join(map(printable, lines)))
        for line in row["warnings"].splitlines() * row["refitted"]:
            _log.info("    %s", printable(line))

    def table(self) -> pd.DataFrame:
        names = pd.Index(self._names, name="name", dtype="str")
        return pd.DataFrame([self.rows[name] for name in names], names)

    def write_page(self) -> None:
        html = page.render({name: self.rows[name] for name in self._names}, self._charts, self._folder.root)
        self._folder.put(self._folder.page, html.encode())
