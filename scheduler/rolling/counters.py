"""Moves the history on to a new start, so that no window slides: counts are dated, or estimated if none was read."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from scheduler.model import Problem
from scheduler.model.problem import counters_of
from scheduler.model.week import TaskOutcome
from scheduler.model.words import listed
from scheduler.replanning.counts import Key, carried_forward, with_stale_counts_dated
from scheduler.replanning.earlier import EarlierPlan
from scheduler.sheets.declarations.rules import rules_from
from scheduler.sheets.derivation import windows_of
from scheduler.sheets.ledger import Ledger, Line
from scheduler.windows.derive import Windows
from scheduler.windows.history.counters import counts_of, with_times_read, without_overtaken
from scheduler.windows.history.meters import Meters, spoken
from scheduler.windows.rows import History, moment


def date_counts(ledger: Ledger, problem: Problem, plan: EarlierPlan, now: datetime) -> list[str]:
    """Gives each count the time that it stands for, and returns any warnings. ``problem`` is the ledger's."""
    history, doubts = with_stale_counts_dated(problem, plan)
    for line, row in zip(ledger.rows["history"], with_times_read(problem, history, problem.meters), strict=False):
        if row.read_at and not line["read_at"]:
            line["read_at"] = now if row.last_done and moment(row.last_done) > problem.start else row.read_at
    before = {(own.tool, own.pm, own.meter, own.read_at or plan.start): own.count for own in plan.counters or ()}
    changed = [
        f"{spoken(own.meter)} on {own.tool}"
        for own in counters_of(problem)
        if before.get((own.tool, own.pm, own.meter, own.read_at or problem.start), own.count) != own.count
    ]
    advice = "If they were read later, fill in read_at"
    text = f"These counters have changed since the plan, but not the time that they stand for: {listed(changed, 8)}."
    return [*doubts, f"{text} {advice}."] if changed else doubts


def carry_on(ledger: Ledger, problem: Problem, outcomes: Sequence[TaskOutcome], now: datetime) -> None:
    """``problem`` is the ledger's before the ``outcomes`` went into it. Estimates replace those of the last roll."""
    if not problem.rules:
        return
    windows = windows_of(problem)
    ends: dict[Key, datetime | None] = {}
    for own in sorted(
        (own for own in outcomes if own.start), key=lambda own: (own.outcome == "running", _end(own, now))
    ):
        ends[own.tool, own.pm] = _end(own, now) if own.outcome == "done" else None
    lines, history = ledger.rows["history"], rules_from({**ledger.rows, "tasks": ()})["history"]
    rows = list(carried_forward(windows, history, Meters(problem.meters, history), now, ends))
    renewed = {(row.tool, row.pm) for row in rows if row.estimated_since} | ends.keys()
    spent: list[Line] = []
    for line, row, current in zip(lines, history, without_overtaken(history, problem.start), strict=False):
        is_count = row.estimated_since and not row.last_done and any(counts_of(row))
        only_names = row.next_task and replace(row, next_task=None, read_at=None) == History(tool=row.tool, pm=row.pm)
        if current is not row or only_names or (is_count and (row.tool, row.pm) in renewed):
            spent.append(line)
    ledger.drop("history", spent)
    ledger.record([*rows, *_anchors(windows, ends)])


def _end(outcome: TaskOutcome, now: datetime) -> datetime:
    return min(moment(outcome.finish), now) if outcome.finish else now


def _anchors(windows: Windows, begun: Collection[Key]) -> Iterator[History]:
    """A schedule that runs from its last completion keeps its dates, although there is now a later one."""
    for tool, rule, renewed_by, cadence, past, _ in windows.upkeep:
        fixed = rule.counted_from == "schedule" and not (cadence.is_dated or cadence.meters)
        moves = any((tool, pm) in begun for pm in renewed_by)
        if fixed and moves and past.own and past.own.anchor and not past.own.first_due:
            yield History(tool=tool, pm=rule.pm, first_due=past.own.anchor)
