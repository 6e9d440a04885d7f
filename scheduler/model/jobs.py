"""Jobs: what tasks become when they start together on a tool, and the hours that each then takes."""

import dataclasses
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from scheduler.model.groups import linked_groups
from scheduler.model.horizon import Interval
from scheduler.model.items import PM, Consolidation, ProblemData, Task
from scheduler.model.matrix import matrices
from scheduler.model.staffing import Needs, Staffing

BODY, ALL_AREAS = "body", "all"


@dataclass(frozen=True, kw_only=True, eq=False)
class JobType:
    """A PM, a consolidation or a visit, ready to be placed. ``state`` is what it takes down, as in `Matrix`.

    ``tracked`` names those of its tasks that a rule must tell from others of their PM: any with ``finish_by`` or
    ``after``.
    """

    pms: tuple[str, ...]
    chambers: tuple[str, ...]
    areas: frozenset[str]
    state: int
    preparation_hours: float
    duration_hours: float
    qualification_hours: float
    pausable: bool
    cost: float
    resources: Mapping[str, float]
    needs: Needs
    parts: Mapping[str, float]
    tracked: tuple[str, ...] = ()

    @cached_property
    def shape(self) -> Hashable:
        """All that its footprints depend on. A fab has far fewer shapes than job types."""
        return self.preparation_hours, self.duration_hours, self.qualification_hours, self.pausable, self.needs

    @property
    def down_hours(self) -> float:
        """The downtime, if the job never pauses."""
        return self.preparation_hours + self.duration_hours + self.qualification_hours


class Footprint(NamedTuple):
    """A job at one start, in hours: down from ``begin`` to ``end``, with its crew there during ``work``.

    ``premium`` is what the shifts charge for that work.
    """

    begin: float
    end: float
    work: tuple[Interval, ...]
    premium: float = 0.0
    in_progress: bool = False


class Job(NamedTuple):
    """A job on a tool. ``tasks`` are numbers of `JobTypes.tasks`. One in progress has the ``period`` -1."""

    tool: int
    period: int
    tasks: tuple[int, ...]
    job_type: JobType
    footprint: Footprint


Formed = list[tuple[JobType, tuple[int, ...]]]
"""Jobs, each with the tasks that it does."""


def work_areas(pms: Sequence[PM]) -> dict[tuple[str, str], frozenset[str]]:
    """The areas of each PM, by type and name, in any case or spacing. ``all`` becomes every area that the type has."""
    spelt = {BODY: BODY, ALL_AREAS: ALL_AREAS}
    named = {
        (pm.type, pm.name): frozenset(
            [spelt.setdefault("".join(name.casefold().split()), name) for name in pm.work_area or pm.chambers] or [BODY]
        )
        for pm in pms
    }
    of_type: dict[str, frozenset[str]] = defaultdict(frozenset)
    for (name, _), areas in named.items():
        of_type[name] |= areas
    return {key: of_type[key[0]] if ALL_AREAS in areas else areas for key, areas in named.items()}


class JobTypes:
    """Forms the jobs of a problem. This is the only place that knows how: engines see just the outcome.

    Attributes
    ----------
    tasks, tool_of, alone
        The open and pinned tasks, then those in progress, each with its tool and the job that it is by itself.
    """

    def __init__(self, problem: ProblemData) -> None:
        self.horizon, self.staffing, self._visits = problem.horizon, Staffing(problem), problem.overlap is False
        self.pms = {(pm.type, pm.name): pm for pm in problem.pms}
        self.tool_index = {tool.name: index for index, tool in enumerate(problem.tools)}
        self._types, self._areas = [tool.type for tool in problem.tools], work_areas(problem.pms)
        self.matrices = matrices(problem.configurations, [*self._types, *(pm.type for pm in problem.pms)])
        self._parts = {part.name for part in problem.parts}
        self._singles: dict[tuple[str, str, float | None, tuple[str, ...]], JobType] = {}
        self._formed: dict[tuple[JobType, ...], Formed] = {}
        self._footprints: dict[tuple[Hashable, int], Footprint] = {}
        self._rows: dict[str, list[JobType]] = defaultdict(list)
        for row in sorted(problem.consolidations, key=lambda row: -len(row.pms)):
            self._rows[row.type].append(self._listed(row, [self.pms[row.type, name] for name in row.pms]))
        self.tasks = [task for task in problem.tasks if task.status in ("open", "pinned")]
        self.tasks += [task for task in problem.tasks if task.status == "in_progress"]
        self.tool_of = [self.tool_index[task.tool] for task in self.tasks]
        self.alone = [self.single(task) for task in self.tasks]

    def single(self, task: Task) -> JobType:
        """The job that a task is by itself."""
        tracked = (task.name,) if task.finish_by or task.after else ()
        key = (self._types[self.tool_index[task.tool]], task.pm, task.duration_hours, tracked)
        if key not in self._singles:
            pm = self.pms[key[:2]]
            work = dataclasses.replace(pm, duration_hours=task.duration_hours or pm.duration_hours)
            self._singles[key] = dataclasses.replace(self._listed(work, [pm]), tracked=tracked)
        return self._singles[key]

    def consolidations(self, task: int) -> list[JobType]:
        """The listed consolidations that hold a task's PM, in order of precedence."""
        return [row for row in self._rows[self._types[self.tool_of[task]]] if self.tasks[task].pm in row.pms]

    def form(self, together: Sequence[int]) -> Formed:
        """The jobs that tasks become when they start together on their tool: consolidations first, then visits."""
        if len(together) < 2:
            return [(self.alone[task], (task,)) for task in together]
        tasks = sorted(together)
        key, tool_type = tuple(self.alone[task] for task in tasks), self._types[self.tool_of[tasks[0]]]
        if key not in self._formed:
            jobs = list(_consolidated(key, self._rows[tool_type]))
            groups = linked_groups([job.areas if self._visits else () for job, _ in jobs])
            self._formed[key] = []
            for job, places in (self._visit(tool_type, [jobs[place] for place in group]) for group in groups):
                tracked = tuple(name for place in places for name in key[place].tracked)
                job = job if job.tracked == tracked else dataclasses.replace(job, tracked=tracked)
                self._formed[key].append((job, places))
        return [(job, tuple(tasks[place] for place in places)) for job, places in self._formed[key]]

    def clusters(self, tasks: Sequence[int]) -> list[list[int]]:
        """Splits tasks of one tool so that, whichever start together, no job has tasks of two clusters."""
        present = {self.tasks[task].pm for task in tasks}
        keys: list[list[Hashable]] = [
            [row for row in self.consolidations(task) if present.issuperset(row.pms)] for task in tasks
        ]
        for own, task in zip(keys, tasks, strict=True):
            own += self.alone[task].areas if self._visits else ()
        return [[tasks[place] for place in group] for group in linked_groups(keys)]

    def footprint(self, job_type: JobType, period: int) -> Footprint:
        """That of a job that starts as a period begins."""
        if (found := self._footprints.get(key := (job_type.shape, period))) is None:
            found = self._footprints[key] = self.footprint_from(job_type, period * self.horizon.period_hours)
        return found

    def footprint_from(
        self, job_type: JobType, start: float, hours: float | None = None, begun: bool = False
    ) -> Footprint:
        """That of a job that starts at any hour. With ``hours``, it is prepared by then and has that much work left."""
        ready = start + job_type.preparation_hours * (hours is None)
        hours = job_type.duration_hours if hours is None else hours
        pauses = job_type.pausable and job_type.needs
        work = self.staffing.paused_work(job_type.needs, ready, hours, begun) if pauses else ((ready, ready + hours),)
        end = work[-1][1] + job_type.qualification_hours
        return Footprint(start, end, work, self.staffing.premium(job_type.needs, work))

    def running(self) -> Iterator[Job]:
        """The jobs that are in progress as the horizon begins. A task's ``remaining_hours`` are those of its job."""
        together: dict[tuple[int, float], list[int]] = defaultdict(list)
        for number, task in enumerate(self.tasks):
            if task.status == "in_progress":
                together[self.tool_of[number], self.horizon.hours(task.planned or self.horizon.start)].append(number)
        for (tool, start), numbers in together.items():
            for job_type, own in self.form(numbers):
                left = [hours for task in own if (hours := self.tasks[task].remaining_hours) is not None]
                prepared = start + job_type.preparation_hours * (self.tasks[own[0]].planned is not None)
                rest = self.footprint_from(job_type, max(prepared, 0) if left else start, max(left, default=None), True)
                yield Job(tool, -1, own, job_type, Footprint(start, rest.end, rest.work, in_progress=True))

    def _listed(self, row: PM | Consolidation, pms: Sequence[PM]) -> JobType:
        """The job of a row of ``pms`` or ``consolidations``, which does these PMs."""
        whole_tool = any(not pm.chambers for pm in pms)
        chambers = () if whole_tool else tuple(dict.fromkeys(name for pm in pms for name in pm.chambers))
        needs = self.staffing.needs(row.resources)
        before, after = max(pm.preparation_hours or 0 for pm in pms), max(pm.qualification_hours or 0 for pm in pms)
        parts = _summed(pm.resources for pm in pms) | dict(row.resources)
        return JobType(
            pms=tuple(pm.name for pm in pms),
            chambers=chambers,
            areas=frozenset(area for pm in pms for area in self._areas[pm.type, pm.name]),
            state=self.matrices[row.type].state(chambers),
            preparation_hours=before if row.preparation_hours is None else row.preparation_hours,
            duration_hours=row.duration_hours,
            qualification_hours=after if row.qualification_hours is None else row.qualification_hours,
            pausable=all(pm.pausable for pm in pms) if row.pausable is None else row.pausable,
            cost=row.cost,
            resources={self.staffing.names[resource]: amount for resource, amount in needs},
            needs=needs,
            parts={name: float(amount) for name, amount in parts.items() if amount and name in self._parts},
        )

    def _visit(self, tool_type: str, members: Formed) -> tuple[JobType, tuple[int, ...]]:
        """One job in which one crew does some jobs one after the other, and the tool is prepared and qualified once."""
        if len(members) == 1:
            return members[0]
        jobs = [job for job, _ in members]
        visit = Consolidation(
            type=tool_type,
            pms=tuple(name for job in jobs for name in job.pms),
            duration_hours=sum(job.duration_hours for job in jobs),
            cost=sum(job.cost for job in jobs),
            resources={name: max(own.resources.get(name, 0) for own in jobs) for job in jobs for name in job.resources},
            preparation_hours=max(job.preparation_hours for job in jobs),
            qualification_hours=max(job.qualification_hours for job in jobs),
            pausable=all(job.pausable for job in jobs),
        )
        places = tuple(sorted(place for _, own in members for place in own))
        joint = self._listed(visit, [self.pms[tool_type, name] for name in visit.pms])
        return dataclasses.replace(joint, parts=_summed(job.parts for job in jobs)), places


def _summed(amounts: Iterable[Mapping[str, float]]) -> dict[str, float]:
    total: dict[str, float] = {}
    for own in amounts:
        total |= {name: total.get(name, 0.0) + amount for name, amount in own.items()}
    return total


def _consolidated(singles: Sequence[JobType], rows: Sequence[JobType]) -> Iterator[tuple[JobType, tuple[int, ...]]]:
    """Matches rows in their order of precedence. Of several tasks of one PM, the first is matched first."""
    left = {place: job.pms[0] for place, job in enumerate(singles)}
    for row in rows:
        # Two tasks of one PM never share a job, so a row that names a PM twice never matches.
        while len(set(row.pms).intersection(left.values())) == len(row.pms):
            places = sorted(next(place for place, pm in left.items() if pm == name) for name in row.pms)
            left = {place: pm for place, pm in left.items() if place not in places}
            yield row, tuple(places)
    yield from ((singles[place], (place,)) for place in left)
