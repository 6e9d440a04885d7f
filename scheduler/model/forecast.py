"""What simulation has found out about a fab with routes."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True, kw_only=True)
class QueueForecast:
    """One queue on a route. The figures are means over the runs.

    Attributes
    ----------
    surplus
        For each hour from `Forecast.start`, the wafers that are expected above the long-run flow; below 0 if fewer.
    utilisation, availability
        The shares of its tools' time in which they work or set up, and in which they are up.
    rate
        Wafers an hour of one of its tools that has work, net of setups and breakdowns; 0 if none had any.
    waiting_wafers
        Those that a tool could start on, so without batches that are not yet large enough.
    held_up
        The wafer-hours of waiting that one lost hour of a tool adds.
    output_per_hour
        What that is in the fab's finished wafers.
    lull_wafers
        With no more than these waiting for a tool, it is best to start its PM at once.
    """

    queue: str
    surplus: tuple[float, ...]
    utilisation: float
    availability: float
    rate: float
    waiting_wafers: float
    held_up: float
    output_per_hour: float
    lull_wafers: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Forecast:
    """``queues`` are in order of what an hour is worth, the bottleneck first. ``fab_wip`` is in wafers."""

    start: datetime
    fab_wip: float
    queues: tuple[QueueForecast, ...]

    def __repr__(self) -> str:
        return f"<Forecast: {len(self.queues)} queues from {self.start:%Y-%m-%d %H:%M}>"
