"""Tries a change on the plan, and says what it costs and where that comes from."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from functools import partial

import scheduler
from scheduler import Evaluation, Problem, Result, Schedule, Status
from scheduler.desk.changes import Change
from scheduler.desk.draft import Draft, run_of
from scheduler.desk.search import Search
from scheduler.desk.work import Trial, texts_of
from scheduler.model.problem import detached
from scheduler.model.words import counted, listed, loss_amount
from scheduler.report.labels import loss_kind
from scheduler.report.table import Cell, Column, Table
from scheduler.review import Comparison
from scheduler.review.comparisons import compare_with

LITTLE = 1e-6
"""As a share of the loss."""


def tried(draft: Draft, change: Change, changed: Problem, search: Search) -> Trial:
    """Replans from the moment of the change: nobody sees a breakdown coming, so nothing can move ahead of it.

    A plan that is not proven to be the best is first replanned with no change, or else the change would get the credit
    for whatever a second search finds. One more technician is known of beforehand, so moves have no added price then.
    """
    problem, changed = detached(draft.problem), detached(changed)  # the windows stay as they are
    control, now = draft.result, dict(draft.evaluation.schedule.starts)
    onset = min(_onset(change, problem), problem.horizon.period_start(problem.periods - 1))
    move_cost = problem.move_cost if change.kind == "extra" else None
    replan = partial(scheduler.replan, start=onset, freeze_hours=0, move_cost=move_cost)
    if control.status != Status.OPTIMAL:
        control = replan(replace(problem), control, **search.options("Planning without it"))
    starts = now | _starts(control)
    earlier = _without_stranded(changed, starts, onset)
    result = replan(
        changed, replace(control, problem=changed, evaluation=earlier), **search.options("Planning with it")
    )
    slack = [own.loss - own.bound for own in (control, result) if own.loss is not None and own.bound is not None]
    return Trial(
        change=change,
        starts=texts_of({**earlier.schedule.starts, **_starts(result)}),
        control=texts_of(starts),
        run=replace(run_of(result, draft), proves=False),
        doubt=max(slack) if len(slack) == 2 else None,
    )


def _starts(result: Result) -> dict[str, datetime | None]:
    assert result.schedule
    return dict(result.schedule.starts)


def _without_stranded(problem: Problem, starts: Mapping[str, datetime | None], onset: datetime) -> Evaluation:
    """A job that is still preparing at the ``onset`` and would find no crew is called off, the last to begin first."""
    movable = {task.name for task in problem.tasks if task.status == "open"}
    starts = {task.name: starts.get(task.name) for task in problem.tasks}
    while True:
        begun = scheduler.evaluate(problem, Schedule({name: at for name, at in starts.items() if at and at < onset}))
        short = {name for row in begun.violations if row.resource and row.end and row.end > onset for name in row.tasks}
        jobs = [job for job in begun.jobs if job.work[0][0] >= onset and short & movable >= {*job.tasks}]
        if not jobs:
            return scheduler.evaluate(problem, Schedule(starts))
        starts |= dict.fromkeys(jobs[-1].tasks)


def _onset(change: Change, problem: Problem) -> datetime:
    return max(change.span[0], problem.start) if change.kind != "extra" else problem.start


class Outcome:
    """The plan ``now``; the same starts ``kept`` if the change comes; and the ``replanned`` ones."""

    def __init__(self, draft: Draft, trial: Trial) -> None:
        self.trial, self.now, step, scored = trial, draft.evaluation, draft.step, draft.reading.scored
        starts, changes = texts_of(self.now.schedule.starts), [*step.changes, trial.change]
        self.control = scored(starts | trial.control, step.pins, step.changes)
        self.replanned = scored(starts | trial.starts, step.pins, changes)
        self.kept = scored(starts, step.pins, changes)
        self.comparison: Comparison = compare_with(self.replanned, self.kept.schedule, "The plan now", "the plan now")
        self.title = trial.change.text(draft.reading.problem)

    def outage_cost(self, plan: Evaluation) -> float:
        """A loss is counted from the profit with no PMs, so a breakdown by itself is no part of it."""
        cost = (self.now.profit + self.now.loss) - (plan.profit + plan.loss)
        return cost if abs(cost) > LITTLE * abs(self.now.loss) else 0.0

    def cost(self, plan: Evaluation) -> float:
        return plan.loss - plan.loss_terms.margin + self.outage_cost(plan)

    @property
    def headline(self) -> str:
        plan, mended = self.replanned, len(self.control.violations) - len(self.replanned.violations)
        if not plan.valid and plan.breach > self.control.breach + LITTLE:
            return f"No plan was found that copes with it: the best has {counted(len(plan.violations), 'broken rule')}."
        more = self.cost(plan) - self.cost(self.control)
        money = f"{'costs' if more > 0 else 'saves'} {self._amount(more)}" if self._matters(more) else "costs nothing"
        if (more < 0 and self._matters(more)) or self.trial.change.kind == "extra":
            sure = self.trial.doubt is not None and not self._matters(self.trial.doubt)
            money = money if more < 0 and self._proven(more) else "saves nothing" + " that is proven" * (not sure)
        text = f"It mends {counted(mended, 'broken rule')}, and {money}" if mended > 0 else f"It {money}"
        return text + (", and the plan keeps every rule." if plan.valid else ". Some rules are still broken.")

    @property
    def table(self) -> Table:
        plans = {"The plan now": self.now, "Same starts, if it happens": self.kept, "Replanned": self.replanned}
        lines = {
            "Loss from PMs": lambda plan: plan.loss,
            "Less the safety margin, which is not paid": lambda plan: 0.0 - plan.loss_terms.margin,
            "The breakdown itself": self.outage_cost,
        }
        rows: list[list[Cell]] = [[name, *map(line, plans.values())] for name, line in lines.items()]
        rows = [rows[0], *(row for row in rows[1:] if any(row[1:])), ["In all", *map(self.cost, plans.values())]]
        names = (name + f" ({counted(len(p.violations), 'broken rule')})" * (not p.valid) for name, p in plans.items())
        kind = loss_kind(self.now.problem)
        return Table([Column("Cost"), *(Column(name, kind) for name in names)], rows, total=True)

    def notes(self) -> Iterator[str]:
        """What a reader should know before believing the headline."""
        change, moves, plan = self.trial.change, self.comparison.moves, self.replanned
        yield f"Replanning moves {counted(len(moves), 'PM')}." if moves else "No PM moves."
        if self.control.schedule != self.now.schedule:
            gain = self.cost(self.now) - self.cost(self.control)
            mended = len(self.now.violations) - len(self.control.violations)
            found = f"mends {counted(mended, 'broken rule')}" if mended > 0 else f"saves {self._amount(gain)}"
            if mended > 0 or gain > 0:
                yield f"Searching again with no change {found}. That is in the table, but not in the headline."
        onset = _onset(change, plan.problem)
        if stranded := [move.task for move in moves if move.before and move.before < onset]:
            yield f"These are being prepared, and start afresh. The time lost is not counted: {listed(stranded)}."
        short = {name for row in plan.violations if row.resource for name in row.tasks}
        if running := [name for job in plan.jobs if job.start < onset < job.end for name in short & {*job.tasks}]:
            yield f"These are under way as it happens, so they need a stand-in or must wait: {listed(running)}."
        if put_off := [move.task for move in moves if move.change == "deferred"]:
            yield f"These are left for a later plan: {listed(put_off)}."
        if plan.loss_terms.margin > self.now.loss_terms.margin:
            yield "It leaves less room for overruns."
        if change.kind == "down":
            start, end = change.span
            jobs = (job for job in plan.jobs if job.tool == change.name and job.start < end and start < job.end)
            if during := [name for job in jobs for name in job.tasks]:
                yield f"These run during the breakdown, which hides their downtime: {listed(during)}."
            yield "The people who repair the tool are not counted."
        if change.kind == "extra":
            yield "The technician's own pay is not counted."
        doubt, more = self.trial.doubt, self.cost(plan) - self.cost(self.control)
        if doubt is None:
            yield "How close these plans are to the best is not known, so a small difference may be the search's."
        elif self._matters(doubt) and not self._proven(more):
            yield f"The plans are proven to within {self._amount(doubt)}, so a smaller difference may be the search's."

    def _proven(self, difference: float) -> bool:
        return self._matters(difference) and self.trial.doubt is not None and abs(difference) > self.trial.doubt

    def _matters(self, amount: float) -> bool:
        return abs(amount) > LITTLE * abs(self.now.loss)

    def _amount(self, amount: float) -> str:
        return loss_amount(abs(amount), self.now.problem.priced)
