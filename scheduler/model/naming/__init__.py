"""Names the people who fill the places of a plan's jobs.

The aims, in order: fill every place that can be filled, pay the least of the prices in `board`, share the work evenly.
The first is always met. The others are NP-hard, and get a fixed effort, so that the names repeat from run to run.
"""

from collections.abc import Sequence

from scheduler.model.items import ProblemData
from scheduler.model.naming.board import HANDOVER, Board, Stint, Work
from scheduler.model.naming.exact import Program
from scheduler.model.naming.exchange import Exchange
from scheduler.model.naming.sweep import sweep
from scheduler.model.teams import teams_of

__all__ = ["Stint", "Work", "name_people"]

EXCHANGE_EFFORT = 1_000_000
"""About a second. See `Exchange.improve`."""

EXACT_SEATS, EVEN_SEATS = 5_000, 80
"""The most `Board.seats` for which to prove the least price, in about a second, and the most even loads."""


def name_people(problem: ProblemData, jobs: Sequence[Work]) -> list[Stint]:
    """Who does what, in order of time."""
    boards = [Board(team, jobs, problem.horizon.length) for team in teams_of(problem)]
    seats = [board.seats(range(len(board.hours))) for board in boards]
    for board, own in zip(boards, seats, strict=True):
        if own:
            _name_team(board, share=(own / sum(seats) + 1 / len(boards)) / 2, tiny=sum(seats) <= EVEN_SEATS)
    return sorted((stint for board in boards for stint in board.stints()), key=lambda stint: stint[:3])


def _name_team(board: Board, *, share: float, tiny: bool) -> None:
    sweep(board)
    Exchange(board).improve(share * EXCHANGE_EFFORT)
    if tiny:
        program = Program(board, range(len(board.hours)))
        program.cheapen()
        program.even_out()
        return
    price, left = board.price(), share * EXACT_SEATS
    _, changed, prices = board.changes()
    every, doubtful = set(changed.tolist()), set(changed[prices != HANDOVER].tolist())
    # A handover as a duty ends is seldom avoidable, so clusters with other changes come first.
    for slices in sorted(board.clusters(), key=lambda own: (doubtful.isdisjoint(own), board.seats(own))):
        if not every.isdisjoint(slices) and (seats := board.seats(slices)) <= left:
            Program(board, slices).cheapen()
            left -= seats
    if board.price() < price:
        Exchange(board).improve(share * EXCHANGE_EFFORT / 2)
