"""The annealer's timetable: coolings of growing length, from the best plan so far or from a hint.

While no plan keeps every rule, they take turns: one tries again to keep them all, one looks for the least breach, and
one for the least loss among the plans that break no more.
"""

from collections.abc import Sequence
from itertools import cycle
from random import Random

import numpy as np

from scheduler.engines.auto.annealer import Annealer, Cooling
from scheduler.engines.auto.clock import Clock
from scheduler.engines.domain import Domain, elastic_domain, no_worse_domain
from scheduler.engines.worker_link import Link
from scheduler.model.plant import Plant
from scheduler.model.score import Score

MOVES_PER_SECOND = 1.1e6
MOVES_AT_A_TIME = 10_000
FIRST_MOVES, MOST_MOVES = 150, 12_000
"""For each task, in the first and in the longest cooling."""

GROWTH = 3.0
FREEZING, POLISHING = 0.06, 0.08
"""The parts of a cooling's time that are kept for its end."""

FINE, COARSE = (6.0, 0.4), (150.0, 1.5)
"""The first and last temperature of a polish: after a cooling, and in place of one for a plan so tight that a valid
one, once left behind, may not be found again."""

FREEZING_STEPS = 12
MENDING = 0.25
"""The most time, as a part of the cooling's, that may be added to make its plan valid."""

HOT, STRICT, WARM, MILD = Cooling(100, 1.5, 15), Cooling(250, 4, 1), Cooling(40, 2, 4), Cooling(15, 1, 5)
TIMETABLE = (HOT, WARM, STRICT, HOT, MILD, WARM)


class Coolings:
    """Sends each better plan, and takes in those that others send. ``plan`` is the best that it knows."""

    def __init__(
        self, link: Link, clock: Clock, plant: Plant, domain: Domain, unit: float, start: Sequence[int], relax: bool
    ) -> None:
        self._link, self._clock, self._plant, self._domain, self._unit = link, clock, plant, domain, unit
        self._relax, self._random = relax, Random(clock.limits.seed)
        self.impossible, self.plan = False, list(start)
        self._relaxed = Score(plant, start)
        with link.compiling():
            self._strict = self._annealer(domain)
        link.send("annealing", None)
        self._elastic: Annealer | None = None
        self._sent, self._timetable = self._strict.best_cost, cycle(TIMETABLE)
        self._length = max(FIRST_MOVES * self._strict.movable, 50_000) / MOVES_PER_SECOND
        self._longest = max(MOST_MOVES * self._strict.movable, 1_000_000) / MOVES_PER_SECOND
        self._prices: np.ndarray | None = None

    @property
    def solved(self) -> bool:
        """Whether `plan` breaks no more than every plan must."""
        return bool(self._strict.solved.all())

    def run(self, until: float) -> None:
        """Follows the timetable up to a moment."""
        while (left := self._clock.until(until)) > 0.02:
            self.listen()
            length = left if left < 1.5 * self._length else self._length
            if self.solved or not self._relax:
                self._cool_strictly(next(self._timetable), self.plan, length)
            else:
                self._cool_in_turns(min(length, left / 3) if left > 0.3 else left / 3)
            self._length = min(self._length * GROWTH, self._longest)

    def follow(self, hint: Sequence[int], prices: np.ndarray, seconds: float) -> None:
        """One mild cooling, at these prices for the slots, from a plan that may break rules."""
        self.listen()
        self._prices = prices
        self._length = max(self._length, min(seconds, self._longest))
        self._cool_strictly(MILD, hint, min(seconds, self._longest, self._clock.left))

    def listen(self) -> None:
        """Takes in what the others have found."""
        news = dict(self._link.received())
        self.impossible |= "impossible" in news
        self._prices = news.get("prices", self._prices)
        if "plan" in news:
            self.offer(news["plan"])

    def offer(self, periods: Sequence[int]) -> None:
        """Takes in a plan from elsewhere."""
        self._consider(periods)
        self._share()

    def loss(self) -> float:
        """That of `plan`."""
        return Score(self._plant, self.plan).loss

    def _consider(self, periods: Sequence[int]) -> None:
        """Keeps those parts of a plan that are better than any so far."""
        self._strict.restart(periods)
        if not self.solved and (score := Score(self._plant, periods)).rank < self._relaxed.rank:
            self._relaxed = score
        self.plan = self._strict.best_plan(self._relaxed.periods)

    def _cool_in_turns(self, seconds: float) -> None:
        if not self.impossible:
            self._strict.focus(~self._strict.solved)
            self._cool_strictly(next(self._timetable), self.plan, seconds)
            self._strict.focus(np.ones_like(self._strict.solved))
        if not self.solved and self._clock.left:
            self._elastic = self._elastic or self._annealer(elastic_domain(self._plant, self._domain))
            self._elastic.focus(~self._strict.solved)
            self._elastic.restart(self.plan)
            self._cool(self._elastic, self._random.choice((HOT, STRICT)), seconds)
            self._offer_relaxed(self._elastic.best_plan(self.plan))
        if not self.solved and self._clock.left:
            annealer = self._annealer(no_worse_domain(self._plant, self._domain, self._relaxed.periods), tolerant=True)
            self._cool(annealer, self._random.choice((HOT, WARM, MILD)), seconds * 0.6)
            annealer.restart(annealer.best_plan(self.plan))
            self._polish(annealer, *COARSE, seconds * 0.4)
            self._offer_relaxed(annealer.best_plan(self.plan))

    def _cool_strictly(self, cooling: Cooling, start: Sequence[int], seconds: float) -> None:
        self._strict.restart(start)
        self._strict.thaw(self._prices)
        self._prices = self._cool(self._strict, cooling, seconds)
        self.listen()
        self._share()

    def _cool(self, annealer: Annealer, cooling: Cooling, seconds: float) -> np.ndarray:
        """One cooling. Gives the prices that it had found halfway."""
        clock, sweeps = self._clock, max(MOVES_AT_A_TIME // annealer.sweep, 1)
        seconds, prices = max(min(seconds, clock.left / (1 + MENDING * 0.7)), 1e-3), annealer.prices
        began, all_sweeps = clock.now, max(seconds * MOVES_PER_SECOND / annealer.sweep, 1.0)
        sweeps = max(min(sweeps, int(all_sweeps / 40)), 1)
        annealer.thaw()
        while clock.left and (done := (clock.now - began) / (seconds * (1 - FREEZING - POLISHING))) < 1:
            annealer.cool(cooling, done, sweeps, all_sweeps)
            clock.charge(sweeps * annealer.sweep / MOVES_PER_SECOND)
            prices = annealer.prices if done < 0.6 else prices
        sweeps = max(int(all_sweeps * FREEZING / FREEZING_STEPS / 2), 1)
        allowed = MENDING * seconds
        for number in range(FREEZING_STEPS):
            annealer.freeze(number / FREEZING_STEPS, sweeps)
            clock.charge(sweeps * annealer.sweep / MOVES_PER_SECOND)
            until = clock.now + allowed
            while number >= 2 and annealer.broken.any() and (allowed := clock.until(until)):
                clock.charge(annealer.mend() / MOVES_PER_SECOND)
            if not clock.left:
                break
        self._polish(annealer, *FINE, seconds * POLISHING)
        return prices

    def _polish(self, annealer: Annealer, heat: float, cold: float, seconds: float) -> None:
        clock = self._clock
        began, seconds = clock.now, min(seconds, clock.left)
        sweeps = max(int(min(MOVES_AT_A_TIME, seconds * MOVES_PER_SECOND / 10)) // annealer.sweep, 1)
        while clock.left and clock.now - began < seconds:
            annealer.polish(heat * (cold / heat) ** ((clock.now - began) / seconds), sweeps)
            clock.charge(sweeps * annealer.sweep / MOVES_PER_SECOND)

    def _share(self) -> None:
        unsolved, cost = self._strict.best_cost
        if (unsolved, cost + 1e-6) < self._sent:
            self._sent, self.plan = (unsolved, cost), self._strict.best_plan(self.plan)
            self._link.send("plan", self.plan)
            if not self.solved:
                self._consider(self.plan)

    def _offer_relaxed(self, periods: list[int]) -> None:
        known = self._relaxed
        self._consider(periods)
        if self._relaxed is not known or self.solved:
            self._link.send("plan", self.plan)

    def _annealer(self, domain: Domain, tolerant: bool = False) -> Annealer:
        seed = self._random.getrandbits(31)
        return Annealer(self._plant, domain, self._unit, self._relaxed, seed=seed, tolerant=tolerant)
