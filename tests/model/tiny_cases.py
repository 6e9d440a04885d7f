"""Seeded tiny problems, and their best plans by brute force."""

import dataclasses
from datetime import datetime, time, timedelta
from functools import cache
from itertools import product
from random import Random

from scheduler.compiled.score import Score
from scheduler.constraints import compile_problem
from scheduler.engines.domain import later_starts
from scheduler.model import (
    PM,
    Absence,
    Arrival,
    Blackout,
    Capacity,
    Configuration,
    Consolidation,
    Holiday,
    Opportunity,
    Outage,
    Part,
    Person,
    Problem,
    Queue,
    Shift,
    Task,
    Tool,
    ToolGroup,
)

START = datetime(2027, 1, 4, 6)
CHAMBERS = ("A", "B", "C")


def at(hours):
    return START + timedelta(hours=hours)


def core_case(seed, tasks=4, periods=4, crew=(2, 5)):
    """What the model has with no optional sheet but outages. All lengths are whole hours."""
    rng = Random(seed)
    hours, pooled = rng.choice([4, 8, 12]), rng.random() < 0.5
    tools = [
        Tool(
            name=f"T{n}",
            type="cluster" if n < 2 else "plain",
            queue="Q" if pooled else None,
            rate=rng.randint(5, 12),
            availability_value=rng.choice([0, 40, 100]),
        )
        for n in range(rng.randint(1, 3))
    ]
    pms = [_pm(rng, kind, name, chambers, hours) for kind in ("cluster", "plain") for name, chambers in _PMS]
    rows = [
        Consolidation(
            type=kind,
            pms=names,
            duration_hours=rng.randint(1, 2 * hours),
            cost=rng.randint(0, 500),
            resources={"crew": rng.randint(1, 3)},
        )
        for kind in ("cluster", "plain")
        for names in rng.sample([("a", "b"), ("a", "all"), ("b", "ac"), ("a", "b", "ac"), ("ac", "all")], 3)
    ]
    names = sorted({tool.queue_name for tool in tools})
    return Problem(
        start=START,
        period_hours=hours,
        periods=periods,
        objective=rng.choice(["availability", "throughput"]),
        tools=tools,
        pms=pms,
        configurations=_matrix(rng),
        consolidations=rows,
        tasks=[_task(rng, f"W{n}", rng.choice(tools), hours, periods) for n in range(tasks)],
        resources=[
            Capacity(resource="crew", capacity=rng.randint(*crew)),
            Capacity(resource="crew", capacity=rng.randint(*crew), start=at(hours), end=at(2 * hours + 1)),
        ],
        queues=[
            Queue(
                name=name,
                wip=rng.randint(0, 60),
                wip_cost=rng.choice([0, 0.5, 2]),
                wafer_value=rng.randint(1, 20),
                wip_limit=rng.choice([None, None, 9 * hours, 20 * hours]),
            )
            for name in names
        ],
        arrivals=[
            Arrival(queue=name, time=at(hours * t + rng.randrange(hours)), wafers=rng.randint(0, 11 * hours))
            for name in names
            for t in range(periods)
        ],
        outages=[
            Outage(tool="T0", start=at(begin), end=at(begin + rng.randint(1, hours)), chambers=rng.choice([(), ("B",)]))
            for begin in rng.sample(range(hours * periods), rng.choice([0, 0, 1, 2]))
        ],
    )


def congested_case(seed, **sizes):
    """A full case under congestion. Every other one has its tools in one busy queue."""
    problem = full_case(seed, **sizes).replace(objective="availability", congestion=True, lot_size=5 + seed % 20)
    if seed % 2:
        return problem
    tools = [dataclasses.replace(tool, queue="Q") for tool in problem.tools]
    wafers = (0.3 + seed % 7 / 10) * sum(tool.rate for tool in tools) * problem.horizon.length
    arrivals = [Arrival(queue="Q", time=START, end=problem.end, wafers=wafers)]
    return problem.replace(tools=tools, queues=[Queue(name="Q", wip=seed % 30, wip_cost=3)], arrivals=arrivals)


def full_case(seed, tasks=4, periods=4, crew=(2, 5)):
    """A core case with some of everything else. Many of these cannot keep every rule."""
    problem, rng = core_case(seed, tasks, periods, crew), Random(-seed - 1)
    hours, length = problem.period_hours, problem.period_hours * periods

    def some(chance, *rows):
        return list(rows) if rng.random() < chance else []

    def span():
        begin = rng.uniform(0, length - 1)
        return {"start": at(begin), "end": at(begin + rng.uniform(1, hours))}

    def tool():
        return rng.choice(problem.tools).name

    tasks = [_varied(rng, task, hours, periods) for task in problem.tasks]
    if len(tasks) > 1 and rng.random() < 0.3:
        gap = rng.choice([None, hours, 2 * hours])
        tasks[1] = dataclasses.replace(tasks[1], tool=tasks[0].tool, follows=tasks[0].name, max_gap_hours=gap)
    return problem.replace(
        tasks=tasks,
        move_cost=rng.choice([0, 0, 150]),
        pms=[dataclasses.replace(pm, pausable=rng.random() < 0.6) for pm in problem.pms],
        resources=[*problem.resources, *some(0.3, Capacity(resource="crew", capacity=2, counted_in="hours"))],
        shifts=some(0.3, Shift(resource="crew", start=time(6), end=time(rng.choice([14, 20, 2])))),
        queues=[dataclasses.replace(queue, min_share=rng.choice([0, 0, 0, 0.3])) for queue in problem.queues],
        blackouts=some(0.25, Blackout(tool=rng.choice([None, tool()]), **span())),
        opportunities=[
            *some(0.25, Opportunity(tool=tool(), **span())),
            *some(0.25, *(Opportunity(tool=own.name, group="line", **span()) for own in problem.tools)),
        ],
    )


def floor_case(seed, tasks=4, periods=4, crew=(3, 6)):
    """A full case on fewer tools, with work areas kept apart, more repeats, and perhaps a holiday."""
    problem, rng = full_case(seed, tasks, periods, crew), Random(f"floor {seed}")
    areas = [(), (), (), ("all",), ("A",), ("B", "body"), ("gas box",)]
    tools = rng.sample([tool.name for tool in problem.tools] * 2, 2)
    moved = {tool.name: rng.choice(tools) for tool in problem.tools}
    return problem.replace(
        overlap=False,
        pms=[dataclasses.replace(pm, work_area=rng.choice(areas)) for pm in problem.pms],
        consolidations=[row for row in problem.consolidations if rng.random() < 0.5],
        tasks=[dataclasses.replace(task, tool=moved[task.tool]) for task in problem.tasks],
        holidays=[Holiday(day=at(24).date(), capacity=rng.randint(0, 2))] * (rng.random() < 0.2),
    )


def crew_case(seed, tasks=4, periods=4, crew=(3, 6)):
    """A core case with some of: phases, deadlines, order, tool groups, premiums, spread arrivals, people and parts.

    Most of these have a valid plan. ``crew`` is always counted; ``etch`` and ``pvd`` are skills.
    """
    problem, rng = core_case(seed, tasks, periods, crew), Random(f"crew {seed}")
    hours, names = problem.period_hours, [tool.name for tool in problem.tools]
    people = _people(rng) if rng.random() < 0.6 else []
    parts = _parts(rng, hours, periods)

    def some(chance, *rows):
        return list(rows) if rng.random() < chance else []

    def needs(row):
        skills = rng.choice([{}, {"etch": 1}, {"etch": 1}, {"pvd": 1}, {"pvd": 0.5}, {"etch": 1, "pvd": 1}])
        taken = {name: rng.choice([0, 1, 1]) for name in dict.fromkeys(part.name for part in parts)}
        return {**row.resources, **(skills if people else {}), **taken}

    def premium(**whose):
        night = rng.choice([10, 14, 18, 22])
        return [
            Shift(start=time(6), end=time(night), hourly_cost=rng.choice([0, 5]), **whose),
            Shift(start=time(night - rng.choice([0, 2])), end=time(6), hourly_cost=60, **whose),
        ]

    pms = [
        dataclasses.replace(
            pm,
            duration_hours=rng.randint(1, hours + 2),
            preparation_hours=rng.choice([0, 0, 0.5, 2, hours]),
            pausable=rng.random() < 0.4,
            work_area=rng.choice([(), (), (), ("all",), ("A",)]),
            resources=needs(pm),
        )
        for pm in problem.pms
    ]
    rows = [
        dataclasses.replace(row, preparation_hours=rng.choice([None, None, 0, 1]), resources=needs(row))
        for row in problem.consolidations
        if rng.random() < 0.6
    ]
    away = [(row.name, rng.randrange(-2, hours * (periods - 1))) for row in people if rng.random() < 0.5]
    grouped = tuple(rng.sample(names, rng.randint(min(2, len(names)), len(names))))
    return problem.replace(
        overlap=rng.random() < 0.5,
        pms=pms,
        consolidations=rows,
        tasks=_linked_tasks(rng, problem.replace(pms=pms)),
        people=people,
        absences=[Absence(person=name, start=at(t), end=at(t + rng.randint(1, 2 * hours))) for name, t in away],
        parts=parts,
        tool_groups=some(0.5, ToolGroup(name="G", tools=grouped, max_down=rng.randint(1, max(len(grouped) - 1, 1)))),
        shifts=[
            *some(0.3, *premium(resource="crew")),
            *some(0.4 * bool(people), *premium(resource="etch", capacity=9)),
        ],
        holidays=some(0.1, Holiday(day=at(24).date(), resource="etch" if people else None, capacity=1)),
        queues=[dataclasses.replace(queue, wip_limit=None) for queue in problem.queues],
        arrivals=[
            dataclasses.replace(row, end=row.time + timedelta(hours=rng.randint(1, 3 * hours)))
            if rng.random() < 0.4
            else row
            for row in problem.arrivals
        ],
    )


@cache
def solved(make, seed):
    """A case, and the score of its best plan: the least breach, and then the least loss."""
    problem = make(seed)
    compiled = compile_problem(problem)
    plans = product(*(later_starts(compiled, task) for task in range(len(compiled.tasks))))
    return problem, min((Score(compiled, plan) for plan in plans), key=lambda score: score.rank)


_PMS = (("a", ("A",)), ("b", ("B",)), ("ac", ("A", "C")), ("all", ()))


def _pm(rng, kind, name, chambers, hours):
    return PM(
        type=kind,
        name=name,
        chambers=chambers if kind == "cluster" else (),
        duration_hours=rng.randint(1, 2 * hours),
        qualification_hours=rng.choice([0, 0, 2]),
        cost=rng.randint(0, 400),
        early_cost=rng.choice([0, 90]),
        late_cost=rng.choice([0, 200]),
        resources={"crew": rng.randint(1, 2)},
    )


def _matrix(rng):
    """One case in four has a matrix in which more chambers down can be better."""
    odd = rng.random() < 0.25
    worth = {name: rng.choice([0.2, 0.5, 0.7]) for name in CHAMBERS}
    rows = []
    for state in product((1, 0), repeat=len(CHAMBERS)):
        level = 1.0
        for name, up in zip(CHAMBERS, state, strict=True):
            level *= 1 if up else worth[name]
        level = rng.random() if odd and not all(state) else level
        rows.append(Configuration(type="cluster", chambers=dict(zip(CHAMBERS, state, strict=True)), availability=level))
    return rows


def _task(rng, name, tool, hours, periods):
    first = rng.randint(-1, periods - 1)
    last = max(first, 0) + rng.randint(0, 3)
    return Task(
        name=name,
        tool=tool.name,
        pm=rng.choice(_PMS)[0],
        earliest=at(first * hours - rng.choice([0, 1])),
        due=rng.choice([None, at(rng.randint(first * hours, last * hours))]),
        latest=at(last * hours + rng.choice([0, 1])),
    )


def _varied(rng, task, hours, periods):
    somewhere = at(hours * rng.randrange(periods))
    changes = rng.choice(
        [
            *[{}] * 8,
            {"planned": somewhere},
            {"planned": somewhere},
            {"status": "pinned", "planned": somewhere},
            {"status": "in_progress", "planned": at(-1), "remaining_hours": rng.randint(1, hours)},
            {"earliest": at(-50), "due": None, "latest": at(-2)},
            {"earliest": None, "due": somewhere, "latest": None},
            {"duration_hours": 2.5},
            {"timing_curve": ((at(0), 300.0), (at(1.5 * hours), 0.0), (at(3 * hours), 500.0))},
        ]
    )
    return dataclasses.replace(task, **changes)


def _people(rng):
    """Tech 1 is always on duty with both skills, so that counting each skill by itself is not enough."""
    rows = [Person(name="Tech 1", skills=("etch", "pvd"))]
    duties = [(None, None), (None, None), (time(6), time(18)), (time(14), time(2)), (time(18), time(7, 30))]
    for number in (2, 3, rng.choice([2, 4]))[: rng.randint(1, 3)]:
        start, end = rng.choice(duties)
        skills = rng.choice([("etch",), ("pvd",), ("etch", "pvd")])
        weekdays = rng.choice([tuple(range(7))] * 4 + [(0, 2, 4), (1, 3, 6)])
        rows.append(Person(name=f"Tech {number}", skills=skills, start=start, end=end, weekdays=weekdays))
    return rows


def _parts(rng, hours, periods):
    """Perhaps a kit that comes back, and perhaps seals that are used up, each with a delivery now and then."""
    rows = []
    for name, turnaround in (("kit", rng.choice([0, 1.5, hours, 2 * hours])), ("seal", None)):
        if rng.random() < 0.45:
            rows.append(Part(name=name, quantity=rng.choice([1, 1, 2]), turnaround_hours=turnaround))
            if name == "seal" or rng.random() < 0.3:
                rows.append(Part(name=name, quantity=rng.randint(1, 2), start=at(rng.randint(1, hours * periods))))
    return rows


def _linked_tasks(rng, problem):
    """Wide windows, so that the other rules decide. The first task may be in progress, or done."""
    hours, periods, tasks = problem.period_hours, problem.periods, []
    for task in problem.tasks:
        first = rng.choice([0, 0, 0, 1])
        last = rng.randint(periods - 1, periods + 1) if tasks else rng.randint(first, periods)
        due = at(rng.randint(first * hours, min(last, periods - 1) * hours)) if first < periods else None
        changes = {"earliest": at(first * hours), "due": due, "latest": at(last * hours)}
        if not tasks and rng.random() < 0.35:
            left = rng.choice([None, rng.randint(1, hours)])
            changes |= {"status": rng.choice(["in_progress"] * 4 + ["done"]), "planned": at(-rng.choice([0.5, 1, 3]))}
            changes |= {"remaining_hours": left, "earliest": at(-hours)}
        elif rng.random() < 0.25:
            kind = next(tool.type for tool in problem.tools if tool.name == task.tool)
            pm = next(pm for pm in problem.pms if (pm.type, pm.name) == (kind, task.pm))
            down = pm.preparation_hours + pm.duration_hours + pm.qualification_hours
            changes["finish_by"] = at(down + rng.randint((first + 1) * hours, (periods + 1) * hours))
            changes |= rng.choice([{}, {}, {"latest": None}])
        if tasks and rng.random() < 0.25:
            changes["after"] = tuple(other.name for other in rng.sample(tasks, min(len(tasks), rng.choice([1, 1, 2]))))
        elif tasks and rng.random() < 0.2:
            other = rng.choice(tasks)
            changes |= {"tool": other.tool, "follows": other.name, "due": None, "latest": at(periods * hours)}
            changes |= {"min_gap_hours": rng.randint(hours, 3 * hours)}
        elif tasks and tasks[-1].tool != task.tool and (joint := Random(repr(changes))).random() < 0.3:
            changes |= {"starts_with": tasks[-1].name, "starts_within_hours": joint.choice([0, 0, 1.5 * hours])}
        tasks.append(dataclasses.replace(task, **changes))
    return tasks
