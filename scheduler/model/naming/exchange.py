"""Improves a naming by letting people exchange all that they do in some span of time."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy.optimize import linear_sum_assignment

from scheduler.model.naming.board import HANDOVER, IDLE, LEAVING, NEWCOMER, Board

Span = tuple[int, int]
"""The first slice, and the one after the last."""

EFFORT_OF_A_STEP = 250


class Exchange:
    """A round is what one person does in a span. Each step deals out the rounds of one span in the best of all ways."""

    def __init__(self, board: Board) -> None:
        self._board, self._load = board, board.load()
        t, person = np.nonzero(board.who != IDLE)
        self._worked = np.zeros((board.job.max() + 1, len(board.duty)), int)  # slices, by job and person
        np.add.at(self._worked, (board.job[board.who[t, person]], person), 1)

    def improve(self, effort: float) -> None:
        """Goes on until no span gains anything, or the effort is spent: 1 for each place and slice of a span tried."""
        spent = np.append(0, np.cumsum((self._board.who != IDLE).sum(axis=1)))
        gained = True
        while gained:
            gained = False
            for first, stop in dict.fromkeys(chain(self._around_changes(), self._of_jobs())):
                if (effort := effort - EFFORT_OF_A_STEP - (spent[stop] - spent[first])) < 0:
                    return
                gained |= self._deal(first, stop)

    def _around_changes(self) -> Iterator[Span]:
        """Spans up to and from each change that the end of a duty does not explain: the shortest first."""
        board = self._board
        jobs, slices, prices = board.changes()
        for further in (0, 1, 2, 4, 8, 16):
            for job, t in zip(jobs[prices != HANDOVER].tolist(), slices[prices != HANDOVER].tolist(), strict=True):
                yield max(board.slices[job][0] - further, 0), t
                yield t, min(board.slices[job][-1] + 1 + further, len(board.hours))

    def _of_jobs(self) -> Iterator[Span]:
        """Shuffled, so that an effort that runs out is spread over the horizon."""
        spans = sorted({(own[0], own[-1] + 1) for own in self._board.slices.values() if own})
        yield from (spans[i] for i in np.random.default_rng(0).permutation(len(spans)))

    def _deal(self, first: int, stop: int) -> bool:
        """Says whether it gained. ``cost`` is what a round adds to a person's price and unevenness, against idling."""
        board = self._board
        people = np.flatnonzero(board.can[first:stop].any(axis=(0, 1)))
        inside = board.who[first:stop, people]
        holder, t = np.nonzero(inside.T != IDLE)
        if not len(t):
            return False
        post, t = inside[t, holder], t + first
        job, skill = board.job[post], board.skill[post]
        holders, starts, round_of = np.unique(holder, return_index=True, return_inverse=True)
        hours = np.add.reduceat(board.hours[t], starts)
        rest = self._load[people]
        rest[holders] -= hours
        cost = ((rest + hours[:, None]) ** 2 - rest**2) / (board.duty[people] * board.duty.sum())

        # Changes at the beginning of the span, and then those inside it and at its end.
        before, then = board.beside(t, job, -1), board.beside(t, job, 1)
        own = np.flatnonzero((before >= 0) & (before < first))
        had = board.who[before[own]][:, people]
        kept = HANDOVER * (board.job[had] == job[own, None]) + LEAVING * (had == post[own, None])
        np.subtract.at(cost, round_of[own], kept)
        own = np.flatnonzero((then >= stop) | ((then >= 0) & (board.who[then, people[holder]] != post)))
        has, outside = board.who[then[own]][:, people], then[own, None] >= stop
        left = board.can[then[own], skill[own]][:, people] & ~(outside & (has == post[own, None]))
        np.add.at(cost, round_of[own], HANDOVER * (outside & (board.job[has] != job[own, None])) + LEAVING * left)

        np.subtract.at(self._worked, (job, people[holder]), 1)
        rounds, jobs = np.divmod(np.unique(round_of * len(self._worked) + job), len(self._worked))
        np.add.at(cost, rounds, NEWCOMER * (self._worked[jobs][:, people] == 0))
        cost[~np.logical_and.reduceat(board.can[t, skill], starts)[:, people]] = np.inf

        rounds, takers = linear_sum_assignment(cost)
        gains = (cost[rounds, holders] - cost[rounds, takers]).sum() > 1e-11
        takers = people[takers if gains else holders]
        board.who[first:stop] = IDLE
        board.who[t, takers[round_of]] = post
        np.add.at(self._worked, (job, takers[round_of]), 1)
        self._load[people] = rest
        self._load[takers] += hours
        return bool(gains)
