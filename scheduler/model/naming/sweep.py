"""A first naming, in order of time, that fills every place that can be filled."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from scheduler.model.naming.board import IDLE, Board

UNFILLED, HANDOVER = 1e7, 1e3


def sweep(board: Board) -> None:
    """Matches people to the places of each slice, keeping them where they were."""
    load = np.zeros(len(board.duty))
    last: dict[int, int] = {}
    for t, posts in enumerate(board.open):
        if not posts:
            continue
        places = np.repeat(posts, board.places[posts])
        skills = board.skill[places]
        before = np.array([board.who[last.get(job, t)] for job in board.job[places]])
        cost = load / board.duty - HANDOVER * (board.job[before] == board.job[places, None])
        cost -= before == places[:, None]
        cost = np.where(board.can[t, skills], cost - UNFILLED, 0.0)
        left = board.heads[t].copy()
        for place, person in zip(*linear_sum_assignment(cost), strict=True):
            if cost[place, person] < 0 and left[skills[place]]:
                left[skills[place]] -= 1
                board.who[t, person] = places[place]
        load += board.hours[t] * (board.who[t] != IDLE)
        last |= dict.fromkeys(board.job[posts], t)
