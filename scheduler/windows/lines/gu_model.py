"""One line of tools in the terms of Gu's models: a part is a lot, and times are hours from now."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from policies.lines import layout
from policies.lines.routes import Failure, Interval, PacedLine, slowest
from policies.lines.stops import Outage, Stops, best_stops
from scheduler.windows.lines.rows import Buffer, Line


def tools_of(buffers: Sequence[Buffer]) -> list[str]:
    """The tools that these buffers join, in the order in which they are named."""
    return list(dict.fromkeys(tool for buffer in buffers for tool in (buffer.from_tool, buffer.to_tool)))


@dataclass(frozen=True, kw_only=True)
class LineWindows:
    """``rates``, ``reliabilities`` and ``down_hours``, the time until a tool is back, follow `tools_of` the buffers."""

    line: Line
    buffers: tuple[Buffer, ...]
    rates: tuple[float, ...]
    reliabilities: tuple[float, ...]
    down_hours: tuple[float, ...]

    @property
    def bottleneck(self) -> int:
        return self._paced.bottleneck

    @cached_property
    def idle(self) -> list[Interval]:
        """When the bottleneck stands idle, with every tool at its mean pace. A random line needs a failure for that."""
        failures = [Failure(machine=tool, downtime=hours) for tool, hours in enumerate(self.down_hours) if hours]
        return self._paced.idle_intervals(failures) if failures or not self._is_random else []

    @cached_property
    def longest_stops(self) -> list[float]:
        """How long each tool can stop from now, if no other does."""
        if self._is_random:
            return [count * self._slot_hours for count in self._stops[1]]
        # Past its critical downtime, each hour of a stop costs an hour of the bottleneck: Theorem 2.2.
        allowed = self.line.allowed_loss / self.rates[self.bottleneck]
        return [self._paced.longest_stop(tool, self.idle) + allowed for tool in range(len(self.rates))]

    @property
    def caution(self) -> str | None:
        return self._stops[0].caution(self.line.lot_size, "wafers") if self._is_random else None

    @property
    def _is_random(self) -> bool:
        return min(self.reliabilities) < 1 or self.line.horizon_hours is not None

    @cached_property
    def _layout(self) -> layout.Layout:
        """Only whole lots, and whole spaces for lots, count."""
        tools, lot = tools_of(self.buffers), int(self.line.lot_size)
        buffers = tuple(
            layout.Buffer(
                upstream=tools.index(buffer.from_tool),
                downstream=tools.index(buffer.to_tool),
                capacity=max(1, int(buffer.level // lot + (buffer.capacity - buffer.level) // lot)),
                level=int(buffer.level // lot),
            )
            for buffer in self.buffers
        )
        return layout.Layout(machines=len(tools), buffers=buffers, names=tuple(f"'{tool}'" for tool in tools))

    @cached_property
    def _lot_hours(self) -> list[float]:
        """Each tool's mean time for a lot, random stoppages included."""
        return [self.line.lot_size / (rate * up) for rate, up in zip(self.rates, self.reliabilities, strict=True)]

    @cached_property
    def _paced(self) -> PacedLine:
        return PacedLine(
            layout=self._layout,
            cycle_times=self._lot_hours,
            travel_times=[buffer.travel_hours for buffer in self.buffers],
            bottleneck=slowest(self._lot_hours),
            blocking="before-service",
        )

    @property
    def _slot_hours(self) -> float:
        return self.line.lot_size / max(self.rates)

    @cached_property
    def _stops(self) -> tuple[Stops, list[int]]:
        """A slot is the fastest tool's time for a lot. A slower tool misses more slots, and so keeps its mean rate."""
        line, slot = self.line, self._slot_hours
        chances = [min(1.0, slot / hours) for hours in self._lot_hours]
        horizon = None if line.horizon_hours is None else max(1, round(line.horizon_hours / slot))
        down = [math.floor(hours / slot + 1e-9) for hours in self.down_hours]
        return best_stops(
            self._layout,
            chances,
            line.allowed_loss / line.lot_size,
            horizon=horizon,
            required_rate=None if line.required_rate is None else line.required_rate * slot / line.lot_size,
            outages=[Outage(machine=tool, slots=count) for tool, count in enumerate(down) if count],
        )
