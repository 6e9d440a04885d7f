"""The plan on the desk: an input, with the planner's starts, pins and what-ifs, scored."""

import contextlib
import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from datetime import datetime
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import scheduler
from scheduler import Ending, Evaluation, InputError, Problem, Result, Review, Schedule
from scheduler.desk.changes import Change
from scheduler.desk.work import Run, Starts, Step, times_of
from scheduler.engines.triggers import with_triggers
from scheduler.model.result import ROUNDING, status_of
from scheduler.replanning.handover import hand_over
from scheduler.replanning.replanner import Replanned, kept_schedule, with_earlier_plan

FIGURES = "bound breach_bound proven_impossible seconds solver solver_version seed ended_by interrupted failures"
NO_RUN: dict[str, Any] = {"bound": None, "seconds": 0.0, "solver": "none", "solver_version": "none", "seed": 0}


class Reading:
    """An input as it was read. With the ``earlier`` plan that it was rolled from, leaving that plan has a price."""

    def __init__(self, problem: Problem, earlier: Path | None) -> None:
        self.handover = earlier and hand_over(problem, earlier, start=problem.start, freeze_hours=0, move_cost=None)
        self.problem = self.handover.problem if self.handover else problem
        said = [getattr(self.problem, own.name) for own in fields(problem) if own.compare]
        self.digest = hashlib.sha256(repr(said).encode(errors="replace")).hexdigest()
        # A problem is compiled once, so one that is kept makes a move, and undoing a pin, quick.
        self._changed, self._pinned = lru_cache(4)(self._with_changes), lru_cache(4)(self._with_pins)
        self.fits = lru_cache(16)(self._fits)
        due = scheduler.due_date_schedule(self.problem).starts
        self._opening = {task.name: task.planned or due[task.name] for task in self.problem.tasks if task.name in due}

    def scored(self, starts: Starts, pins: Sequence[str] = (), changes: Sequence[Change] = ()) -> Evaluation:
        """A task that ``starts`` lacks is at its planned start, or else at its due date."""
        movable = {task.name for task in self.problem.tasks if task.status == "open"}
        times = self._opening | {name: start for name, start in times_of(starts).items() if name in movable}
        held = tuple((name, start) for name in pins if name in movable and (start := times[name]))
        return scheduler.evaluate(self._pinned(tuple(changes), held), Schedule(times))

    def _fits(self, change: Change) -> bool:
        with contextlib.suppress(InputError):
            return bool(change.applied(self.problem))
        return False

    def _with_changes(self, changes: tuple[Change, ...]) -> Problem:
        problem = self.problem
        for change in changes:
            with contextlib.suppress(InputError):  # the workbook no longer has its tool or person
                problem = change.applied(problem)
        return problem

    def _with_pins(self, changes: tuple[Change, ...], held: tuple[tuple[str, datetime], ...]) -> Problem:
        problem, pins = self._changed(changes), dict(held)
        tasks = [replace(t, status="pinned", planned=pins[t.name]) if t.name in pins else t for t in problem.tasks]
        return problem.replace(tasks=tasks) if pins else problem


@dataclass(eq=False)
class Draft:
    """``review`` is there once it has been asked for, since for a fab it takes seconds."""

    reading: Reading
    step: Step
    evaluation: Evaluation
    review: Review | None = None

    @property
    def problem(self) -> Problem:
        return self.evaluation.problem

    @cached_property
    def result(self) -> Result:
        """With only as much of the last search's proof as still holds."""
        run, evaluation = self.step.run, self.evaluation
        figures, same_input = dict(run.figures if run else NO_RUN), bool(run and run.digest == self.reading.digest)
        if not (run and run.proves and same_input):
            figures |= {"bound": None, "breach_bound": None, "proven_impossible": False}
        elif (bound := figures["bound"]) is not None:
            holds = math.isclose(run.breach, evaluation.breach) and bound <= evaluation.loss + ROUNDING * abs(bound)
            figures["bound"] = min(bound, evaluation.loss) if holds else None
        if run:
            figures |= {"ended_by": Ending(figures["ended_by"]), "failures": tuple(figures["failures"])}
        status, by_hand = status_of(evaluation, figures["bound"]), self.step.by_hand or not same_input
        return Result(problem=self.problem, status=status, evaluation=evaluation, by_hand=by_hand, **figures)

    def compared(self) -> Result:
        """The result, beside the plan that the input was rolled from, if there is one."""
        if not (handover := self.reading.handover):
            return self.result
        kept = kept_schedule(self.problem)
        baseline = with_earlier_plan(self.evaluation, kept, handover.rows, handover.vanished)
        return Replanned(**vars(self.result), baseline=baseline)

    def finished(self) -> Result:
        """The result to hand out, with standing orders that fit the starts as they are now."""
        return replace(self.compared(), evaluation=with_triggers(self.evaluation))


def run_of(result: Result, draft: Draft) -> Run:
    """That of a search which began from a draft."""
    assert result.evaluation
    figures = {name: getattr(result, name) for name in FIGURES.split()}
    return Run(figures=figures, breach=result.evaluation.breach, digest=draft.reading.digest, pins=draft.step.pins)
