"""A first naming, in order of time, that fills every place that can be filled."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from scheduler.model.naming.board import HANDOVER, IDLE, LEAVING, Board

FILLED = 1e6
"""More than any chain of handovers that filling one more place may take."""


def sweep(board: Board) -> None:
    """Matches people to the places of each slice: those who have them, or else those who can stay longest."""
    load = np.zeros(len(board.duty))
    outlook: dict[int, list[np.ndarray]] = {}
    last: dict[int, int] = {}
    for t, posts in enumerate(board.open):
        if not posts:
            continue
        for post in posts:
            outlook[post] = outlook.get(post) or _outlook(board, post)
        places, people = np.repeat(posts, board.places[posts]), np.flatnonzero(board.can[t].any(axis=0))
        jobs, skills = board.job[places], board.skill[places]
        before = board.who[[last.get(job, t) for job in jobs.tolist()]][:, people]
        cost = np.repeat([outlook[post].pop() for post in posts], board.places[posts], axis=0)[:, people]
        cost -= HANDOVER * (board.job[before] == jobs[:, None]) + LEAVING * (before == places[:, None])
        cost = np.where(board.can[t][skills][:, people], cost + (load / board.duty)[people] - FILLED, 0.0)
        # Stand-ins take the places that a holiday keeps empty.
        over = np.maximum(np.bincount(skills, minlength=len(board.heads[t])) - board.heads[t], 0)
        cost = np.hstack([cost, -2 * FILLED * (skills[:, None] == np.repeat(np.arange(len(over)), over))])
        rows, columns = linear_sum_assignment(cost)
        taken = (columns < len(people)) & (cost[rows, columns] < 0)
        board.who[t, people[columns[taken]]] = places[rows[taken]]
        load += board.hours[t] * (board.who[t] != IDLE)
        last |= dict.fromkeys(jobs.tolist(), t)


def _outlook(board: Board, post: int) -> list[np.ndarray]:
    """For each slice of a post, from the last to the first, a price by person for having to leave it before its end.

    It is under one handover, so that nobody is relieved early.
    """
    able = board.can[board.slices[board.job[post]][::-1], board.skill[post]]
    missed = np.maximum.accumulate(~able * np.arange(1, len(able) + 1)[:, None])
    return list(HANDOVER * (0.7 * (missed > 0) + 0.2 * missed / len(able)))
