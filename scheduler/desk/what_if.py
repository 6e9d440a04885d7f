"""Tries a change on the plan, and says what it costs and where that comes from."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from functools import partial

import scheduler
from scheduler import Evaluation, Problem, Result, Status
from scheduler.desk.changes import Change
from scheduler.desk.draft import Draft, run_of
from scheduler.desk.search import Search
from scheduler.desk.work import Starts, Trial, texts_of
from scheduler.model.words import counted, listed, loss_amount
from scheduler.report.labels import loss_kind
from scheduler.report.table import Cell, Column, Table
from scheduler.review import Comparison
from scheduler.review.comparisons import compare_with

LITTLE = 1e-6
"""As a share of the loss."""


def tried(draft: Draft, change: Change, changed: Problem, search: Search) -> Trial:
    """Replans with the change. Nobody sees a breakdown coming, so what starts before it is frozen.

    A plan that is not proven to be the best is first replanned with no change, or else the change would get the credit
    for whatever a second search finds.
    """
    problem, control = draft.problem, draft.result
    replan = partial(scheduler.replan, start=problem.start, freeze_hours=problem.horizon.hours(_onset(change, problem)))
    if control.status != Status.OPTIMAL:
        control = replan(replace(problem), control, **search.options("Planning without it"))
    result = replan(changed, control, **search.options("Planning with it"))
    slack = [own.loss - own.bound for own in (control, result) if own.loss is not None and own.bound is not None]
    return Trial(
        change=change,
        starts=_starts(result),
        control=_starts(control),
        run=replace(run_of(result, draft), proves=False),
        doubt=max(slack) if len(slack) == 2 else None,
    )


def _starts(result: Result) -> Starts:
    assert result.schedule
    return texts_of(result.schedule.starts)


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
        if self.trial.change.kind == "extra" and not self._matters(more):
            money = "saves nothing"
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
        if early := [m.task for m in moves if any(time and time < onset for time in (m.before, m.after))]:
            yield f"These would have to change before it happens, so they need notice of it: {listed(early)}."
        if put_off := [move.task for move in moves if move.change == "deferred"]:
            yield f"These are left for a later plan: {listed(put_off)}."
        if change.kind == "down":
            start, end = change.span
            jobs = (job for job in plan.jobs if job.tool == change.name and job.start < end and start < job.end)
            if during := [name for job in jobs for name in job.tasks]:
                yield f"These run during the breakdown, which hides their downtime: {listed(during)}."
            yield "The people who repair the tool are not counted."
        if change.kind == "extra":
            yield "The technician's own pay is not counted."
        doubt, more = self.trial.doubt, abs(self.cost(plan) - self.cost(self.control))
        if doubt is None:
            yield "How close these plans are to the best is not known, so the difference may be the search's."
        elif self._matters(doubt) and doubt > more:
            yield f"Each plan is proven only to within {self._amount(doubt)}, so the difference may be the search's."

    def _matters(self, amount: float) -> bool:
        return abs(amount) > LITTLE * abs(self.now.loss)

    def _amount(self, amount: float) -> str:
        return loss_amount(abs(amount), self.now.problem.priced)
