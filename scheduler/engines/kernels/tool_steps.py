"""The jobs and the availability of one tool, compiled. The tests hold them to the evaluator."""

import numpy as np

from scheduler.engines.kernels.jit import greater, lesser, step
from scheduler.engines.kernels.tables import JOINED, Tables
from scheduler.model.horizon import INSTANT


@step
def find_options(tables: Tables, period: int, members: np.ndarray, count: int, options: np.ndarray) -> bool:
    """Sets ``options[i]`` for ``members`` of one cluster that start together. False if the tables lack that group."""
    if count == 1:
        options[0] = tables.tasks[members[0]].options + period
        return True
    key = 0
    for place in range(count):
        key ^= tables.tasks[members[place]].code
    bucket = key & tables.bucket_mask
    while tables.buckets[bucket].key != key:
        if tables.buckets[bucket].key == 0:
            return False
        bucket = (bucket + 1) & tables.bucket_mask
    for place in range(count):
        first = tables.formed[tables.buckets[bucket].formed + place]
        options[place] = first if first < JOINED // 2 else first + period
    return True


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
