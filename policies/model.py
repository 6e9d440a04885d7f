"""What every policy model offers: parameters, a solution, a PM window and a plot."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from policies.errors import PolicyError
from policies.parameters import Parameter, parameters_of
from policies.window import DEFAULT_TOLERANCE, ToolState, Window

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from policies.wear import Wear

_NO_PM = "this model does not say when a PM is due"


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """Base of the models. A subclass is a frozen dataclass whose docstring is its help and whose fields carry `About`.

    Values are read and checked on construction, so text such as `"1000 h"` is as good as a number. A model that
    is slow to solve keeps its solution in a `cached_property`, since one model may serve many tools.
    """

    def __post_init__(self) -> None:
        for parameter in self.parameters():
            object.__setattr__(self, parameter.name, parameter.read(getattr(self, parameter.name)))
        self._check()

    def _check(self) -> None:  # noqa: B027
        """Raise `PolicyError` if values that are each valid do not fit together."""

    @classmethod
    def parameters(cls) -> tuple[Parameter, ...]:
        return parameters_of(cls)

    @abstractmethod
    def solve(self) -> Any:
        """Return the best policy, and the price of a given one, as a frozen dataclass."""

    @abstractmethod
    def plot(self, axes: "Axes") -> None:
        """Draw the cost curve or the policy map."""

    def window(self, state: ToolState | None = None, tolerance: float = DEFAULT_TOLERANCE) -> Window | None:
        """Return the window of a tool's next PM, or None if the policy calls for no PM.

        With no `state` it is the long-run window, which holds for every PM but the next. `tolerance` is the share by
        which the cost may exceed the optimum inside the window.
        """
        if not (math.isfinite(tolerance) and tolerance >= 0):
            raise PolicyError(f"the cost tolerance must be at least 0, not {tolerance}", parameter="tolerance")
        return self._window(state, tolerance)

    def wear(self) -> "Wear":
        """Return how the model takes a machine to wear, for a simulation to follow."""
        raise PolicyError(_NO_PM, parameter="model")

    def _window(self, state: ToolState | None, tolerance: float) -> Window | None:
        raise PolicyError(_NO_PM, parameter="model")


def as_plain(value: Any) -> Any:
    """Turn a result into what JSON can hold. Infinities become None, and fields named `_...` are left out."""
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if not field.name.startswith("_")]
        return {name: as_plain(getattr(value, name)) for name in names}
    if hasattr(value, "tolist"):
        return as_plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): as_plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [as_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
