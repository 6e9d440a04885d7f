"""The moves of the annealer, and the loop that tries them."""

import math

import numpy as np

from scheduler.engines.annealing.parameters import MoveMix, Phase
from scheduler.engines.annealing.state import SearchState, end_move, make_moves
from scheduler.engines.kernels.bundle import Bundle, record
from scheduler.engines.kernels.jit import greater, kernel, lesser, step

LIMITED = record("cell part soft priced", "least")
"""A cell whose limit can bind. The weight of a hard one adapts, and stays above ``least``; a soft one's is fixed."""
PEERS = record("first count")
PART = record("broken improved", "cost total best_cost")
"""How many hard limits a part exceeds, its cost without and with the soft ones, and that of its best valid plan."""
MIX, PHASE = record("", " ".join(MoveMix._fields)), record("", " ".join(Phase._fields))

JOIN_TRIES, RIVAL_TRIES = 3, 16
MAX_PUSH = 3.0
"""A price moves by at most this many typical demands' worth in a sweep."""
SLACK = 5e-7
MAX_WEIGHT = 1e12
BITS = 1 << 30


class SearchControl(Bundle):
    """What to try, and what has come of it: the state of the ``parts``, and the ``best`` starts of each.

    ``mix`` and ``phase`` hold one record each. ``peers`` has two slices of ``peer_tasks`` for each task: the tasks of
    its queue, and those of its crew. The ``troubled`` tasks are those whose jobs overload a row as a sweep begins.
    """

    mix: np.ndarray
    phase: np.ndarray
    sweeps: int
    moves: int
    fresh: int
    limited: np.ndarray
    limited_count: int
    peers: np.ndarray
    peer_tasks: np.ndarray
    movable: np.ndarray
    movable_count: int
    troubled: np.ndarray
    part_of_tool: np.ndarray
    parts: np.ndarray
    part_count: int
    best: np.ndarray


@step
def _below(state: SearchState, count: int) -> int:
    """A random whole number from 0 to ``count - 1``, by Marsaglia's multiply-with-carry, which never overflows."""
    state.random = 2083801278 * (state.random & 0xFFFFFFFF) + (state.random >> 32)
    return ((state.random & 0xFFFFFFFF) * count) >> 32


@step
def _uniform(state: SearchState) -> float:
    return (1 + _below(state, BITS)) / BITS


@step
def _shift(state: SearchState, task: int) -> int:
    """A start near the task's own: mostly the next one, and at most about a sixth of its range away."""
    own, here = state.tables.tasks[task], state.places[task].start
    reach = 1 + _below(state, 1 + _below(state, 2 + (own.last - own.first) // 6))
    return here + reach if here - reach < own.first or (here + reach <= own.last and _below(state, 2)) else here - reach


@step
def _join(state: SearchState, task: int) -> int:
    """A start with or during another job on the task's tool; -1 if none turns up."""
    own, during = state.tables.tasks[task], _below(state, 2)
    tool = state.tables.tools[own.tool]
    for _ in range(JOIN_TRIES):
        other = state.places[tool.task_from + _below(state, tool.task_to - tool.task_from)]
        period = other.start + during * _below(state, other.stop - other.start)
        if period != state.places[task].start and own.first <= period <= own.last:
            return period
    return -1


@step
def _jump(state: SearchState, task: int) -> int:
    """Any other start."""
    own = state.tables.tasks[task]
    period = own.first + _below(state, own.last - own.first)
    return period + (period >= state.places[task].start)


@step
def _destination(state: SearchState, control: SearchControl, task: int) -> int:
    mix, draw = control.mix[0], _uniform(state)
    if draw <= mix.shift:
        return _shift(state, task)
    period = _join(state, task) if draw <= mix.shift + mix.join else -1
    return period if period >= 0 else _jump(state, task)


@step
def _block(state: SearchState, task: int) -> tuple[int, int]:
    """The periods of the downtime that a task is part of."""
    tool = state.tables.tools[state.tables.tasks[task].tool]
    first, stop = state.places[task].start, state.places[task].stop
    for other in range(tool.task_from, tool.task_to):
        place = state.places[other]
        if place.start < stop and place.stop > first:
            first, stop = lesser(first, place.start), greater(stop, place.stop)
    return first, stop


@step
def _add(state: SearchState, task: int, period: int) -> None:
    """Adds a move to the nearest end of the task's range, unless that start is barred or no move at all."""
    own = state.tables.tasks[task]
    period = lesser(greater(period, own.first), own.last)
    if period != state.places[task].start and state.tables.start_costs[own.costs + period] < np.inf:
        state.moves[state.move_count].task, state.moves[state.move_count].period = task, period
        state.move_count += 1


@step
def _propose(state: SearchState, control: SearchControl, task: int, period: int) -> None:
    """Lists the moves of a task and of its companions, which are the tasks that start from ``first`` up to ``stop``."""
    tables, mix, here, draw = state.tables, control.mix[0], state.places[task].start, _uniform(state)
    tool, state.move_count = tables.tools[tables.tasks[task].tool], 0
    _add(state, task, period)
    if draw <= mix.alone or state.move_count == 0:
        return
    period, first, stop = state.moves[0].period, here, here + 1
    if draw > 1 - mix.chain and tool.link_from < tool.link_to:
        first, stop = (here, tables.periods) if _below(state, 2) else (0, here + 1)
    elif draw > mix.alone + mix.group:
        first, stop = _block(state, task)
    gather, swap = _uniform(state) <= mix.gather, _uniform(state) <= mix.swap
    for other in range(tool.task_from, tool.task_to):
        start = state.places[other].start
        if other != task and first <= start < stop and (start < tables.periods or here == start):
            _add(state, other, period if gather else start + period - here)
        elif swap and start == period:
            _add(state, other, here)


@step
def _rival(state: SearchState, control: SearchControl, task: int, period: int) -> int:
    """A task of another tool that shares this one's queue or crew and runs near a period; -1 if none turns up."""
    tasks, peers = state.tables.tasks, control.peers[2 * task + _below(state, 2)]
    stop = period + state.places[task].stop - state.places[task].start
    for _ in range(lesser(peers.count, RIVAL_TRIES)):
        other = control.peer_tasks[peers.first + _below(state, peers.count)]
        running = state.places[other].start < stop and state.places[other].stop > period
        if running and tasks[other].tool != tasks[task].tool and tasks[other].first < tasks[other].last:
            return other
    return -1


@step
def _try_move(state: SearchState, control: SearchControl, task: int) -> bool:
    """Makes one move, perhaps ejecting a rival, and says whether to keep it.

    The Metropolis threshold is drawn first, so that the pair of moves is held to the same one as the first alone.
    """
    here, period = state.places[task].start, _destination(state, control, task)
    allowed = -control.phase[0].temperature * math.log(_uniform(state))
    for turn in range(2):
        _propose(state, control, task, period)
        if state.move_count == 0:
            break
        make_moves(state, state.tables.tasks[task].tool)
        if state.cost + state.penalty <= allowed:
            return True
        if turn == 1 or _uniform(state) > control.mix[0].eject:
            break
        task = _rival(state, control, task, period)
        if task < 0:
            break
        own = state.tables.tasks[task]
        trades = _below(state, 2) and own.first <= here <= own.last
        period = here if trades else _destination(state, control, task)
    return False


@step
def _adapt(state: SearchState, control: SearchControl) -> None:
    """Changes the weights and prices after a sweep, and keeps each part's plan if it is valid and its best.

    A price takes a subgradient step, as a Lagrange multiplier would.
    """
    phase = control.phase[0]
    for number in range(control.part_count):
        control.parts[number].total, control.parts[number].broken = control.parts[number].cost, 0
    for number in range(control.limited_count):
        own = control.limited[number]
        penalty, part = state.penalties[own.cell], control.parts[own.part]
        excess = state.cells[own.cell] - penalty.most
        if own.priced:
            push = lesser(greater(excess * own.least, -MAX_PUSH), MAX_PUSH)
            penalty.price = greater(penalty.price + phase.drift * own.least * push, 0.0)
        if own.soft:
            part.total += penalty.weight * greater(excess, 0.0)
        elif excess > SLACK:
            part.broken += 1
            penalty.weight = lesser(penalty.weight + phase.rise * (penalty.weight + own.least), MAX_WEIGHT)
        else:
            penalty.weight = greater(penalty.weight * (1 - phase.fall), own.least)
    improved = 0
    for number in range(control.part_count):
        part = control.parts[number]
        part.improved = part.broken == 0 and part.total < part.best_cost - 1e-6
        if part.improved:
            part.best_cost, improved = part.total, 1
    for task in range(state.tables.task_count * improved):
        if control.parts[control.part_of_tool[state.tables.tasks[task].tool]].improved:
            control.best[task] = state.places[task].start


@step
def _find_troubled(state: SearchState, control: SearchControl) -> int:
    tables, count = state.tables, 0
    for number in range(control.movable_count):
        option, overloads = state.places[control.movable[number]].option, False
        for use in range(tables.options[option].use_from, tables.options[option].use_to) if option >= 0 else range(0):
            for row in range(tables.uses[use].row_from, tables.uses[use].row_to):
                overloads |= state.cells[row] > state.penalties[row].most + SLACK
        if overloads:
            control.troubled[count], count = control.movable[number], count + 1
    return count


@kernel
def anneal(state: SearchState, control: SearchControl) -> None:
    """Runs some sweeps at one temperature. A ``fresh`` state is first filled in from its starts."""
    tables, repair = state.tables, control.phase[0].repair
    for tool in range(tables.tool_count * control.fresh):
        state.move_count, state.first_dirty, state.last_dirty = 0, 0, tables.periods - 1
        for period in range(tables.periods):
            state.dirty[period] = True
        make_moves(state, tool)
        control.parts[control.part_of_tool[tool]].cost += state.cost
        end_move(state, control.fresh > 0)
    control.fresh = 0
    for _ in range(control.sweeps):
        troubled = _find_troubled(state, control) if repair else 0
        for _ in range(control.moves):
            task = control.movable[_below(state, control.movable_count)]
            if troubled and _uniform(state) <= repair:
                task = control.troubled[_below(state, troubled)]
            keep = _try_move(state, control, task)
            if keep:
                control.parts[control.part_of_tool[tables.tasks[task].tool]].cost += state.cost
            end_move(state, keep)
        _adapt(state, control)
