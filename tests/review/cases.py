"""Small problems for the tests of the review and of replanning, and an optimum by brute force."""

import itertools
from datetime import datetime, time, timedelta

from hypothesis import strategies as st

from scheduler.compiled.score import Score
from scheduler.constraints import compile_problem
from scheduler.evaluator import evaluate, evaluation_of
from scheduler.model import (
    PM,
    Arrival,
    Blackout,
    Capacity,
    Person,
    Problem,
    Queue,
    Result,
    Schedule,
    Status,
    Task,
    Tool,
)

MONDAY = datetime(2027, 1, 4, 6)


def at(hours):
    return MONDAY + timedelta(hours=hours)


def task(name, tool, first, last, pm="Clean", **more):
    """A task whose window is given in hours."""
    return Task(name=name, tool=tool, pm=pm, earliest=at(first), latest=at(last), **more)


def clean(**changes):
    """A PM of 8 hours for one technician, which costs 24 for each day early and 48 for each day late."""
    fields = {"duration_hours": 8, "resources": {"technicians": 1}, "early_cost": 24, "late_cost": 48}
    return PM(**{"type": "etch", "name": "Clean", **fields, **changes})


def tech(number, skills="etch", start=None, end=None):
    hours = {"start": time(start), "end": time(end)} if start is not None else {}
    return Person(name=f"Tech {number}", skills=tuple(skills.split("+")), **hours)


def problem(tasks, **changes):
    """Six periods of 8 hours, tools A, B and C worth 100 an hour, and one technician."""
    fields = {
        "start": MONDAY,
        "period_hours": 8,
        "periods": 6,
        "tools": [Tool(name=name, type="etch", rate=10, availability_value=100) for name in "ABC"],
        "pms": [clean()],
        "resources": [Capacity(resource="technicians", capacity=1)],
    }
    return Problem(**{**fields, "tasks": tasks, **changes})


def scored(case, **hours):
    return evaluate(case, Schedule({name: None if start is None else at(start) for name, start in hours.items()}))


def result_of(plan):
    """A result that holds a scored plan."""
    run = {"bound": None, "seconds": 0, "solver": "", "solver_version": "", "seed": 0}
    return Result(problem=plan.problem, status=Status.FEASIBLE, evaluation=plan, **run)


def every_start(case):
    return [*(case.horizon.period_start(period) for period in range(case.periods)), None]


def least_broken(case):
    """The best of all schedules, by breach and then by loss."""
    compiled = compile_problem(case)
    choices = [[own.planned] if own.pinned else range(case.periods + 1) for own in compiled.windows]
    scores = (Score(compiled, periods) for periods in itertools.product(*choices))
    return evaluation_of(case, min(scores, key=lambda score: score.rank))


@st.composite
def crowded_problems(draw):
    """Three tasks in four periods, with any of the limits that can make them not fit."""
    tasks = []
    for number in range(3):
        first = draw(st.integers(0, 2))
        last, pm = first + draw(st.integers(0, 2)), draw(st.sampled_from(["Clean", "Long"]))
        tasks.append(task(f"T{number}", draw(st.sampled_from("AB")), 8 * first, 8 * last, pm, due=at(8 * first)))
    unit = draw(st.sampled_from(["heads", "hours"]))
    limit, share = draw(st.sampled_from([None, 40, 150])), draw(st.sampled_from([0, 0.5]))
    closed = draw(st.integers(0, 8))
    return problem(
        tasks,
        periods=4,
        tools=[Tool(name=name, type="etch", queue="Q", rate=10, availability_value=100) for name in "AB"],
        pms=[clean(), clean(name="Long", duration_hours=12, resources={"technicians": 2})],
        resources=[Capacity(resource="technicians", capacity=draw(st.integers(1, 3)), counted_in=unit)],
        queues=[Queue(name="Q", wip_cost=0.5, wip_limit=limit, min_share=share)],
        arrivals=[Arrival(queue="Q", time=at(8 * period), wafers=draw(st.integers(60, 160))) for period in range(4)],
        blackouts=[Blackout(start=at(8 * closed), end=at(8 * closed + 8), tool="A")],
    )
