"""A plan under annealing: all that changes with it, in one array, and a journal to take a move back."""

import numpy as np

from scheduler.engines.auto.bundle import Bundle
from scheduler.engines.auto.jit import greater, lesser, step
from scheduler.engines.auto.physics import JOINED, LOOSE, availability, form_jobs, in_blackout, job_cost
from scheduler.engines.auto.tables import Tables, record
from scheduler.model.plant import Plant

LIMIT = record("", "most weight price")
LINK = record("before after gap")
ENTRY = record("cell", "value")
MOVE = record("task period")
PLACE = record("start job stop old_start old_job old_stop touched")
"""A task's start, job, and the period after it; and, if it is ``touched``, what they were before the move in hand."""


class Board(Bundle):
    """``cells`` begins with the value of every limit, so a limit's number is its cell.

    In order, the cells hold the load of each resource slot, and then from the offset of that name: the number of
    ``blackouts`` hit on each tool, ``link_values``, closing ``wip``, the ``share`` that is up (negated), ``capacity``,
    and the ``mean`` and ``lowest`` availability (-1 if no rule needs it). ``cost`` and ``penalty`` are the changes that
    the move in hand has made so far.
    """

    tables: Tables
    cells: np.ndarray
    limits: np.ndarray
    places: np.ndarray
    blackouts: int
    link_values: int
    wip: int
    share: int
    capacity: int
    mean: int
    lowest: int
    supply: np.ndarray
    wip_price: np.ndarray
    links: np.ndarray
    link_pointers: np.ndarray
    journal: np.ndarray
    entries: int
    touched: np.ndarray
    touched_count: int
    moves: np.ndarray
    move_count: int
    dirty: np.ndarray
    first_dirty: int
    last_dirty: int
    members: np.ndarray
    formed: np.ndarray
    ends: np.ndarray
    cost: float
    penalty: float
    random: int


def new_board(plant: Plant, tables: Tables, wip_price: np.ndarray, random: int) -> Board:
    """An empty board with no limits, and room for the largest move."""
    tasks, periods, by_queue = tables.task_count, tables.periods, wip_price.size
    by_tool, shared = tables.tool_count * periods, bool(plant.flow.min_share.any())
    sizes = [tables.slot_count, tables.tool_count, len(plant.links), *[by_queue] * 3, by_tool, by_tool * shared]
    blackouts, links, wip, share, capacity, mean, lowest, size = np.cumsum(sizes).tolist()
    place = np.argsort(tables.order)
    ordered = np.array(sorted((place[a], place[b], gap) for a, b, gap in plant.links), dtype=LINK)
    most_tasks = max(map(len, plant.tasks_on)) + 1
    most_uses = int((tables.jobs["use_to"] - tables.jobs["use_from"]).max(initial=0))
    return Board(
        tables=tables,
        cells=np.zeros(size),
        limits=np.array([(np.inf, 0.0, 0.0)] * capacity, dtype=LIMIT),
        places=np.zeros(tasks, dtype=PLACE),
        blackouts=blackouts,
        link_values=links,
        wip=wip,
        share=share,
        capacity=capacity,
        mean=mean,
        lowest=lowest if shared else -1,
        supply=plant.flow.supply,
        wip_price=wip_price,
        links=ordered,
        link_pointers=np.searchsorted(ordered["before"], np.append(tables.tools["task_from"], tasks)),
        journal=np.zeros(2 * (most_tasks * (2 * most_uses + 3) + 5 * periods), dtype=ENTRY),
        touched=np.zeros(2 * most_tasks, dtype=np.int64),
        moves=np.zeros(most_tasks, dtype=MOVE),
        dirty=np.zeros(periods, dtype=np.bool_),
        members=np.zeros(most_tasks, dtype=np.int64),
        formed=np.zeros(most_tasks, dtype=np.int64),
        ends=np.zeros(most_tasks),
        cost=0.0,
        penalty=0.0,
        random=random,
        **dict.fromkeys(["entries", "touched_count", "move_count", "first_dirty", "last_dirty"], 0),
    )


@step
def end_move(board: Board, keep: bool) -> None:
    """Keeps all that has changed since the last call, or takes it back."""
    while board.entries and not keep:
        board.entries -= 1
        board.cells[board.journal[board.entries].cell] = board.journal[board.entries].value
    for number in range(board.touched_count):
        place = board.places[board.touched[number]]
        place.touched = 0
        if not keep:
            place.start, place.job, place.stop = place.old_start, place.old_job, place.old_stop
    board.entries, board.touched_count, board.cost, board.penalty = 0, 0, 0.0, 0.0


@step
def _write(board: Board, cell: int, value: float) -> None:
    entry = board.journal[board.entries]
    entry.cell, entry.value = cell, board.cells[cell]
    board.entries += 1
    board.cells[cell] = value


@step
def _set_limited(board: Board, cell: int, value: float) -> None:
    limit = board.limits[cell]
    excess = greater(value - limit.most, 0.0) - greater(board.cells[cell] - limit.most, 0.0)
    board.penalty += limit.weight * excess + limit.price * (value - board.cells[cell])
    _write(board, cell, value)


@step
def _count_job(board: Board, tool: int, period: int, job: int, sign: float) -> None:
    tables, own = board.tables, board.tables.jobs[job]
    board.cost += sign * job_cost(tables, tool, job)
    for number in range(own.use_from, own.use_to):
        use = tables.uses[number]
        _set_limited(board, use.slot, board.cells[use.slot] + sign * use.amount)
    if in_blackout(tables, tool, period, job):
        _set_limited(board, board.blackouts + tool, board.cells[board.blackouts + tool] + sign)
    for touched in range(period, own.stop):
        board.dirty[touched] = True
    board.first_dirty, board.last_dirty = lesser(board.first_dirty, period), greater(board.last_dirty, own.stop - 1)


@step
def make_moves(board: Board, tool: int) -> None:
    """Makes the moves in `Board.moves`, all on one tool, and brings its crews, availability and queue up to date."""
    tables, own = board.tables, board.tables.tools[tool]
    for number in range(board.move_count):
        task, period = board.moves[number].task, board.moves[number].period
        costs, before = tables.tasks[task].costs, board.places[task].start
        board.cost += tables.start_costs[costs + period] - tables.start_costs[costs + before]
        for other in range(own.task_from, own.task_to):
            place = board.places[other]
            if place.job != LOOSE and (place.start == before or place.start == period):
                if not place.touched:
                    place.old_start, place.old_job, place.old_stop, place.touched = (
                        place.start,
                        place.job,
                        place.stop,
                        1,
                    )
                    board.touched[board.touched_count] = other
                    board.touched_count += 1
                if place.job >= 0:
                    _count_job(board, tool, place.start, place.job, -1.0)
                place.job = LOOSE
        board.places[task].start = period
    for task in range(own.task_from, own.task_to):
        if board.places[task].job == LOOSE:
            _form(board, tool, task)
    for number in range(board.link_pointers[tool], board.link_pointers[tool + 1]):
        link = board.links[number]
        before, after = board.places[link.before].start, board.places[link.after].start
        excess = greater(before + (before < tables.periods) - after, after - before - link.gap)
        _set_limited(board, board.link_values + number, greater(excess, 0.0))
    _update_availability(board, tool)


@step
def _form(board: Board, tool: int, task: int) -> None:
    """Makes jobs of a loose task and those that start with it."""
    tables, period, count = board.tables, board.places[task].start, 0
    for other in range(task, tables.tools[tool].task_to):
        if board.places[other].start == period:
            board.members[count], board.formed[count] = other, JOINED
            count += 1
    if period < tables.periods:
        form_jobs(tables, tool, period, board.members, count, board.formed)
    for number in range(count):
        place = board.places[board.members[number]]
        place.job, place.stop = board.formed[number], period + 1
        if place.job >= 0:
            place.stop = tables.jobs[place.job].stop
            _count_job(board, tool, period, place.job, 1.0)


@step
def _update_availability(board: Board, tool: int) -> None:
    """Works through the dirty periods, and then through the queue for as long as its WIP changes."""
    tables, own, cells = board.tables, board.tables.tools[tool], board.cells
    period, change = board.first_dirty, 0.0
    there = own.queue * tables.periods + period
    wip = cells[board.wip + there - 1] if 0 < period < tables.periods else 0.0
    while period <= board.last_dirty or (change != 0 and period < tables.periods):
        if board.dirty[period]:
            board.dirty[period], count, here = False, 0, tool * tables.periods + period
            for task in range(own.task_from, own.task_to):
                place = board.places[task]
                if place.job >= 0 and place.start <= period < place.stop:
                    board.ends[count], board.formed[count] = tables.jobs[place.job].end, tables.jobs[place.job].state
                    count += 1
            mean, lowest = availability(tables, tool, period, board.ends, board.formed, count)
            gain = mean - cells[board.mean + here]
            board.cost -= own.period_value * gain
            _write(board, board.mean + here, mean)
            _write(board, board.capacity + there, cells[board.capacity + there] + own.rate * gain)
            if board.lowest >= 0:
                gain = lowest - cells[board.lowest + here]
                _set_limited(board, board.share + there, cells[board.share + there] - own.share * gain)
                _write(board, board.lowest + here, lowest)
        wip = greater(wip + board.supply[there] - cells[board.capacity + there], 0.0)
        change = wip - cells[board.wip + there]
        if abs(change) > 1e-9:
            board.cost += board.wip_price[there] * change
            _set_limited(board, board.wip + there, wip)
        else:
            change = 0.0
        period, there = period + 1, there + 1
    board.first_dirty, board.last_dirty = tables.periods, -1
