"""The annealer's restarts: coolings of growing length, from the best plan so far or from a hint.

While no plan keeps every rule, they take turns: one tries again to keep them all, one looks for the least breach, and
one for the least loss among the plans that break no more.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from random import Random

import numpy as np

from scheduler.compiled.score import Score
from scheduler.constraints import compile_problem
from scheduler.engines.annealing.annealer import USUAL, Annealer
from scheduler.engines.annealing.parameters import HOT, MILD, STRICT, WARM, AnnealingParameters, Cooling
from scheduler.engines.domain import Domain, elastic_domain, empty_domain, money_unit, no_worse_domain, strict_domain
from scheduler.engines.kernels.jit import announcing_compilation
from scheduler.model import Problem
from scheduler.runtime.channel import Channel
from scheduler.runtime.clock import Clock

log = logging.getLogger(__name__)


def run_annealer(channel: Channel, *, problem: Problem, relax: bool, salt: int = 0) -> None:
    """The job of a worker that only anneals. Two with different ``salt`` make different moves."""
    load_annealer(channel)
    channel.send("loaded", None)
    domain = strict_domain(compile_problem(problem))
    if signal := channel.wait_for_go():
        budget, start = signal
        clock = Clock(replace(budget, seed=budget.seed ^ salt), channel)
        RestartSchedule(channel, clock, domain, money_unit(domain.compiled), start, relax).run(clock.after(1))


def load_annealer(channel: Channel) -> None:
    """Loads the annealer's kernel, or compiles it."""
    domain = empty_domain()
    with announcing_compilation(channel):
        Annealer(domain, 1.0, Score(domain.compiled, []), seed=0)


class RestartSchedule:
    """Sends each better plan, and takes in those that others send. ``plan`` is the best that it knows."""

    def __init__(
        self,
        channel: Channel,
        clock: Clock,
        domain: Domain,
        unit: float,
        start: Sequence[int],
        relax: bool,
        parameters: AnnealingParameters = USUAL,
    ) -> None:
        self._channel, self._clock, self._compiled, self._domain = channel, clock, domain.compiled, domain
        self._unit, self._relax, self._random, self._parameters = unit, relax, Random(clock.budget.seed), parameters
        self.impossible, self.plan = False, list(start)
        self._relaxed = Score(domain.compiled, start)
        self._strict = self._annealer(domain)
        self._elastic: Annealer | None = None
        self._sent, self._coolings = self._strict.best_cost, cycle(parameters.coolings)
        self._speed = parameters.moves_per_second
        self._length = max(parameters.first_moves * self._strict.movable, 50_000) / self._speed
        self._longest = max(parameters.most_moves * self._strict.movable, 1_000_000) / self._speed
        self._prices: np.ndarray | None = None

    @property
    def solved(self) -> bool:
        """Whether `plan` breaks no more than every plan must."""
        return bool(self._strict.solved.all())

    def run(self, until: float) -> None:
        """Runs one cooling after another up to a moment."""
        while (left := self._clock.until(until)) > 0.02:
            self.listen()
            length = left if left < 1.5 * self._length else self._length
            if self.solved or not self._relax:
                self._cool_strictly(next(self._coolings), self.plan, length)
            else:
                self._cool_in_turns(min(length, left / 3) if left > 0.3 else left / 3)
            self._length = min(self._length * self._parameters.growth, self._longest)

    def follow(self, hint: Sequence[int], prices: np.ndarray, seconds: float) -> None:
        """One mild cooling, at these prices for the rows, from a plan that may break rules."""
        self.listen()
        self._prices = prices
        self._length = max(self._length, min(seconds, self._longest))
        self._cool_strictly(MILD, hint, min(seconds, self._longest, self._clock.left))

    def listen(self) -> None:
        """Takes in what the others have found."""
        news = dict(self._channel.received())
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
        return Score(self._compiled, self.plan).loss

    def _consider(self, periods: Sequence[int]) -> None:
        """Keeps those parts of a plan that are better than any so far."""
        self._strict.restart(periods)
        if not self.solved and (score := Score(self._compiled, periods)).rank < self._relaxed.rank:
            self._relaxed = score
        self.plan = self._strict.best_plan(self._relaxed.periods)

    def _cool_in_turns(self, seconds: float) -> None:
        if not self.impossible:
            self._strict.focus(~self._strict.solved)
            self._cool_strictly(next(self._coolings), self.plan, seconds)
            self._strict.focus(np.ones_like(self._strict.solved))
        if not self.solved and self._clock.left:
            self._elastic = self._elastic or self._annealer(elastic_domain(self._domain))
            self._elastic.focus(~self._strict.solved)
            self._elastic.restart(self.plan)
            self._cool(self._elastic, self._random.choice((HOT, STRICT)), seconds)
            self._offer_relaxed(self._elastic.best_plan(self.plan))
        if not self.solved and self._clock.left:
            annealer = self._annealer(no_worse_domain(self._domain, self._relaxed.periods), tolerant=True)
            self._cool(annealer, self._random.choice((HOT, WARM, MILD)), seconds * 0.6)
            annealer.restart(annealer.best_plan(self.plan))
            self._polish(annealer, *self._parameters.coarse_polish, seconds * 0.4)
            self._offer_relaxed(annealer.best_plan(self.plan))

    def _cool_strictly(self, cooling: Cooling, start: Sequence[int], seconds: float) -> None:
        self._strict.restart(start)
        self._strict.thaw(self._prices)
        self._prices = self._cool(self._strict, cooling, seconds)
        self.listen()
        self._share()

    def _cool(self, annealer: Annealer, cooling: Cooling, seconds: float) -> np.ndarray:
        """Cools, then freezes and mends until the plan is valid, then polishes. Gives the prices at halfway."""
        clock, tuning = self._clock, self._parameters
        sweeps, steps = max(tuning.moves_at_a_time // annealer.sweep, 1), tuning.freezing_steps
        seconds, prices = max(min(seconds, clock.left / (1 + tuning.mending_share * 0.7)), 1e-3), annealer.prices
        began, all_sweeps = clock.now, max(seconds * self._speed / annealer.sweep, 1.0)
        sweeps = max(min(sweeps, int(all_sweeps / 40)), 1)
        annealer.thaw()
        while (
            clock.left
            and (done := (clock.now - began) / (seconds * (1 - tuning.freezing_share - tuning.polishing_share))) < 1
        ):
            annealer.cool(cooling, done, sweeps, all_sweeps)
            clock.charge(sweeps * annealer.sweep / self._speed)
            prices = annealer.prices if done < 0.6 else prices
        sweeps = max(int(all_sweeps * tuning.freezing_share / steps / 2), 1)
        allowed = tuning.mending_share * seconds
        for number in range(steps):
            annealer.freeze(number / steps, sweeps)
            clock.charge(sweeps * annealer.sweep / self._speed)
            until = clock.now + allowed
            while number >= 2 and annealer.broken.any() and (allowed := clock.until(until)):
                clock.charge(annealer.mend() / self._speed)
            if not clock.left:
                break
        self._polish(annealer, *tuning.fine_polish, seconds * tuning.polishing_share)
        log.debug("Cooled from %g for %.2f s; parts still broken: %d", cooling.heat, seconds, annealer.broken.sum())
        return prices

    def _polish(self, annealer: Annealer, heat: float, cold: float, seconds: float) -> None:
        clock = self._clock
        began, seconds = clock.now, min(seconds, clock.left)
        sweeps = max(int(min(self._parameters.moves_at_a_time, seconds * self._speed / 10)) // annealer.sweep, 1)
        while clock.left and clock.now - began < seconds:
            annealer.polish(heat * (cold / heat) ** ((clock.now - began) / seconds), sweeps)
            clock.charge(sweeps * annealer.sweep / self._speed)

    def _share(self) -> None:
        unsolved, cost = self._strict.best_cost
        if (unsolved, cost + 1e-6) < self._sent:
            self._sent, self.plan = (unsolved, cost), self._strict.best_plan(self.plan)
            self._channel.send("plan", self.plan)
            if not self.solved:
                self._consider(self.plan)

    def _offer_relaxed(self, periods: list[int]) -> None:
        known = self._relaxed
        self._consider(periods)
        if self._relaxed is not known or self.solved:
            self._channel.send("plan", self.plan)

    def _annealer(self, domain: Domain, tolerant: bool = False) -> Annealer:
        seed = self._random.getrandbits(31)
        return Annealer(domain, self._unit, self._relaxed, seed=seed, tolerant=tolerant, parameters=self._parameters)
