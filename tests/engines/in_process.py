"""The default engine's parts, run in the test's own process and by work, not by the clock."""

from collections import defaultdict

from scheduler.engines.annealing.restarts import RestartSchedule
from scheduler.engines.column_generation.master import root_master
from scheduler.engines.column_generation.network import Network
from scheduler.engines.domain import money_unit, strict_domain
from scheduler.runtime.channel import Channel
from scheduler.runtime.clock import Budget, Clock


class Bench:
    """``sent`` holds the messages of each kind."""

    def __init__(self, compiled, work=100.0):
        self.compiled, self.domain, self.unit = compiled, strict_domain(compiled), money_unit(compiled)
        self.sent = defaultdict(list)
        self.channel = Channel(lambda kind, value: self.sent[kind].append(value))
        self.clock = Clock(Budget(work=work), self.channel)
        self.first_starts = [own[0] for own in self.domain.starts]

    def annealed(self):
        restarts = RestartSchedule(self.channel, self.clock, self.domain, self.unit, self.first_starts, relax=True)
        restarts.run(self.clock.after(1))
        return restarts.plan

    def solved_master(self):
        master = root_master(Network(self.domain, self.unit), self.first_starts)
        master.solve(self.clock, self.clock.after(1), 1e-7)
        return master
