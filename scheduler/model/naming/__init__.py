"""Names the people who fill the places of a plan's jobs."""

from collections.abc import Sequence

from scheduler.model.items import ProblemData
from scheduler.model.naming.board import Board, Stint, Work
from scheduler.model.naming.sweep import sweep
from scheduler.model.teams import teams_of

__all__ = ["Stint", "Work", "name_people"]


def name_people(problem: ProblemData, jobs: Sequence[Work]) -> list[Stint]:
    """Who does what, in order of time."""
    stints: list[Stint] = []
    for team in teams_of(problem):
        board = Board(team, jobs, problem.horizon.length)
        sweep(board)
        stints += board.stints()
    return sorted(stints, key=lambda stint: stint[:3])
