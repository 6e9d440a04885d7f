"""A plan under annealing: all that changes with it, in one array, and a journal to take a move back.

`Board.cells` begins with the value of every limit (resource slots, the blackout count, links, closing WIP, and the
share that is down), so a limit's number is its cell. Then come the cells whose offsets `Board` names.
"""

from typing import NamedTuple

import numpy as np

from scheduler.engines.auto.jit import step
from scheduler.engines.auto.physics import JOINED, LOOSE, availability, form_jobs, in_blackout, job_cost
from scheduler.engines.auto.tables import Tables, record

LIMIT = record("", "most weight")
LINK = record("before after gap")
ENTRY = record("cell", "value")
TALLY = record("entries moves first_dirty last_dirty random", "cost penalty")
"""``cost`` and ``penalty`` are the changes that the move in hand has made so far."""

MOVE = record("task period")


class Board(NamedTuple):
    cells: np.ndarray
    limits: np.ndarray
    blackouts: int
    link_values: int
    wip: int
    share: int
    capacity: int
    mean: int
    lowest: int
    starts: int
    jobs: int
    supply: np.ndarray
    wip_price: np.ndarray
    links: np.ndarray
    link_pointers: np.ndarray
    journal: np.ndarray
    tally: np.ndarray
    moves: np.ndarray
    dirty: np.ndarray
    members: np.ndarray
    formed: np.ndarray
    ends: np.ndarray


@step
def write(board: Board, cell: int, value: float) -> None:
    entry = board.journal[board.tally[0].entries]
    entry.cell, entry.value = cell, board.cells[cell]
    board.tally[0].entries += 1
    board.cells[cell] = value


@step
def undo(board: Board) -> None:
    for entry in range(board.tally[0].entries - 1, -1, -1):
        board.cells[board.journal[entry].cell] = board.journal[entry].value


@step
def start_of(board: Board, task: int) -> int:
    return int(board.cells[board.starts + task])


@step
def job_of(board: Board, task: int) -> int:
    return int(board.cells[board.jobs + task])


@step
def _set_limited(board: Board, limit: int, value: float) -> None:
    most = board.limits[limit].most
    excess = max(value - most, 0.0) - max(board.cells[limit] - most, 0.0)
    board.tally[0].penalty += board.limits[limit].weight * excess
    write(board, limit, value)


@step
def make_moves(tables: Tables, board: Board, tool: int) -> None:
    """Makes the moves in `Board.moves`, all on one tool, and brings its crews, availability and queue up to date."""
    tally, own = board.tally[0], tables.tools[tool]
    for number in range(tally.moves):
        task, period = board.moves[number].task, board.moves[number].period
        costs, before = tables.tasks[task].costs, start_of(board, task)
        tally.cost += tables.start_costs[costs + period] - tables.start_costs[costs + before]
        for other in range(own.task_from, own.task_to):
            start, job = start_of(board, other), job_of(board, other)
            if job != LOOSE and (other == task or (start < tables.periods and (start == before or start == period))):
                if job >= 0:
                    _count_job(tables, board, tool, start, job, -1.0)
                write(board, board.jobs + other, LOOSE)
        write(board, board.starts + task, period)
    settle(tables, board, tool)


@step
def settle(tables: Tables, board: Board, tool: int) -> None:
    """Forms jobs of a tool's loose tasks, and follows the change through."""
    own = tables.tools[tool]
    for task in range(own.task_from, own.task_to):
        if job_of(board, task) == LOOSE:
            _form(tables, board, tool, task)
    for number in range(board.link_pointers[tool], board.link_pointers[tool + 1]):
        link = board.links[number]
        before, after = start_of(board, link.before), start_of(board, link.after)
        excess = max(before + (before < tables.periods) - after, after - before - link.gap, 0)
        _set_limited(board, board.link_values + number, float(excess))
    first, last = _update_availability(tables, board, tool)
    _update_wip(tables, board, own.queue, first, last)


@step
def _form(tables: Tables, board: Board, tool: int, task: int) -> None:
    period, count = start_of(board, task), 0
    if period == tables.periods:
        board.cells[board.jobs + task] = JOINED
        return
    for other in range(task, tables.tools[tool].task_to):
        if start_of(board, other) == period:
            board.members[count] = other
            count += 1
    form_jobs(tables, tool, period, board.members, count, board.formed)
    for place in range(count):
        board.cells[board.jobs + board.members[place]] = board.formed[place]
        if board.formed[place] >= 0:
            _count_job(tables, board, tool, period, board.formed[place], 1.0)


@step
def _count_job(tables: Tables, board: Board, tool: int, period: int, job: int, sign: float) -> None:
    tally, own = board.tally[0], tables.jobs[job]
    tally.cost += sign * job_cost(tables, tool, job)
    for use in range(own.use_from, own.use_to):
        slot = tables.uses[use].slot
        _set_limited(board, slot, board.cells[slot] + sign * tables.uses[use].amount)
    if in_blackout(tables, tool, period, job):
        _set_limited(board, board.blackouts, board.cells[board.blackouts] + sign)
    for touched in range(period, own.stop):
        board.dirty[touched] = True
    tally.first_dirty, tally.last_dirty = min(tally.first_dirty, period), max(tally.last_dirty, own.stop - 1)


@step
def _update_availability(tables: Tables, board: Board, tool: int) -> tuple[int, int]:
    """Works through the dirty periods, and gives the first and last in which the tool's availability changed."""
    tally, own, cells = board.tally[0], tables.tools[tool], board.cells
    first, last = tables.periods, -1
    for period in range(tally.first_dirty, tally.last_dirty + 1):
        if not board.dirty[period]:
            continue
        board.dirty[period], count = False, 0
        for task in range(own.task_from, own.task_to):
            job = job_of(board, task)
            if job >= 0 and start_of(board, task) <= period < tables.jobs[job].stop:
                board.ends[count], board.formed[count] = tables.jobs[job].end, tables.jobs[job].state
                count += 1
        mean, lowest = availability(tables, tool, period, board.ends, board.formed, count)
        here, there = tool * tables.periods + period, own.queue * tables.periods + period
        change = mean - cells[board.mean + here]
        if change != 0:
            tally.cost -= own.period_value * change
            write(board, board.mean + here, mean)
            write(board, board.capacity + there, cells[board.capacity + there] + own.rate * change)
            first, last = min(first, period), period
        if board.lowest >= 0 and lowest != cells[board.lowest + here]:
            down = cells[board.share + there] - own.share * (lowest - cells[board.lowest + here])
            _set_limited(board, board.share + there, down)
            write(board, board.lowest + here, lowest)
    tally.first_dirty, tally.last_dirty = tables.periods, -1
    return first, last


@step
def _update_wip(tables: Tables, board: Board, queue: int, first: int, last: int) -> None:
    cells, base = board.cells, queue * tables.periods
    wip = cells[board.wip + base + first - 1] if 0 < first < tables.periods else 0.0
    for place in range(base + first, base + tables.periods):
        wip = max(wip + board.supply[place] - cells[board.capacity + place], 0.0)
        change = wip - cells[board.wip + place]
        if abs(change) > 1e-9:
            board.tally[0].cost += board.wip_price[place] * change
            _set_limited(board, board.wip + place, wip)
        elif place >= base + last:
            break
