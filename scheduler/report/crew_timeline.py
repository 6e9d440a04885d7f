"""What a Gantt chart by person shows. A crew that is only counted stands in the place of its people."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from scheduler.model import Evaluation
from scheduler.model.horizon import Interval, united
from scheduler.report.attendance import Span, away, on_duty
from scheduler.report.timeline import Entry, Piece, ToolLanes, cut_to, lanes_of, task_entries

NOBODY = "Nobody"
MINUTE = 1 / 60


def crew_timeline(evaluation: Evaluation) -> list[ToolLanes]:
    """Each person with their duty and their work, each counted crew, and last the tasks that have neither."""
    problem, horizon = evaluation.problem, evaluation.problem.horizon
    skills: dict[str, dict[str, None]] = defaultdict(dict)
    for row in problem.people:
        skills[row.name] |= dict.fromkeys(row.skills)
    named = {skill for own in skills.values() for skill in own}

    def pieces(spans: Iterable[Span], look: str) -> tuple[Piece, ...]:
        hours: list[Interval] = [(horizon.hours(start), horizon.hours(end)) for start, end in spans]
        return cut_to(horizon, [Piece(begin, end, look) for begin, end in united(hours)])

    def stints(entry: Entry, spans: Iterable[Span]) -> list[Entry]:
        return [replace(entry, pieces=(own,), window=None, due=None) for own in pieces(spans, entry.look)]

    jobs = {job.tasks: job for job in evaluation.jobs}
    of_person: dict[str, list[Entry]] = defaultdict(list)
    of_crew: dict[str, list[Entry]] = defaultdict(list)
    unstaffed = []
    for tool, _, entry in task_entries(evaluation, None):
        entry, found = replace(entry, label=f"{tool}: {entry.label}"), []
        if job := jobs.get(entry.tasks):
            places = evaluation.people_of(job)
            for person in dict.fromkeys(place.person for place in places):
                own = stints(entry, [(place.start, place.end) for place in places if place.person == person])
                found.append((of_person[person], own))
            crews = (name for name, amount in job.resources.items() if amount and name not in named)
            found += [(of_crew[name], stints(entry, job.work)) for name in crews]
        for entries, own in found:
            entries += own
        if not any(own for _, own in found):
            unstaffed.append(entry)

    duty: dict[str, list[Span]] = defaultdict(list)
    absent: dict[str, list[Span]] = defaultdict(list)
    for person, _, span in on_duty(problem, problem.end):
        duty[person].append(span)
    for person, span in away(problem):
        absent[person].append(span)
    rows = []
    for person, held in skills.items():
        text, shading = ", ".join(held), pieces(duty[person], "duty") + pieces(absent[person], "away")
        lanes = [replace(lane, chambers=text, shading=shading) for lane in lanes_of({"": of_person[person]}, MINUTE)]
        rows.append(ToolLanes(person, text, lanes))
    rows += [ToolLanes(name, "crew", lanes_of({"": of_crew[name]}, MINUTE)) for name in sorted(of_crew)]
    return [*rows, ToolLanes(NOBODY, "", lanes_of({"": unstaffed}, horizon.period_hours))] if unstaffed else rows
