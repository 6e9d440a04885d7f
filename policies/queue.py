"""PM of the server of an M/G/1 queue, as a discounted semi-Markov decision process (Yao 2003, section 3.3).

Decisions fall at the end of a job, a PM or a repair, and at an arrival to an idle server. The state is the number of
jobs in the system and the server's age in jobs, or that it has failed.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from scipy import special

from policies.control_limit import Clock, ControlLimitModel, ControlLimitResult
from policies.errors import PolicyError
from policies.grid import PM, Grid, Move, check_grid, steps_to
from policies.lifetime import Family, Lifetime
from policies.markov import Floats, Integers
from policies.parameters import About
from policies.truncation import time_held
from policies.wear import Wear

_ACTIVITIES = ("service", "pm", "repair")
_EXACT_AGES = 1000  # a life of more jobs than this is by default counted in steps...
_COARSE_AGES = 200  # ...about this many
_ADVICE = "raise jobs_per_age or discount_rate, or check that the machine can keep up with the work"


def _spread(activity: str) -> About:
    return About(f"Standard deviation over mean of the length of {activity}.", minimum=0, maximum=10)


class _Activity(NamedTuple):
    """A job, a PM or a repair, of random length T, with discount rate b."""

    times: Floats
    weights: Floats  # of the times, discounted and scaled to sum to one
    discount: float  # E[exp(-bT)]
    waiting: float  # the discounted time for which a job that is present is held
    joining: float  # the same, summed over the jobs that arrive meanwhile


@dataclass(frozen=True, kw_only=True)
class QueueResult(ControlLimitResult):
    """PM limits are in jobs, and multiples of `jobs_per_age`. Where that is above 1, the answer is approximate."""

    jobs_per_age: int


@dataclass(frozen=True, kw_only=True)
class QueueModel(ControlLimitModel):
    """Jobs arrive at random at a machine that wears with every job and may fail at the end of one.

    Finds, for each queue length, the age in jobs at which to start a PM, so that the discounted cost of waiting jobs,
    PMs and repairs is lowest. A lifetime (shape, scale) is measured in processing time.

    Example: queue arrival_rate=0.5 service_time=1 pm_time=0.8 repair_time=2.5 holding_cost=1 pm_cost=2 failure_cost=10
    discount_rate=0.1 shape=3 scale=8
    """

    arrival_rate: Annotated[float, About("Jobs per unit of time (Poisson).", unit="rate", above=0)]
    service_time: Annotated[float, About("Mean length of a job.", unit="time", above=0)]
    service_cv: Annotated[float, _spread("a job")] = 1.0
    service_distribution: Annotated[Family, About("The family of the length of a job.")] = "gamma"
    pm_time: Annotated[float, About("Mean length of a PM.", unit="time", above=0)]
    pm_cv: Annotated[float, _spread("a PM")] = 1.0
    pm_distribution: Annotated[Family, About("The family of the length of a PM.")] = "gamma"
    repair_time: Annotated[float, About("Mean length of a repair.", unit="time", above=0)]
    repair_cv: Annotated[float, _spread("a repair")] = 1.0
    repair_distribution: Annotated[Family, About("The family of the length of a repair.")] = "gamma"
    holding_cost: Annotated[float, About("Cost per job in the system and unit of time.", unit="rate", minimum=0)]
    discount_rate: Annotated[float, About("Continuous discount rate.", unit="rate", above=0)]
    max_queue: Annotated[int, About("The longest queue to report.", minimum=0, maximum=100_000)] = 20
    jobs_per_age: Annotated[
        int | None,
        About("Count age in steps of this many jobs. 1 is exact; by default only long lives get more.", minimum=1),
    ] = None

    def solve(self) -> QueueResult:
        return QueueResult(**self._figures(), jobs_per_age=self._stride)

    def wear(self) -> Wear:
        cv = {"exponential": 1.0, "constant": 0.0}.get(self.repair_distribution, self.repair_cv)
        return replace(super().wear(), repair_cv=cv, load=min(self._load, 1.0))

    def _check(self) -> None:
        super()._check()
        for name in _ACTIVITIES:
            if getattr(self, f"{name}_distribution") == "uniform" and getattr(self, f"{name}_cv") > 3**-0.5 + 1e-3:
                raise PolicyError(f"a uniform time needs a {name}_cv of at most 0.577", parameter=f"{name}_cv")
        shortest = min(self.service_time, self.pm_time, self.repair_time, 1 / self.arrival_rate)
        if self.discount_rate * shortest < 1e-9:
            raise PolicyError("discount_rate is too small beside the shortest mean time", parameter="discount_rate")

    @property
    def _levels(self) -> Integers:
        return np.arange(self.max_queue + 1)

    @property
    def _clock(self) -> Clock:
        pace = max(1 / self.arrival_rate, self.service_time)  # jobs leave as fast as they come, if the machine can
        return Clock("jobs", pace * self._stride, self.discount_rate)

    @property
    def _load(self) -> float:
        return self.arrival_rate * self.service_time

    @property
    def stop_times(self) -> tuple[float, float]:
        return self.pm_time, self.repair_time

    def _discounted_at(self, rate: float) -> Self:
        """A date needs no more than the coarse ages, which are much quicker to solve."""
        shortest = min(self.service_time, self.pm_time, self.repair_time)
        coarse = math.ceil(self._stride * len(self._hazards) / _COARSE_AGES)
        stride = self._stride if self.jobs_per_age or self.failure_probabilities else coarse
        return replace(self, discount_rate=max(rate, 2e-9 / shortest), jobs_per_age=stride, given_limits=())

    @cached_property
    def _stride(self) -> int:
        if self.jobs_per_age or self.failure_probabilities:
            return self.jobs_per_age or 1
        jobs = self._life.longest / self.service_time
        return 1 if jobs <= _EXACT_AGES else math.ceil(jobs / _COARSE_AGES)

    @property
    def _wear_step(self) -> float:
        return self.service_time * self._stride

    def _grid(self, lowest: int, highest: int, hazards: Floats) -> Grid:
        size, ages = highest + 1, np.arange(len(hazards))
        in_pm, failed, phases = len(ages), len(ages) + 1, len(ages) + 2
        check_grid(size, phases, 1, _ADVICE)
        job, pm, repair = self._activities
        branches = [len(self._arrivals(activity, size)) for activity in self._activities]
        check_grid(size, phases, 3 * branches[0] + sum(branches[1:]) // phases, _ADVICE)
        risks = hazards if self._stride == 1 else 1 - (1 - hazards) ** (1 / self._stride)
        older = (1 - risks) / self._stride
        wear = steps_to(phases, (np.minimum(ages + 1, ages[-1]), older), (ages, 1 - risks - older), (failed, risks))
        renew = steps_to(phases, (0, 1))
        # A PM takes two moves, each with the root of its discount. The first pays and the second lets jobs arrive, so
        # its long rows of arrivals are stored once and not for every age.
        whole_pm = self._during(pm, size, lump=self.pm_cost) | {"discount": np.sqrt(pm.discount)}
        pm_start = whole_pm | {"level_steps": steps_to(size, (np.arange(size), 1))}
        pm_end: dict[str, Any] = whole_pm | {"costs": 0}
        repairing = self._during(repair, size, lump=self.failure_cost)
        moves = [
            Move(action=0, phases=ages, phase_steps=steps_to(phases, (ages, 1)), **self._waiting(size)),
            Move(action=0, phases=ages, phase_steps=wear, **self._during(job, size, served=1)),
            Move(action=PM, phases=ages, phase_steps=steps_to(phases, (np.full(len(ages), in_pm), 1)), **pm_start),
            Move(action=0, phases=np.array([in_pm]), phase_steps=renew, **pm_end),
            Move(action=0, phases=np.array([failed]), phase_steps=renew, **repairing),
        ]
        return Grid.of(moves, levels=np.arange(size), ages=len(ages))

    def _waiting(self, size: int) -> dict[str, Any]:
        """The queue's part of a move in which an idle server waits for a job."""
        discount = self.arrival_rate / (self.arrival_rate + self.discount_rate)
        return {"levels": np.array([0]), "level_steps": steps_to(size, (1, 1)), "costs": 0, "discount": discount}

    def _during(self, activity: _Activity, size: int, *, served: int = 0, lump: float = 0) -> dict[str, Any]:
        """The queue's part of a move that lasts for one activity."""
        levels = np.arange(served, size)
        arrivals = enumerate(self._arrivals(activity, size))
        steps = steps_to(size, *((levels - served + count, chance) for count, chance in arrivals))
        shed = levels - served + self.arrival_rate * (activity.weights @ activity.times) - steps @ np.arange(size)
        owed = time_held(size, 1 / self.service_time - self.arrival_rate, self.discount_rate)
        held = levels * activity.waiting + activity.joining + activity.discount * np.maximum(shed, 0) * owed
        return {
            "levels": levels,
            "level_steps": steps,
            "costs": lump + self.holding_cost * held[:, None],
            "discount": activity.discount,
        }

    @cached_property
    def _activities(self) -> list[_Activity]:
        return [self._activity(name) for name in _ACTIVITIES]

    def _activity(self, name: str) -> _Activity:
        family, mean, cv = (getattr(self, f"{name}_{part}") for part in ("distribution", "time", "cv"))
        times, weights = Lifetime.with_mean(family, mean, cv).quadrature()
        rate = self.discount_rate
        discounted = weights * np.exp(-rate * (times - times[0]))
        return _Activity(
            times=times,
            weights=discounted / discounted.sum(),
            discount=float(weights @ np.exp(-rate * times)),
            waiting=float(weights @ -np.expm1(-rate * times) / rate),
            joining=self.arrival_rate * (weights @ special.gammainc(2, rate * times)) / rate**2,
        )

    def _arrivals(self, activity: _Activity, size: int) -> Floats:
        """The discounted chance of 0, 1... arrivals. The last entry takes the tail: negligible, or off the grid."""
        means = self.arrival_rate * activity.times
        count = 8
        while count < size and activity.weights @ special.pdtrc(count, means) > 1e-11:
            count += count // 4
        chances = np.array([activity.weights @ np.exp(_log_poisson(k, means)) for k in range(count)])
        return np.append(chances, max(1 - chances.sum(), 0))


def _log_poisson(count: int, means: Floats) -> Floats:
    return special.xlogy(count, means) - means - special.gammaln(count + 1)
