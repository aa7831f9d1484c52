"""Makes a `Fit` of draws that were sampled elsewhere, such as by `pm.sample` on a changed model."""

import numpy as np
import pandas as pd
import xarray as xr

from bayes_windsde._checks import warn
from bayes_windsde._types import Floats
from bayes_windsde.data.ceilings import plant
from bayes_windsde.data.text import listing
from bayes_windsde.errors import DataError, ModelError
from bayes_windsde.inference import record
from bayes_windsde.inference.criteria import by_segment
from bayes_windsde.inference.diagnostics import cautions
from bayes_windsde.inference.fit import Fit
from bayes_windsde.inference.nuts import as_dataset
from bayes_windsde.inference.parameters import Parameter
from bayes_windsde.inference.protocol import AnyProcess

_DRAWS = ("chain", "draw")
_OURS = ("observed_data", "constant_data", "log_likelihood")
"""The groups that a fit fills itself. The user's keep their place under `user_` and the name."""


def _storable(group: xr.Dataset) -> xr.Dataset:
    """A copy that netCDF can hold: it knows no zones, and no None among nutpie's messages."""
    zoned = {name: index for name, index in group.indexes.items() if isinstance(index, pd.DatetimeIndex) and index.tz}
    texts = {name: values.fillna("").astype(str) for name, values in group.items() if values.dtype == object}
    in_utc = {name: (name, index.tz_convert(None), {"clock": "UTC"}) for name, index in zoned.items()}
    return group.assign(texts).assign_coords(in_utc).copy(deep=True)


def _groups(idata: object) -> dict[str, xr.Dataset]:
    if not isinstance(idata, xr.DataTree):
        raise ModelError(f"from_idata takes what pm.sample returns, and then the data, not {type(idata).__name__}.")
    groups = {name: _storable(node.to_dataset()) for name, node in idata.children.items()}
    if "posterior" not in groups or not all(groups["posterior"].sizes.get(dim) for dim in _DRAWS):
        raise ModelError("idata has no group posterior with draws by chain and draw. Give the result of pm.sample.")
    return groups


def _check_days(process: AnyProcess, groups: dict[str, xr.Dataset]) -> None:
    """Draws from `to_pymc`, or a fit's own, say which measurements they saw."""
    seen = groups.get("observed_data", xr.Dataset()).get("power")
    known = {
        ("segment", "transition"): np.where(process.used, process.data.observed[:, process.points], np.nan),
        ("segment", "time"): plant(process.data).observed,
    }
    if seen is None or (own := known.get(tuple(map(str, seen.dims)))) is None:  # type: ignore[arg-type]
        return
    if seen.shape != own.shape or not np.allclose(seen, own, rtol=0, atol=1e-9, equal_nan=True):
        raise DataError(
            "These draws were sampled on other measurements than this model takes from `data`. "
            "Call from_idata on the model, and with the data, that to_pymc was given."
        )


def _values(parameter: Parameter, given: xr.DataArray, posterior: xr.Dataset) -> Floats:
    """(chain, draw, ...) draws. A number that `pm.do` fixed stands in each."""
    name, own = parameter.name, [dim for dim in given.dims if dim not in _DRAWS]
    if tuple(given.sizes[dim] for dim in own) != parameter.shape:
        wanted = f"{parameter.size} numbers, one for each term" if parameter.terms else "one number"
        raise ModelError(
            f"Each draw of {name} has the shape {tuple(given.sizes[dim] for dim in own)}, but the model takes "
            f"{wanted}. Rename it, and give {name} the value that is to hold on the days to come."
        )
    if own and any(isinstance(label, str) for label in given[own[0]].values.tolist()):
        if lacking := [term for term in parameter.terms if term not in given[own[0]].values]:
            raise ModelError(
                f"{name} lacks the terms {listing(lacking)}. Take its coordinate from to_pymc(data).coords."
            )
        given = given.sel({own[0]: list(parameter.terms)})
    spread = given.expand_dims({dim: posterior.sizes[dim] for dim in _DRAWS if dim not in given.dims})
    values = np.array(spread.transpose(*_DRAWS, ...), dtype=float)
    if count := int((~np.isfinite(values) | (parameter.positive & (values <= 0))).sum()):
        raise ModelError(
            f"{count:,} of {values.size:,} values of {name} are not {'positive' if parameter.positive else 'finite'} "
            "numbers. Give it a prior that allows no others, and let the sampler finish."
        )
    return values


def _posterior(process: AnyProcess, groups: dict[str, xr.Dataset]) -> xr.Dataset:
    """The process's parameters and derived numbers, and then the user's other variables."""
    sampled = groups["posterior"]
    fixed = {name: value for name, value in groups.get("constant_data", xr.Dataset()).items() if name not in sampled}
    given = fixed | dict(sampled.items())
    for product, (factor, other) in process.geometry.products.items():
        if {product, other} <= set(given) and (factor not in given or (product in fixed and factor not in fixed)):
            given[factor] = given[product] / given[other]
    if missing := [name for name in process.layout.names if name not in given]:
        raise ModelError(
            f"The posterior lacks {', '.join(missing)}. {type(process.model).__name__} needs "
            f"{', '.join(process.layout.names)}: give each that name, by pm.Deterministic if it is derived or fixed."
        )
    own = as_dataset(process, {p.name: _values(p, given[p.name], sampled) for p in process.parameters})
    own = own.assign_coords({dim: sampled[dim] for dim in _DRAWS})
    others = sampled.drop_vars([name for name in own.data_vars if name in sampled])
    others = others.drop_dims([dim for dim in others.dims if not any(dim in v.dims for v in others.values())])
    for product, (factor, other) in process.geometry.products.items():
        if product in sampled and factor not in fixed and not _same(sampled[product], own[product]):
            others[f"user_{product}"] = sampled[product]
            warn([f"Your {product} is not {other} times {factor}, as the fit's is. It is kept as user_{product}."])
    # A variable of the user's may share a dimension of terms, with other labels.
    clashing = [dim for dim in own.dims if dim in others.dims and not own[dim].equals(others[dim])]
    return own.assign(others.rename({dim: f"user_{dim}" for dim in clashing})).assign_attrs(sampled.attrs)


def _same(one: xr.DataArray, other: xr.DataArray) -> bool:
    return set(one.dims) == set(other.dims) and np.allclose(one.transpose(*other.dims), other, rtol=1e-5, atol=0)


def adopted(process: AnyProcess, idata: xr.DataTree) -> Fit:
    groups = _groups(idata)
    _check_days(process, groups)
    posterior = _posterior(process, groups)
    stats = groups.get("sample_stats", xr.Dataset())
    if "diverging" not in stats:  # only Hamiltonian samplers can diverge
        stats = stats.assign(diverging=xr.zeros_like(posterior["chain"] + posterior["draw"], bool))
    groups = {f"user_{name}" if name in _OURS else name: group for name, group in groups.items()}
    groups |= {"posterior": posterior, "sample_stats": stats}
    groups["log_likelihood"] = by_segment(process, posterior, None).to_dataset(name="power")

    warn(found := cautions(xr.DataTree.from_dict(groups), process))
    sizes = {"draws": posterior.sizes["draw"], "chains": posterior.sizes["chain"]}
    return Fit(record.compose(process, groups, {**sizes, "random_seed": None, "from_idata": True}, found), process)
