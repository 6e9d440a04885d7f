"""The models by name. A model's module, and numpy with it, loads only when the model is asked for."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from importlib import import_module
from typing import Any, NamedTuple

from policies.errors import PolicyError
from policies.model import Model


class Entry(NamedTuple):
    module: str
    class_name: str
    summary: str


MODELS = {
    "age": Entry("age", "AgeModel", "The best age for PM of one machine that can fail"),
    "queue": Entry("queue", "QueueModel", "PM of a machine with a queue of jobs, by queue length"),
    "discrete-queue": Entry("discrete_queue", "DiscreteQueueModel", "The same, period by period"),
    "production": Entry("production", "ProductionModel", "PM and production chosen together"),
    "stock": Entry("stock", "StockModel", "Produce, idle or repair, by stock and machine condition"),
    "fleet": Entry("fleet", "FleetModel", "PM ages for ageing machines that share crews"),
    "group": Entry("group", "GroupModel", "How many failures to wait for before repairing a group"),
    "passive-window": Entry("lines.passive_window", "PassiveWindowModel", "Idle time that a failure opens on a line"),
    "active-window": Entry("lines.active_window", "ActiveWindowModel", "How long buffers can hide a planned stop"),
    "degradation": Entry("lines.degradation", "DegradationModel", "PM by condition for wearing machines in a line"),
    "resilience": Entry("lines.resilience", "ResilienceModel", "What a long disruption costs a line"),
}


def model_class(name: str) -> type[Model]:
    """Return the class of the model with this name."""
    key = name.strip().lower().replace("_", "-")
    if key not in MODELS:
        raise PolicyError(f"there is no model {name!r}{_hint(key, MODELS, 'models')}", parameter="model")
    return getattr(import_module(f"policies.{MODELS[key].module}"), MODELS[key].class_name)


def build_model(name: str, values: Mapping[str, Any]) -> Model:
    """Build a model from its name and its values, which may be text: `{"scale": "1000 h", "rates": "1,2,3"}`.

    Raises `PolicyError` for an unknown name or parameter, a missing value or a bad one.
    """
    model = model_class(name)
    known = {parameter.name: parameter for parameter in model.parameters()}
    for key in values:
        if key not in known:
            raise PolicyError(f"{name} has no parameter {key!r}{_hint(key, known, 'parameters')}", parameter=key)
    missing = [key for key, parameter in known.items() if parameter.required and values.get(key) is None]
    if missing:
        raise PolicyError(f"{name} needs a value for {', '.join(missing)}", parameter=missing[0])
    return model(**values)


def _hint(word: str, known: Iterable[str], plural: str) -> str:
    close = get_close_matches(word, list(known), n=1)
    return f"; did you mean {close[0]}?" if close else f"; the {plural} are {', '.join(known)}"
