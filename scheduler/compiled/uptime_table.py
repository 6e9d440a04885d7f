"""The uptimes of all tools as arrays, for working out the availability of many periods at once."""

from collections.abc import Mapping, Sequence

import numpy as np

from scheduler.compiled.runs import expand
from scheduler.compiled.uptime import Uptime
from scheduler.model.horizon import INSTANT, Interval

PIECE = np.dtype((np.record, [("fixed", "i8"), ("end", "f8"), ("least", "f8")]))
"""Up to ``end``, the state ``fixed`` is down whatever the plan, and availability counts as no less than ``least``."""


class UptimeTable:
    """Credits each tool's ``chosen`` opportunities.

    A tool's availability in a state is ``levels[levels_at[tool] + state]``. The ``pieces`` of its period ``t`` begin at
    ``pointers[pieces_at[tool] + t]``. If nothing cuts its periods, ``pieces_at`` is -1, and piece 0 stands for each.
    """

    def __init__(self, uptimes: Sequence[Uptime], chosen: Mapping[int, Sequence[Interval]]) -> None:
        self._hours, levels, places = uptimes[0].horizon.period_hours, list[float](), dict[int, int]()
        pieces, pointers, self.pieces_at = [(0, np.inf, 0.0)], [0, 1], np.full(len(uptimes), -1)
        for tool, uptime in enumerate(uptimes):
            if id(uptime.table) not in places:
                places[id(uptime.table)] = len(levels)
                levels += uptime.table
            if uptime.eventful or chosen.get(tool):
                self.pieces_at[tool] = len(pointers) - 1
                for period in range(uptime.horizon.periods):
                    cut = uptime.pieces(period, chosen.get(tool, ()))
                    pieces += [(fixed, end, uptime.table[outage] * free) for _, end, outage, fixed, free in cut]
                    pointers.append(len(pieces))
        self.levels, self.levels_at = np.array(levels), np.array([places[id(own.table)] for own in uptimes])
        self.pieces, self.pointers = np.array(pieces, dtype=PIECE), np.array(pointers, dtype=np.int64)

    def in_periods(
        self, tools: np.ndarray, periods: np.ndarray, places: np.ndarray, ends: np.ndarray, states: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """`Uptime.in_period` for some tools and periods. Each running job has the place of its tool and period.

        A piece is worked through from its end, and each job that is met on the way adds to what is down.
        """
        own = np.where(self.pieces_at[tools] < 0, 0, self.pieces_at[tools] + periods)
        cell, number = expand(self.pointers[own], self.pointers[own + 1])
        firsts = np.searchsorted(cell, np.arange(len(tools) + 1))
        down, least, offset = self.pieces["fixed"][number], self.pieces["least"][number], self.levels_at[tools][cell]
        until = np.minimum(self.pieces["end"][number], (periods[cell] + 1) * self._hours)
        begin = np.roll(until, 1)
        begin[firsts[:-1]] = periods * self._hours
        total, lowest = np.zeros(len(cell)), np.ones(len(cell))

        def count(piece: np.ndarray | slice, since: np.ndarray) -> None:
            level, hours = self.levels[offset[piece] + down[piece]], until[piece] - since
            total[piece] += hours * np.maximum(level, least[piece])
            lowest[piece] = np.minimum(lowest[piece], np.where(hours > INSTANT, level, 1.0))

        job, piece = expand(firsts[places], firsts[places + 1])
        while len(job):
            latest, chosen = np.full(len(cell), -np.inf), np.zeros(len(cell), dtype=int)
            np.maximum.at(latest, piece, ends[job])
            last = np.flatnonzero(ends[job] == latest[piece])
            chosen[piece[last]] = last
            last = last[chosen[piece[last]] == last]  # one for each piece, even if several end together
            met = piece[last]
            since = np.minimum(np.maximum(latest[met], begin[met]), until[met])
            count(met, since)
            until[met], down[met] = since, down[met] | states[job[last]]
            job, piece = np.delete(job, last), np.delete(piece, last)
        count(slice(None), begin)
        return np.bincount(cell, total, len(tools)) / self._hours, np.minimum.reduceat(lowest, firsts[:-1])
