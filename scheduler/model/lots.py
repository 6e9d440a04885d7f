"""The way of lots through a fab. Each class is one row of the sheet that its docstring names."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True, kw_only=True)
class Step:
    """Sheet ``routes``: one step of a product. Its steps come in the order of their rows.

    Attributes
    ----------
    queue
        The tools that do it. Without one, the step only takes time.
    hours, wafer_hours
        For how long it keeps a tool from other work: for each lot or batch, and for each wafer on top.
    transfer_hours
        From when the tool is free again until the lot is at its next step.
    batch_size, min_batch, recipe
        The most wafers that are processed together, and the fewest (default: a full batch). Steps of one queue with the
        same ``recipe`` share their batches.
    setup, setup_hours, min_run
        The state that the tool must be in, the time of a change to it, and the lots that then run before the next.
    sampling, rework, rework_to
        The share of lots that take the step, and the share of those that then go back to an earlier one.
    same_tool_as
        An earlier step, whose tool must also do this one.
    """

    product: str
    name: str
    queue: str | None = None
    hours: float = 0.0
    wafer_hours: float = 0.0
    transfer_hours: float = 0.0
    batch_size: float | None = None
    min_batch: float | None = None
    recipe: str | None = None
    setup: str | None = None
    setup_hours: float = 0.0
    min_run: float = 0.0
    sampling: float = 1.0
    rework: float = 0.0
    rework_to: str | None = None
    same_tool_as: str | None = None


@dataclass(frozen=True, kw_only=True)
class Lot:
    """Sheet ``lots``: a lot that waits for a ``step`` at the start. A higher ``priority`` goes first.

    ``dedicated_to`` are the tools that it has been on and must go back to.
    """

    name: str
    product: str
    step: str
    wafers: float = 25.0
    priority: float = 0.0
    dedicated_to: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Release:
    """Sheet ``releases``: ``lots`` of ``wafers`` each enter the fab at ``time`` (default: the start).

    With ``every_hours`` they do so again and again, until ``end``.
    """

    product: str
    wafers: float = 25.0
    lots: int = 1
    time: datetime | None = None
    every_hours: float | None = None
    end: datetime | None = None
    priority: float = 0.0
