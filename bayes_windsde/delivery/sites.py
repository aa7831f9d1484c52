"""One site's morning: read what is known, choose a fit, predict, check and record."""

import logging
from functools import cached_property
from pathlib import Path

import pandas as pd

from bayes_windsde._version import __version__
from bayes_windsde.data.text import counted
from bayes_windsde.delivery import alerts, fits
from bayes_windsde.delivery.account import Account, Findings
from bayes_windsde.delivery.folder import Folder
from bayes_windsde.delivery.morning import Morning, morning_of, training
from bayes_windsde.delivery.sources import Moment
from bayes_windsde.errors import StorageError
from bayes_windsde.fleet.job import Failed, Fitted, Job, Outcome, failure
from bayes_windsde.fleet.site import Site
from bayes_windsde.inference.record import cautions_of
from bayes_windsde.predict.stale import all_zero, too_short

_log = logging.getLogger(__name__)
_FEWEST_DAYS = 10


def settings_of(site: Site) -> str:
    """Of the sources only the names count, so that the whole project may move."""
    names = [Path(item).name for item in site.source] if isinstance(site.source, list) else []
    return fits.digest(site.settings(), site.order.settings(), names)


class SiteMorning:
    """`start` settles the site unless a refit is due. Then `job` is that refit, and `finish` takes its outcome."""

    def __init__(self, site: Site, moment: Moment, folder: Folder) -> None:
        self.site, self._moment, self._folder = site, moment, folder
        self._found, self._reason = Findings({}, [], []), ""
        try:
            morning = morning_of(site, moment, folder)
        except Exception as error:
            self._found.faults.append(failure(error).error)
            self.account = Account(folder, site.name, moment.date(site), moment.of(site), None)
        else:
            self.account = Account(folder, site.name, morning.date, morning.as_of, morning)

    @property
    def _morning(self) -> Morning:
        assert self.account.morning is not None
        return self.account.morning

    @cached_property
    def _saved(self) -> fits.Saved | None:
        return fits.latest(self.site, self._morning, self._folder)

    def start(self) -> bool:
        """Whether the site is settled."""
        if not self._moment.revise and self.account.keeps(settings_of(self.site)):
            return True
        if (morning := self.account.morning) is None:
            self.account.fail(self._found)
            return True
        self._found = Findings(alerts.of_inputs(self.site, morning), [*morning.faults], [*morning.notes])
        if too_short(morning.ahead, morning.data):
            self._found.faults.append("Too little of the day has a forecast. Run again when its run has arrived.")
            self.account.fail(self._found)
            return True
        self._found.faults.extend(all_zero(morning.ahead, morning.data))
        self._reason = fits.due(self.site, morning, self._saved, self._folder) or ""
        if not self._reason:
            self.finish(None)
        return not self._reason

    def job(self) -> Job:
        site = self.site
        train = training(site, self._morning, self._moment, self._folder)
        _log.info("%s: fitting %s, since %s.", site.name, counted(fits.measured_days(train), "day"), self._reason)
        sampling = site.sampling | {"random_seed": site.order.seed}
        return Job(site.name, "", train, site.model, sampling, __version__, summarised=False)

    def finish(self, outcome: Outcome | None) -> None:
        """With the new fit, or else with the last good one."""
        found, saved = self._found, self._saved
        if isinstance(outcome, Fitted):
            try:
                self._folder.put(path := fits.path_for(self.site, self._morning, self._folder), outcome.content)
                saved = fits.opened(path)
            except StorageError as error:
                outcome = failure(error)
        if isinstance(outcome, Failed):
            serves = "" if saved is None else f" The fit of {saved.date} serves until a refit succeeds."
            found.faults.append(f"A fit was due, since {self._reason}, and it failed. {outcome.error}{serves}")
        if saved is not None:
            try:
                return self._send(saved, found)
            except StorageError:
                raise
            except Exception as error:
                found.faults.append(failure(error).error)
        self.account.fail(found)

    def _send(self, saved: fits.Saved, found: Findings) -> None:
        site, morning, fit = self.site, self._morning, saved.fit
        if (days := fits.measured_days(fit.data)) < _FEWEST_DAYS:
            found.faults.append(
                f"The fit rests on {counted(days, 'day')}, too few for bands that hold. Give the site's history. "
                "Until then it is refitted whenever its days have doubled."
            )
        if morning.date - saved.date >= site.refit and fits.shrunk(saved, morning):
            found.notes.append(
                f"The fit of {saved.date} is kept, since the files now hold under half of its {days:,} days. "
                "Keep more history in them."
            )
        found.notes.extend([*cautions_of(fit.idata), *filter(None, [fit.predictor.process.advice.bands])])
        inside = alerts.recent_cover(self.account.ledger.standing(), morning)
        with found._replace(notes=[]).noting():
            replayed = alerts.replayed_cover(fit, morning, inside, site.order.seed)
        found.alerts.update(alerts.too_narrow(pd.concat([inside, replayed]), morning.deadline))
        with found.noting():
            result = fit.predict(morning.ahead, site.order.paths, random_seed=site.order.seed, history=morning.data)
        self.account.send(result, site.order, settings_of(site), [saved.path], found)
