"""Passive maintenance opportunities: the idle time that failures open on a line's bottleneck (Gu, chapter 2)."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated

from policies.errors import PolicyError
from policies.lines.checks import machine_indices, one_each
from policies.lines.line_model import LineModel
from policies.lines.routes import Blocking, Failure, Interval, PacedLine, slowest
from policies.parameters import About

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True)
class FailureRoute:
    """A chain of buffers through which a failed machine can idle the bottleneck."""

    machine: int
    buffers: tuple[int, ...]
    time_to_consume: float
    time_to_resume: float


@dataclass(frozen=True, kw_only=True)
class PassiveWindows:
    """Times count from now.

    Attributes
    ----------
    critical_downtimes
        How long each machine, by itself, can be down before the bottleneck loses time.
    idle_intervals
        When the bottleneck stands idle. It may instead stop once for `total_idle`, from any time up to the first.
    longest_stops
        How long each machine can stop from now, beside the failures that have begun, and add no idle time.
    """

    bottleneck: int
    critical_downtimes: list[float]
    idle_intervals: list[Interval]
    total_idle: float
    longest_stops: list[float]
    routes: list[FailureRoute]


@dataclass(frozen=True, kw_only=True)
class PassiveWindowModel(LineModel):
    """When failures will starve or block the slowest machine of a line, so that it can be maintained for nothing.

    Cycle times are constant, and the layout may be serial, assembly, disassembly or a closed loop. Machines and
    buffers count from 1. A single value in a list stands for all. Source: Gu, chapter 2.

    Example: passive-window cycle_times=62,60,65 capacities=5,5 levels=2,3 failed=1 downtimes=400
    """

    cycle_times: Annotated[tuple[float, ...], About("Each machine's time for a part.", unit="time", above=0)]
    downtimes: Annotated[tuple[float, ...], About("How long each failure lasts.", unit="time", minimum=0)] = ()
    failure_times: Annotated[
        tuple[float, ...], About("When each failure begins, counted from now.", unit="time", minimum=0)
    ] = (0.0,)
    travel_times: Annotated[
        tuple[float, ...], About("The time for a part to cross each buffer.", unit="time", minimum=0)
    ] = (0.0,)
    bottleneck: Annotated[
        int | None, About("Which of several equally slow machines to watch; the last if left out.", minimum=1)
    ] = None
    blocking: Annotated[
        Blocking, About("Whether a machine needs space before or after it makes a part. Gu's rule lies in between.")
    ] = "gu"

    def _check(self) -> None:
        _ = self._stops

    @cached_property
    def _line(self) -> PacedLine:
        layout = self._make_layout("cycle_times", len(self.cycle_times))
        cycle_times = one_each("cycle_times", self.cycle_times, layout.machines, "machine")
        bottleneck = slowest(cycle_times)
        if self.bottleneck is not None:
            (chosen,) = machine_indices("bottleneck", [self.bottleneck], layout.machines)
            if cycle_times[chosen] < cycle_times[bottleneck]:
                message = f"the bottleneck must be a slowest machine, and machine {bottleneck + 1} is slower"
                raise PolicyError(message, parameter="bottleneck")
            bottleneck = chosen
        travel_times = one_each("travel_times", self.travel_times, len(layout.buffers), "buffer")
        return PacedLine(
            layout=layout,
            cycle_times=cycle_times,
            travel_times=travel_times,
            bottleneck=bottleneck,
            blocking=self.blocking,
        )

    @cached_property
    def _stops(self) -> list[Failure]:
        failures = self._failures(self._line.layout, self.downtimes)
        starts = one_each("failure_times", self.failure_times, len(failures), "failure")
        return [
            Failure(machine=machine, downtime=downtime, start=start)
            for (machine, downtime), start in zip(failures, starts, strict=True)
        ]

    def solve(self) -> PassiveWindows:
        line, machines = self._line, range(self._line.layout.machines)
        idle = line.idle_intervals(self._stops)
        idle_anyway = line.idle_intervals([])
        idle_so_far = line.idle_intervals([failure for failure in self._stops if failure.start == 0])
        return PassiveWindows(
            bottleneck=line.bottleneck + 1,
            critical_downtimes=[line.longest_stop(machine, idle_anyway) for machine in machines],
            idle_intervals=idle,
            total_idle=sum((end - start for start, end in idle), 0.0),
            longest_stops=[line.longest_stop(machine, idle_so_far) for machine in machines],
            routes=[
                FailureRoute(
                    machine=machine + 1,
                    buffers=tuple(b + 1 for b in route.buffers),
                    time_to_consume=route.time_to_consume,
                    time_to_resume=route.time_to_resume,
                )
                for machine in sorted({failure.machine for failure in self._stops})
                for route in line.routes[machine]
            ],
        )

    def plot(self, axes: "Axes") -> None:
        result = self.solve()
        machines = range(1, len(result.longest_stops) + 1)
        axes.barh(machines, result.longest_stops, 0.7, color="lightsteelblue", label="can stop from now")
        down = [(failure.machine + 1, failure.start, failure.downtime) for failure in self._stops]
        idle = [(result.bottleneck, start, end - start) for start, end in result.idle_intervals]
        for bars, colour, label in ((down, "tab:red", "failed"), (idle, "tab:green", "bottleneck idle")):
            if bars:
                rows, starts, lengths = zip(*bars, strict=True)
                axes.barh(rows, lengths, 0.4, left=starts, color=colour, label=label)
        axes.set(xlabel="time from now", ylabel="machine", yticks=machines, title="Passive maintenance windows")
        axes.invert_yaxis()
        axes.legend()
