"""The default engine's parts, run in the test's own process and by work, not by the clock."""

from collections import defaultdict

from scheduler.engines.auto.clock import Clock
from scheduler.engines.auto.coolings import Coolings
from scheduler.engines.auto.lagrangian import Lagrangian
from scheduler.engines.auto.master import Master
from scheduler.engines.auto.network import Network
from scheduler.engines.auto.pool import Pool
from scheduler.engines.domain import strict_domain
from scheduler.engines.limits import Limits
from scheduler.engines.money import money_unit
from scheduler.engines.worker_link import Link


class Bench:
    """``sent`` holds the messages of each kind."""

    def __init__(self, plant, work=100.0):
        self.plant, self.domain, self.unit = plant, strict_domain(plant), money_unit(plant)
        self.sent = defaultdict(list)
        self.link = Link(lambda kind, value: self.sent[kind].append(value))
        self.clock = Clock(Limits(work=work), self.link)
        self.first_starts = [own[0] for own in self.domain.starts]

    def annealed(self):
        coolings = Coolings(self.link, self.clock, self.plant, self.domain, self.unit, self.first_starts, relax=True)
        coolings.run(self.clock.after(1))
        return coolings.plan

    def solved_master(self):
        lagrangian = Lagrangian(Network(self.plant, self.domain, self.unit))
        pool = Pool(lagrangian.coupling, self.plant.horizon.periods + 1)
        master = Master(lagrangian, pool, {}, lagrangian.coupling.first_duals())
        master.solve(self.clock, self.clock.after(1), 1e-7)
        return master
