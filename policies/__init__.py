"""The mathematics of when to maintain. Each name loads on first use, so importing the package is quick."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from policies.catalogue import build_model
    from policies.errors import PolicyError
    from policies.window import ToolState, Window

__all__ = ["PolicyError", "ToolState", "Window", "build_model"]

_MODULES = {"PolicyError": "errors", "ToolState": "window", "Window": "window", "build_model": "catalogue"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'policies' has no attribute {name!r}")
    return getattr(import_module(f"policies.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
