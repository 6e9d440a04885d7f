"""What the default engine's two workers do. One only anneals; the other proves, and anneals from what it has learnt."""

from collections.abc import Sequence
from dataclasses import replace

from scheduler.engines.auto.clock import Clock
from scheduler.engines.auto.coolings import Coolings
from scheduler.engines.domain import strict_domain
from scheduler.engines.limits import Limits
from scheduler.engines.money import money_unit
from scheduler.engines.worker_link import Link
from scheduler.model import Problem
from scheduler.model.problem import plant_of


def anneal(link: Link, *, problem: Problem, limits: Limits, start: Sequence[int], relax: bool) -> None:
    plant, clock = plant_of(problem), Clock(limits, link)
    Coolings(link, clock, plant, strict_domain(plant), money_unit(plant), start, relax).run(clock.after(1))


def prove(link: Link, *, problem: Problem, limits: Limits, start: Sequence[int], relax: bool, **options: bool) -> None:
    from scheduler.engines.auto.prover import Prover

    clock = Clock(replace(limits, seed=limits.seed ^ 0x5EED), link)
    Prover(link, clock, problem, start, relax).run(**options)
