"""Shortages of skills and parts, and the advice on the rules of the floor, tried by doing what its words say."""

import dataclasses
import re
from datetime import datetime, timedelta
from random import Random

import pytest

from scheduler.evaluator import evaluate
from scheduler.model import Absence, Holiday, Part, Person, Tool, ToolGroup
from scheduler.review import review
from tests.review.cases import at, clean, least_broken, problem, scored, task, tech

CLOCK = r"\w{3} (\d{4}-\d\d-\d\d \d\d:\d\d)"
when = datetime.fromisoformat


def skilled(tasks, people, **changes):
    """Three periods of 8 hours from Monday 06:00, and a PM for each skill, named after it."""
    pms = [clean(name=skill, resources={skill: 1}) for skill in ("etch", "pvd", "cvd")]
    tools = [Tool(name=name, type="etch", availability_value=100) for name in "ABCD"]
    return problem(tasks, **{"periods": 3, "tools": tools, "pms": pms, "resources": [], "people": people, **changes})


def changed(rows, name, **changes):
    return [dataclasses.replace(row, **changes) if row.name == name else row for row in rows]


def certified(case, person, skill):
    rows = [dataclasses.replace(row, skills=tuple({*row.skills, skill})) for row in case.people if row.name == person]
    return case.replace(people=[*(row for row in case.people if row.name != person), *rows])


def called_in(case, count, skills, text):
    """More people, who are away at all times but those that the text gives."""
    times = [at(-1000), *map(when, re.findall(CLOCK, text)), at(1000)]
    names = [f"Tech {100 + len(case.people) + number}" for number in range(count)]
    away = [Absence(person=n, start=a, end=b) for n in names for a, b in zip(times[::2], times[1::2], strict=True)]
    people = [Person(name=name, skills=skills) for name in names]
    return case.replace(people=[*case.people, *people], absences=[*case.absences, *away])


def followed(case, advice):
    for text in (own.text for own in advice):
        if found := re.match(r"(?:Also c|C)ertify (Tech \d) in (\w+)\.", text):
            case = certified(case, *found.groups())
        elif found := re.match(r"Have (?:up to )?(\d) more (?:person|people) with (.+?) on duty (.+?), for ", text):
            case = called_in(case, int(found[1]), tuple(re.split(", | and ", found[2].split(" or ")[-1])), found[3])
        elif found := re.match(rf"Have (\d) more (\w+) in stock by {CLOCK}", text):
            case = case.replace(parts=[*case.parts, Part(name=found[2], quantity=int(found[1]), start=when(found[3]))])
        elif found := re.match(r"Raise max_down of (\w+) to (\d)", text):
            case = case.replace(tool_groups=changed(case.tool_groups, found[1], max_down=int(found[2])))
        elif found := re.match(rf"Move the finish_by of (\w+) to {CLOCK}", text):
            case = case.replace(tasks=changed(case.tasks, found[1], finish_by=when(found[2])))
        elif found := re.match(r"Allow (\d+) h less from \w+ to (\w+)", text):
            gap = next(own.min_gap_hours for own in case.tasks if own.name == found[2]) - int(found[1])
            case = case.replace(tasks=changed(case.tasks, found[2], min_gap_hours=gap if gap > 0 else None))
        elif found := re.match(r"Change the windows so that (\w+) can start once (\w+) has ended, or clear", text):
            case = case.replace(tasks=changed(case.tasks, found[1], after=()))
    return case


def texts(plan):
    return [advice.text for advice in review(plan).advice]


def short(plan):
    hours = plan.problem.horizon.hours
    return [(row.kind, row.resource, row.amount, hours(row.start), hours(row.end)) for row in review(plan).shortages]


def test_a_short_skill_is_named_with_whom_to_certify():
    people = [tech(1, "etch"), tech(2, "pvd", 14, 22), tech(3, "pvd", 6, 14)]
    plan = least_broken(skilled([task("T", "A", 0, 0, "etch"), task("U", "B", 0, 0, "etch")], people))
    assert short(plan) == [("skill", "etch", 1, 0, 8)]
    assert texts(plan)[0] == (
        "Certify Tech 3 in etch. Tech 3 is on duty and can be spared from Mon 2027-01-04 06:00 to "
        "Mon 2027-01-04 14:00. Then no skill is short."
    )


def test_skills_that_share_too_few_people_are_one_shortage_whatever_else_they_are_linked_to():
    people = [tech(1, "etch+pvd+cvd"), tech(2, "cvd"), tech(3, "cvd")]
    tasks = [task("T", "A", 0, 0, "etch"), task("U", "B", 0, 0, "pvd"), task("V", "C", 0, 0, "cvd")]
    plan = least_broken(skilled(tasks, people))
    assert short(plan) == [("skill", "etch and pvd", 1, 0, 8)]
    assert texts(plan)[0].startswith("Certify Tech 2 in etch.")


def test_one_who_is_busy_is_not_certified_and_the_absence_is_named():
    tasks = [task("T", "A", 0, 0, "etch"), task("U", "B", 0, 0, "pvd")]
    away = [Absence(person="Tech 1", start=at(-6), end=at(18)), Absence(person="Tech 2", start=at(16), end=at(24))]
    assert texts(scored(skilled(tasks, [tech(1, "etch"), tech(2, "pvd")], absences=away), T=0, U=0))[1] == (
        "Have 1 more person with etch on duty from Mon 2027-01-04 06:00 to Mon 2027-01-04 14:00, for T. No "
        "certification would help then, since everyone on duty is busy. Among those with the skill, Tech 1 is away "
        "from Mon 2027-01-04 00:00 to Tue 2027-01-05 00:00."
    )


def test_a_shortage_is_put_where_someone_could_be_certified():
    away = [Absence(person="Tech 1", start=at(0), end=at(24))]
    case = skilled([task("T", "A", 0, 16, "etch", due=at(0))], [tech(1), tech(2, "pvd", 14, 22)], absences=away)
    plan = scored(case, T=0)
    assert short(plan) == [("skill", "etch", 1, 8, 16)]
    assert re.match("Certify Tech 2 in etch.*Tech 1 is away", texts(plan)[0])


def test_the_certification_that_cures_most_comes_first_and_what_is_left_is_said():
    people = [tech(1, "etch"), tech(2, "pvd", 6, 10), tech(3, "pvd", 10, 22)]
    tasks = [task(f"T{n}", "AB"[n % 2], n // 2 * 8, n // 2 * 8, "etch") for n in range(6)]
    first, second, rest = texts(scored(skilled(tasks, people), **{own.name: n // 2 * 8 for n, own in enumerate(tasks)}))
    assert first.startswith("Certify Tech 3 in etch.")
    assert first.endswith("from 24 to 12 labour hours.")
    assert second.startswith("Also certify Tech 2 in etch.")
    assert rest.startswith("Have 1 more person with etch on duty from Mon 2027-01-04 22:00 to Tue 2027-01-05 06:00")


def test_a_certification_that_needs_another_pm_to_move_says_so():
    away, people = [Absence(person="Tech 1", start=at(0), end=at(24))], [tech(1), tech(2, "pvd")]
    pms = [clean(name="etch", duration_hours=16, resources={"etch": 1}), clean(name="pvd", resources={"pvd": 1})]
    case = skilled([task("T", "A", 0, 0, "etch"), task("U", "B", 0, 16, "pvd")], people, pms=pms, absences=away)
    assert "Then, with some PMs moved in their windows, no skill is short." in texts(scored(case, T=0, U=0))[0]
    assert least_broken(certified(case, "Tech 2", "etch")).valid


def test_a_holiday_is_not_blamed_on_skills():
    people, holidays = [tech(1, "etch", 6, 14), tech(2, "pvd", 6, 14)], [Holiday(day=at(0).date(), resource="etch")]
    advice = " ".join(texts(scored(skilled([task("T", "A", 0, 0, "etch")], people, holidays=holidays), T=0)))
    assert "The holidays sheet keeps people away on Mon 2027-01-04." in advice
    assert "Certify" not in advice


@pytest.mark.parametrize(
    ("needs", "cause"), [({"etch": 2}, "never more than 1"), ({"etch": 1, "pvd": 1}, "each a person of their own")]
)
def test_a_pm_that_one_person_cannot_do_alone_gets_one_cause(needs, cause):
    pms = [clean(duration_hours=12, resources=needs, pausable=True), clean(name="pvd", resources={"pvd": 1})]
    case = skilled([task("T", "A", 0, 0), task("U", "B", 0, 24, "pvd")], [tech(1, "etch+pvd", 6, 14)], pms=pms)
    [text] = [text for text in texts(scored(case, T=0)) if "no valid start" in text]
    assert cause in text


def test_a_shortage_past_the_horizon_ends_with_the_work():
    pms = [clean(name="etch", duration_hours=11, resources={"etch": 1})]
    case = skilled([task("T", "A", 16, 16, "etch"), task("U", "B", 16, 16, "etch")], [tech(1)], pms=pms)
    assert short(scored(case, T=16, U=16)) == [("skill", "etch", 1, 16, 27)]


@pytest.mark.parametrize(("turnaround", "hours"), [(4, (8, 16)), (None, (8, 24))])
def test_a_part_is_short_from_when_it_is_taken(turnaround, hours):
    pms, parts = [clean(resources={"kit": 1})], [Part(name="kit", quantity=1, turnaround_hours=turnaround)]
    case = skilled([task("T", "A", 0, 0), task("U", "B", 8, 8)], [], pms=pms, parts=parts)
    plan = least_broken(case)
    assert short(plan) == [("part", "kit", 1, *hours)]
    assert least_broken(followed(case, review(plan).advice)).valid


def test_a_task_that_waits_for_a_person_past_its_finish_by_is_a_stray():
    tasks = [task(name, name, 0, 16, "etch", finish_by=at(8)) for name in "AB"]
    case = skilled(tasks, [tech(1), tech(2, "pvd")])
    plan = scored(case, A=0, B=8)
    assert review(plan).shortages[0].text.endswith("for B.")
    assert texts(plan)[-1].endswith("by stretching 1 window: the finish_by of B to Mon 2027-01-04 22:00.")
    assert evaluate(case.replace(tasks=changed(tasks, "B", finish_by=at(16))), plan.schedule).valid


def tight_case(seed):
    """Three tasks with narrow windows, and some of each rule of the floor."""
    draw, tasks = Random(seed), []
    for name in "TUV":
        first = 8 * draw.randrange(2)
        more = draw.choice([{}, {}, {}, {"finish_by": at(first + draw.choice([8, 12]))}])
        tool, pm = draw.choice("ABC"), draw.choice(["etch", "pvd", "both"])
        if tasks and draw.random() < 0.2:
            more = {"after": (tasks[-1].name,)}
        elif tasks and draw.random() < 0.3 and tasks[-1].latest < at(first):
            tool, more = tasks[-1].tool, {"follows": tasks[-1].name, "min_gap_hours": 24}
        elif any((own.tool, own.pm) == (tool, pm) for own in tasks):
            tool = "D"
        tasks.append(task(name, tool, first, first + 8 * draw.randrange(2), pm, **more))
    hours = [(), (), (6, 14), (10, 22), (14, 6)]
    people = [tech(1, draw.choice(["etch", "etch+pvd"])), tech(2, "pvd", *draw.choice(hours))]
    people += [tech(n, draw.choice(["etch", "pvd", "cvd"]), *draw.choice(hours)) for n in range(3, draw.randint(3, 5))]
    needs = {"etch": {"etch": 1}, "pvd": {"pvd": 1}, "both": {"etch": 1, "pvd": 1}}
    pms = [
        clean(
            name=name,
            duration_hours=draw.choice([3, 8, 10]),
            preparation_hours=draw.choice([0, 0, 2]),
            resources={**own, "kit": draw.randrange(2)},
        )
        for name, own in needs.items()
    ]
    start = at(draw.randrange(16))
    return skilled(
        tasks,
        people,
        pms=pms,
        absences=[Absence(person="Tech 1", start=start, end=start + timedelta(hours=6))] * draw.randrange(2),
        parts=[Part(name="kit", quantity=draw.randint(1, 2), turnaround_hours=draw.choice([None, 0, 6]))],
        tool_groups=[ToolGroup(name="G", tools=("A", "B", "C"), max_down=draw.randint(1, 3))],
    )


def test_doing_what_the_advice_says_gives_a_valid_plan():
    said = []
    for seed in range(30):
        case = tight_case(seed)
        advice = review(least_broken(case)).advice
        said += [own.text for own in advice]
        if advice and not any("same work" in own.text for own in advice):
            assert least_broken(followed(case, advice)).valid, seed
    kinds = ["Certify", "more person", "in stock", "max_down of", "Move the finish_by", "h less", "clear its after"]
    assert [kind for kind in kinds if not any(kind in text for text in said)] == []
    assert [text for text in said if re.search("Raise (etch|pvd|the capacity)", text)] == []


def test_advice_on_certifying_agrees_with_trying_every_certification():
    """With every start fixed, one that ends all shortages is found, and none is said to be useless that helps."""
    cured = useless = 0
    for seed in range(30):
        case, start = tight_case(seed), 8 * (seed % 3)
        tasks = [task(own.name, tool, start, start, own.pm) for own, tool in zip(case.tasks, "ABC", strict=True)]
        pms = [dataclasses.replace(pm, duration_hours=8, preparation_hours=0) for pm in case.pms]
        case = case.replace(tasks=tasks[: 2 + seed % 2], pms=pms, parts=[Part(name="kit", quantity=9)], tool_groups=[])
        plan = scored(case, **{own.name: start for own in case.tasks})
        people = {row.name for row in case.people}
        others = [evaluate(certified(case, who, skill), plan.schedule) for who in people for skill in ("etch", "pvd")]
        advice = [text for text in texts(plan) if "no valid start" not in text]
        if advice and any(other.valid for other in others):
            assert "Then no skill is short." in advice[0], seed
            cured += 1
        elif advice and "ertify" not in advice[0]:
            assert "No certification would help" in advice[0]
            assert {worked(other) for other in others} == {worked(plan)}, seed
            useless += 1
    assert min(cured, useless) > 3


def worked(plan):
    return sum((own.end - own.start for own in plan.assignments), timedelta())
