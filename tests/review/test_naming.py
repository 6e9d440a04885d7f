"""The names in a plan, against a search of every naming that shares no code with them and goes hour by hour."""

import dataclasses
import itertools
import random
from collections import Counter
from datetime import time, timedelta

import pytest

from scheduler.model import Absence, Holiday, Person, Tool, naming
from tests.review.cases import at, clean, problem, scored, task, tech

SKILLS = ("etch", "pvd")


def named(people, *jobs, periods=48, **changes):
    """The evaluation of jobs (start, hours, places, pausable), each on a tool of its own, from Monday 06:00."""
    pms = [
        clean(name=f"PM{n}", duration_hours=hours, resources=places, pausable=any(pausable))
        for n, (_, hours, places, *pausable) in enumerate(jobs)
    ]
    tasks = [task(f"J{n}", f"T{n}", job[0], job[0], f"PM{n}") for n, job in enumerate(jobs)]
    tasks = [
        dataclasses.replace(own, status="in_progress", planned=own.earliest) if own.earliest < at(0) else own
        for own in tasks
    ]
    tools = [Tool(name=f"T{n}", type="etch") for n in range(len(jobs))]
    case = problem(tasks, period_hours=1, periods=periods, tools=tools, pms=pms, resources=[], people=people, **changes)
    return scored(case, **{f"J{n}": job[0] for n, job in enumerate(jobs) if job[0] >= 0})


def stints(plan):
    hours = plan.problem.horizon.hours
    return [(own.tasks[0], own.person, own.resource, hours(own.start), hours(own.end)) for own in plan.assignments]


def holds(case, person, hour):
    """The skills that someone is on duty with in an hour."""
    now = at(hour)
    if any(row.person == person and row.start <= now < row.end for row in case.absences):
        return set()
    rows = [row for row in case.people if row.name == person]
    on = [
        row for row in rows if not row.start or (now.hour - row.start.hour) % 24 < (row.end.hour - row.start.hour) % 24
    ]
    return {skill for row in on for skill in row.skills}


class Judge:
    """A naming is, for each hour, the (job, skill) of each person, or None."""

    def __init__(self, plan):
        self.plan, case = plan, plan.problem
        self.people = list(dict.fromkeys(row.name for row in case.people))
        spans = {job.tasks[0]: [tuple(map(case.horizon.hours, span)) for span in job.work] for job in plan.jobs}
        self.work = {name: [h for a, b in own for h in range(max(int(a), 0), int(b))] for name, own in spans.items()}
        self.hours = range(max(case.periods, *(hour + 1 for own in self.work.values() for hour in own)))
        self.holds = [[holds(case, person, hour) for person in self.people] for hour in self.hours]
        self.duty = [sum(bool(own[n]) for own in self.holds) for n in range(len(self.people))]

    def places(self, hour):
        working = [job for job in self.plan.jobs if hour in self.work[job.tasks[0]]]
        return Counter({(job.tasks[0], skill): n for job in working for skill, n in job.resources.items()})

    def fullest(self, hour):
        places = self.places(hour)
        choices = [[None, *(place for place in places if place[1] in own)] for own in self.holds[hour]]
        allowed = [own for own in itertools.product(*choices) if Counter(filter(None, own)) <= places]
        fewest = min(own.count(None) for own in allowed)
        return [own for own in allowed if own.count(None) == fewest]

    def given(self):
        table = [[None] * len(self.people) for _ in self.hours]
        for job, person, skill, begin, end in stints(self.plan):
            for hour in range(int(begin), int(end)):
                assert table[hour][self.people.index(person)] is None, "in two places"
                table[hour][self.people.index(person)] = (job, skill)
        return [tuple(row) for row in table]

    def worth(self, table):
        """Handovers, places left early, people seen on jobs, and unevenness, of the hours so far."""
        handovers = early = 0
        for job, hours in self.work.items():
            for hour, then in itertools.pairwise(own for own in hours if own < len(table)):
                for n, (had, has) in enumerate(zip(table[hour], table[then], strict=True)):
                    if had and had[0] == job and has != had:
                        handovers += not has or has[0] != job
                        early += had[1] in self.holds[then][n]
        faces = {(n, place[0]) for row in table for n, place in enumerate(row) if place}
        loads = [sum(bool(row[n]) for row in table) for n in range(len(self.people))]
        return (
            handovers,
            early,
            len(faces),
            round(sum(x * x / y for x, y in zip(loads, self.duty, strict=True) if y), 9),
        )

    def best(self, bound):
        """The least worth of any naming, given one that has ``bound``. No part of a worth falls as hours are added."""
        choices, tables = [self.fullest(hour) for hour in self.hours], [[]]
        while tables:
            table = tables.pop()
            if (worth := self.worth(table)) < bound:
                if len(table) == len(choices):
                    bound = worth
                else:
                    tables += [[*table, row] for row in choices[len(table)]]
        return bound


def random_plan(seed, people=3, jobs=3, periods=5):
    draw = random.Random(seed)
    rows = [tech(1, "etch+pvd")]
    for number in [*range(2, people + 1), draw.randint(2, people)]:
        start = 6 + draw.randrange(-1, min(periods, 18))
        hours = draw.choice([(), (start, (start + draw.randint(2, 4 + periods // 4)) % 24)])
        rows.append(tech(number, draw.choice([*SKILLS, "etch+pvd"]), *hours))
    away = [(draw.randint(1, people), draw.randrange(periods)) for _ in range(draw.randint(0, people))]
    absences = [Absence(person=f"Tech {n}", start=at(hour), end=at(hour + draw.randint(1, 2))) for n, hour in away]
    needs = [{"etch": 1}, {"pvd": 1}, {"etch": 1}, {"pvd": 1}, {"etch": 2}, {"etch": 1, "pvd": 1}]
    work = [
        (draw.randrange(-1, periods), draw.randint(2, 4), draw.choice(needs), draw.random() < 0.3) for _ in range(jobs)
    ]
    return named(rows, *work, periods=periods, absences=absences)


def small_plans(seeds, **size):
    plans = (random_plan(seed, **size) for seed in seeds)
    return (Judge(plan) for plan in plans if all(job.work[-1][1] <= at(plan.problem.periods + 6) for job in plan.jobs))


def test_no_naming_of_a_tiny_plan_is_better():
    with_handovers = 0
    for judge in small_plans(range(80)):
        table = judge.given()
        assert all(row in judge.fullest(hour) for hour, row in enumerate(table))
        assert judge.best(judge.worth(table)) == judge.worth(table)
        with_handovers += judge.worth(table)[0] > 0
    assert with_handovers > 15


def test_cluster_by_cluster_the_changes_are_as_few_as_for_the_whole(monkeypatch):
    for seed in range(12):
        worths = []
        for most in (0, 10_000):
            monkeypatch.setattr(naming, "EVEN_SEATS", most)
            monkeypatch.setattr("scheduler.model.naming.exact.Program.even_out", lambda self: None)
            judge = Judge(random_plan(seed, people=5, jobs=10, periods=16))
            worths.append(judge.worth(judge.given())[:2])
        assert worths[0] == worths[1]


def test_exchanges_alone_keep_every_place_filled_and_never_make_a_naming_worse(monkeypatch):
    monkeypatch.setattr(naming, "EVEN_SEATS", 0)
    monkeypatch.setattr(naming, "EXACT_SEATS", 0)
    gains = 0
    for seed in range(25):
        worths = []
        for effort in (0, 1_000, 3_000, 100_000):
            monkeypatch.setattr(naming, "EXCHANGE_EFFORT", effort)
            judge = Judge(random_plan(seed, people=4, jobs=8, periods=16))
            worths.append(judge.worth(table := judge.given()))
        assert all(row in judge.fullest(hour) for hour, row in enumerate(table))
        assert worths == sorted(worths, reverse=True)
        gains += worths[-1] < worths[0]
    assert gains > 10


def test_the_one_with_two_skills_is_kept_for_the_job_that_needs_the_second():
    plan = named([tech(1, "etch+pvd"), tech(2)], (0, 6, {"etch": 1}), (3, 2, {"pvd": 1}))
    assert stints(plan) == [("J0", "Tech 2", "etch", 0, 6), ("J1", "Tech 1", "pvd", 3, 5)]
    assert plan.people_of(plan.jobs[1]) == plan.assignments[1:]
    assert list(plan.to_frames()["assignments"]["person"]) == ["Tech 2", "Tech 1"]


def test_a_job_goes_to_one_who_can_stay_and_otherwise_changes_hands_as_a_duty_ends():
    people = [tech(1, "etch", 6, 14), tech(2, "etch", 10, 18)]
    assert stints(named(people, (5, 6, {"etch": 1}))) == [("J0", "Tech 2", "etch", 5, 11)]
    assert stints(named(people, (2, 8, {"etch": 1}))) == [
        ("J0", "Tech 1", "etch", 2, 8),
        ("J0", "Tech 2", "etch", 8, 10),
    ]


def test_a_paused_job_is_taken_up_by_the_same_person():
    plan = named([tech(1, "etch", 6, 14), tech(2, "etch", 6, 14)], (0, 16, {"etch": 1}, True))
    assert [own[3:] for own in stints(plan)] == [(0, 8), (24, 32)]
    assert len({own.person for own in plan.assignments}) == 1


def test_a_job_that_runs_through_the_night_returns_to_who_began_it():
    people = [tech(1, "etch", 6, 18), tech(2, "etch", 6, 18), tech(3, "etch", 18, 6)]
    first, night, last = named(people, (0, 36, {"etch": 1})).assignments
    assert (last.person, night.person) == (first.person, "Tech 3")


def test_work_in_progress_and_work_past_the_horizon_are_named():
    plan = named([tech(1)], (-3, 5, {"etch": 1}), (6, 5, {"etch": 1}), periods=8)
    assert [own[3:] for own in stints(plan)] == [(0, 2), (6, 11)]


def test_work_is_shared_in_proportion_to_the_hours_on_duty():
    away = [Absence(person="Tech 3", start=at(0), end=at(5 * 24))]
    jobs = [(24 * day + hour, 2, {"etch": 1}) for day in range(10) for hour in (0, 2, 4)]
    plan = named([tech(n, "etch", 6, 14) for n in (1, 2, 3)], *jobs, periods=240, absences=away)
    assert Counter(own.person for own in plan.assignments) == {"Tech 1": 12, "Tech 2": 12, "Tech 3": 6}


def test_a_holiday_that_allows_one_person_leaves_the_others_for_another_skill():
    people = [tech(1, "etch+pvd", 6, 14), tech(2, "etch+pvd", 6, 14)]
    holidays = [Holiday(day=at(0).date(), resource="etch", capacity=1)]
    plan = named(people, (0, 2, {"etch": 2}), (0, 2, {"pvd": 2}), (24, 2, {"etch": 2}), holidays=holidays)
    assert Counter(own.resource for own in plan.assignments if own.start == at(0))["etch"] <= 1
    assert Counter(own.start for own in plan.assignments) == {at(0): 2, at(24): 2}


@pytest.mark.parametrize("minutes", [10, 20, 50])
def test_a_job_that_ends_as_a_duty_does_has_one_name(minutes):
    end = (at(0) + timedelta(minutes=minutes)).time()
    people = [Person(name="Tech 1", skills=("etch",), start=time(6), end=end), tech(2, "etch", 7, 9)]
    [own] = named(people, (0, minutes / 60, {"etch": 0.5})).assignments
    assert own.end.time() == end
