"""What the planner does to one week of one input. Each change is saved, or refused with `InputError`."""

import contextlib
import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import scheduler
from scheduler import InputError, Problem, Result, Task
from scheduler.compiled.delta import NO_BREACH
from scheduler.desk.draft import Draft, Reading, run_of
from scheduler.desk.next_week import TICK_COLUMNS, NextWeek, meters_of
from scheduler.desk.places import Places, stamp_of
from scheduler.desk.what_if import Outcome
from scheduler.desk.work import Starts, Trial, Work, texts_of
from scheduler.model.field_checks import AMOUNT
from scheduler.model.horizon import clock
from scheduler.model.words import counted, listed, loss_amount
from scheduler.report.labels import ENDINGS
from scheduler.sheets.formats.files import free_name

LONGEST_TICK = 40

log = logging.getLogger(__name__)


class Editor:
    """``trouble`` says if the work could not be read or saved. Tasks are known by their ``rows`` in the problem.

    Whoever sets ``save_later`` calls `save`.
    """

    def __init__(self, places: Places, source: Path, problem: Problem) -> None:
        self._places, self.file = places, places.work_file(source, problem.start)
        self.trouble, self.stamp, self.save_later = "", stamp_of(self.file), False
        self.next_week: NextWeek | None = None
        self.work = work = self._saved_work()
        earlier = earlier_file(self.file)
        self.reading = Reading(problem, earlier if work.rolled and earlier.exists() else None)
        if work.trial and work.trial.run.digest != self.reading.digest:
            work.trial = None
        planned = texts_of(
            {task.name: task.planned for task in problem.tasks if task.status == "open" and task.planned}
        )
        known, work.planned, set_here = work.planned or {}, planned, work.starts
        if fresh := {name: start for name, start in planned.items() if name in set_here and known.get(name) != start}:
            self._take(f"Took {counted(len(fresh), 'planned start')} from the workbook.", fresh, by_hand=True)

    @cached_property
    def draft(self) -> Draft:
        step = self.work.step
        return Draft(self.reading, step, self.reading.scored(self.work.starts, step.pins, step.changes))

    @cached_property
    def outcome(self) -> Outcome | None:
        return Outcome(self.draft, self.work.trial) if self.work.trial else None

    def tasks_at(self, rows: Sequence[int]) -> list[Task]:
        tasks = self.draft.problem.tasks
        if not rows or not all(0 <= row < len(tasks) for row in rows):
            raise InputError("There is no such task.")
        return [tasks[row] for row in dict.fromkeys(rows)]

    def why_fixed(self, tasks: Sequence[Task]) -> str:
        """Empty if they can be moved."""
        for task in tasks:
            if task.status != "open":
                pinned = "Unpin it first" if task.name in self.work.step.pins else "That is set in the workbook"
                return f"{task.name} is pinned. {pinned}." if task.status == "pinned" else f"{task.name} has begun."
        return ""

    def move(self, rows: list[int], period: int) -> None:
        """The period after the last defers them."""
        tasks, before = self.tasks_at(rows), self.draft.evaluation
        horizon, names = before.problem.horizon, [task.name for task in tasks]
        if reason := self.why_fixed(tasks) or ("" if 0 <= period <= horizon.periods else "That is outside the plan."):
            raise InputError(reason)
        start = horizon.period_start(period) if period < horizon.periods else None
        if all(before.schedule.starts[name] == start for name in names):
            return
        self.work.take("", texts_of(dict.fromkeys(names, start)), by_hand=True)
        self._forget()
        what = f"Moved {listed(names)} to {clock(start)}" if start else f"Deferred {listed(names)}"
        after = self.draft.evaluation
        rules = ", but it breaks a rule" if after.breach > before.breach + NO_BREACH else ""
        self._amend(label=f"{what}: {cost_text(after.loss - before.loss, before.problem)}{rules}.")

    def pin(self, rows: list[int]) -> None:
        """Pins them where they are or, if they are pinned, lets them go."""
        tasks, before, step = self.tasks_at(rows), self.draft.evaluation, self.work.step
        names, run = [task.name for task in tasks], step.run
        if held := [name for name in names if name in step.pins]:
            run = run and replace(run, proves=run.proves and set(held).isdisjoint(run.pins))
            return self._take(f"Unpinned {listed(held)}.", {}, pins=[n for n in step.pins if n not in held], run=run)
        if reason := self.why_fixed(tasks):
            raise InputError(reason)
        starts = texts_of({name: before.schedule.starts[name] for name in names})
        if None in starts.values():
            raise InputError("Give it a start before you pin it.")
        self.work.take(label := f"Pinned {listed(names)}.", starts, pins=[*step.pins, *names])
        self._forget()
        after = self.draft.evaluation
        if math.isclose(after.loss, before.loss) and math.isclose(after.breach, before.breach):
            return self._save()
        label += " A pinned start pays nothing for the safety margin or for being moved, and has no default window."
        self._amend(label=label, run=run and replace(run, proves=False))

    def undo(self) -> None:
        self._go(-1)

    def redo(self) -> None:
        self._go(1)

    def explain(self) -> None:
        self.draft.review = self.draft.review or scheduler.explain(self.draft.compared())

    def planned(self, result: Result) -> None:
        """Takes what a search has found."""
        assert result.schedule and result.ended_by
        label = f"Planned in {result.seconds:.1f} s. The search ended because {ENDINGS[result.ended_by]}."
        self._take(label, texts_of(result.schedule.starts), run=run_of(result, self.draft), by_hand=False)
        try:
            self.explain()
        except Exception:  # the plan is taken and saved, and its reasons can be asked for again
            log.exception("The plan could not be explained")

    def tried(self, trial: Trial | None) -> None:
        self.work.trial = trial
        vars(self).pop("outcome", None)
        self._save()

    def discard(self) -> None:
        self.tried(None)

    def adopt(self) -> None:
        """Goes on with the what-if's change and its plan."""
        if (trial := self.work.trial) and self.outcome:
            changes, label = [*self.work.step.changes, trial.change], f"Took over a what-if. {self.outcome.title}."
            self._take(label, trial.starts, changes=changes, run=trial.run, by_hand=False)

    def withdraw(self, number: int) -> None:
        """Takes back a what-if's change, and leaves the starts."""
        changes, run = list(self.work.step.changes), self.work.step.run
        if 0 <= number < len(changes):
            label = f"Took back a what-if. {changes.pop(number).text(self.reading.problem)}."
            self._take(label, {}, changes=changes, run=run and replace(run, proves=False), by_hand=True)

    def tick(self, row: int, column: str, text: str) -> None:
        (task,) = self.tasks_at([row])
        if column not in TICK_COLUMNS or len(text) > LONGEST_TICK:
            raise InputError("That cannot be ticked off.")
        self.work.ticks.setdefault(task.name, {})[column] = text
        self._reported()

    def count(self, meter: str, text: str) -> None:
        try:
            usable = meter in meters_of(self.draft.problem) and (not text or AMOUNT[0](float(text)))
        except ValueError:
            usable = False
        if not usable:
            raise InputError(f"A count must be {AMOUNT[1]}.")
        self.work.counts[meter] = text
        self._reported()

    def use_exports(self, paths: Sequence[str]) -> None:
        self.work.exports = list(dict.fromkeys(paths))
        self._reported()

    def clear_exports(self) -> None:
        self.use_exports([])

    def _reported(self) -> None:
        self.next_week = None
        self._save()

    def _take(self, label: str, starts: Starts, **changed: Any) -> None:
        self.work.take(label, starts, **changed)
        self._forget()
        self._save()

    def _amend(self, **changed: Any) -> None:
        """Changes the last step in what has no bearing on its score."""
        self.work.steps[-1] = step = replace(self.work.step, **changed)
        self.draft = Draft(self.reading, step, self.draft.evaluation)
        self._save()

    def _go(self, steps: int) -> None:
        if 1 <= self.work.done + steps <= len(self.work.steps):
            self.work.go_to(self.work.done + steps)
            self._forget()
            self._save()

    def _forget(self) -> None:
        self.next_week = None
        for name in ("draft", "outcome"):
            vars(self).pop(name, None)

    def _saved_work(self) -> Work:
        try:
            return Work.from_bytes(self.file.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, ValueError):
            with contextlib.suppress(OSError):
                kept = self.file.replace(free_name(self.file.with_suffix(".unread")))
                self.trouble, self.stamp = f"The saved work could not be read. It is kept as {kept}.", ()
        return Work()

    def _save(self) -> None:
        if not self.save_later:
            self.save()

    def save(self) -> None:
        try:
            self._places.write(self.file, self.work.to_bytes())
            self.trouble = ""
        except (OSError, InputError) as error:
            self.trouble = f"Your work is not being saved, so download the plan before you stop. {error}"
        self.stamp = stamp_of(self.file)


def earlier_file(work_file: Path) -> Path:
    return work_file.with_suffix(".earlier.json")


def cost_text(more: float, problem: Problem) -> str:
    amount = loss_amount(abs(more), problem.priced)
    return "the same loss" if abs(more) < 1e-7 else f"{amount} {'more' if more > 0 else 'less'} loss"
