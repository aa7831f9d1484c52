"""The daily job: each site's morning, its checks, the ledger and the status page. Only a refit loads PyMC."""

from bayes_windsde.delivery.run import deliver

__all__ = ["deliver"]
