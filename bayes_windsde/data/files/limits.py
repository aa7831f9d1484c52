"""The largest input that is read. Ten years at one minute are 5.3 million rows and about 200 MB."""

from bayes_windsde.errors import DataError

MOST = {
    "bytes": 2_000_000_000,
    "bytes of JSON or workbook": 1_000_000_000,
    "files": 50_000,
    "rows": 30_000_000,
    "columns": 5_000,
    "cells": 300_000_000,
    "cells in a sheet": 50_000_000,
    "tables inside one another": 20,
    "points": 30_000_000,
}


def within(amount: int, what: str, name: str) -> None:
    """Refuse an amount over its limit, before memory is spent on it."""
    if amount > MOST[what]:
        raise DataError(
            f"{name} is too large: over the limit of {MOST[what]:,} {what}. "
            "Keep only the period and the columns that you need."
        )
