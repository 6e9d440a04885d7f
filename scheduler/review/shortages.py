"""Which crew, skill or part is short in a plan, by how much and when."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from scheduler.compiled.score import Score
from scheduler.constraints import Crews, Parts, Skills
from scheduler.evaluator import score_of
from scheduler.model import Evaluation
from scheduler.model.horizon import INSTANT
from scheduler.model.items import CountedIn
from scheduler.model.words import listed, short_by
from scheduler.review.findings import Shortage, ShortageKind


class Lack(NamedTuple):
    """A stretch of hours in which some resources are short together by one amount."""

    resources: tuple[str, ...]
    begin: float
    end: float
    used: float
    capacity: float
    kind: ShortageKind
    counted_in: CountedIn = "heads"


def find_shortages(plan: Evaluation, strays: Collection[str] = ()) -> tuple[Shortage, ...]:
    """The overloads of a plan, in order of time. ``strays``, the tasks that had no room, are named first."""
    if plan.valid:
        return ()
    score = score_of(plan.problem, plan.schedule)
    runs: dict[tuple[tuple[str, ...], float, float], list[list[Lack]]] = defaultdict(list)
    for lack in [*_of_each_resource(score), *_of_shared_people(score)]:
        alike = runs[lack.resources, lack.used, lack.capacity]
        if alike and lack.begin - alike[-1][-1].end < INSTANT:
            alike[-1].append(lack)
        else:
            alike.append([lack])
    found = [*(_of_run(run, plan) for alike in runs.values() for run in alike), *_of_parts(score)]
    return tuple(_shortage(lack, plan, users, strays) for lack, users in sorted(found, key=lambda own: own[0].begin))


def _of_each_resource(score: Score) -> Iterator[Lack]:
    compiled = score.compiled
    for limit, roster in zip(compiled.rule(Crews).limits, compiled.jobs.staffing.rosters, strict=True):
        for slot in np.flatnonzero(score.load_excess[limit.first_row :][: len(limit.capacity)]).tolist():
            used, capacity = score.load.item(limit.first_row + slot), limit.capacity[slot]
            kind: ShortageKind = "skill" if roster.team else "crew"
            yield Lack((limit.name,), *limit.spans[slot], used, capacity, kind, "hours" if roster.in_hours else "heads")


def _of_shared_people(score: Score) -> Iterator[Lack]:
    compiled = score.compiled
    first_rows = {limit.name: limit.first_row for limit in compiled.rule(Crews).limits}
    for pools in compiled.rule(Skills).pools:
        team = pools.team
        asked = np.array([score.load[first_rows[skill] :][: len(pools.holders)] for skill in team.skills])
        for slot in np.flatnonzero(np.count_nonzero(asked, axis=0) > 1).tolist():
            for pool, places, people in pools.short(slot, np.rint(asked[:, slot]).astype(int).tolist()):
                yield Lack(
                    tuple(team.skills[skill] for skill in pool), *pools.slots.spans[slot], places, people, "skill"
                )


def _of_parts(score: Score) -> Iterator[tuple[Lack, Sequence[str]]]:
    parts = score.compiled.rule(Parts)
    for over in score.view.overloads.get(parts, ()):
        begin = parts.stocks[over.limit.name].short_from(over)
        yield Lack((over.limit.name,), begin, over.end, over.load, over.capacity, "part"), parts.names(over.jobs)


def _of_run(run: list[Lack], plan: Evaluation) -> tuple[Lack, Sequence[str]]:
    """One lack for several in a row, and its tasks. Labour hours add up over the run; heads do not."""
    lack, times = run[0], len(run) if run[0].counted_in == "hours" else 1
    users, end = work_in(plan, lack.resources, lack.begin, run[-1].end)
    return lack._replace(end=end, used=lack.used * times, capacity=lack.capacity * times), users


def work_in(plan: Evaluation, resources: Collection[str], begin: float, end: float) -> tuple[list[str], float]:
    """The tasks that use some resources in some hours, and the end of those hours.

    Past the horizon there are no periods and a slot may last for weeks, so there the hours end with the work.
    """
    horizon = plan.problem.horizon
    start, stop = horizon.time(begin), horizon.time(end)
    jobs = [job for job in plan.jobs if any(name in job.resources for name in resources)]
    jobs = [job for job in jobs if any(first < stop and start < last for first, last in job.work)]
    last = max([horizon.length, *(horizon.hours(job.work[-1][1]) for job in jobs)])
    return [name for job in jobs for name in job.tasks], min(end, last)


def _shortage(lack: Lack, plan: Evaluation, users: Sequence[str], strays: Collection[str]) -> Shortage:
    start, end = map(plan.problem.horizon.time, (lack.begin, lack.end))
    name = listed(lack.resources, most=len(lack.resources))
    tasks = tuple(sorted(users, key=lambda task: task not in strays))
    in_hours, shared = lack.counted_in == "hours", len(lack.resources) > 1
    text = short_by(name, lack.used, lack.capacity, start, end, in_hours=in_hours, shared=shared)
    return Shortage(
        resource=name,
        start=start,
        end=end,
        amount=float(lack.used - lack.capacity),
        capacity=float(lack.capacity),
        counted_in=lack.counted_in,
        tasks=tasks,
        text=f"{text}, for {listed([task for task in tasks if task in strays] or tasks)}.",
        kind=lack.kind,
    )
