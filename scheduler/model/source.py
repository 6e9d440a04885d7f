"""What a problem keeps of its input beside its own fields, and the way to the layers that know what to do with it."""

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

RULE_SHEETS = ("rules", "history", "policies", "failures", "signals", "readings", "meters")


@dataclass(frozen=True, kw_only=True)
class Counter:
    """The last that the history says of a meter: since a ``pm`` or, with none, over the meter's life.

    With no ``read_at``, the count stands for the start of the horizon. It is None if the PM has been done since.
    """

    tool: str
    pm: str | None
    meter: str
    count: float | None
    read_at: datetime | None = None
    estimated: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Source:
    """The rules behind a problem's tasks, and all else that its input says.

    Attributes
    ----------
    sheets
        The items of each of `RULE_SHEETS`.
    rows, columns, settings
        The rows of the other further sheets; further columns by sheet and item's name; and further settings.
    listed, tasks
        By name, the tasks as they were typed in; and all tasks as the rules left them.
    opportunities, doubts
        What followed from lines; and by message, the warnings that came up in deriving.
    export
        How the input's orders were laid out.
    """

    sheets: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)
    rows: Mapping[str, Sequence[Mapping[str, Any]]] = field(default_factory=dict)
    columns: Mapping[str, Mapping[str, Mapping[str, Any]]] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    listed: Mapping[str, Any] = field(default_factory=dict)
    tasks: Mapping[str, Any] = field(default_factory=dict)
    opportunities: tuple[Any, ...] = ()
    doubts: Mapping[str, str] = field(default_factory=dict)
    counters: tuple[Counter, ...] = ()
    export: Any = None

    @property
    def derives(self) -> bool:
        """Whether any task or opportunity follows from it."""
        return bool(self.sheets.get("rules") or self.rows.get("buffers"))


def from_above(name: str) -> Any:
    """``module:function`` of a higher layer, for the two public methods of the model that need one."""
    module, function = name.split(":")
    return getattr(importlib.import_module(f"scheduler.{module}"), function)
