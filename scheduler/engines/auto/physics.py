"""The evaluator's rules for one tool, compiled. The tests hold them to the evaluator."""

import numpy as np

from scheduler.engines.auto.jit import greater, lesser, step
from scheduler.engines.auto.tables import Tables
from scheduler.model.horizon import INSTANT

JOINED = -1
"""In place of a job: the task is part of another task's job, or of none."""

LOOSE = -2
"""In place of a job: the task has yet to be matched."""


@step
def form_jobs(tables: Tables, tool: int, period: int, members: np.ndarray, count: int, jobs: np.ndarray) -> None:
    """Sets ``jobs[i]`` for the ``members`` that start together, which are in order. One member holds each job."""
    for place in range(count):
        jobs[place] = LOOSE
    for row in range(tables.tools[tool].row_from, tables.tools[tool].row_to if count > 1 else 0):
        while _match_row(tables, row, period, members, count, jobs):
            pass
    for place in range(count):
        if jobs[place] == LOOSE:
            jobs[place] = tables.tasks[members[place]].jobs + period


@step
def _match_row(tables: Tables, row: int, period: int, members: np.ndarray, count: int, jobs: np.ndarray) -> bool:
    held, found = LOOSE - 1, True
    for pm in range(tables.rows[row].pm_from, tables.rows[row].pm_to):
        found = False
        for place in range(count):
            if jobs[place] == LOOSE and tables.tasks[members[place]].pm == tables.row_pms[pm]:
                jobs[place], found = held, True
                break
        if not found:
            break
    job = tables.rows[row].jobs + period
    for place in range(count):
        if jobs[place] == held:
            jobs[place] = job if found else LOOSE
            job = JOINED
    return found


@step
def job_cost(tables: Tables, tool: int, job: int) -> float:
    return tables.jobs[job].cost + tables.jobs[job].carried * tables.tools[tool].hourly_value


@step
def in_blackout(tables: Tables, tool: int, period: int, job: int) -> bool:
    for number in range(tables.tools[tool].blackout_from, tables.tools[tool].blackout_to):
        blackout = tables.blackouts[number]
        if blackout.begin < tables.jobs[job].end - INSTANT and period * tables.hours < blackout.end - INSTANT:
            return True
    return False


@step
def availability(
    tables: Tables, tool: int, period: int, ends: np.ndarray, states: np.ndarray, count: int
) -> tuple[float, float]:
    """The mean and the lowest availability in a period that begins with ``count`` things down, each until its end."""
    own, now = tables.tools[tool], period * tables.hours
    piece = -1 if own.pieces < 0 else tables.piece_pointers[own.pieces + period]
    end, total, lowest = (period + 1) * tables.hours, 0.0, 1.0
    while now < end - INSTANT:
        state, until, least = 0, end, 0.0
        if piece >= 0:
            while tables.pieces[piece].end <= now + INSTANT:
                piece += 1
            state, until, least = tables.pieces[piece].fixed, tables.pieces[piece].end, tables.pieces[piece].least
        for place in range(count):
            if ends[place] > now + INSTANT:
                state |= states[place]
                until = lesser(until, ends[place])
        level = tables.levels[own.levels + state]
        total += (until - now) * greater(level, least)
        lowest, now = lesser(lowest, level), until
    return total / tables.hours, lowest
