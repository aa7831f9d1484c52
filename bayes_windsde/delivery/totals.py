"""A portfolio's morning: the total of joint paths, from the fits that served its sites."""

from collections.abc import Mapping
from typing import Any

from bayes_windsde.data.text import listing, quote
from bayes_windsde.delivery import alerts, fits
from bayes_windsde.delivery.account import Account, Findings
from bayes_windsde.delivery.folder import Folder
from bayes_windsde.delivery.morning import Morning, morning_of
from bayes_windsde.delivery.sites import settings_of
from bayes_windsde.delivery.sources import Moment
from bayes_windsde.errors import DataError, StorageError
from bayes_windsde.fleet.job import failure
from bayes_windsde.fleet.manifest import Group
from bayes_windsde.portfolio.correlation import learned_factors
from bayes_windsde.portfolio.fit import PortfolioFit
from bayes_windsde.portfolio.model import Portfolio
from bayes_windsde.predict.summing import summed

type Rows = Mapping[str, Mapping[str, Any]]
"""The sites' rows in this morning's table."""


def _together(mornings: Mapping[str, Morning]) -> Morning:
    first = min(mornings.values(), key=lambda morning: morning.deadline)
    data = summed({name: morning.data for name, morning in mornings.items()}, quiet=True)
    latest = max(morning.deadline for morning in mornings.values() if morning.date == first.date)
    return Morning(data, first.ahead, latest, first.as_of)


def _inherited(group: Group, rows: Rows) -> Findings:
    """A total is no better than its sites."""
    found, names = Findings({}, [], []), [site.name for site in group.sites]
    for alert in dict.fromkeys(alert for name in names for alert in rows[name]["alerts"]):
        where = listing(quote(name) for name in names if alert in rows[name]["alerts"])
        found.alerts[alert] = f"At {where}. The site's own row has the cause and the remedy."
    if failed := [quote(name) for name in names if rows[name]["status"] == "failed"]:
        found.faults.append(f"A total needs every site, and there are no bands for {listing(failed)}. Mend that first.")
    elif odd := [quote(name) for name in names if rows[name]["status"] == "degraded" and not rows[name]["alerts"]]:
        found.faults.append(f"The bands of {listing(odd)} are degraded. The site's own row says why.")
    return found


def deliver_total(group: Group, rows: Rows, moment: Moment, folder: Folder) -> Account:
    found, morning = _inherited(group, rows), None
    complete = all(rows[site.name]["status"] != "failed" for site in group.sites)
    try:
        mornings = {site.name: morning_of(site, moment, folder) for site in group.sites}
        morning = _together(mornings)
        account = Account(folder, group.name, morning.date, morning.as_of, morning)
    except DataError as error:
        found.faults.extend([str(error)] * complete)
        account = Account(folder, group.name, moment.date(group.sites[0]), moment.of(group.sites[0]), None)
    settings = fits.digest({site.name: settings_of(site) for site in group.sites}, group.order.settings())
    if not moment.revise and account.keeps(settings):
        return account
    if morning is not None and complete:
        try:
            paths = {name: folder.root / rows[name]["fit"] for name in mornings}
            each = {name: fits.opened(path).fit for name, path in paths.items()}
            fit = PortfolioFit(Portfolio(), each, learned_factors({k: own.predictor for k, own in each.items()}))
            ahead, history = ({k: getattr(own, part) for k, own in mornings.items()} for part in ("ahead", "data"))
            with found._replace(notes=[]).noting():  # the sites have said it all
                result = fit.predict(ahead, group.order.paths, random_seed=group.order.seed, history=history)
            inside = alerts.recent_cover(account.ledger.standing(), morning)
            found.alerts.update(alerts.too_narrow(inside, morning.deadline))
            account.send(result, group.order, settings, list(paths.values()), found)
            return account
        except StorageError:
            raise
        except Exception as error:
            found.faults.append(failure(error).error)
    account.fail(found)
    return account
