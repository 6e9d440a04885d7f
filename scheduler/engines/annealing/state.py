"""A plan under annealing: all that changes with it, in one array, and a journal to take a move back."""

import numpy as np

from scheduler.engines.domain import in_units
from scheduler.engines.kernels.bundle import Bundle, record
from scheduler.engines.kernels.jit import greater, lesser, step
from scheduler.engines.kernels.tables import JOINED, Catalogue, Tables
from scheduler.engines.kernels.tool_steps import availability, find_options

PENALTY = record("", "most weight price")
ENTRY = record("cell", "value")
POOL = record("tools first_row", "tool_rate")
STEP = record("", "price below")
"""The queues and the tables of `Congestion`."""
MOVE = record("task period")
PLACE = record("start option stop old_start old_option old_stop touched")
"""A task's start, option, and the period after it; and, if it is ``touched``, what they were before this move."""

LOOSE = JOINED - 1
"""In place of an option: the task's job has yet to be formed."""
WANTED = 400
"""Room for the tasks of the groups that moves have asked for in vain."""


class SearchState(Bundle):
    """``cells`` begins with every value that has a limit, so one of the ``penalties`` has the number of its cell.

    In order, the cells hold the load of each row, and then from the offset of that name: ``link_values``, closing
    ``wip``, the ``share`` that is up (negated), ``capacity``, the ``mean`` and ``lowest`` availability (-1 if no
    rule needs it), and whether a tool is ``busy``. Between moves, they are what the evaluator would give for the
    starts. ``cost`` and ``penalty`` are the changes that the move in hand has made so far. ``wanted`` lists groups that
    the tables lack, each ended by -1.
    """

    tables: Tables
    cells: np.ndarray
    penalties: np.ndarray
    places: np.ndarray
    link_values: int
    wip: int
    share: int
    capacity: int
    mean: int
    lowest: int
    busy: int
    supply: np.ndarray
    wip_price: np.ndarray
    pools: np.ndarray
    congestion: np.ndarray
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
    wanted: np.ndarray
    wanted_count: int
    cost: float
    penalty: float
    random: int


def new_state(catalogue: Catalogue, unit: float, random: int) -> SearchState:
    """An empty state, which needs its penalties and `size_journal` before its first move."""
    compiled, tables, by_queue = catalogue.compiled, catalogue.tables, catalogue.compiled.queues.supply.size
    by_tool, shared = tables.tool_count * tables.periods, bool(compiled.min_share.level.any())
    sizes = [len(catalogue.rows.room), len(tables.links), *[by_queue] * 3, by_tool, by_tool * shared]
    sizes.append(by_tool * bool(len(tables.counts)))
    links, wip, share, capacity, mean, lowest, busy, size = np.cumsum(sizes).tolist()
    most_tasks = max(map(len, compiled.tasks_on)) + 1
    congestion = compiled.congestion
    steps = [in_units(table, unit) for table in (congestion.prices, congestion.sums)]
    return SearchState(
        tables=tables,
        cells=np.zeros(size),
        penalties=np.zeros(capacity, dtype=PENALTY),
        places=np.zeros(tables.task_count, dtype=PLACE),
        link_values=links,
        wip=wip,
        share=share,
        capacity=capacity,
        mean=mean,
        lowest=lowest if shared else -1,
        busy=busy,
        supply=compiled.queues.supply,
        wip_price=in_units(compiled.queues.wip_price, unit),
        pools=np.rec.fromarrays([congestion.tools, congestion.first_row, congestion.tool_rate], dtype=POOL),
        congestion=np.rec.fromarrays(steps, dtype=STEP),
        journal=np.zeros(0, dtype=ENTRY),
        touched=np.zeros(2 * most_tasks, dtype=np.int64),
        moves=np.zeros(most_tasks, dtype=MOVE),
        dirty=np.zeros(tables.periods, dtype=np.bool_),
        members=np.zeros(most_tasks, dtype=np.int64),
        formed=np.zeros(most_tasks, dtype=np.int64),
        ends=np.zeros(most_tasks),
        wanted=np.zeros(WANTED, dtype=np.int64),
        random=random,
    )


def size_journal(state: SearchState, most_rows: int) -> None:
    """Makes room for the largest move, where all tasks of two tools leave a job and join one. Nothing else checks."""
    tables = state.tables
    by_period = 6 + int((tables.tools["count_to"] - tables.tools["count_from"]).max())
    entries = 2 * (2 * len(state.moves) * most_rows + len(tables.links) + by_period * tables.periods)
    if entries > len(state.journal):
        state.journal = np.zeros(entries, dtype=ENTRY)


@step
def end_move(state: SearchState, keep: bool) -> None:
    """Keeps all that has changed since the last call, or takes it back."""
    while state.entries and not keep:
        state.entries -= 1
        state.cells[state.journal[state.entries].cell] = state.journal[state.entries].value
    for number in range(state.touched_count):
        place = state.places[state.touched[number]]
        place.touched = 0
        if not keep:
            place.start, place.option, place.stop = place.old_start, place.old_option, place.old_stop
    state.entries, state.touched_count, state.cost, state.penalty = 0, 0, 0.0, 0.0


@step
def _write(state: SearchState, cell: int, value: float) -> None:
    entry = state.journal[state.entries]
    entry.cell, entry.value = cell, state.cells[cell]
    state.entries += 1
    state.cells[cell] = value


@step
def _set_limited(state: SearchState, cell: int, value: float) -> None:
    limit = state.penalties[cell]
    excess = greater(value - limit.most, 0.0) - greater(state.cells[cell] - limit.most, 0.0)
    state.penalty += limit.weight * excess + limit.price * (value - state.cells[cell])
    _write(state, cell, value)


@step
def _count_option(state: SearchState, period: int, option: int, sign: float) -> None:
    tables, own = state.tables, state.tables.options[option]
    state.cost += sign * own.cost
    for number in range(own.use_from, own.use_to):
        use = tables.uses[number]
        for row in range(use.row_from, use.row_to):
            _set_limited(state, row, state.cells[row] + sign * use.amount)
    for touched in range(period, own.stop):
        state.dirty[touched] = True
    state.first_dirty, state.last_dirty = lesser(state.first_dirty, period), greater(state.last_dirty, own.stop - 1)


@step
def make_moves(state: SearchState, tool: int) -> None:
    """Makes the moves in `SearchState.moves`, all on one tool, and updates its rows, availability and queue."""
    tables, own = state.tables, state.tables.tools[tool]
    for number in range(state.move_count):
        task, period = state.moves[number].task, state.moves[number].period
        moved, before = tables.tasks[task], state.places[task].start
        state.cost += tables.start_costs[moved.costs + period] - tables.start_costs[moved.costs + before]
        # The groups that the task leaves and joins fall apart, and are formed anew below.
        for other in range(own.task_from, own.task_to):
            place = state.places[other]
            affected = (place.start == before or place.start == period) and tables.tasks[other].cluster == moved.cluster
            if affected and place.option != LOOSE:
                if not place.touched:
                    place.old_start, place.old_option, place.old_stop = place.start, place.option, place.stop
                    place.touched, state.touched[state.touched_count] = 1, other
                    state.touched_count += 1
                if place.option >= 0:
                    _count_option(state, place.start, place.option, -1.0)
                place.option = LOOSE
        state.places[task].start = period
    for task in range(own.task_from, own.task_to):
        if state.places[task].option == LOOSE:
            _form(state, tool, task)
    for number in range(own.link_from, own.link_to):
        link = tables.links[number]
        before, after = state.places[link.before].start, state.places[link.after].start
        if link.from_end:
            before = state.places[link.before].stop - 1
        excess = greater(lesser(before + link.min_lag, tables.periods) - after, after - before - link.max_lag)
        _set_limited(state, state.link_values + link.cell, greater(excess, 0.0))
    _update_availability(state, tool)


@step
def _form(state: SearchState, tool: int, task: int) -> None:
    """Makes jobs of a loose task and its group. A group that the tables lack is asked for, and the move is barred."""
    tables, period, count = state.tables, state.places[task].start, 0
    for other in range(task, tables.tools[tool].task_to):
        if state.places[other].start == period and tables.tasks[other].cluster == tables.tasks[task].cluster:
            state.members[count], state.formed[count] = other, JOINED
            count += 1
    if period < tables.periods and not find_options(tables, period, state.members, count, state.formed):
        state.cost = np.inf
        if state.wanted_count + count < WANTED:
            for number in range(count + 1):
                state.wanted[state.wanted_count] = state.members[number] if number < count else -1
                state.wanted_count += 1
    for number in range(count):
        place = state.places[state.members[number]]
        place.option, place.stop = state.formed[number], period + 1
        if place.option >= 0:
            place.stop = tables.options[place.option].stop
            _count_option(state, period, place.option, 1.0)
        elif place.option - JOINED < number:
            place.stop = state.places[state.members[place.option - JOINED]].stop


@step
def _count_tool(state: SearchState, tool: int, period: int, busy: bool) -> None:
    tables, cell = state.tables, state.busy + tool * state.tables.periods + period
    change = busy - state.cells[cell]
    if change != 0:
        _write(state, cell, 1.0 * busy)
        for number in range(tables.tools[tool].count_from, tables.tools[tool].count_to):
            _set_limited(state, tables.counts[number] + period, state.cells[tables.counts[number] + period] + change)


@step
def _congestion(state: SearchState, queue: int, period: int, capacity: float) -> float:
    pool = state.pools[queue]
    down = pool.tools - capacity / pool.tool_rate
    whole = lesser(int(down), pool.tools - 1)
    own = state.congestion[(pool.first_row + whole) * state.tables.periods + period]
    return own.below + (down - whole) * own.price


@step
def _update_availability(state: SearchState, tool: int) -> None:
    """Works through the dirty periods, and then through the queue for as long as its WIP changes."""
    tables, own, cells = state.tables, state.tables.tools[tool], state.cells
    period, change = state.first_dirty, 0.0
    there = own.queue * tables.periods + period
    wip = cells[state.wip + there - 1] if 0 < period < tables.periods else 0.0
    while period <= state.last_dirty or (change != 0 and period < tables.periods):
        if state.dirty[period]:
            state.dirty[period], count, here = False, 0, tool * tables.periods + period
            for task in range(own.task_from, own.task_to):
                place = state.places[task]
                if place.option >= 0 and place.start <= period < place.stop:
                    option = tables.options[place.option]
                    state.ends[count], state.formed[count] = option.end, option.state
                    count += 1
            mean, lowest = availability(tables, tool, period, state.ends, state.formed, count)
            gain = mean - cells[state.mean + here]
            state.cost -= own.period_value * gain
            _write(state, state.mean + here, mean)
            capacity = cells[state.capacity + there]
            if state.pools[own.queue].tools and gain != 0:
                state.cost += _congestion(state, own.queue, period, capacity + own.rate * gain)
                state.cost -= _congestion(state, own.queue, period, capacity)
            _write(state, state.capacity + there, capacity + own.rate * gain)
            if own.count_from < own.count_to and period >= own.busy_until:
                _count_tool(state, tool, period, count > 0)
            if state.lowest >= 0:
                gain = lowest - cells[state.lowest + here]
                _set_limited(state, state.share + there, cells[state.share + there] - own.share * gain)
                _write(state, state.lowest + here, lowest)
        wip = greater(wip + state.supply[there] - cells[state.capacity + there], 0.0)
        change = wip - cells[state.wip + there]
        if abs(change) > 1e-9:
            state.cost += state.wip_price[there] * change
            _set_limited(state, state.wip + there, wip)
        else:
            change = 0.0
        period, there = period + 1, there + 1
    state.first_dirty, state.last_dirty = tables.periods, -1
