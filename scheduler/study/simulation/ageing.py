"""What a PM is for: parts that age and fail, and signals that drift to their limits. A PM or a repair renews them."""

import math
import random
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import simpy

from policies.wear import Inventory, of_condition
from scheduler.model.default_window import is_from_rule
from scheduler.model.horizon import INSTANT
from scheduler.model.items import Task
from scheduler.study.simulation.crews import Steps
from scheduler.study.simulation.machines import Machine, Production
from scheduler.study.simulation.random_streams import RandomStreams, gamma_time
from scheduler.study.simulation.work import Order, hold
from scheduler.windows.signals import limit_passed
from scheduler.windows.wearing import DriftingSignal, Wearing, WearingPart, Wearings

Books = dict[str, np.ndarray]

OVERSHOOT = 0.003
"""A counter is looked at so often that a part outlives its drawn life by no more than this share, or a minute."""


class Life(ABC):
    """One thing that wears. Each of its lives has a random stream of its own, so every plan meets the same ones."""

    def __init__(self, spec: Wearing, machine: Machine, books: Books, streams: RandomStreams, name: str) -> None:
        self.machine, self._books, self._streams, self._name, self._number = machine, books, streams, name, 0
        self._key = spec.tool, spec.pm
        self.random = self._stream("life", 0)

    @abstractmethod
    def run(self) -> Steps:
        """Ends when it fails."""

    @abstractmethod
    def fail(self, down_hours: float, cost: float) -> float:
        """Books the failure and gives the hours of its repair. The PM's hours and cost serve if it has none."""

    def stop(self) -> None:  # noqa: B027
        """Its PM or a repair begins."""

    def renew(self) -> None:
        self._number += 1
        self.random = self._stream("life", self._number)

    def _stream(self, *names: object) -> random.Random:
        return self._streams.stream("wear", *self._key, self._name, *names)

    def _book(self, **amounts: float) -> None:
        for name, amount in amounts.items():
            self._books[name][self.machine.number] += amount


class Part(Life):
    """That of a policy. Profit pays the policy's costs, less what the workbook's own prices charge already."""

    def __init__(self, spec: WearingPart, machine: Machine, books: Books, streams: RandomStreams) -> None:
        super().__init__(spec, machine, books, streams, "")
        self.spec, self.wear, self.stock, self._worked = spec, spec.wear, spec.stock, 0.0
        self._zero, self._booked, self._stopped = self._clock() - spec.age, spec.age, False
        self.condition = self._hidden() if spec.condition is None else spec.condition
        if spec.wear.inventory:
            machine.env.process(self._trade(spec.wear.inventory, self._stream("demand")))

    @property
    def age(self) -> float:
        return self._booked if self._stopped else self._clock() - self._zero

    def run(self) -> Steps:
        wear, quickest = self.wear, self.spec.per_process_hour or 1.0
        by_counter = self.spec.per_process_hour or wear.inventory
        while True:
            self.machine.slow_to(self, of_condition(wear.speeds, self.condition))
            if not (pace := wear.paces[self.condition]):
                yield self.machine.env.event()
            end = wear.hazard.life(self.age * pace, self.random.expovariate(1.0)) / pace
            while (left := end - self.age) > INSTANT:
                hours = max(left / quickest, OVERSHOOT * end / quickest, 1 / 60) if by_counter else left
                yield self.machine.env.timeout(min(hours, 1e9))
            self.settle()
            if self.condition == len(wear.paces) - 1:
                return
            self.condition += 1
            if wear.repair_time is None:
                self._book(failures=1, failure_cost=wear.failure_cost, pm_costs=wear.failure_cost)

    def fail(self, down_hours: float, cost: float) -> float:
        wear, mean = self.wear, self.wear.repair_time or 0.0
        rest = max(wear.failure_cost - self.spec.repair_price * mean, 0.0)
        self._book(failures=1, failure_cost=wear.failure_cost, pm_costs=rest)
        return gamma_time(self.random, mean, wear.repair_cv) if mean else 0.0

    def maintain(self, order: Order, down_hours: float, cost: float) -> None:
        """Its own PM begins. That takes longer in a worse condition, if the model says so."""
        hours, labour = down_hours, order.labour
        if len(set(self.wear.pm_times)) > 1:
            hours = of_condition(self.wear.pm_times, self.condition)
            labour.real_hours *= max(1 + (hours - down_hours) / labour.planned_hours, 0.0)
        price = of_condition(self.wear.pm_costs, self.condition)
        self._book(pm_costs=max(price - cost - self.spec.pm_price * hours, 0.0))

    def settle(self) -> None:
        """Books the running costs up to now."""
        cost, self._booked = self.wear.running_cost(self.condition, self._booked, self.age), self.age
        self._book(wear_cost=cost, pm_costs=cost)

    def stop(self) -> None:
        self.settle()
        self._stopped = True

    def renew(self) -> None:
        super().renew()
        self._zero, self._booked, self._stopped, self.condition = self._clock(), 0.0, False, 0

    def _clock(self) -> float:
        if self.wear.inventory:
            return self._worked
        if pace := self.spec.per_process_hour:
            return pace * self.machine.process_hours(self.wear.load or 1.0)
        return self.machine.env.now

    def _hidden(self) -> int:
        """A condition that the part may have reached at its age, without having failed."""
        for _ in range(100):
            age = 0.0
            for condition, pace in enumerate(self.wear.paces):
                if not pace or (age := age + self.random.expovariate(pace)) > self.spec.age:
                    return condition
        return len(self.wear.paces) - 1

    def _trade(self, inventory: Inventory, demand: random.Random) -> Steps:
        """The first wait is halved, so that ticks once a period do not fall on the starts of jobs."""
        yield self.machine.env.timeout(inventory.wait(demand) / 2)
        while True:
            up = self.machine.is_up and not self._stopped
            self.stock, worked, cost = inventory.tick(demand, self.stock, self.age, self.condition, up)
            self._worked += worked
            self._book(wear_cost=cost, pm_costs=cost)
            yield self.machine.env.timeout(inventory.wait(demand))


class Drift(Life):
    """A signal. When it passes a limit, its PM has to be done there and then. ``readings`` are (hours, value)."""

    def __init__(self, spec: DriftingSignal, machine: Machine, books: Books, streams: RandomStreams) -> None:
        super().__init__(spec, machine, books, streams, spec.signal.signal)
        self.spec, self._level, self._rate = spec, spec.level, spec.rate
        self.readings: list[tuple[float, float]] = []

    def run(self) -> Steps:
        spec, env = self.spec, self.machine.env
        while True:
            yield env.timeout(spec.step)
            self._level += self.random.gauss(self._rate * spec.step, spec.walk * math.sqrt(spec.step))
            self.readings.append((env.now, self.random.gauss(self._level, spec.noise)))
            if limit_passed(spec.signal, self._level) is not None:
                return

    def fail(self, down_hours: float, cost: float) -> float:
        cost += self.spec.signal.failure_cost
        self._book(failures=1, failure_cost=cost, pm_costs=cost)
        return down_hours

    def renew(self) -> None:
        super().renew()
        self._level, self._rate, self.readings = (
            self.spec.fresh,
            self.random.gauss(self.spec.mean, self.spec.spread),
            [],
        )


class Component:
    """All that one PM renews on one tool.

    Attributes
    ----------
    repaired
        The hour at which its last repair ends, and the tool's count of wafers when that began.
    """

    def __init__(self, spec: Wearing, lives: Sequence[Life]) -> None:
        self.spec, self.lives, self.machine, self._holds = spec, lives, lives[0].machine, 0
        self.job = self.machine.production.compiled.jobs.single(Task(name=spec.pm, tool=spec.tool, pm=spec.pm))
        self.part = next((life for life in lives if isinstance(life, Part)), None)
        self.repaired: tuple[float, float] | None = None
        self._runs = [self.machine.env.process(self._run(life)) for life in lives]

    @property
    def is_stopped(self) -> bool:
        """Whether its PM or a repair is under way."""
        return self._holds > 0

    def stop(self) -> None:
        self._holds += 1
        for life, run in zip(self.lives, self._runs, strict=True):
            life.stop()
            if run.is_alive and run is not self.machine.env.active_process:
                run.interrupt()

    def renew(self) -> None:
        """A PM and a repair may overlap, and it is new when both are over."""
        self._holds -= 1
        if not self._holds:
            for life in self.lives:
                life.renew()
            self._runs = [self.machine.env.process(self._run(life)) for life in self.lives]

    def _run(self, life: Life) -> Steps:
        try:
            yield from life.run()
        except simpy.Interrupt:
            return
        if not self._holds:
            self.stop()
            self.machine.env.process(self._repair(life.fail(self.job.down_hours, self.job.cost)))

    def _repair(self, hours: float) -> Steps:
        machine, now = self.machine, self.machine.env.now
        self.repaired = now + hours, machine.wafers
        yield from hold(machine, machine.stops, self.job.state, (now, now + hours))
        self.renew()


class Ageing:
    """The ``components`` of a fab, by tool and PM."""

    def __init__(self, wearing: Wearings, production: Production, books: Books, streams: RandomStreams) -> None:
        self._env, lives, specs = production.env, defaultdict(list), {}
        for spec in wearing:
            given = production.machines[production.compiled.tool_index[spec.tool]], books, streams
            life = Part(spec, *given) if isinstance(spec, WearingPart) else Drift(spec, *given)
            lives[spec.tool, spec.pm].append(life)
            specs[spec.tool, spec.pm] = spec
        self.components = {key: Component(specs[key], own) for key, own in lives.items()}
        self._renewed: dict[tuple[str, str], list[Component]] = defaultdict(list)
        for own in self.components.values():
            for pm in own.spec.renewed_by:
                self._renewed[own.spec.tool, pm].append(own)

    def begin(self, order: Order) -> None:
        for own in self._of(order):
            if own.part and not order.inherited and any(task.pm == own.spec.pm for task in order.tasks):
                own.part.maintain(order, own.job.down_hours, own.job.cost)
            own.stop()

    def end(self, order: Order) -> None:
        for own in self._of(order):
            own.renew()

    def is_needless(self, order: Order, planned_at: float) -> bool:
        """Whether repairs have just renewed all that a job from the rules is for. A shift lead would strike it out."""

        def just_repaired(task: Task) -> bool:
            own = self.components.get((task.tool, task.pm))
            if own is None or own.repaired is None or own.spec.stands_in or not is_from_rule(task):
                return False
            return own.repaired[0] > max(planned_at, self._env.now - own.spec.interval / 2)

        return all(map(just_repaired, order.tasks))

    def settle(self) -> None:
        for own in self.components.values():
            if own.part:
                own.part.settle()

    def _of(self, order: Order) -> list[Component]:
        return list(dict.fromkeys(own for task in order.tasks for own in self._renewed.get((task.tool, task.pm), ())))
