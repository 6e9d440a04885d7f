"""What an engine may choose from, and the unit in which it counts money."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache, cached_property
from itertools import accumulate, chain, pairwise, product

import numpy as np

from scheduler.compiled.constraint import HARD, Precedence, excess
from scheduler.compiled.delta import NO_BREACH
from scheduler.compiled.options import Candidate, Group, joint_groups, options_of
from scheduler.compiled.problem import CompiledProblem
from scheduler.compiled.score import Score
from scheduler.constraints import compile_problem
from scheduler.model import PM, Problem, Tool
from scheduler.model.jobs import JobType

ALL_JOINT_STARTS, TOOL_JOINT_STARTS = 100_000, 2000
"""The starts of groups that are listed in advance: the tools share the first, and each gets at least the second."""

MOST_SLACK = 0.9 * HARD
"""Too little to pay for one job more than a unary limit holds, or for two tasks in one job that a rule separates."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Domain:
    """The starts of each task, in order, and the ``room`` that work in progress leaves in each row.

    In a strict domain every rule is hard, and each task has only the starts that it could take if it were alone and
    that break its window least. Every plan in it has the ``least_breach`` that any plan can have: 0, unless a task is
    overdue or impossible. An elastic domain adds all later starts, and there every rule may be broken at its weight.
    A domain with a ``most_breach`` serves bounds: it holds every plan that breaks no more, and some others.
    """

    compiled: CompiledProblem
    starts: list[list[int]]
    room: np.ndarray
    least_breach: float
    least_by_task: Sequence[float] = ()
    elastic: bool = False
    most_breach: float | None = None

    def holds(self, score: Score) -> bool:
        """Whether a plan breaks no more than every plan must."""
        return score.breach <= self.least_breach + NO_BREACH

    @property
    def slack(self) -> float:
        """How much more than the least a plan may break."""
        return 0.0 if self.most_breach is None else self.most_breach - self.least_breach + NO_BREACH

    @property
    def max_wip(self) -> np.ndarray:
        """By queue, the most WIP in any period."""
        return self.compiled.max_wip.level + self.slack / self.compiled.max_wip.weight

    @property
    def min_share(self) -> np.ndarray:
        """By queue, the least share of its capacity that is up."""
        return np.maximum(self.compiled.min_share.level - self.slack / self.compiled.min_share.weight, 0.0)

    def span(self, tasks: Sequence[int]) -> range:
        """The periods from the first to the last in which all of some tasks may start."""
        last = min(self.starts[task][-1] for task in tasks)
        return range(max(self.starts[task][0] for task in tasks), min(last + 1, self.compiled.deferred))

    def singles(self) -> list[Candidate]:
        """Each task as a job by itself."""
        pairs = zip(self.compiled.tool_of, self.compiled.alone, strict=True)
        return [Candidate(tool, job_type, self.span([task])) for task, (tool, job_type) in enumerate(pairs)]

    @cached_property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Every start, in order: its task, and its period."""
        tasks = np.repeat(np.arange(len(self.starts)), [len(own) for own in self.starts])
        return tasks, np.fromiter(chain.from_iterable(self.starts), int, len(tasks))

    @cached_property
    def pair_costs(self) -> np.ndarray:
        """The cost of each of `pairs`."""
        return self.compiled.start_costs.total(*self.pairs)

    @cached_property
    def start_costs(self) -> list[np.ndarray]:
        """By task, the cost of each of its starts."""
        return [self.pair_costs[first:stop] for first, stop in pairwise(accumulate(map(len, self.starts), initial=0))]

    @cached_property
    def groups(self) -> list[tuple[Mapping[Group, range], bool]]:
        """By tool, its `joint_groups`, and whether they are all listed. No bound may rest on a part of them."""
        tools = range(len(self.compiled.tasks_on))
        most = max(ALL_JOINT_STARTS // max(sum(len(own) > 1 for own in self.compiled.tasks_on), 1), TOOL_JOINT_STARTS)
        return [joint_groups(self.compiled, tool, self.starts, most) for tool in tools]

    @cached_property
    def precedences(self) -> list[Precedence]:
        """Those that some starts might break. Most repeats lie so far apart that none do."""
        ends = [(own[0], own[-1]) for own in self.starts]
        links = [link for link in self.compiled.precedences if link.weight > self.slack]
        return [
            link
            for link in links
            if link.from_end or any(link.excess(*pair) for pair in product(ends[link.before], ends[link.after]))
        ]


def strict_domain(compiled: CompiledProblem) -> Domain:
    room = np.maximum(compiled.capacity - compiled.fixed_load, 0.0)
    windows = [list(range(first, last + 1)) for first, last in (window.reach() for window in compiled.windows)]
    domain = Domain(compiled=compiled, starts=windows, room=room, least_breach=0.0)
    options, offsets = options_of(compiled, domain.singles())
    fit, job_types = options.fit(room).tolist(), cache(lambda task: _job_types(compiled, task))

    def possible(task: int, period: int) -> bool:
        if period == compiled.deferred or (period <= windows[task][-1] and fit[offsets[task] + period]):
            return True
        return any(compiled.fits(compiled.tool_of[task], job_type, period, room) for job_type in job_types(task))

    starts = []
    for task, (inside, window) in enumerate(zip(windows, compiled.windows, strict=True)):
        kept, span = inside, domain.span([task])
        if not (window.pinned or all(fit[offsets[task] + span.start : offsets[task] + span.stop])):
            kept = [period for period in inside if possible(task, period)]
        if window.task.finish_by:  # with pauses, a start can miss a deadline that a later one meets
            kept = [period for period in kept if compiled.can_finish(task, period)] or kept[:1]
        starts.append(kept or [next(t for t in range(inside[-1] + 1, compiled.deferred + 1) if possible(task, t))])
    by_task = [compiled.start_breach(task, own[0]) for task, own in enumerate(starts)]
    least = sum(by_task) + compiled.weight @ excess(compiled.fixed_load, compiled.capacity)
    return replace(domain, starts=starts, least_breach=float(least), least_by_task=by_task)


def _job_types(compiled: CompiledProblem, task: int) -> list[JobType]:
    """The jobs in which a task might fit where it does not by itself.

    A consolidation can be shorter or need fewer people, and a visit pauses at other hours. Larger visits only add work.
    """
    mates = {compiled.alone[other]: other for other in reversed(compiled.tasks_on[compiled.tool_of[task]])}
    by_pm = {job_type.pms[0]: other for job_type, other in mates.items()} | {compiled.tasks[task].pm: task}
    rows = {
        row for other in mates.values() for row in compiled.jobs.consolidations(other) if by_pm.keys() >= {*row.pms}
    }
    parts = [[by_pm[pm] for pm in row.pms] for row in rows]
    own = [[task], *(part for part in parts if task in part)]
    others = [[], *parts, *([other] for other in mates.values())]
    groups = ({*first, *second} for first, second in product(own, others))
    return list(
        {job_type: None for group in groups for job_type, tasks in compiled.jobs.form([*group]) if task in tasks}
    )


def empty_domain() -> Domain:
    """That of one tool with no tasks: the least that makes the kernels run."""
    tools, pms = [Tool(name="tool", type="type")], [PM(type="type", name="pm", duration_hours=1)]
    problem = Problem(start=datetime(2027, 1, 4), period_hours=8, periods=1, tools=tools, pms=pms)
    return strict_domain(compile_problem(problem))


def elastic_domain(strict: Domain) -> Domain:
    starts = [later_starts(strict.compiled, task) for task in range(len(strict.starts))]
    return replace(strict, starts=starts, elastic=True)


def eased_domain(strict: Domain, breach: float) -> Domain:
    """Each rule eased as far as a breach would pay for. Past `MOST_SLACK` above the least, it is cut to that."""
    compiled, eased = strict.compiled, replace(strict, most_breach=min(breach, strict.least_breach + MOST_SLACK))
    starts = [
        [t for t in later_starts(compiled, task) if compiled.start_breach(task, t) <= least + eased.slack]
        for task, least in enumerate(strict.least_by_task)
    ]
    return replace(eased, starts=starts, room=strict.room + eased.slack / compiled.weight)


def no_worse_domain(strict: Domain, periods: Sequence[int]) -> Domain:
    """The starts at which no task breaks its window more than it does in a plan."""
    compiled, starts = strict.compiled, []
    for task, here in enumerate(periods):
        most = compiled.start_breach(task, here)
        starts.append(
            sorted({here, *(t for t in later_starts(compiled, task) if compiled.start_breach(task, t) <= most)})
        )
    return replace(strict, starts=starts)


def later_starts(compiled: CompiledProblem, task: int) -> list[int]:
    """Every start from the first that a task may take, up to not doing it at all. A pinned task has but one."""
    window = compiled.windows[task]
    first = window.reach()[0]
    return [first] if window.pinned else list(range(first, window.deferred + 1))


def money_unit(compiled: CompiledProblem) -> float:
    """About a thousandth of what a task costs on average, so that no tolerance and no tie depends on the currency."""
    queues, sizes = compiled.queues, []
    wip_value = queues.rate * queues.wip_price.max(axis=1)[queues.queue_of] / compiled.horizon.period_hours
    reaches = np.array([window.reach() for window in compiled.windows], dtype=int).reshape(-1, 2).T
    timings = np.maximum(*(compiled.start_costs.due_dates.at(np.arange(len(ends)), ends) for ends in reaches)).tolist()
    for tool, job, window, timing in zip(compiled.tool_of, compiled.alone, compiled.windows, timings, strict=True):
        timing += compiled.problem.move_cost * (window.planned is not None)
        sizes.append(job.cost + job.duration_hours * (compiled.hourly_value[tool] + wip_value[tool]) + timing)
    return float(np.mean(sizes)) / 1000 if any(sizes) else 1.0


def in_units(money: np.ndarray, unit: float) -> np.ndarray:
    """Money in units, cut to 36 bits, which hides the rounding that a change of currency brings."""
    fraction, exponent = np.frexp(np.asarray(money, dtype=float) / unit)
    return np.ldexp(np.round(fraction * 2.0**36), exponent - 36)
