from datetime import datetime, time, timedelta

import pytest

from scheduler.evaluator import evaluate
from scheduler.model import (
    PM,
    Arrival,
    Blackout,
    Capacity,
    Configuration,
    Consolidation,
    Opportunity,
    Outage,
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


@pytest.fixture(scope="session", params=[Status.UNKNOWN, Status.INFEASIBLE])
def no_plan(request):
    run = {"bound": None, "seconds": 2.0, "solver": "cbc", "solver_version": "2", "seed": 0}
    return Result(problem=busy_week()[0], status=request.param, evaluation=None, **run), None
