"""The best naming of whole clusters of jobs, as an integer program."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

# Not the copy of HiGHS in scipy, which may print to standard output whatever its options say.
import highspy
import numpy as np

from scheduler.model.naming.board import HANDOVER, IDLE, LEAVING, NEWCOMER, Board

OPTIONS = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_max_nodes": 200}
"""A limit on nodes, unlike one on time, gives the same names on every run."""

MAX_TANGENTS = 100

Terms = Iterable[tuple[int, float]]


class Program:
    """Names ``slices`` anew, with as many places filled as now. No job may work both in them and in others."""

    def __init__(self, board: Board, slices: Sequence[int]) -> None:
        self._board, self._slices = board, list(slices)
        self._highs = highspy.Highs()
        for option in OPTIONS.items():
            self._highs.setOptionValue(*option)
        self._prices: list[float] = []
        self._seats = {
            (t, post, person): self._column(0.0)
            for t in slices
            for post in board.open[t]
            for person in np.flatnonzero(board.can[t, board.skill[post]]).tolist()
        }
        count = len(self._seats)
        self._highs.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
        self._fill_places()
        posts: dict[tuple[int, int], dict[int, None]] = defaultdict(dict)
        for _, post, person in self._seats:
            posts[board.job[post], person][post] = None
        for (job, person), own in posts.items():
            self._price_changes(board.slices[job], list(own), person)

    def cheapen(self) -> None:
        """Finds the naming with the least price."""
        self._run()

    def even_out(self) -> None:
        """Finds the most even loads at no higher price. The slices must be all of the board's."""
        board, count = self._board, len(self._prices)
        self._row(enumerate(self._prices), most=board.price() + NEWCOMER / 2)
        self._highs.changeColsCost(count, np.arange(count), np.zeros(count))
        unit = math.gcd(*np.rint(board.hours[self._slices] * 3600).astype(int).tolist()) / 3600
        for person, duty in enumerate(board.duty.tolist()):
            own = [(t, column) for (t, _, whose), column in self._seats.items() if whose == person]
            most = board.hours[sorted({t for t, _ in own})].sum()
            load, square = self._column(0.0, math.inf), self._column(board.duty.max() / duty, math.inf)
            self._row([(load, -1.0), *((column, board.hours[t]) for t, column in own)], least=0.0)
            # A load is a whole number of units, so these tangents give its square exactly.
            for x in np.linspace(0, most, min(round(most / unit), MAX_TANGENTS) + 1).tolist():
                self._row([(load, 2 * x), (square, -1.0)], most=x * x)
        self._run()

    def _fill_places(self) -> None:
        board = self._board
        rows: dict[tuple[str, int, int, int], list[tuple[int, float]]] = defaultdict(list)
        filled = (board.who != IDLE).sum(axis=1)
        for (t, post, person), column in self._seats.items():
            skill = board.skill[post]
            rows["post", t, post, board.places[post]].append((column, 1.0))
            rows["person", t, person, 1].append((column, 1.0))
            rows["skill", t, skill, board.heads[t, skill]].append((column, 1.0))
            rows["slice", t, 0, filled[t]].append((column, 1.0))
        for (kind, *_, most), terms in rows.items():
            self._row(terms, most=most, least=most if kind == "slice" else 0.0)

    def _price_changes(self, slices: Sequence[int], posts: Sequence[int], person: int) -> None:
        """Those of one person in the slices and posts of one job."""

        def there(t: int, among: Sequence[int], weight: float) -> list[tuple[int, float]]:
            return [(self._seats[t, post, person], weight) for post in among if (t, post, person) in self._seats]

        for before, then in pairwise(slices):
            keepable = [(LEAVING, [post]) for post in posts if (then, post, person) in self._seats]
            for price, among in [(HANDOVER, posts), *keepable]:
                if had := there(before, among, 1.0):
                    self._row([*had, *there(then, among, -1.0), (self._column(price), -1.0)])
        newcomer = self._column(NEWCOMER)
        for t in slices:
            self._row([*there(t, posts, 1.0), (newcomer, -1.0)])

    def _column(self, price: float, most: float = 1.0) -> int:
        self._highs.addCol(price, 0.0, most, 0, [], [])
        self._prices.append(price)
        return len(self._prices) - 1

    def _row(self, terms: Terms, *, most: float = 0.0, least: float = -math.inf) -> None:
        columns, weights = zip(*terms, strict=True)
        self._highs.addRow(least, most, len(columns), list(columns), list(weights))

    def _run(self) -> None:
        """Only a better naming replaces the present one, since the search may stop short."""
        board = self._board
        self._highs.run()
        if self._highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return
        present, worth = board.who.copy(), (board.price(), board.unevenness())
        values = self._highs.getSolution().col_value
        board.who[self._slices] = IDLE
        for (t, post, person), column in self._seats.items():
            if values[column] > 0.5:
                board.who[t, person] = post
        if (board.price(), board.unevenness()) >= worth:
            board.who = present
