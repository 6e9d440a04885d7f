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

ARCS_PER_SECOND = 5e7
ROW_PIVOTS_PER_SECOND = 2e7


def anneal(link: Link, *, problem: Problem, limits: Limits, start: Sequence[int], relax: bool) -> None:
    plant, clock = plant_of(problem), Clock(limits, link)
    Coolings(link, clock, plant, strict_domain(plant), money_unit(plant), start, relax).run(clock.after(1))


def prove(link: Link, *, problem: Problem, limits: Limits, start: Sequence[int], relax: bool, whole: bool) -> None:
    """Column generation, and then the MIP: of the ``whole`` problem, or else of each queue."""
    from scheduler.engines.auto.master import Master
    from scheduler.engines.auto.network import Network
    from scheduler.engines.auto.queue_bounds import bound_by_queue
    from scheduler.engines.mip.stages import solve_mip

    plant, clock = plant_of(problem), Clock(replace(limits, seed=limits.seed ^ 0x5EED), link)
    domain, unit = strict_domain(plant), money_unit(plant)
    with link.compiling():
        master = Master(Network(plant, domain, unit))
    master.pool.add(master.network.columns_of(start))
    until, rows = clock.after(0.7), len(master.coupling.least) + len(plant.uptimes)
    while not master.converged and (left := clock.until(until)):
        link.send("bound", master.bound * unit)
        pivots = master.step(left if limits.work is None else float("inf"))
        clock.charge(0.005 + master.network.size / ARCS_PER_SECOND + pivots * rows / ROW_PIVOTS_PER_SECOND)
    prices = master.by_queue()[0]
    for kind, value in (
        [("impossible", None)] if master.impossible else [("bound", master.bound * unit), ("prices", prices)]
    ):
        link.send(kind, value)
    if not clock.left:
        return
    coolings = Coolings(link, clock, plant, domain, unit, start, relax)
    coolings.impossible = master.impossible
    if not master.impossible:
        coolings.follow(master.rounded(start), prices, 0.3 * clock.left)
    if whole:
        coolings.run(min(clock.after(0.5), clock.now + 5))
        seconds = clock.left if limits.work is None else clock.left / 2
        solve_mip(
            link,
            problem=problem,
            solver="highs",
            limits=clock.allowing(seconds),
            start=coolings.plan,
            relax=relax,
            printed=False,
        )
        clock.charge(seconds)
    elif coolings.solved:
        hint = bound_by_queue(link, clock, master, coolings.plan, clock.after(0.7))
        coolings.follow(hint, prices, clock.left / 2)
    coolings.run(clock.after(1))
