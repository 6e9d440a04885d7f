"""Turns the series of one tool into tasks, letting a larger PM stand in for those that it replaces."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from scheduler.model.items import Task
from scheduler.windows.rules.cadence import Grid, Span
from scheduler.windows.rules.intervals import LONGEST_HOURS
from scheduler.windows.rules.series import Link, Occurrence, Placed, Series

_WIDENED = "No period begins inside the rule's window, so it opens one period start earlier."


class Draft(NamedTuple):
    """One task to be: the first of ``members``, standing in for the others, with the window that they all accept."""

    members: tuple[Occurrence, ...]
    span: Span
    link: Link | None


class Later(NamedTuple):
    """A PM that falls due after the horizon."""

    tool: str
    pm: str
    due: datetime


class TaskBuilder:
    """Collects the tasks of all tools.

    Attributes
    ----------
    derived, changed
        The new tasks, and by name the listed ones that gained a link or stand in for another PM.
    replaces
        By task name, the PMs that it stands in for.
    min_gaps
        By task name, the shortest time that its rule wants after the task that it follows.
    whole_days
        The new tasks whose rule is counted from a bare date.
    late
        The listed tasks that may start later than their rule allows, with the rule's window.
    later
        For each rule and tool, the first occurrence that is too far off to be a task.
    """

    def __init__(self, grid: Grid, listed: Sequence[Task]) -> None:
        self._grid = grid
        self._names = {task.name for task in listed}
        self._followed = {task.follows for task in listed}
        self.derived: list[Task] = []
        self.changed: dict[str, Task] = {}
        self.replaces: dict[str, tuple[str, ...]] = {}
        self.min_gaps: dict[str, float] = {}
        self.whole_days: set[str] = set()
        self.late: dict[str, Span] = {}
        self.later: list[Later] = []

    def add_family(self, tool: str, family: Sequence[Series], replaced: Mapping[str, Collection[str]]) -> None:
        """Adds the tasks of series that may replace each other, given with the replacing ones first."""
        while pending := [series.upcoming for series in family if series.upcoming]:
            draft = min(self._drafts(pending, replaced), key=lambda draft: (draft.span.due, draft.span.latest))
            if self._matters(draft):
                placed = self._add(tool, draft)
                for member in draft.members:
                    member.series.advance(placed, draft.span.due)
            else:
                for member in draft.members:
                    member.series.upcoming = None
                    if draft.span.due < LONGEST_HOURS:
                        self.later.append(Later(tool, member.series.rule.pm, self._grid.time(draft.span.due)))

    def _drafts(self, pending: list[Occurrence], replaced: Mapping[str, Collection[str]]) -> Iterator[Draft]:
        while pending:
            head, others, pending = pending[0], pending[1:], []
            draft = Draft((head,), head.span, head.link)
            for other in others:
                replaceable = other.listed is None and other.series.rule.pm in replaced[head.series.rule.pm]
                joined = self._joined(draft, other) if replaceable else None
                if joined and not self._fits_better_next(draft, other):
                    draft = joined
                else:
                    pending.append(other)
            yield draft

    def _joined(self, draft: Draft, other: Occurrence) -> Draft | None:
        """The draft with one more member, if their windows overlap.

        A task follows only one other. It keeps the link with the shortest gap, and meets the rest by closing sooner.
        """
        grid, listed = self._grid, draft.members[0].listed
        links = [link for link in (draft.link, other.link) if link]
        link = min(links, key=lambda link: link.gap_hours or math.inf, default=None)
        if listed and link and not self._may_link(listed, link):
            link = None
        earliest, latest = max(draft.span.earliest, other.span.earliest), min(draft.span.latest, other.span.latest)
        for previous, gap, _ in links:
            if gap and not (link and link.previous == previous):
                latest = min(latest, grid.step * previous.first + gap)
        span = draft.span.within(earliest, latest)
        if earliest > max(latest, 0) or (link and not self._reachable(span, link)):
            return None
        if latest < 0:  # overdue, since the first of the windows closed
            span = replace(min(draft.span, other.span, key=lambda span: span.latest), curve=span.curve)
        if any(grid.starts(span)[1] <= previous.first for previous, *_ in links):
            return None
        return Draft((*draft.members, other), span, link)

    def _fits_better_next(self, draft: Draft, other: Occurrence) -> bool:
        """Whether the occurrence after ``other`` also falls in the draft's window, and nearer to its due date."""
        span, due = draft.span, other.span.due
        following = max(due, 0) + other.series.cadence.mean_hours()
        return span.earliest <= following <= span.latest and abs(following - span.due) < abs(due - span.due)

    def _reachable(self, span: Span, link: Link) -> bool:
        first, last = self._grid.starts(span)
        return link.previous.first < last and first <= link.previous.last + self._grid.periods_in(link.gap_hours)

    def _may_link(self, task: Task, link: Link) -> bool:
        """The planner's own links stay as they are, so a listed task must either have this one or be in none."""
        if task.follows is None:
            return task.name not in self._followed
        periods = self._grid.periods_in
        return task.follows == link.previous.name and periods(task.max_gap_hours) <= periods(link.gap_hours)

    def _matters(self, draft: Draft) -> bool:
        """Whether a draft is due in the horizon, may start in it, or keeps the task before it from starting early."""
        grid, link = self._grid, draft.link
        if draft.members[0].listed or grid.starts(draft.span)[0] < grid.deferred:
            return True
        if any(grid.last(member.span.due) < grid.deferred for member in draft.members):
            return True
        return link is not None and link.previous.first + grid.periods_in(link.gap_hours) < grid.deferred

    def _add(self, tool: str, draft: Draft) -> Placed:
        grid, head = self._grid, draft.members[0]
        task, link = self._amend(head.listed, draft) if head.listed else (self._derive(tool, draft), draft.link)
        if len(draft.members) > 1:
            self.replaces[task.name] = tuple(member.series.rule.pm for member in draft.members[1:])
        first, last = grid.starts(draft.span)
        if link and not (head.listed and head.listed.follows):
            self.min_gaps[task.name] = link.min_gap_hours
        if link:
            first = max(first, link.previous.first + 1)
            last = min(last, link.previous.last + grid.periods_in(link.gap_hours))
        if head.listed and not (link or task.follows) and last > grid.starts(head.ruled)[1]:
            self.late[task.name] = head.ruled
        return Placed(task.name, first, last)

    def _derive(self, tool: str, draft: Draft) -> Task:
        grid, (head, *others), span, link = self._grid, draft.members, draft.span, draft.link
        name = head.series.name
        while name in self._names:
            name += "+"
        self._names.add(name)
        if span.onward.whole_day:
            self.whole_days.add(name)
        last = grid.last(span.latest)
        widened = 0 <= last < grid.first(span.earliest)
        curve = {grid.time(hours): money for hours, money in span.curve}
        task = Task(
            name=name,
            tool=tool,
            pm=head.series.rule.pm,
            earliest=grid.time(grid.step * last if widened else span.earliest),
            due=grid.time(span.due),
            latest=grid.time(span.latest),
            timing_curve=tuple(curve.items()),
            trigger_from=span.lull and grid.time(span.lull.start),
            trigger_until=span.lull and grid.time(span.lull.until),
            trigger_wafers=span.lull and span.lull.wip,
            follows=link.previous.name if link else None,
            max_gap_hours=link.gap_hours if link else None,
            note=" ".join(filter(None, [*head.notes, self._standing_in(others), _WIDENED * widened])),
        )
        self.derived.append(task)
        return task

    def _amend(self, task: Task, draft: Draft) -> tuple[Task, Link | None]:
        """A listed task keeps its window, but closes no later than a PM that it stands in for."""
        grid, (head, *others), span, link = self._grid, draft.members, draft.span, draft.link
        amended = task
        if link and self._may_link(task, link) and self._reachable(span, link):
            if task.follows is None:
                amended = replace(amended, follows=link.previous.name, max_gap_hours=link.gap_hours)
        else:
            link = None
        if (note := self._standing_in(others)) not in task.note:
            amended = replace(amended, note=f"{task.note} {note}".strip())
        if others and task.status == "open" and grid.last(span.latest) < grid.last(head.span.latest):
            latest = grid.time(span.latest)
            opens = grid.time(min(span.latest, grid.step * grid.starts(span)[1]))
            amended = replace(amended, earliest=task.earliest and min(task.earliest, opens), latest=latest)
        if amended is not task:
            self.changed[task.name] = amended
        return amended, link

    def _standing_in(self, others: Sequence[Occurrence]) -> str:
        names = [other.series.rule.pm + " (overdue)" * (self._grid.last(other.span.latest) < 0) for other in others]
        signals = "".join(f" {other.series.rule.pm}: {other.span.signal}" for other in others if other.span.signal)
        return f"Stands in for {' and '.join(names)}, so it keeps to that window too.{signals}" if names else ""
