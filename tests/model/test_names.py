"""The names in a plan's JSON, checked against the input alone."""

import json
from collections import Counter
from datetime import datetime
from itertools import product

import pytest

import scheduler
from scheduler.evaluator import schedule_from
from tests.model.second_crews import HOUR, TICK, hours_to, on_duty, places_of
from tests.model.second_jobs import jobs_of
from tests.model.tiny_cases import crew_case, solved
from tests.review.cases import result_of


def faults_in_names(problem, document):
    """The kinds of fault in ``tasks[].people``, found by a roll call in each half hour of the plan."""

    def hour(text):
        return hours_to(problem, datetime.fromisoformat(text))

    rows = {row["task"]: row for row in document["tasks"]}
    started = [task for task in problem.tasks if task.status in ("open", "pinned") and rows[task.name]["start"]]
    jobs = list(jobs_of(problem, [(task, hour(rows[task.name]["start"]) / problem.period_hours) for task in started]))
    faults = {"no job" for name in rows.keys() - {t.name for j in jobs for t in j.work.tasks} if rows[name]["people"]}
    busy = Counter()
    for job in jobs:
        people, *others = [rows[task.name]["people"] for task in job.work.tasks]
        faults |= {"lists differ" for other in others if other != people}
        named = [(own["person"], own["resource"], hour(own["start"]), hour(own["end"])) for own in people]
        assert all(edge % TICK == 0 for own in named for edge in own[2:]), "the roll call would miss this hand-over"
        called = {begin + n * TICK for *_, begin, end in named for n in range(round((end - begin) / TICK))}
        for tick in {tick for tick in called.union(job.ticks) if tick >= 0}:
            here = [(person, skill) for person, skill, begin, end in named if begin <= tick < end]
            needed = Counter(places_of(problem, [job.work] * (tick in job.ticks)))
            filled, present = Counter(skill for _, skill in here), {own[:2] for own in on_duty(problem, tick)}
            faults |= {"place empty"} if needed - filled else set()
            faults |= {"no such place"} if filled - needed else set()
            faults |= {_why_not(problem, *own, tick) for own in here if own not in present}
            busy.update((person, tick) for person, _ in here)
    return faults | {"in two places" for count in busy.values() if count > 1}


def _why_not(problem, person, skill, tick):
    now = problem.start + tick * HOUR
    if not any(row.name == person and skill in row.skills for row in problem.people):
        return "without the skill"
    return "absent" if any(r.person == person and r.start <= now < r.end for r in problem.absences) else "off duty"


@pytest.fixture(scope="module")
def plans(tmp_path_factory):
    """The best plans of some cases with people, each as its input and its JSON."""
    path, found = tmp_path_factory.mktemp("names") / "plan.json", []
    for problem, best in (solved(crew_case, seed) for seed in range(40) if crew_case(seed).people):
        if not best.breach:
            scheduler.write(result_of(scheduler.evaluate(problem, schedule_from(problem, best.periods))), path)
            found.append((problem, json.loads(path.read_text(encoding="utf-8"))))
    return found


def test_nobody_is_in_two_places_off_duty_or_without_the_skill_and_every_place_is_filled(plans):
    assert [faults for plan in plans if (faults := faults_in_names(*plan))] == []
    assert sum(len(row["people"]) for _, document in plans for row in document["tasks"]) > 25


def test_the_roll_call_finds_a_wrong_name_and_a_missing_one(plans):
    found = set()
    for (problem, document), name in product(plans, ["Tech 1", "Tech 2", None]):
        renamed = [
            {**row, "people": [{**own, "person": name} for own in row["people"] if name]} for row in document["tasks"]
        ]
        found |= faults_in_names(problem, {"tasks": renamed})
    assert found == {"in two places", "off duty", "absent", "without the skill", "place empty"}
