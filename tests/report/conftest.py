from datetime import datetime, time, timedelta

import pytest

from scheduler.evaluator import evaluate
from scheduler.model import (
    PM,
    Absence,
    Arrival,
    Blackout,
    Capacity,
    Configuration,
    Consolidation,
    Opportunity,
    Outage,
    Part,
    Person,
    Problem,
    Queue,
    Result,
    Schedule,
    Shift,
    Status,
    Task,
    Tool,
)
from scheduler.review import review

MONDAY = datetime(2027, 1, 4, 6)


def day(days):
    return MONDAY + timedelta(days=days)


def busy_week(name=str, price=1.0):
    """A week with one of everything, and a plan for it. ``name`` dresses every name and ``price`` scales the money."""
    a, b, c, cluster, crew, queue = map(name, ["CT01", "CT02", "CT03", "Cluster", "technicians", "Etch"])
    ch1, ch2, clean, kit, robot, rebuild = map(name, ["Ch1", "Ch2", "Clean", "Kit", "Robot", "Rebuild"])

    def pm(pm_name, hours, chambers, **more):
        money = {"cost": 500 * price, "early_cost": 20 * price, "late_cost": 40 * price}
        return PM(
            type=cluster, name=pm_name, duration_hours=hours, chambers=chambers, resources={crew: 1}, **money, **more
        )

    def task(number, tool, pm_name, earliest, due, latest, **more):
        window = {"earliest": day(earliest), "due": day(due), "latest": day(latest)}
        return Task(name=name(f"WO{number}"), tool=tool, pm=pm_name, **window, **more)

    states = [(1, 1, 1), (0, 1, 0.5), (1, 0, 0.5), (0, 0, 0)]
    problem = Problem(
        start=MONDAY,
        period_hours=24,
        periods=7,
        tools=[Tool(name=n, type=cluster, queue=queue, rate=10, availability_value=100 * price) for n in (a, b, c)],
        configurations=[Configuration(type=cluster, chambers={ch1: x, ch2: y}, availability=v) for x, y, v in states],
        pms=[
            pm(clean, 4, (ch1,)),
            pm(kit, 6, (ch1,)),
            pm(robot, 3, (), qualification_hours=26),
            pm(rebuild, 12, (ch2,), pausable=True),
        ],
        consolidations=[
            Consolidation(type=cluster, pms=(clean, kit), duration_hours=7, cost=800 * price, resources={crew: 2})
        ],
        resources=[Capacity(resource=crew, capacity=2)],
        shifts=[Shift(resource=crew, start=time(6), end=time(14))],
        queues=[Queue(name=queue, wip=100, wip_cost=0.5 * price, wip_limit=2000)],
        arrivals=[Arrival(queue=queue, time=day(d), wafers=650) for d in range(7)],
        outages=[Outage(tool=b, start=day(3), end=day(4), chambers=(ch1,), reason=name("pump swap"))],
        blackouts=[Blackout(start=day(6), end=day(6.5), reason=name("audit"))],
        opportunities=[Opportunity(tool=c, start=day(2), end=day(2.5), reason=name("line stop"))],
        tasks=[
            task(1, a, clean, 0, 1, 3, planned=day(2), note=name("by wafer count")),
            task(2, a, kit, 1, 2, 4, planned=day(3)),
            task(3, a, rebuild, 3, 4, 5, planned=day(4)),
            task(4, b, clean, 2, 3, 4, planned=day(3), status="pinned"),
            task(5, b, rebuild, -2, -1, 0, planned=day(-1), status="in_progress"),
            task(6, c, robot, 1, 2, 3, planned=day(1)),
            task(7, c, clean, -5, -4, -3, planned=day(0)),
            task(8, c, kit, 5, 8, 10),
            task(9, b, kit, -4, -3, -2, planned=day(-3), status="done"),
            task(10, b, robot, 4, 5, 5, planned=day(5)),
        ],
    )
    starts = {1: 1, 2: 1, 3: 4, 4: 3, 6: 2, 7: 0}
    return problem, Schedule({name(f"WO{number}"): day(start) for number, start in starts.items()})


def staffed_bay(name=str):
    """Four days by the hour, with named people, a kit and a part that is used up, and a plan for them."""
    one, two, three, pvd, furnace, kit, target = map(
        name, ["Tech 1", "Tech 2", "Tech 3", "pvd", "furnace", "kit", "target"]
    )
    days, nights = {"start": time(7), "end": time(19)}, {"start": time(19), "end": time(7)}
    phases = {"preparation_hours": 6, "duration_hours": 10, "qualification_hours": 3}
    change = {"preparation_hours": 2, "duration_hours": 8, "qualification_hours": 14}
    problem = Problem(
        start=at(4, 7),
        period_hours=1,
        periods=96,
        tools=[Tool(name=name(tool), type=tool[0]) for tool in ("P1", "P2", "F1")],
        pms=[
            PM(type="P", name=name("Target"), resources={pvd: 1, kit: 1, target: 1}, **change),
            PM(type="F", name=name("Tube"), resources={furnace: 1}, pausable=True, **phases),
            PM(type="F", name=name("Check"), resources={furnace: 1}, duration_hours=1),
        ],
        people=[
            Person(name=one, skills=(furnace,), **days),
            Person(name=two, skills=(pvd,), **days),
            Person(name=three, skills=(pvd,), **nights),
        ],
        absences=[Absence(person=two, start=at(5, 0), end=at(6, 0))],
        parts=[
            Part(name=kit, quantity=1, turnaround_hours=24),
            Part(name=target, quantity=1),
            Part(name=target, quantity=2, start=at(6, 0)),
        ],
        tasks=[
            Task(name="target 1", tool=name("P1"), pm=name("Target"), earliest=at(4, 7), latest=at(6, 7)),
            Task(
                name="target 2",
                tool=name("P2"),
                pm=name("Target"),
                finish_by=at(8, 7),
                due=at(6, 7),
                after=("target 1",),
            ),
            Task(name="tube", tool=name("F1"), pm=name("Tube"), due=at(5, 7), planned=at(5, 7.5), status="pinned"),
            Task(name="check", tool=name("F1"), pm=name("Check"), due=at(7, 12), latest=at(12, 7)),
        ],
        warnings=["bay.xlsx, notes: This sheet is not read."],
    )
    return problem, Schedule({"target 1": at(4, 13), "tube": at(5, 7), "target 2": at(6, 7)})


def at(day_of_month, hour):
    return datetime(2027, 1, day_of_month) + timedelta(hours=hour)


def outcome_of(problem, schedule, **changes):
    """The result and review that a run would give for a schedule."""
    evaluation = evaluate(problem, schedule)
    status = Status.FEASIBLE if evaluation.valid else Status.RELAXED
    run = {"status": status, "bound": None, "seconds": 1.5, "solver": "auto", "solver_version": "1", "seed": 7}
    return Result(problem=problem, evaluation=evaluation, **run | changes), review(evaluation)


@pytest.fixture(scope="session")
def make_week():
    return busy_week


@pytest.fixture(scope="session")
def outcome():
    return outcome_of


@pytest.fixture(scope="session")
def week():
    return outcome_of(*busy_week())


@pytest.fixture(scope="session")
def make_bay():
    return staffed_bay


@pytest.fixture(scope="session")
def bay():
    return outcome_of(*staffed_bay())


@pytest.fixture(scope="session", params=[Status.UNKNOWN, Status.INFEASIBLE])
def no_plan(request):
    run = {"bound": None, "seconds": 2.0, "solver": "cbc", "solver_version": "2", "seed": 0}
    return Result(problem=busy_week()[0], status=request.param, evaluation=None, **run), None
