"""How a stop travels through buffers to the bottleneck of a line with constant cycle times (Gu, chapter 2).

A route is a chain of buffers from a machine to the bottleneck. Along the flow it holds the buffers' parts; against
the flow it holds their free space. The bottleneck works through those and then waits until the restarted machine's
first part, or first free space, reaches it. Routes are paths in a graph of the events that must wait for each other,
so that one search serves every layout and every blocking rule.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Literal, NamedTuple

from policies.errors import PolicyError
from policies.lines.checks import TooLargeError
from policies.lines.layout import Layout

Blocking = Literal["gu", "before-service", "after-service"]
Interval = tuple[float, float]

STARTS, DELIVERS, GETS_SPACE = EVENTS = range(3)
Event = tuple[int, int]
"""A machine, and one of the three things that happen to it once for every part."""

MOST_EVENTS = 2_000_000


class SlowLoopError(PolicyError):
    """A line that can run, but not at the pace of its slowest machine."""


class _Wait(NamedTuple):
    """The event `after` happens for the k-th time no sooner than `time` after `before` did for the (k - `parts`)-th."""

    before: Event
    after: Event
    time: float = 0.0
    parts: int = 0
    buffers: tuple[int, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Route:
    """One of Gu's equivalent serial lines."""

    buffers: tuple[int, ...]
    time_to_consume: float
    time_to_resume: float


@dataclass(frozen=True, kw_only=True)
class Failure:
    """A machine that starts no part from `start` for `downtime`."""

    machine: int
    downtime: float
    start: float = 0.0


@dataclass(frozen=True, kw_only=True)
class PacedLine:
    """A line with constant cycle times. At time 0 every part is in a buffer. `bottleneck` is a slowest machine."""

    layout: Layout
    cycle_times: Sequence[float]
    travel_times: Sequence[float]
    bottleneck: int
    blocking: Blocking

    @cached_property
    def routes(self) -> list[list[Route]]:
        """For each machine, the routes that can idle the bottleneck, in the order in which they do."""
        pace = self.cycle_times[self.bottleneck]
        found: list[list[Route]] = [[] for _ in self.cycle_times]
        least = dict.fromkeys(self._waits, math.inf)
        # Routes grow backwards, fewest parts first. One with more parts matters only if it tolerates a shorter stop.
        heap: list[tuple[int, float, tuple[Event, ...], tuple[int, ...]]] = [(0, 0.0, ((self.bottleneck, STARTS),), ())]
        while heap:
            parts, minus_time, events, buffers = heapq.heappop(heap)
            event, slack = events[0], parts * pace + minus_time
            if slack > least[event] - 1e-9 * pace:
                continue
            if event in events[1:]:
                raise self._short_loop(events[: events.index(event, 1)])
            least[event] = slack
            if event[1] == STARTS:
                route = Route(buffers=buffers, time_to_consume=parts * pace, time_to_resume=abs(minus_time))
                earlier = [other for other in found[event[0]] if other.time_to_consume < route.time_to_consume]
                found[event[0]] = [*earlier, route]
            for wait in self._waits[event]:
                grown = (wait.before, *events), wait.buffers + buffers
                heapq.heappush(heap, (parts + wait.parts, minus_time - wait.time, *grown))
        return found

    def idle_intervals(self, failures: Sequence[Failure]) -> list[Interval]:
        """When the bottleneck stands idle: eq. (2.9) and (2.19). Each interval delays the shortages still on their way.

        Buffers that are too low to begin with idle it too, as a failure of no length does.
        """
        pace = self.cycle_times[self.bottleneck]
        causes = [(machine, 0, 0.0) for machine in range(self.layout.machines)]
        for failure, parts in self._parts_before(failures).items():
            causes.append((failure.machine, parts, failure.start + failure.downtime))
        shortages = sorted(
            (route.time_to_consume + parts * pace, restart + route.time_to_resume)
            for machine, parts, restart in causes
            for route in self.routes[machine]
        )
        intervals: list[Interval] = []
        idle = 0.0
        for work, end in shortages:
            if _before(start := work + idle, end):
                idle = end - work
                if intervals and not _before(intervals[-1][1], start):
                    start = intervals.pop()[0]
                intervals.append((start, end))
        return intervals

    def longest_stop(self, machine: int, idle: Sequence[Interval]) -> float:
        """How long a machine can stop from time 0 without idling the bottleneck outside the intervals `idle`."""
        longest = math.inf
        for route in self.routes[machine]:
            needed = route.time_to_consume
            for start, end in idle:
                if not _before(needed, start):
                    needed += end - start
            longest = min(longest, needed - route.time_to_resume if _before(route.time_to_resume, needed) else 0.0)
        return longest

    @cached_property
    def _waits(self) -> dict[Event, list[_Wait]]:
        """What each event waits for."""
        waits: dict[Event, list[_Wait]] = {(m, kind): [] for m in range(self.layout.machines) for kind in EVENTS}
        for machine in range(self.layout.machines):
            for wait in self._waits_on(machine):
                waits[wait.after].append(wait)
        return waits

    def _waits_on(self, machine: int) -> Iterator[_Wait]:
        starts, delivers, gets_space = ((machine, kind) for kind in EVENTS)
        yield _Wait(starts, delivers, time=self.cycle_times[machine])
        yield _Wait(delivers, starts, parts=1)
        waits_to_start = self.blocking == "before-service" or (self.blocking == "gu" and machine == self.bottleneck)
        yield _Wait(gets_space, starts if waits_to_start else delivers)
        for b in self.layout.outputs[machine]:
            buffer = self.layout.buffers[b]
            yield _Wait(delivers, (buffer.downstream, STARTS), self.travel_times[b], buffer.level, (b,))
        for b in self.layout.inputs[machine]:
            buffer = self.layout.buffers[b]
            # In Gu's reversed lines a blocked machine passes space upstream at once, and holds no part of its own.
            for cause in (starts, gets_space) if self.blocking == "gu" else (starts,):
                yield _Wait(cause, (buffer.upstream, GETS_SPACE), 0.0, buffer.capacity - buffer.level, (b,))

    def _short_loop(self, events: Sequence[Event]) -> SlowLoopError:
        names = ", ".join(self.layout.name(machine) for machine in sorted({machine for machine, _ in events}))
        return SlowLoopError(
            f"too few parts or free spaces circulate between {names} to keep {self.layout.name(self.bottleneck)} "
            "busy, so they set the pace, and the slowest machine does not"
        )

    def _parts_before(self, failures: Sequence[Failure]) -> dict[Failure, int]:
        """How many parts each failure's machine has started by then, which stands in for reading the levels anew."""
        if self.blocking == "gu":
            return replace(self, blocking="before-service")._parts_before(failures)
        same_part = {event: [w.before for w in waits if not w.parts] for event, waits in self._waits.items()}
        order = list(TopologicalSorter(same_part).static_order())
        times: dict[Event, list[float]] = {event: [] for event in order}
        started: dict[Failure, int] = {}
        coming = sorted(set(failures), key=lambda failure: failure.start)
        for part in range(MOST_EVENTS // len(order)):
            for event in order:
                waits = (times[w.before][part - w.parts] + w.time for w in self._waits[event] if w.parts <= part)
                time = max(waits, default=0.0)
                for failure in coming:
                    if event == (failure.machine, STARTS) and not _before(time, failure.start):
                        started.setdefault(failure, part)
                        time = max(time, failure.start + failure.downtime)
                times[event].append(time)
            if len(started) == len(coming):
                return started
        raise TooLargeError(
            f"a failure begins more than {MOST_EVENTS // len(order):,} parts from now; give the levels nearer the time"
        )


def slowest(cycle_times: Sequence[float]) -> int:
    """The last of the machines with the longest cycle time."""
    return max(reversed(range(len(cycle_times))), key=cycle_times.__getitem__)


def _before(one: float, other: float) -> bool:
    return one < other and not math.isclose(one, other, rel_tol=1e-11)
