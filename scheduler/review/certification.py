"""Advice on skills that are short: whom to certify, and when only another person would do."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from scheduler.evaluator import evaluate
from scheduler.model import Advice, Evaluation, Problem
from scheduler.model.horizon import INSTANT, Interval, clock, united
from scheduler.model.problem import detached
from scheduler.model.shifts import worked_hours
from scheduler.model.teams import duty_of, skills_of
from scheduler.model.words import listed
from scheduler.review.repair import back_in_windows
from scheduler.review.vacancies import Vacancy, find_vacancies

MOST_CERTIFIED = 4

MOST_TRIED, MOST_MENDED_TASKS = 8, 400
"""Candidates for each certification, and tasks in all the plans that are mended around them, which is the slow part."""


class Trial(NamedTuple):
    """A plan, with the places that it leaves empty."""

    plan: Evaluation
    vacancies: list[Vacancy]

    @classmethod
    def of(cls, plan: Evaluation) -> "Trial":
        return cls(plan, find_vacancies(plan))

    @property
    def hours(self) -> float:
        return round(sum(vacancy.hours for vacancy in self.vacancies), 4)

    @property
    def other_faults(self) -> int:
        skills = skills_of(self.plan.problem.people)
        return sum(v.rule != "skills" and v.resource not in skills for v in self.plan.violations)


def certify(repaired: Evaluation) -> tuple[list[Advice], Evaluation]:
    """Certifications, those that cure most first, and the plan with them all. Each is tried before it is advised."""
    now, advice = Trial.of(repaired), list[Advice]()
    while len(advice) < MOST_CERTIFIED and (best := _best(now)):
        (person, skill), then = best
        helped = [vacancy for vacancy in now.vacancies if (person, skill) in vacancy.learners]
        effect = "no skill is short"
        if then.vacancies:
            effect = f"unstaffed work falls from {round(now.hours, 2):g} to {round(then.hours, 2):g} labour hours"
        moves = "" if then.plan.schedule == now.plan.schedule else ", with some PMs moved in their windows,"
        text = (
            f"{'Also certify' if advice else 'Certify'} {person} in {skill}. {person} is on duty and can be spared "
            f"{_when(repaired.problem, helped)}. Then{moves} {effect}."
        )
        away = _absences(now.plan.problem, helped)
        text += "" if any(away in said.text for said in advice) else away
        advice.append(Advice(text=text, tasks=_tasks(helped)))
        now = then
    return advice, now.plan


def staff_up(plan: Evaluation) -> Iterator[Advice]:
    """For the places that stay empty after `certify`."""
    by_skills: dict[tuple[str, ...], list[Vacancy]] = defaultdict(list)
    for vacancy in find_vacancies(plan):
        by_skills[vacancy.skills].append(vacancy)
    for skills, group in by_skills.items():
        most, up_to = max(own.places for own in group), "up to " * (len({own.places for own in group}) > 1)
        held = " or ".join(skills) if most == 1 else listed(skills, most=len(skills))
        text = f"Have {up_to}{most} more {'person' if most == 1 else 'people'} with {held} on duty "
        text += f"{_when(plan.problem, group)}, for {listed(_tasks(group))}."
        if holidays := _holidays(plan.problem, group):
            text += f" The holidays sheet keeps people away on {listed(holidays)}."
        elif not any(own.learners for own in group):
            why = "everyone on duty is busy" if any(own.anyone for own in group) else "nobody is on duty"
            text += f" No certification would help then, since {why}."
        yield Advice(text=text + _absences(plan.problem, group), tasks=_tasks(group))


def _best(now: Trial) -> tuple[tuple[str, str], Trial] | None:
    """Those who would fill most hours of the plan as it is are tried, each with the plan mended around them."""
    problem, filled = now.plan.problem, defaultdict[tuple[str, str], float](float)
    for vacancy in now.vacancies:
        for learner in vacancy.learners:
            filled[learner] += vacancy.end - vacancy.begin
    best, mended = None, 0
    for person, skill in sorted(filled, key=lambda learner: -round(filled[learner], 4))[:MOST_TRIED]:
        may_mend = (mended := mended + len(problem.tasks)) <= MOST_MENDED_TASKS
        if best and (not best[1].vacancies or not may_mend):
            break
        trials = [Trial.of(evaluate(_certified(problem, person, skill), now.plan.schedule))]
        if trials[0].hours >= now.hours:
            continue
        if may_mend and trials[0].vacancies:
            trials.append(Trial.of(back_in_windows(trials[0].plan)))
        for trial in trials:
            if trial.other_faults <= now.other_faults and trial.hours < (best[1] if best else now).hours:
                best = (person, skill), trial
    return best


def _certified(problem: Problem, person: str, skill: str) -> Problem:
    lacking = [row for row in problem.people if row.name == person and skill not in row.skills]
    rows = [replace(row, skills=(*row.skills, skill)) if row in lacking else row for row in problem.people]
    return detached(problem).replace(people=rows)


def _when(problem: Problem, vacancies: Sequence[Vacancy]) -> str:
    spans = united((own.begin, own.end) for own in vacancies)
    times = [[clock(problem.horizon.time(hour)) for hour in span] for span in spans]
    if len(times) > 3:
        return f"in the {len(times)} shortages between {times[0][0]} and {times[-1][1]}"
    return listed([f"from {start} to {end}" for start, end in times])


def _duties_at(problem: Problem, vacancies: Sequence[Vacancy]) -> Iterator[tuple[str, str, Interval, date]]:
    """Who has a skill that is short and a duty at the time: the person, the skill, the hours and the duty's day."""
    for row in problem.people:
        wanted = [(own, skill) for own in vacancies for skill in own.skills if skill in row.skills]
        for begin, end, day in worked_hours(problem.horizon, duty_of(row)) if wanted else ():
            for own, skill in wanted:
                if begin < own.end - INSTANT and own.begin < end - INSTANT:
                    yield row.name, skill, (max(begin, own.begin), min(end, own.end)), day


def _absences(problem: Problem, vacancies: Sequence[Vacancy]) -> str:
    """A sentence on the absences that take away a skill when it is short, if there are any."""
    hours, duties = problem.horizon.hours, defaultdict(list)
    for person, _, span, _ in _duties_at(problem, vacancies) if problem.absences else ():
        duties[person].append(span)
    away = [
        f"{row.person} is away from {clock(row.start)} to {clock(row.end)}"
        for row in problem.absences
        if any(min(end, hours(row.end)) - max(begin, hours(row.start)) > INSTANT for begin, end in duties[row.person])
    ]
    return f" Among those with the skill, {listed(away, most=2)}." if away else ""


def _holidays(problem: Problem, vacancies: Sequence[Vacancy]) -> list[str]:
    """The holidays that keep away someone with a skill when it is short."""
    holders = defaultdict(set)
    for person, skill, _, day in _duties_at(problem, vacancies) if problem.holidays else ():
        holders[day, skill].add(person)
    days = {
        day
        for (day, skill), people in holders.items()
        for row in problem.holidays
        if row.day == day and row.resource in (None, skill) and row.capacity < len(people)
    }
    return [f"{day:%a %Y-%m-%d}" for day in sorted(days)]


def _tasks(vacancies: Sequence[Vacancy]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for vacancy in vacancies for name in vacancy.tasks))
