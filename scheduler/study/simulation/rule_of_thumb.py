"""The plan of a competent planner who has no optimiser."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from itertools import islice, product
from operator import or_

import numpy as np

from scheduler.compiled.constraint import SLACK, Precedence
from scheduler.compiled.loaded_plan import LoadedPlan
from scheduler.compiled.problem import CompiledProblem
from scheduler.constraints import compile_problem
from scheduler.evaluator import schedule_from
from scheduler.model import Problem, Schedule
from scheduler.model.horizon import INSTANT
from scheduler.model.jobs import Job

MOST_PARTNERS = 1000
"""Combinations of tasks that are tried for one consolidation."""


def rule_of_thumb(problem: Problem) -> Schedule:
    """Each PM on its due date, or at the nearest start with a free crew, joined with those that shorten its downtime.

    Those are the PMs that it consolidates with, and those with which a visit loses fewer tool hours. Tasks whose
    windows close first choose first, but after those that must come before them, which leave them room. Every limit,
    least share and precedence is kept; WIP and prices are not looked at. A task that fits nowhere in its window takes
    the first free start after it.
    """
    planner = _Planner(compile_problem(problem))
    windows, aims = planner.compiled.windows, planner.aims
    for task in sorted(range(len(windows)), key=lambda t: (not windows[t].pinned, planner.closes[t], aims[t])):
        chain = [task]
        while chain:
            if first := [other for other in planner.awaited(chain[-1]) if other not in chain]:
                chain.append(first[0])
            elif (turn := chain.pop()) not in planner.placed:
                planner.place(turn)
    return schedule_from(problem, planner.plan.periods)


class _Planner:
    """The tasks ``placed`` so far, in a ``plan`` that defers the rest, and what each tool has down in each period.

    ``closes`` is each task's last start that leaves room for the tasks behind it.
    """

    def __init__(self, compiled: CompiledProblem) -> None:
        self.compiled, self.deferred = compiled, compiled.deferred
        self.aims = [self._aim(task) for task in range(len(compiled.tasks))]
        self.plan, self.placed = LoadedPlan(compiled, [self.deferred] * len(compiled.tasks)), set[int]()
        self.closes, self._last_periods = self._closes(), dict(enumerate(self.plan.periods))
        self._down = np.zeros((len(compiled.uptimes), self.deferred), dtype=np.int64)
        for tool in range(len(compiled.uptimes)):
            self._mark_down(tool)

    def awaited(self, task: int) -> list[int]:
        """The tasks to place before this one. A pinned task has its start already."""
        links = () if self.compiled.windows[task].pinned else self._links_to(task)
        return [link.before for link in links if link.before not in self.placed]

    def place(self, task: int) -> None:
        if self.compiled.windows[task].pinned:
            return self._put([task], self.closes[task])
        nearest = None
        for choice in self._choices(task, self._nearest_first):
            if self._put_jointly(*choice):
                return None
            nearest = nearest or choice
        if nearest:
            return self._put(*nearest)
        spare = [*self._nearest_first([task]), *range(self.closes[task] + 1, self.deferred + 1)]
        links = [link for link in self._links_to(task) if link.before in self.placed]
        ready = max((self._counts_from(link) + link.min_lag for link in links), default=0)
        free = (period for period in spare if period >= ready and self._fits([task], period))
        return self._put([task], next(free, self.deferred))

    def _choices(self, task: int, starts: Callable[[list[int]], Iterable[int]]) -> Iterator[tuple[list[int], int]]:
        """The groups that a task can be done in, with their starts, the best first."""
        groups = [*self._consolidations(task), [task]]
        for group in (choice for core in groups for choice in self._visits(core)):
            for period in starts(group):
                wanted = self._keeps_precedences(group, period) and not self._makes_wasteful_visit(group, period)
                if wanted and self._fits(group, period):
                    yield group, period

    def _put_jointly(self, group: list[int], period: int) -> bool:
        """Puts a group, and those that start with it as soon as they fit. If one does not, it puts none."""
        put = [task for task in group if task not in self.placed]
        self._put(group, period)
        for link, _ in (own for task in put for own in self.compiled.precedences_of.get(task, ())):
            if link.min_lag or link.from_end or link.after in self.placed or self.awaited(link.after):
                continue
            if not (choice := next(self._choices(link.after, self._window), None)):
                self._put(put, self.deferred)
                self.placed.difference_update(put)
                return False
            put += [task for task in choice[0] if task not in self.placed]
            self._put(*choice)
        return True

    def _links_to(self, task: int) -> list[Precedence]:
        return [link for link, _ in self.compiled.precedences_of.get(task, ()) if link.after == task]

    def _counts_from(self, link: Precedence) -> int:
        return self._last_periods[link.before] if link.from_end else self.plan.periods[link.before]

    def _closes(self) -> list[int]:
        compiled, moved = self.compiled, True
        reaches = [window.reach() for window in compiled.windows]
        closes = [last for _, last in reaches]

        def too_late(link: Precedence, period: int) -> bool:
            if link.from_end:
                period = compiled.last_period_alone(link.before, period)
            return min(period + link.min_lag, self.deferred) > closes[link.after]

        while moved:
            moved = False
            for link in reversed(compiled.precedences):
                while closes[link.before] > reaches[link.before][0] and too_late(link, closes[link.before]):
                    closes[link.before], moved = closes[link.before] - 1, True
        return closes

    def _aim(self, task: int) -> float:
        """The due date in periods; without one, the middle of the window."""
        window, horizon = self.compiled.windows[task], self.compiled.horizon
        if window.due is not None:
            return window.due / horizon.period_hours
        lasts = [horizon.period_of(window.task.latest)] if window.task.latest else []
        if window.task.finish_by:
            last = horizon.hours(window.task.finish_by) - self.compiled.alone[task].down_hours
            lasts.append(horizon.period_of(horizon.time(last)))
        return (window.first + max(min(lasts, default=window.last), -1)) / 2

    def _window(self, group: Sequence[int]) -> range:
        opens = max(self.compiled.windows[task].reach()[0] for task in group)
        return range(opens, min(self.closes[task] for task in group) + 1)

    def _nearest_first(self, group: Sequence[int]) -> list[int]:
        """The starts open to tasks together.

        The end of the horizon counts as one more start. Were it the last resort, recurring PMs could never drift past
        it, and would gather in the days before.
        """
        aim = sum(self.aims[task] for task in group) / len(group)
        return sorted(self._window(group), key=lambda period: abs(period - aim))

    def _partners(self, task: int) -> list[int]:
        """The tasks that could still start with this one, those with the nearest due dates first."""
        compiled = self.compiled
        free = (
            t for t in compiled.tasks_on[compiled.tool_of[task]] if t not in self.placed or compiled.windows[t].pinned
        )
        others = [t for t in free if compiled.tasks[t].pm != compiled.tasks[task].pm and self._window([t, task])]
        others = [other for other in others if not self.awaited(other)]
        return sorted(others, key=lambda other: abs(self.aims[other] - self.aims[task]))

    def _consolidations(self, task: int) -> Iterator[list[int]]:
        """For each consolidation of a task's PM, the first partners whose windows all overlap."""
        tasks, others = self.compiled.tasks, self._partners(task)
        for row in self.compiled.jobs.consolidations(task):
            choices = product(*([t for t in others if tasks[t].pm == pm] for pm in row.pms if pm != tasks[task].pm))
            groups = ([task, *partners] for partners in islice(choices, MOST_PARTNERS))
            yield from islice(filter(self._window, groups), 1)

    def _visits(self, group: list[int]) -> list[list[int]]:
        """A group with one more partner after another, for as long as each saves tool hours, the largest first."""
        groups = [group]
        for other in self._partners(group[0]) if self.compiled.problem.overlap is False else ():
            larger = [*groups[0], other]
            distinct = len({self.compiled.tasks[task].pm for task in larger}) == len(larger)
            if distinct and self._window(larger) and self._saving(groups[0], [other]) > INSTANT:
                groups.insert(0, larger)
        return groups

    def _makes_wasteful_visit(self, group: Sequence[int], period: int) -> bool:
        """A visit keeps all its chambers down throughout, so joining what already starts then can lose tool hours."""
        if self.compiled.problem.overlap is not False or period == self.deferred:
            return False
        on_tool = self.compiled.tasks_on[self.compiled.tool_of[group[0]]]
        return self._saving(group, [t for t in on_tool if self.plan.periods[t] == period and t not in group]) < -INSTANT

    def _saving(self, group: Sequence[int], others: Sequence[int]) -> float:
        """The tool hours that two groups of tasks save by starting together, with each job counted by itself."""
        availability = self.compiled.uptimes[self.compiled.tool_of[group[0]]].table

        def lost(tasks: Sequence[int]) -> float:
            return sum(job.down_hours * (1 - availability[job.state]) for job, _ in self.compiled.jobs.form(tasks))

        return lost(group) + lost(others) - lost([*group, *others])

    def _keeps_precedences(self, group: Sequence[int], period: int) -> bool:
        """A job that others join may end later, so those already in it are looked at again."""
        compiled, links = self.compiled, self.compiled.precedences_of
        if not links:
            return True
        _, jobs = self.plan.joining([task for task in group if task not in self.placed], period)
        lasts = dict.fromkeys(group, period) | compiled.last_periods(jobs)
        for task, link in [(own, link) for own in lasts for link, _ in links.get(own, ())]:
            moved = task in group or (link.from_end and link.before == task)
            if moved and all(own in group or own in self.placed for own in link[:2]):
                first = lasts[link.before] if link.from_end and link.before in lasts else self._counts_from(link)
                first = period if link.before in group and not link.from_end else first
                if link.excess(first, period if link.after in group else self.plan.periods[link.after]):
                    return False
        return True

    def _fits(self, group: Sequence[int], period: int) -> bool:
        plan = self.plan
        old, new = plan.joining([task for task in group if task not in self.placed], period)
        extra = plan.usage_change(old, new)
        if any(amount > 0 and plan.load[row] + amount > plan.capacity[row] + SLACK for row, amount in extra.items()):
            return False
        if any(plan.undeclared_change(rule, extra) > 0 for rule in self.compiled.incomplete_rules):
            return False
        return not new or self._keeps_share(new)

    def _keeps_share(self, jobs: Sequence[Job]) -> bool:
        """Whether the queue keeps its least share, were all that touches a period down at the same moment."""
        compiled, queues, tool = self.compiled, self.compiled.queues, jobs[0].tool
        if not (least := compiled.min_share.level[queues.queue_of[tool]]):
            return True
        pool = np.flatnonzero(queues.queue_of == queues.queue_of[tool])
        added = reduce(or_, (job.job_type.state for job in jobs))
        for period in compiled.horizon.touched(jobs[0].footprint.begin, max(job.footprint.end for job in jobs)):
            levels = [
                compiled.uptimes[other].table[self._down[other, period] | added * (other == tool)] for other in pool
            ]
            if queues.share[pool] @ levels < least - SLACK:
                return False
        return True

    def _put(self, group: Sequence[int], period: int) -> None:
        for task in group:
            self.plan.move(task, period)
        self.placed.update(group)
        self._last_periods |= dict.fromkeys(group, period)
        for tool in {self.compiled.tool_of[task] for task in group}:
            self._last_periods |= self.compiled.last_periods(self.plan.jobs[tool])
            self._mark_down(tool)

    def _mark_down(self, tool: int) -> None:
        uptime, self._down[tool] = self.compiled.uptimes[tool], 0
        planned = [(*job.footprint[:2], job.job_type.state) for job in self.plan.jobs[tool]]
        for begin, end, state in (*uptime.outages, *uptime.in_progress, *planned):
            self._down[tool, self.compiled.horizon.touched(begin, end)] |= state
