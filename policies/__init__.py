"""The mathematics of when to maintain. Each name loads on first use, so importing the package is quick."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from policies.age import AgeModel as AgeModel
    from policies.catalogue import build_model as build_model
    from policies.discrete_queue import DiscreteQueueModel as DiscreteQueueModel
    from policies.drift import fit_drift as fit_drift
    from policies.errors import PolicyError as PolicyError
    from policies.fitting import fit_lifetime as fit_lifetime
    from policies.fitting import review_interval as review_interval
    from policies.fleet import FleetModel as FleetModel
    from policies.group import GroupModel as GroupModel
    from policies.lines.active_window import ActiveWindowModel as ActiveWindowModel
    from policies.lines.degradation import DegradationModel as DegradationModel
    from policies.lines.passive_window import PassiveWindowModel as PassiveWindowModel
    from policies.lines.resilience import ResilienceModel as ResilienceModel
    from policies.production import ProductionModel as ProductionModel
    from policies.queue import QueueModel as QueueModel
    from policies.stock import StockModel as StockModel
    from policies.window import ToolState as ToolState
    from policies.window import Window as Window

_MODULES = {
    "ActiveWindowModel": "lines.active_window",
    "AgeModel": "age",
    "DegradationModel": "lines.degradation",
    "DiscreteQueueModel": "discrete_queue",
    "FleetModel": "fleet",
    "GroupModel": "group",
    "PassiveWindowModel": "lines.passive_window",
    "PolicyError": "errors",
    "ProductionModel": "production",
    "QueueModel": "queue",
    "ResilienceModel": "lines.resilience",
    "StockModel": "stock",
    "ToolState": "window",
    "Window": "window",
    "build_model": "catalogue",
    "fit_drift": "drift",
    "fit_lifetime": "fitting",
    "review_interval": "fitting",
}

__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'policies' has no attribute {name!r}")
    return getattr(import_module(f"policies.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
