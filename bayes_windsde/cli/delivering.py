"""The command `deliver`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from bayes_windsde.cli.options import Json

_EXIT = {"failed": 1, "degraded": 3}
"""The worse first. 2 is every command's status for bad input."""


def deliver(
    *,
    manifest: Annotated[Path, Argument(help="A TOML or CSV file of sites.", show_default=False)],
    out: Annotated[Path, Option("--out", "--output", "-o", help="The folder for bands and ledger.")] = Path("out"),
    as_of: Annotated[
        str | None, Option(metavar="TIME", help='The moment to deliver at, such as "2024-05-01 10:00".  [default: now]')
    ] = None,
    revise: Annotated[
        bool, Option("--revise", help="Make this morning's bands again. Those that differ get a new file.")
    ] = False,
    workers: Annotated[int | None, Option(min=1, help="Local processes for refits.  [default: one to a core]")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Refit on this Dask cluster.")] = None,
    json: Json = False,
) -> None:
    """Deliver this morning's bands for every site.

    Exit status 0 if all are delivered, 3 if one is degraded, and 1 if one failed.
    """
    from bayes_windsde import delivery
    from bayes_windsde.cli import printing

    table = delivery.deliver(manifest, out, as_of=as_of, revise=revise, workers=workers, scheduler=scheduler)
    brief = table[["status", "file"]].assign(alerts=table["alerts"].map(", ".join))
    printing.show_table(table if json else brief, json)
    if not json:
        print(f"\nStatus page: {out / 'status.html'}")
    for status, code in _EXIT.items():
        if (table["status"] == status).any():
            raise Exit(code)
