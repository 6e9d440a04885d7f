"""The occurrences of one rule on one tool, found one after another.

Each is counted from the due date of the one before. The scheduler may start that one anywhere in its window, so the two
are also linked by a shortest and a longest gap. A window is moved only if no chain of period starts could reach it
otherwise.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import NamedTuple

from scheduler.model.default_window import due_until, is_from_rule
from scheduler.model.items import Task
from scheduler.model.starts import StartWindow
from scheduler.windows.history.last_done import Past, stamp
from scheduler.windows.rows import Rule, is_bare, moment
from scheduler.windows.rules.cadence import Cadence, Grid, Origin, Span, shown
from scheduler.windows.rules.naming import SerialName, serial_name
from scheduler.windows.rules.schedule import first_unmet, skip

_SAME_TIME = 1 / 60


class Placed(NamedTuple):
    """A task that has its window, with the first and last start that its own links leave it."""

    name: str
    first: int
    last: int


class Link(NamedTuple):
    """The task to follow, and the longest and shortest time from its start."""

    previous: Placed
    gap_hours: float | None
    min_gap_hours: float


@dataclass(frozen=True, kw_only=True)
class Occurrence:
    """The next PM of a series.

    ``span`` is the rule's window, or that of the ``listed`` task that takes the occurrence's place. ``ruled`` is the
    rule's in either case.
    """

    series: "Series"
    span: Span
    ruled: Span
    link: Link | None
    listed: Task | None
    notes: tuple[str, ...]


class Series:
    """``upcoming`` is the next occurrence, or None when there are no more. ``troubles`` names what needs a warning.

    ``first_name`` is that of the first occurrence, unless they are named by their dates.
    """

    def __init__(
        self,
        grid: Grid,
        tool: str,
        rule: Rule,
        cadence: Cadence,
        past: Past,
        listed: Sequence[Task],
        moved: Callable[[Span | None], Span | None],
    ) -> None:
        """``moved`` gives the first window as today's readings would have it."""
        self.grid, self.rule, self.cadence = grid, rule, cadence
        self.troubles: set[str] = {f"no {unit}" for unit in past.guessed}
        self.upcoming: Occurrence | None = None
        self._fixed = rule.counted_from == "schedule"
        spans = [(listed_span(grid, cadence, task), task) for task in listed]
        self._listed = sorted(spans, key=lambda entry: (entry[0].due, entry[1].name))
        self._prefix, self._number, self._missed, self._due = f"{tool}/{rule.pm}/", 1, 1, 0.0
        self._resume: Span | None = None
        span, reason = self._opening(past)
        self.first_name = None if cadence.is_dated else self._count_on(tool, past)
        if (span := moved(span)) is None:
            self.troubles |= {"never due"} if rule.policy and not rule.last_day else set()
        else:
            span = self._open_today(span)
            self._offer(span, None, (reason, self._catch_up(span)))

    @property
    def name(self) -> str:
        """The upcoming task's name: tool, PM, the date counted from, and the occurrence's number since then.

        On a calendar's dates, it is the tool, the PM and the due date.
        """
        if self.cadence.is_dated:
            return self._prefix + stamp(self.grid.time(self._due))[:-1]
        return f"{self._prefix}{self._number}"

    def advance(self, placed: Placed, due: float) -> None:
        """Moves on, now that the upcoming occurrence is ``placed``, to start about ``due``."""
        assert self.upcoming is not None
        ruled, listed, resume = self.upcoming.ruled, self.upcoming.listed, self._resume
        self._listed = [entry for entry in self._listed if entry[1] is not listed]
        self._number += self._missed
        self.upcoming, self._missed, self._resume = None, 1, None
        if placed.first == self.grid.deferred:
            return
        if self._fixed:
            if span := resume or self.cadence.after(ruled.onward):
                span = self._after_start(span, placed)
                self._offer(span, self._apart(placed, ruled.onward, span), ("Counted from the schedule.",))
            return
        on_time = due >= 0 and abs(due - ruled.onward.hours) < _SAME_TIME
        origin = ruled.onward if on_time else self.cadence.origin_at(max(due, 0))
        bare_due = bool(listed and listed.due and due_until(listed.due) > listed.due and not is_from_rule(listed))
        self._follow(placed, replace(origin, whole_day=ruled.onward.whole_day or bare_due))

    def _apart(self, previous: Placed, origin: Origin, span: Span) -> Link | None:
        """On a schedule, a late PM moves nothing, except that the next keeps half an interval away from it."""
        hours = min(self._shortest_gap(previous, origin), self.cadence.mean_hours() / 2)
        between = self.grid.step * (self.grid.starts(span)[0] - previous.last)
        if between > 0 and (between >= hours or self.grid.starts(span)[0] == self.grid.deferred):
            return None
        return Link(previous, None, hours)

    def _opening(self, past: Past) -> tuple[Span | None, str]:
        """The first window, and its reason. Also fixes the names."""
        first_due = past.own.first_due if past.own else None
        if self.cadence.is_dated:
            return self._on_dates(past, first_due)
        if self._fixed and not self.cadence.meters and past.own and (anchor := past.own.anchor):
            return self._on_schedule(past, anchor, is_due=bool(first_due or past.own.due))
        self._prefix += stamp(past.row.last_done if past.row else None)
        numbers = [task.name.removeprefix(self._prefix) for _, task in past.tasks if task.name.startswith(self._prefix)]
        self._number += max([len(past.tasks), *(int(text) for text in numbers if text.isdecimal() and len(text) < 16)])
        if past.origin:
            return self.cadence.upcoming(past.origin, None if past.tasks else past.own), past.reason
        if first_due:
            span = self.cadence.due_at(self.grid.horizon.hours(moment(first_due)), is_bare(first_due))
            return span, f"First due {shown(moment(first_due))}."
        if past.own and self.cadence.observes(past.own):
            return self.cadence.upcoming(self.cadence.origin_at(0), past.own), "Counted from today's condition."
        if (span := self.cadence.due_at(0)) and span.due > 0:
            return span, "No history."
        self.troubles |= {"no history"} if span else set()
        return span and span.within(0, span.latest), "No history, so it is due now."

    def _count_on(self, tool: str, past: Past) -> SerialName:
        """Keeps the names that earlier plans gave the tasks still to come, although the last PM is now another."""
        used = [serial_name(tool, self.rule.pm, name) for name in past.names]
        name = SerialName(self._prefix, self._number)
        if given := serial_name(tool, self.rule.pm, past.next_task):
            name = given
        elif used and (last := used[-1]) and last.prefix != name.prefix:
            name = last
        self._prefix, self._number = name = name.beyond(used)
        return name

    def _on_schedule(self, past: Past, anchor: date, is_due: bool) -> tuple[Span | None, str]:
        self._prefix += stamp(anchor)
        origin = Origin(self.grid.horizon.hours(moment(anchor)), whole_day=is_bare(anchor))
        span = self.cadence.due_at(origin.hours, origin.whole_day) if is_due else self.cadence.after(origin)
        span, met = first_unmet(self.grid, self.cadence, span, past.done)
        self._number += met
        return span, f"On a schedule that runs from {shown(moment(anchor))}. {past.reason}".strip()

    def _on_dates(self, past: Past, first_due: date | None) -> tuple[Span | None, str]:
        """Dates count from the first due one, or else from before the first PM that is known, or else from today."""
        hours, since = self.grid.horizon.hours, first_due or self.grid.horizon.start.date()
        if past.done and not first_due:
            first = min(hours(moment(done.when)) for done in past.done)
            since = self.grid.time(first - 1.25 * self.cadence.mean_hours()).date()
        span = self.cadence.due_at(hours(moment(since)), is_bare(since))
        return first_unmet(self.grid, self.cadence, span, past.done)[0], past.reason

    def _open_today(self, span: Span) -> Span:
        """A window that ends on the horizon's first day with no time of day is still open when the horizon starts."""
        midnight = datetime.combine(self.grid.horizon.start, datetime.min.time())
        return replace(span, latest=0.0) if self.grid.time(span.latest) == midnight else span

    def _catch_up(self, span: Span) -> str:
        """Folds all missed occurrences into the first, and on a schedule also any whose window is open today."""
        if self.grid.last(span.latest) >= 0:
            return ""
        resume, missed = skip(self.cadence, span, lambda span: self.grid.last(span.latest) < 0, 0)
        self._missed = missed
        if self._fixed and resume:
            step = self.grid.step
            self._resume, also = skip(self.cadence, resume, lambda span: span.earliest <= 0 or span.latest < step, 0)
            self._missed += also
        return f"Overdue{f' ({missed:,} occurrences missed)' if missed > 1 else ''}: to be done as soon as possible."

    def _follow(self, previous: Placed, origin: Origin) -> None:
        """Offers the occurrence after ``previous``, such that some start of the one can reach a start of the other."""
        grid, span = self.grid, self.cadence.after(origin)
        if span is None:
            if self.cadence.is_restless:
                self.troubles.add("at once")
            return
        notes = [f"Counted from {previous.name}."]
        first, last = grid.starts(span)
        too_soon = last <= previous.first
        if too_soon or first > previous.last + grid.periods_in(self._gap(previous, origin, last)):
            origin = self.cadence.origin_at(grid.step * (previous.first if too_soon else previous.last))
            notes = [f"Counted from {shown(grid.time(origin.hours))}, when the periods let {previous.name} start."]
            span = self.cadence.after(origin) or span
        span = self._after_start(span, previous)
        first, last = grid.starts(span)
        gap = self._gap(previous, origin, last)
        reach = previous.last + grid.periods_in(gap)
        soonest = grid.step * previous.first
        safe = min(soonest + self.cadence.longest_gap(origin, soonest), span.latest)
        too_short = gap is not None and gap < grid.step
        if too_short and grid.last(safe) <= previous.first:
            self.troubles.add("too often")
        elif too_short or reach < grid.last(safe):  # output is so uneven that a fixed date leaves more room than a gap
            span, gap = span.within(span.earliest, safe), None
        if gap is not None and reach < first:
            span = replace(span, earliest=grid.step * reach)
        link = Link(previous, gap and max(gap, grid.step), self._shortest_gap(previous, origin))
        self._offer(span, link, tuple(notes), origin)

    def _shortest_gap(self, previous: Placed, origin: Origin) -> float:
        """On a counter it depends on when ``previous`` starts, and the least of those holds."""
        periods = range(previous.first, max(previous.first, previous.last if self.cadence.meters else 0) + 1)
        hours = min(self.cadence.shortest_gap(origin, self.grid.step * period) for period in periods)
        return round(min(hours, self.grid.horizon.length) * 3600) / 3600

    def _gap(self, previous: Placed, origin: Origin, last: int) -> float | None:
        """The longest gap that is safe for every start of ``previous`` that could leave period ``last`` too late."""
        grid = self.grid
        if not self.cadence.meters:
            return _whole_seconds(self.cadence.longest_gap(origin, origin.hours))
        shortest = math.inf
        for period in range(previous.first, min(previous.last + 1, last)):
            gap = self.cadence.longest_gap(origin, grid.step * period)
            if grid.last(grid.step * period + gap) >= last:
                break
            shortest = min(shortest, gap)
        return _whole_seconds(shortest)

    def _after_start(self, span: Span, previous: Placed) -> Span:
        """A PM that falls due more than once a period can still be done only once."""
        if self.grid.last(span.latest) > previous.first:
            return span
        self.troubles.add("too often")
        hours = self.grid.step * (previous.first + 1)
        return replace(
            span, earliest=hours, due=hours, latest=hours, onward=self.cadence.origin_at(hours), curve=(), lull=None
        )

    def _offer(self, span: Span, link: Link | None, notes: tuple[str, ...], origin: Origin | None = None) -> None:
        self._due = span.due
        own, task = self._listed_for(span)
        if task and link and origin:
            link = link._replace(gap_hours=self._gap(link.previous, origin, self.grid.starts(own)[1]))
        notes = (self.cadence.description, span.reason, *notes, span.signal)
        self.upcoming = Occurrence(series=self, span=own, ruled=span, link=link, listed=task, notes=notes)

    def _listed_for(self, span: Span) -> tuple[Span, Task | None]:
        """The listed task that has this occurrence's name, or else the first that comes before the next one opens."""
        if not self._listed:
            return span, None
        if named := [entry for entry in self._listed if entry[1].name == self.name]:
            return named[0]
        origin = span.onward if span.due >= 0 or self._fixed else self.cadence.origin_at(0)
        following = self._resume or self.cadence.after(origin)
        until = max(following.earliest - _SAME_TIME, (span.due + following.due) / 2) if following else math.inf
        since = min(span.earliest, span.due - self.cadence.mean_hours() / 2) if self._fixed else -math.inf
        fitting = (entry for entry in self._listed if since <= max(entry[0].due, 0) and entry[0].due < until)
        return next(fitting, (span, None))


def _whole_seconds(hours: float) -> float | None:
    return max(round(hours * 3600), 1) / 3600 if math.isfinite(hours) else None


def listed_span(grid: Grid, cadence: Cadence, task: Task) -> Span:
    """The task's own window. It is due when it is pinned, due or planned, or else in the middle."""
    hours = grid.horizon.hours
    if task.status == "pinned" and task.planned:
        period = StartWindow(grid.horizon, task).period_for(task.planned)
        earliest = due = latest = grid.step * period if period < grid.deferred else hours(task.planned)
    else:
        earliest = hours(task.earliest) if task.earliest else -math.inf
        latest = min((hours(limit) for limit in (task.latest, task.finish_by) if limit), default=math.inf)
        aim = task.due or task.planned or (None if task.earliest else task.finish_by)
        due = min(max(hours(aim), earliest), latest) if aim else (earliest + latest) / 2
    return Span(earliest=earliest, due=due, latest=latest, onward=cadence.origin_at(due))
