"""The models that commands and manifests know by name."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from difflib import get_close_matches

from bayes_windsde.errors import ModelError
from bayes_windsde.inference.model import BaseModel
from bayes_windsde.processes.jacobi.model import Model
from bayes_windsde.processes.jacobi.process import GLOSSARY
from bayes_windsde.processes.latent.model import LatentModel

_MODELS: dict[str, Callable[[], BaseModel]] = {"paper": Model, "calibrated": Model.calibrated, "latent": LatentModel}
NAMES = tuple(_MODELS)
SETTINGS = tuple(dict.fromkeys(field.name for make in _MODELS.values() for field in fields(make())))

ALWAYS_SHOWN = tuple(GLOSSARY)
"""The default model's numbers, which a fleet's summary has columns for whatever was fitted."""


def chosen(name: str | None, calibrated: bool, settings: Mapping[str, object]) -> BaseModel:
    """The named model with these settings, of which `priors` is a plain mapping. By default, the paper's."""
    if calibrated and name not in (None, "calibrated"):
        raise ModelError(f"calibrated and model={name!r} name two models. Leave one of them out.")
    name = ("calibrated" if calibrated else "paper") if name is None else name
    if name not in NAMES:
        raise ModelError(f"There is no model {name!r}. Choose one of {', '.join(NAMES)}.")
    model = _MODELS[name]()
    own = model.to_dict()
    if spare := [key for key in settings if key not in own]:
        raise ModelError(f"The {name} model has no setting {spare[0]}. Leave it out, or choose another model.")
    priors, known = settings.get("priors") or {}, own["priors"]
    assert isinstance(priors, Mapping) and isinstance(known, Mapping)
    # The latent model checks the names of single terms, such as centre[slope], once it has the data.
    if unknown := [key for key in priors if (str(key).partition("[")[0] if name == "latent" else key) not in known]:
        hint = "".join(f" Did you mean {close}?" for close in get_close_matches(str(unknown[0]), known, 1))
        raise ModelError(f"The {name} model has no prior for {unknown[0]!r}.{hint} Name one of {', '.join(known)}.")
    return replace(model.from_dict(own | {"priors": priors}), **{k: v for k, v in settings.items() if k != "priors"})
