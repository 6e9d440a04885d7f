"""The work and the loss of a plan in a few lines, for the workbook and the page."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from scheduler.model import Evaluation, Forecast, Result
from scheduler.model.words import counted, first_few
from scheduler.report.labels import TERMS, changes_text, gap_figure, in_sentence, loss_kind, telling_gap
from scheduler.report.phases import phases_of
from scheduler.report.plan_tables import events_of
from scheduler.report.table import Cell, Column, Kind, Table
from scheduler.review import Comparison, Review

Fact = tuple[str, Cell, Kind]
MOST_POINTS, MOST_BOTTLENECKS = 3, 8


@dataclass(frozen=True)
class Section:
    """A heading, then a table, paragraphs and bullet points, any of which may be missing."""

    heading: str
    table: Table | None = None
    paragraphs: Sequence[str] = ()
    points: Sequence[str] = ()


def headline_facts(result: Result, review: Review | None) -> list[Fact]:
    """The figures to read first."""
    facts: list[Fact] = []
    gap, money = telling_gap(result), loss_kind(result.problem)
    if result.evaluation:
        facts.append(("Loss", result.loss, money))
        facts.append(("Gap to the best possible", "not known" if gap is None else gap_figure(gap), "percent"))
    if review and review.baseline:
        facts.append((f"Gain over {in_sentence(review.baseline.label)}", review.baseline.gain, money))
    if review and review.due_dates:
        gain = review.due_dates.gain
        for_rules = gain < 0 and review.evaluation.valid and not review.due_dates.evaluation.valid
        facts.append(
            ("Price of keeping the rules", -gain, money) if for_rules else ("Gain over due dates", gain, money)
        )
    if gap is not None:
        facts.append(("Lower bound on the loss", result.bound, money))
    if result.evaluation:
        facts.append(("Profit", result.profit, money))
        facts.append(("Mean availability", float(result.evaluation.availability.mean()), "percent"))
    return facts


def loss_sections(evaluation: Evaluation, review: Review | None) -> Iterator[Section]:
    """The loss by term, the bottlenecks, and the loss beside that of other plans."""
    others = [other for other in (review.baseline, review.due_dates) if other] if review else []
    losses = _loss_table(evaluation, others, review.due_dates if review else None)
    yield Section("Loss by term", losses, list(_meaning(evaluation)))
    if forecast := evaluation.problem.forecast:
        yield _bottlenecks(forecast)
    shared = set(evaluation.violations)
    for other in others:
        broken = [row.message for row in other.evaluation.violations if row not in shared]
        changes = [changes_text(other, evaluation)] if review and other is review.baseline else []
        yield Section(
            f"Compared with {in_sentence(other.label)}",
            paragraphs=[*changes, other.text],
            points=first_few(broken, MOST_POINTS),
        )


def work_sentences(evaluation: Evaluation) -> Iterator[str]:
    """How much work there is, and of which kinds."""
    problem, jobs = evaluation.problem, evaluation.jobs
    states = Counter(placement.state for placement in evaluation.placements)
    words = {
        "in_progress": "in progress",
        "undone": "not done",
        "deferred": "deferred to a later plan",
        "done": "already done",
    }
    parts = ", ".join(f"{count:,} {words.get(state, state)}" for state, count in states.most_common())
    yield f"{counted(len(problem.tasks), 'PM')} for {counted(len(problem.tools), 'tool')}{parts and ': '}{parts}."
    if shared := [job for job in jobs if len(job.tasks) > 1]:
        yield f"{sum(len(job.tasks) for job in shared):,} PMs are joined into {counted(len(shared), 'job')}."
    phases = Counter(kind for job in jobs for kind in {phase.kind for phase in phases_of(job, problem.start)})
    events = Counter(kind for kind, _ in events_of(evaluation))
    counts = {
        "Jobs that pause while their crew is off shift": phases["pause"],
        "Jobs followed by qualification": phases["qualification"],
        "PMs that may start at a lull, by a standing order": len(evaluation.schedule.triggers),
        "Known outages": events["outage"],
        "Blackouts": events["blackout"],
        "Opportunities used": events["opportunity"],
    }
    if any(counts.values()):
        yield " ".join(f"{label}: {count:,}." for label, count in counts.items() if count)


def _bottlenecks(forecast: Forecast) -> Section:
    columns = [Column("Queue"), Column("Idle", "percent"), Column("Wafers waiting", "number")]
    rows: list[list[Cell]] = [
        [
            row.queue,
            max(row.availability - row.utilisation, 0.0),
            round(row.waiting_wafers),
            round(row.output_per_hour, 2),
        ]
        for row in forecast.queues[:MOST_BOTTLENECKS]
    ]
    meaning = (
        "These come from simulating the lots in process. The last column is about the most finished wafers that the "
        "fab loses when one tool of the queue is down for an hour."
    )
    return Section("Bottlenecks", Table([*columns, Column("Output for a tool hour", "number")], rows), [meaning])


def _loss_table(evaluation: Evaluation, others: Sequence[Comparison], due_dates: Comparison | None) -> Table:
    plans = [evaluation, *(other.evaluation for other in others)]
    labels = ["This plan", *(other.label if other is not due_dates else "Due dates" for other in others)]
    names = [label + " (breaks rules)" * (not plan.valid) for label, plan in zip(labels, plans, strict=True)]
    rows: list[list[Cell]] = [
        [label, *money] for term, label in TERMS.items() if any(money := [getattr(p.loss_terms, term) for p in plans])
    ]
    rows.append(["Loss", *(plan.loss for plan in plans)])
    return Table([Column("Term"), *(Column(name, loss_kind(evaluation.problem)) for name in names)], rows, total=True)


def _meaning(evaluation: Evaluation) -> Iterator[str]:
    yield "Loss is what the PMs cost: the profit of the same horizon with no PMs, less the profit of the plan."
    if not evaluation.problem.priced:
        yield "No prices were given, so an hour of any tool counts as 1, and the loss is in tool hours."
