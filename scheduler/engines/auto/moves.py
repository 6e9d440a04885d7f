"""The moves of the annealer, and the loop that tries them."""

import math

import numpy as np

from scheduler.engines.auto.board import Board, end_move, make_moves
from scheduler.engines.auto.bundle import Bundle
from scheduler.engines.auto.jit import greater, kernel, lesser, step
from scheduler.engines.auto.tables import record

RULE = record("limit part soft", "least")
"""A limit that can bind. The weight of a hard one adapts, and stays above ``least``; a soft one's is fixed."""

PEERS = record("first count")
PART = record("broken improved", "cost total best_cost")
"""How many hard limits a part exceeds, its cost without and with the soft ones, and that of its best valid plan."""

PAIRS = 0.6
"""The chance that a rival is asked to make way for a move that would be refused."""

MAX_PUSH = 3.0
SLACK = 5e-7
MAX_WEIGHT = 1e12
BITS = 1 << 30


class Course(Bundle):
    """What to try, and what has come of it: the state of the ``parts``, and the ``best`` starts of each.

    ``peers`` has two slices of ``peer_tasks`` for each task: the tasks of its queue, and those of its crew. A part
    ``worry`` of the moves goes to the ``troubled`` tasks, whose jobs overload a slot as a sweep begins.
    """

    rules: np.ndarray
    rule_count: int
    peers: np.ndarray
    peer_tasks: np.ndarray
    movable: np.ndarray
    movable_count: int
    troubled: np.ndarray
    worry: float
    fresh: int
    sweeps: int
    moves: int
    temperature: float
    rise: float
    fall: float
    drift: float
    part_of_tool: np.ndarray
    parts: np.ndarray
    part_count: int
    best: np.ndarray


@step
def _below(board: Board, count: int) -> int:
    """A random whole number from 0 to ``count - 1``, by Marsaglia's multiply-with-carry, which never overflows."""
    board.random = 2083801278 * (board.random & 0xFFFFFFFF) + (board.random >> 32)
    return ((board.random & 0xFFFFFFFF) * count) >> 32


@step
def _add(board: Board, task: int, period: int) -> None:
    """Adds a move to the nearest end of the task's range, unless that start is barred or no move at all."""
    own = board.tables.tasks[task]
    period = lesser(greater(period, own.first), own.last)
    if period != board.places[task].start and board.tables.start_costs[own.costs + period] < np.inf:
        board.moves[board.move_count].task, board.moves[board.move_count].period = task, period
        board.move_count += 1


@step
def _somewhere(board: Board, task: int) -> int:
    """A start for a task: near its own, with or during another job on its tool, or anywhere."""
    own, here, dice = board.tables.tasks[task], board.places[task].start, _below(board, 100)
    if dice < 35:
        reach = 1 + _below(board, 1 + _below(board, 2 + ((own.last - own.first) * 11 >> 6)))
        return here + reach if here - reach < own.first or (here + reach <= own.last and dice & 1) else here - reach
    tool = board.tables.tools[own.tool]
    for _ in range(3 * (dice < 60)):
        other = board.places[tool.task_from + _below(board, tool.task_to - tool.task_from)]
        period = other.start + (dice & 1) * _below(board, other.stop - other.start)
        if period != here and own.first <= period <= own.last:
            return period
    period = own.first + _below(board, own.last - own.first)
    return period + (period >= here)


@step
def _propose(board: Board, task: int, period: int) -> None:
    """Moves a task: alone, or with the tasks that start with it, that overlap it, or that follow it."""
    tables, here, dice = board.tables, board.places[task].start, _below(board, 100)
    tool = tables.tasks[task].tool
    own, board.move_count = tables.tools[tool], 0
    _add(board, task, period)
    if dice < 40 or board.move_count == 0:
        return
    period, first, stop = board.moves[0].period, here, here + 1
    if dice >= 90 and board.link_pointers[tool] < board.link_pointers[tool + 1]:
        first, stop = here * (dice & 1), tables.periods if dice & 1 else here + 1
    elif dice >= 65:
        stop = board.places[task].stop
        for other in range(own.task_from, own.task_to):
            place = board.places[other]
            if place.start < stop and place.stop > first:
                first, stop = lesser(first, place.start), greater(stop, place.stop)
    gathers = _below(board, 5) == 0
    for other in range(own.task_from, own.task_to):
        start = board.places[other].start
        if other != task and first <= start < stop and (start < tables.periods or here == start):
            _add(board, other, period if gathers else start + period - here)
        elif start == period and dice & 7 == 1:
            _add(board, other, here)


@step
def _rival(board: Board, course: Course, task: int, period: int) -> int:
    """A task of another tool that shares this one's queue or crew and runs near a period; -1 if none turns up."""
    tasks, peers = board.tables.tasks, course.peers[2 * task + _below(board, 2)]
    stop = period + board.places[task].stop - board.places[task].start
    for _ in range(lesser(peers.count, 16)):
        other = course.peer_tasks[peers.first + _below(board, peers.count)]
        running = board.places[other].start < stop and board.places[other].stop > period
        if running and tasks[other].tool != tasks[task].tool and tasks[other].first < tasks[other].last:
            return other
    return -1


@step
def _try_move(board: Board, course: Course, task: int) -> bool:
    """Makes one move, perhaps with a rival making way, and says whether to keep it."""
    here, period = board.places[task].start, _somewhere(board, task)
    allowed = -course.temperature * math.log((1 + _below(board, BITS)) / BITS)
    for turn in range(2):
        _propose(board, task, period)
        if board.move_count == 0:
            break
        make_moves(board, board.tables.tasks[task].tool)
        if board.cost + board.penalty <= allowed:
            return True
        if turn == 1 or _below(board, BITS) >= BITS * PAIRS:
            break
        task = _rival(board, course, task, period)
        if task < 0:
            break
        own = board.tables.tasks[task]
        period = here if _below(board, 2) and own.first <= here <= own.last else _somewhere(board, task)
    return False


@step
def _adapt(board: Board, course: Course) -> None:
    """Changes the weights and prices after a sweep, and keeps each part's plan if it is valid and its best."""
    for number in range(course.part_count):
        course.parts[number].total, course.parts[number].broken = course.parts[number].cost, 0
    for number in range(course.rule_count):
        rule = course.rules[number]
        limit, part = board.limits[rule.limit], course.parts[rule.part]
        excess = board.cells[rule.limit] - limit.most
        if rule.limit < board.blackouts:
            push = lesser(greater(excess * rule.least, -MAX_PUSH), MAX_PUSH)
            limit.price = greater(limit.price + course.drift * rule.least * push, 0.0)
        if rule.soft:
            part.total += limit.weight * greater(excess, 0.0)
        elif excess > SLACK:
            part.broken += 1
            limit.weight = lesser(limit.weight + course.rise * (limit.weight + rule.least), MAX_WEIGHT)
        else:
            limit.weight = greater(limit.weight * (1 - course.fall), rule.least)
    improved = 0
    for number in range(course.part_count):
        part = course.parts[number]
        part.improved = part.broken == 0 and part.total < part.best_cost - 1e-6
        if part.improved:
            part.best_cost, improved = part.total, 1
    for task in range(board.tables.task_count * improved):
        if course.parts[course.part_of_tool[board.tables.tasks[task].tool]].improved:
            course.best[task] = board.places[task].start


@step
def _find_troubled(board: Board, course: Course) -> int:
    tables, count = board.tables, 0
    for number in range(course.movable_count):
        job = board.places[course.movable[number]].job
        for use in range(tables.jobs[job].use_from, tables.jobs[job].use_to) if job >= 0 else range(0, 0):
            if board.cells[tables.uses[use].slot] > board.limits[tables.uses[use].slot].most + SLACK:
                course.troubled[count], count = course.movable[number], count + 1
                break
    return count


@kernel
def anneal(board: Board, course: Course) -> None:
    """Runs some sweeps at one temperature. A ``fresh`` board is first filled in from its starts."""
    tables = board.tables
    for tool in range(tables.tool_count * course.fresh):
        board.move_count, board.first_dirty, board.last_dirty = 0, 0, tables.periods - 1
        for period in range(tables.periods):
            board.dirty[period] = True
        make_moves(board, tool)
        course.parts[course.part_of_tool[tool]].cost += board.cost
        end_move(board, course.fresh > 0)
    course.fresh = 0
    for _ in range(course.sweeps):
        troubled = _find_troubled(board, course) if course.worry else 0
        for _ in range(course.moves):
            task = course.movable[_below(board, course.movable_count)]
            if troubled and _below(board, BITS) < BITS * course.worry:
                task = course.troubled[_below(board, troubled)]
            keep = _try_move(board, course, task)
            course.parts[course.part_of_tool[tables.tasks[task].tool]].cost += board.cost * keep
            end_move(board, keep)
        _adapt(board, course)
