"""From a command's files and flags to `Segments` and a model."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayes_windsde._files import PathLike, writable
from bayes_windsde.cli.options import ModelFlags, ReadFlags, in_use
from bayes_windsde.data import datasets, rereading
from bayes_windsde.data.reader import read, source_files
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.sites import read_sites
from bayes_windsde.errors import DataError, ModelError, StorageError

if TYPE_CHECKING:
    from bayes_windsde.inference.fit import Fit
    from bayes_windsde.portfolio.fit import PortfolioFit
    from bayes_windsde.portfolio.model import Portfolio


def keywords(files: list[str] | None, flags: ReadFlags) -> dict[str, Any]:
    """The flags as keywords of `read`."""
    used = in_use(flags)
    if flags.example and (files or len(used) > 1):
        raise DataError("--example stands in for files and for the flags that read them. Leave one or the other out.")
    if not files and not flags.example:
        raise DataError("No data file was given. Name one, or try the command with --example.")
    if len(flags.forecast or []) > 1:
        raise DataError("This command takes one --forecast. Run it for each, or rank one site's with `report`.")
    if sites := used.pop("solar_site", None):
        used["solar"] = sites
    return used | {name: used[name][0] for name in ("forecast", "time") if len(used.get(name, [])) == 1}


def history(files: list[str] | None, flags: ReadFlags) -> Segments:
    used = keywords(files, flags)
    return read(files, **used) if files else datasets.example()


def sites(files: list[str] | None, flags: ReadFlags, by: str) -> dict[str, Segments]:
    used = keywords(files, flags)
    if not files:
        raise DataError("--example is a single site. For --by, name a file with several.")
    return read_sites(files, by, **used)


def reread(
    fit: "Fit | PortfolioFit", files: list[str] | None, flags: ReadFlags, by: str | None, predicting: bool
) -> Any:
    """The files as the fit's own data were read: `Segments`, or a portfolio's by site."""
    used = keywords(files, flags) | {"by": by}
    if files:
        return rereading.reread(fit.data, files, used, predicting)
    if by is not None or isinstance(fit.data, dict):
        raise DataError("--example is a single site, and this is for a portfolio. Name a file with its sites.")
    return datasets.example()


def portfolio(flags: ModelFlags) -> "Portfolio":
    from bayes_windsde.portfolio.model import Portfolio
    from bayes_windsde.processes.latent.model import LatentModel

    if not isinstance(model := flags.chosen("latent"), LatentModel):
        raise ModelError("--by fits the latent model to each site. Leave out the flags that choose another.")
    return Portfolio(model)


def one_site(fit: "Fit | PortfolioFit", path: PathLike) -> "Fit":
    from bayes_windsde.inference.fit import Fit

    if not isinstance(fit, Fit):
        raise ModelError(f"{path} is a portfolio's fit, and this command takes one site's. Use backtest or report.")
    return fit


def check_outputs(outputs: Iterable[Path | None], files: list[str] | None, *inputs: Path | str | None) -> None:
    """Refuse, before any long work, an output that cannot be written or would replace an input."""
    taken = {Path(path).resolve() for path in (*(source_files(files) if files else []), *inputs) if path}
    for output in filter(None, outputs):
        if (target := writable(output)) in taken:
            raise StorageError(f"Writing {output} would replace a file that this command uses. Choose another name.")
        taken.add(target)
