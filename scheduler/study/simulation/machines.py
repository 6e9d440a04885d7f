"""The tools and their queues, as SimPy sees them. The lots themselves move in `lot_flow`."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from operator import or_

import numpy as np
import simpy

from scheduler.compiled.problem import CompiledProblem
from scheduler.model.lots import Lot
from scheduler.sheets.declarations.simulation import Conditions
from scheduler.study.simulation import lot_flow
from scheduler.study.simulation.findings import Totals
from scheduler.study.simulation.lot_flow import DRAWS, EVENT, LOT, NONE, QUEUE, ROUNDING, TOOL, LotFlow
from scheduler.study.simulation.random_streams import LotSource, RandomStreams, gamma_factors
from scheduler.study.simulation.route_tables import RouteTables

Watch = tuple[float, float, Callable[[], None]]
"""The most wafers that wait for a tool, the number of tools in PM that its queue stays below, and what to call then."""
ALWAYS = 1 << 40


class Production:
    """All ``machines`` and their lots.

    Attributes
    ----------
    level, up_moment
        By tool: its present availability, and the integral of that less the level times the present time.
    fed
        The queues that lots come to.
    """

    def __init__(
        self, env: simpy.Environment, compiled: CompiledProblem, conditions: Conditions, streams: RandomStreams
    ) -> None:
        self.env, self.compiled, self.routes = env, compiled, RouteTables(compiled)
        problem, queue_of, count = compiled.problem, compiled.queues.queue_of, len(compiled.queues.names)
        self.tools, self.queues = tools, queues = np.zeros(len(queue_of), dtype=TOOL), np.zeros(count, dtype=QUEUE)
        tools["queue"], tools["lot"], tools["place"], tools["setup"] = queue_of, NONE, NONE, NONE
        sizes = np.bincount(queue_of, minlength=count)
        queues["head"] = queues["tail"] = NONE
        queues["tool_from"], queues["tool_to"] = np.cumsum(sizes) - sizes, np.cumsum(sizes)
        queues["rate"] = np.bincount(queue_of, [tool.rate for tool in problem.tools], count) / np.maximum(sizes, 1)
        random, draws = np.random.default_rng(streams.key("steps")), DRAWS * bool(problem.routes)
        self.flow = LotFlow(
            steps=self.routes.steps,
            lots=np.zeros(0, dtype=LOT),
            tools=tools,
            queues=queues,
            members=np.argsort(queue_of, kind="stable"),
            recipes=self.routes.recipes,
            memory=np.zeros(0, dtype=np.int64),
            events=np.zeros(len(tools), dtype=EVENT),
            uniforms=random.permutation((np.arange(draws) + 0.5) / DRAWS),
            factors=gamma_factors(random, conditions.process_cv, draws),
            chains=self.routes.chains,
            spare_lot=NONE,
        )
        self.level, self.up_moment = np.zeros((2, len(tools)))
        self.watched: list[dict[Machine, None]] = [{} for _ in queues]
        self.fed = {row.queue for row in problem.arrivals} | {step.queue for step in problem.routes}
        self.machines = [
            Machine(self, number, tool.rate, uptime.table)
            for number, (tool, uptime) in enumerate(zip(problem.tools, compiled.uptimes, strict=True))
        ]
        numbers, memory = self._admit(self.routes.lots(streams)), self.routes.dedications()
        self.flow.memory.reshape(len(self.flow.lots), self.routes.chains)[numbers[: len(memory)]] = memory
        self._sources = {
            queue: LotSource(streams, conditions, compiled.queues.names[queue])
            for queue in np.flatnonzero(compiled.queues.listed.any(axis=1)).tolist()
        }
        self._opening = {compiled.queues.names.index(row.name): row.wip for row in problem.queues if row.wip}
        self._admit_listed({queue: self._sources[queue].opening(wip) for queue, wip in self._opening.items()})

    def run_period(self, period: int) -> None:
        """Runs lots and SimPy through a period, and through all that happens at its very end."""
        env, flow, hours = self.env, self.flow, self.compiled.horizon.period_hours
        forecast, end = self.compiled.queues.listed[:, period].tolist(), (period + 1) * hours
        for queue, wip in self._opening.items() if period == 0 else ():
            forecast[queue] -= wip
        self._admit_listed({q: own.arriving(forecast[q], period * hours, hours) for q, own in self._sources.items()})
        while True:
            time = env.peek()
            if time > env.now and (tool := lot_flow.run(flow, min(time, end))) != NONE:
                env.timeout(max(flow.now - env.now, 0.0)).callbacks.append(self.machines[tool].alert)
                env.step()
            elif time <= end:
                env.step()
            elif env.now < end:
                env.run(until=end)
            else:
                return

    def listed_wip(self) -> np.ndarray:
        """By queue, the wafers on no route that wait or are in process at the end of a period."""
        lots = self.flow.lots[(self.flow.lots["step"] != NONE) & (self.flow.lots["step"] < len(self.queues))]
        return np.bincount(lots["step"], lots["wafers"], len(self.queues))

    def lots(self) -> Iterator[Lot]:
        """Those on a route that are in the fab, as the sheet ``lots`` would have them."""
        problem, flow = self.compiled.problem, self.flow
        memory = flow.memory.reshape(len(flow.lots), flow.chains)
        for number in np.flatnonzero((flow.lots["step"] >= len(self.queues)) & (flow.lots["unreleased"] == 0)).tolist():
            own = flow.lots[number]
            step = problem.routes[own["step"] - len(self.queues)]
            yield Lot(
                name=str(number),
                product=step.product,
                step=step.name,
                wafers=float(own["wafers"]),
                priority=float(own["priority"]),
                dedicated_to=tuple(problem.tools[tool].name for tool in memory[number] if tool != NONE),
            )

    def idle_hours(self) -> np.ndarray:
        """By tool, the time so far that it could have worked and did not."""
        return self.up_moment + self.level * self.env.now - self._busy_hours()

    def totals(self) -> Totals:
        """What waits in a queue is put down to its tools in proportion to their rates, and the fab's figures evenly."""
        tools, queues, flow, now = self.tools, self.queues, self.flow, self.env.now
        queue_of, share, evenly = tools["queue"], self.compiled.queues.share, np.full(len(tools), 1 / len(tools))
        wip = np.maximum(queues["arrived"] - self._by_queue("wafers"), 0.0)
        wip_hours = wip * now + self._by_queue("departure_moment") + queues["arrival_moment"]
        return {
            "throughput": tools["wafers"].copy(),
            "cycle_hours": tools["cycle_hours"].copy(),
            "up_hours": self.up_moment + self.level * now,
            "wip_hours": wip_hours[queue_of] * share,
            "moves": tools["moves"].astype(float),
            "busy_hours": self._busy_hours(),
            "waiting_hours": (queues["waiting"] * now + queues["waiting_moment"])[queue_of] * share,
            "lots_out": flow.lots_out * evenly,
            "fab_hours": (flow.in_fab * now + flow.fab_moment) * evenly,
        }

    def _busy_hours(self) -> np.ndarray:
        return self.tools["busy_moment"] + self.env.now * ((self.tools["lot"] != NONE) & (self.tools["speed"] > 0))

    def _by_queue(self, field: str) -> np.ndarray:
        return np.bincount(self.tools["queue"], self.tools[field], len(self.queues))

    def _admit_listed(self, by_queue: dict[int, np.ndarray]) -> None:
        if by_queue:
            figures = np.concatenate(list(by_queue.values()), axis=1)
            lots = np.zeros(figures.shape[1], dtype=LOT)
            lots["step"] = np.repeat(list(by_queue), [own.shape[1] for own in by_queue.values()])
            lots["arrived"], lots["wafers"], lots["work"] = figures
            self._admit(lots)

    def _admit(self, lots: np.ndarray) -> np.ndarray:
        flow, numbers = self.flow, np.zeros(len(lots), dtype=np.int64)
        if len(lots) > flow.spare_count:
            held, more = len(flow.lots), np.zeros(len(lots) + len(flow.lots) // 2, dtype=LOT)
            more["step"], more["after"] = NONE, [*range(held + 1, held + len(more)), flow.spare_lot]
            flow.lots, flow.spare_lot = np.concatenate([flow.lots, more], dtype=LOT), held
            flow.spare_count += len(more)
            flow.events = np.concatenate([flow.events, np.zeros(len(more), dtype=EVENT)], dtype=EVENT)
            flow.memory = np.append(flow.memory, np.full(len(more) * flow.chains, NONE))
        lot_flow.admit(flow, lots, numbers)
        return numbers


class Machine:
    """A tool. It works at its rate times the availability of its present configuration.

    Attributes
    ----------
    stops, jobs
        What outages and breakdowns, and what PMs, have down, as states of the configuration matrix.
    opportunities
        Those now open. While there is one, PMs cost no output.
    """

    def __init__(self, production: Production, number: int, rate: float, table: Sequence[float]) -> None:
        self.env, self.production, self.number, self.rate, self.table = production.env, production, number, rate, table
        self.stops: list[int] = []
        self.jobs: list[int] = []
        self.opportunities: list[int] = []
        queue = production.compiled.queues.queue_of.item(number)
        self._own, self._queue = production.tools[number : number + 1], production.queues[queue : queue + 1]
        self._watched = production.watched[queue]
        self._watches: list[Watch] = []
        self._speeds: dict[object, float] = {}
        self.is_fed = bool(rate) and production.compiled.queues.names[queue] in production.fed
        self._level, self._in_pm = 0.0, False
        self.reconfigure()

    @property
    def wafers(self) -> float:
        """Those of the lots that it has finished."""
        return self._own["wafers"].item()

    @property
    def is_up(self) -> bool:
        return self._level > 0

    def up_hours(self) -> float:
        """The integral of availability over time so far."""
        return self.production.up_moment.item(self.number) + self._level * self.env.now

    def process_hours(self, load: float) -> float:
        """Its output so far, in hours at the full rate. With no lots, it has work for this share of its time."""
        return self.wafers / self.rate if self.is_fed else load * self.up_hours()

    def slow_to(self, cause: object, speed: float) -> None:
        """Wear leaves it this share of what it could otherwise make."""
        if self._speeds.get(cause, 1.0) != speed:
            self._speeds[cause] = speed
            self.reconfigure()

    def can_stop(self, state: int) -> bool:
        """Whether a PM may take some chambers down now. One that stops the tool waits for a lot that is on a route."""
        lot, flow = self._own["lot"].item(), self.production.flow
        if lot == NONE or not flow.steps["routed"][flow.lots["step"][lot]]:
            return True
        return self.table[reduce(or_, self.jobs, state)] > 0

    def is_quiet(self, most_wafers: float, most_down: float) -> bool:
        """Whether it is up and free, few wafers wait that it could start on, and few of its queue's tools are in PM."""
        queue, own = self._queue, self._own
        if queue["in_pm"].item() >= most_down or self.jobs or not self._level or own["lot"].item() != NONE:
            return False
        return queue["ready"].item() + own["own"].item() <= most_wafers + ROUNDING

    def watch(self, watch: Watch) -> None:
        self._watches.append(watch)
        self._publish_watches()

    def unwatch(self, watch: Watch) -> None:
        self._watches.remove(watch)
        self._publish_watches()

    def alert(self, _: object = None) -> None:
        for most_wafers, most_down, call in list(self._watches):
            if most_down == ALWAYS or self.is_quiet(most_wafers, most_down):
                call()

    def reconfigure(self) -> None:
        """Follows a change in what is down."""
        production, stopped = self.production, reduce(or_, self.stops, 0)
        level = self.table[reduce(or_, self.jobs, stopped)]
        if self.opportunities:
            level = max(level, self.table[stopped])
        level *= math.prod(self._speeds.values())
        alerted = [self] if level > self._level and self._watches else []
        if level != self._level:
            production.up_moment[self.number] += (self._level - level) * self.env.now
            production.level[self.number] = self._level = level
            lot_flow.set_speed(production.flow, self.number, float(level * self.rate), float(self.env.now))
        if bool(self.jobs) != self._in_pm:
            self._in_pm = not self._in_pm
            self._queue["in_pm"] += 1 if self._in_pm else -1
            alerted = alerted if self._in_pm else list(self._watched)
        for machine in alerted:
            machine.alert()

    def _publish_watches(self) -> None:
        self._own["watch_wafers"] = max((watch[0] for watch in self._watches), default=-math.inf)
        self._own["watch_down"] = max((watch[1] for watch in self._watches), default=0)
        if self._watches:
            self._watched[self] = None
        else:
            del self._watched[self]
