"""The moves of the annealer, and the loop that tries them."""

import math

import numpy as np

from scheduler.engines.auto.board import Board, job_of, make_moves, settle, start_of, undo
from scheduler.engines.auto.jit import kernel, step
from scheduler.engines.auto.tables import Tables, record

RULE = record("limit soft", "least step")
"""A limit that can bind. The weight of a hard one adapts, and stays above ``least``; a soft one's is fixed."""

SETTING = record("sweeps moves fresh", "temperature rise fall pairs cost best broken")
"""``cost``, ``best`` and ``broken`` are results: the plan's cost, the best valid one's, and the hard limits exceeded."""

SLACK = 1e-7
MAX_WEIGHT = 1e12


@step
def _below(board: Board, count: int) -> int:
    """A random whole number from 0 to ``count - 1``, by Knuth's 64-bit congruential generator."""
    tally = board.tally[0]
    tally.random = np.int64(np.uint64(tally.random) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407))
    return np.int64(((np.uint64(tally.random) >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32))


@step
def _add(tables: Tables, board: Board, task: int, period: int) -> None:
    """Adds a move to the nearest end of the task's range, unless that start is barred or no move at all."""
    own, tally = tables.tasks[task], board.tally[0]
    period = min(max(period, own.first), own.last)
    if period != start_of(board, task) and tables.start_costs[own.costs + period] < np.inf:
        board.moves[tally.moves].task, board.moves[tally.moves].period = task, period
        tally.moves += 1


@step
def _stop_of(tables: Tables, board: Board, task: int) -> int:
    job = job_of(board, task)
    return tables.jobs[job].stop if job >= 0 else start_of(board, task) + 1


@step
def _somewhere(tables: Tables, board: Board, task: int) -> int:
    """A start for a task: near its own, with or during another job on its tool, or anywhere."""
    own, here, dice = tables.tasks[task], start_of(board, task), _below(board, 100)
    if dice < 35:
        reach = 1 + _below(board, 1 + _below(board, 2 + (own.last - own.first) // 6))
        return here + reach if here - reach < own.first or (here + reach <= own.last and dice & 1) else here - reach
    tool = tables.tools[own.tool]
    for _ in range(3 if dice < 60 else 0):
        other = tool.task_from + _below(board, tool.task_to - tool.task_from)
        period = start_of(board, other)
        if dice & 1:
            period += _below(board, _stop_of(tables, board, other) - period)
        if period != here and own.first <= period <= own.last:
            return period
    period = own.first + _below(board, own.last - own.first)
    return period + (period >= here)


@step
def _propose(tables: Tables, board: Board, task: int, period: int) -> None:
    """Moves a task: alone, or with the tasks that start with it, that overlap it, or that follow it."""
    tool, here, dice = tables.tasks[task].tool, start_of(board, task), _below(board, 100)
    own = tables.tools[tool]
    board.tally[0].moves = 0
    _add(tables, board, task, period)
    if dice < 40 or board.tally[0].moves == 0:
        return
    period = board.moves[0].period
    first, stop = here, here + 1
    if dice >= 65:
        stop = _stop_of(tables, board, task)
        for other in range(own.task_from, own.task_to):
            if start_of(board, other) < stop and _stop_of(tables, board, other) > first:
                first, stop = min(first, start_of(board, other)), max(stop, _stop_of(tables, board, other))
    if dice >= 90 and board.link_pointers[tool] < board.link_pointers[tool + 1]:
        first, stop = (here, tables.periods) if dice & 1 else (0, here + 1)
    for other in range(own.task_from, own.task_to):
        start = start_of(board, other)
        if other == task:
            continue
        if first <= start < stop:
            if start < tables.periods or here == start:
                _add(tables, board, other, period if dice % 5 == 0 else start + period - here)
        elif start == period and dice % 8 == 1:
            _add(tables, board, other, here)


@step
def _rival(tables: Tables, board: Board, peers: np.ndarray, task: int, period: int) -> int:
    """A task of another tool that shares a queue or a crew with this one and runs near a period; -1 if none turns up."""
    row = 2 * task + _below(board, 2)
    offset = 4 * len(tables.tasks)
    first, count = peers[2 * row], peers[2 * row + 1]
    length = _stop_of(tables, board, task) - start_of(board, task)
    for _ in range(min(count, 16)):
        other = peers[offset + first + _below(board, count)]
        running = start_of(board, other) < period + length and _stop_of(tables, board, other) > period
        if running and tables.tasks[other].tool != tables.tasks[task].tool:
            return other
    return -1


@step
def _try_move(tables: Tables, board: Board, peers: np.ndarray, task: int, temperature: float, pairs: float) -> float:
    """Tries one move, perhaps with a rival making way, and gives the change in cost if it is kept."""
    tally, here, period = board.tally[0], start_of(board, task), _somewhere(tables, board, task)
    tally.entries, tally.cost, tally.penalty = 0, 0.0, 0.0
    allowed = -temperature * math.log((1 + _below(board, 1 << 30)) / (1 << 30))
    for turn in range(2):
        _propose(tables, board, task, period)
        if tally.moves == 0:
            break
        make_moves(tables, board, tables.tasks[task].tool)
        if tally.cost + tally.penalty <= allowed:
            return tally.cost
        if turn == 1 or _below(board, 1000) >= 1000 * pairs:
            break
        task = _rival(tables, board, peers, task, period)
        if task < 0 or tables.tasks[task].first == tables.tasks[task].last:
            break
        swap = _below(board, 2) and tables.tasks[task].first <= here <= tables.tasks[task].last
        period = here if swap else _somewhere(tables, board, task)
    undo(board)
    return 0.0


@kernel
def anneal(
    tables: Tables,
    board: Board,
    rules: np.ndarray,
    peers: np.ndarray,
    movable: np.ndarray,
    settings: np.ndarray,
    best: np.ndarray,
) -> None:
    """Runs some sweeps at one temperature. After each, the weights adapt, and a valid plan that is best goes in ``best``.

    ``peers`` begins with a (first, count) pair for each task's queue and another for its crew, which index the rest.
    """
    setting, tally = settings[0], board.tally[0]
    for tool in range(len(tables.tools) if setting.fresh else 0):
        tally.entries, tally.cost, tally.first_dirty, tally.last_dirty = 0, 0.0, 0, tables.periods - 1
        for period in range(tables.periods):
            board.dirty[period] = True
        settle(tables, board, tool)
        setting.cost += tally.cost
    setting.fresh = 0
    for _ in range(setting.sweeps):
        for _ in range(setting.moves):
            task = movable[_below(board, len(movable))]
            setting.cost += _try_move(tables, board, peers, task, setting.temperature, setting.pairs)
        total, setting.broken = setting.cost, 0
        for number in range(len(rules)):
            rule, limit = rules[number], board.limits[rules[number].limit]
            excess = board.cells[rule.limit] - limit.most
            if rule.soft:
                total += limit.weight * max(excess, 0.0)
            elif excess > SLACK:
                setting.broken += 1
                limit.weight = min(limit.weight + setting.rise * (limit.weight + rule.step), MAX_WEIGHT)
            else:
                limit.weight = max(limit.weight * (1 - setting.fall), rule.least)
        if setting.broken == 0 and total < setting.best - 1e-6:
            setting.best = total
            for task in range(len(best)):
                best[task] = start_of(board, task)
