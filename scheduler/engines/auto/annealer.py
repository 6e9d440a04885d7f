"""Simulated annealing over start periods.

Hard limits may be exceeded on the way. Each resource slot has a price for every unit used, which drifts towards the one
at which the slot is just full, and each limit has a weight on its excess, which rises while it is broken and falls
while it is kept. Early in a cooling the weights are kept low and the prices do the work, so tasks move freely even
where crews have no slack. Late in it the weights take over and the plan becomes valid. Each part of the plant keeps its
own best.
"""

from collections import defaultdict
from collections.abc import Sequence
from random import Random
from typing import NamedTuple

import numpy as np

from scheduler.engines.auto.board import new_board
from scheduler.engines.auto.moves import PART, PEERS, RULE, Course, anneal
from scheduler.engines.auto.parts import Parts
from scheduler.engines.auto.physics import LOOSE
from scheduler.engines.auto.slots import Slots
from scheduler.engines.auto.tables import tables_of
from scheduler.engines.domain import Domain
from scheduler.engines.money import in_units
from scheduler.model import breach
from scheduler.model.plant import Plant
from scheduler.model.score import Score

LAST_LENIENCE = 0.02
FIRST_WEIGHT, BARRING_WEIGHT = 10.0, 1e6
RISE = 0.02
DRIFT = 0.2
WORRY = 0.3
ADAPTED_SWEEPS = 1200
"""In a cooling of fewer sweeps than this, weights and prices change faster."""

LOSS_WEIGHT, BREACH_WEIGHT = 0.01, 400.0
"""The mix that an elastic domain anneals: the breach, with the loss to break its ties."""


class Cooling(NamedTuple):
    """The first and last temperature, and the first odds that a limit is broken rather than kept.

    Temperatures are in units of money, of which an average task costs 1,000.
    """

    heat: float
    cold: float
    lenience: float


class Annealer:
    """Anneals the plans of a domain, with the opportunities that a first plan has chosen.

    With ``tolerant``, whatever that plan breaks is allowed, but no more.
    """

    def __init__(
        self, plant: Plant, domain: Domain, unit: float, start: Score, *, seed: int, tolerant: bool = False
    ) -> None:
        self.plant, self.domain, self.parts, self.slots = plant, domain, Parts(plant), Slots(plant, domain)
        unit /= LOSS_WEIGHT if domain.elastic else 1.0
        self.tables = tables = tables_of(
            plant, domain, self.slots, unit, {own.tool: [own.span] for own in start.chosen}
        )
        if domain.elastic:
            windows = [(plant.starts[task], domain.starts[task]) for task in tables.order]
            tables.start_costs[:] += BREACH_WEIGHT * np.array([own.breach(t) for own, ts in windows for t in ts])
        self._part_of = self.parts.of_task[tables.order]
        self._board = new_board(plant, tables, in_units(plant.flow.wip_price, unit), Random(seed).getrandbits(62) | 1)
        rules, (peers, peer_tasks) = self._new_rules(), self._peers()
        self._course = Course(
            rules=rules,
            rule_count=len(rules),
            peers=peers,
            peer_tasks=peer_tasks,
            movable=np.zeros(tables.task_count, dtype=np.int64),
            troubled=np.zeros(tables.task_count, dtype=np.int64),
            part_of_tool=self.parts.of_tool,
            parts=np.array([(0, 0, 0.0, 0.0, np.inf)] * self.parts.count, dtype=PART),
            part_count=self.parts.count,
            best=np.zeros(tables.task_count, dtype=np.int64),
            **dict.fromkeys(["movable_count", "fresh", "sweeps", "moves"], 0),
            **dict.fromkeys(["temperature", "rise", "fall", "drift", "worry"], 0.0),
        )
        self._rules = rules
        self.focus(np.ones(self.parts.count, dtype=bool))
        if tolerant:
            self.restart(start.periods)
            most = self._board.limits["most"]
            most[:] = np.maximum(most, self._board.cells[: len(most)])
        self.restart(start.periods)

    @property
    def solved(self) -> np.ndarray:
        """By part, whether it has had a plan within the hard limits."""
        return self._course.parts["best_cost"] < np.inf

    @property
    def best_cost(self) -> tuple[int, float]:
        """How many parts are not solved, and the cost of the rest, in units and up to a constant."""
        return int((~self.solved).sum()), float(self._course.parts["best_cost"][self.solved].sum())

    @property
    def broken(self) -> np.ndarray:
        """By part, whether the present plan exceeds a hard limit."""
        return (self._course.parts["broken"] > 0) & self._focus

    @property
    def movable(self) -> int:
        return self._course.movable_count

    @property
    def sweep(self) -> int:
        """The moves between two changes of the weights."""
        return max(self.movable, 100)

    def best_plan(self, otherwise: Sequence[int]) -> list[int]:
        """Each part's best plan so far. A part that is not solved takes its starts from another plan."""
        periods, known = np.array(otherwise, dtype=np.int64), self.solved[self._part_of]
        periods[self.tables.order[known]] = self._course.best[known]
        return periods.tolist()

    def focus(self, parts: np.ndarray) -> None:
        """Moves only the tasks of some parts from now on."""
        self._focus = parts
        self._move_only(parts)

    def _move_only(self, parts: np.ndarray) -> None:
        tasks, course = self.tables.tasks, self._course
        movable = np.flatnonzero((tasks["first"] < tasks["last"]) & parts[self._part_of])
        course.movable[: len(movable)], course.movable_count = movable, len(movable)

    def restart(self, periods: Sequence[int]) -> None:
        """Goes on from a plan, with any start outside the domain moved to the nearest inside."""
        board, tables, parts = self._board, self.tables, self._course.parts
        starts = np.array([_nearest(self.domain.starts[task], periods[task]) for task in tables.order], dtype=np.int64)
        wip = np.cumsum(self.plant.flow.supply, axis=1)
        board.cells[:] = 0.0
        board.cells[board.wip : board.share] = wip.ravel()
        board.places["start"], board.places["job"] = starts, LOOSE
        parts["cost"] = np.bincount(self._part_of, tables.start_costs[tables.tasks["costs"] + starts], len(parts))
        parts["cost"] += np.bincount(self.parts.of_queue, (board.wip_price.reshape(wip.shape) * wip).sum(1), len(parts))
        self._course.fresh = 1
        self._run(1, 0.0, 0.0, 0.0, 0.0, moves=0)

    def thaw(self, prices: np.ndarray | None = None) -> None:
        """Makes the hard limits light again for a new cooling, perhaps with new prices for the slots."""
        limits, hard = self._board.limits, self._rules[self._rules["soft"] == 0]
        limits["weight"][hard["limit"]] = FIRST_WEIGHT * hard["least"]
        if prices is not None:
            limits["price"][: len(prices)] = prices

    @property
    def prices(self) -> np.ndarray:
        return self._board.limits["price"][: len(self.slots.room)].copy()

    def cool(self, cooling: Cooling, done: float, sweeps: int, all_sweeps: float) -> None:
        """Some sweeps at a point, from 0 to 1, of a cooling that will have about ``all_sweeps``."""
        haste = min(max(ADAPTED_SWEEPS / all_sweeps, 1.0), 10.0)
        temperature = cooling.heat * (cooling.cold / cooling.heat) ** done
        lenience = cooling.lenience * (LAST_LENIENCE / cooling.lenience) ** done
        rise, self._course.worry = RISE * haste, WORRY * done**4
        self._run(sweeps, temperature, rise, 1 - (1 + rise) ** -lenience, DRIFT * haste * 0.1**done, self.sweep)

    def mend(self) -> int:
        """Some short sweeps of the broken parts, in which the prices turn into weights. Gives the number of moves."""
        self._harden(0.1)
        self._move_only(self.broken)
        moves, self._course.worry = max(self.movable // 4, 100), 0.5
        self._run(10, temperature=6.0, rise=0.2, fall=0.004, drift=0.0, moves=moves)
        self._move_only(self._focus)
        return 10 * moves

    def freeze(self, done: float, sweeps: int) -> None:
        """Some sweeps at a point, from 0 to 1, of the end of a cooling, in which weights only rise."""
        self._harden(0.3)
        self._course.worry = WORRY
        self._run(sweeps, temperature=0.01**done, rise=0.1, fall=0.0, drift=0.0, moves=self.sweep)

    def polish(self, temperature: float, sweeps: int) -> None:
        """Some sweeps with no prices, in which no hard limit is newly exceeded."""
        limits, hard = self._board.limits, self._rules[self._rules["soft"] == 0]
        limits["weight"][hard["limit"]], limits["price"], self._course.worry = BARRING_WEIGHT * hard["least"], 0.0, 0.0
        self._run(sweeps, temperature, rise=0.0, fall=0.0, drift=0.0, moves=self.sweep)

    def _harden(self, part: float) -> None:
        limits = self._board.limits
        limits["weight"] += part * limits["price"]
        limits["price"] *= 1 - part

    def _run(self, sweeps: int, temperature: float, rise: float, fall: float, drift: float, moves: int) -> None:
        course = self._course
        course.sweeps, course.moves = sweeps, moves * bool(self.movable)
        course.temperature, course.rise, course.fall, course.drift = temperature, rise, fall, drift
        anneal(self._board, course)

    def _new_rules(self) -> np.ndarray:
        """Sets the limits. An elastic domain keeps crews and blackouts hard, beyond what pinned work already breaks."""
        board, flow, parts, periods = self._board, self.plant.flow, self.parts, self.tables.periods
        most, scale = board.limits["most"], np.ones(len(board.limits))
        most[: board.blackouts], most[board.link_values : board.wip] = self.slots.room, 0.0
        most[board.blackouts : board.link_values] = [0.0 if own else np.inf for own in self.plant.blackouts]
        if self.domain.elastic:
            _allow_pinned(self.plant, most, board.blackouts)
        most[board.wip : board.share] = np.repeat(flow.wip_limit, periods)
        most[board.share :] = np.repeat(np.where(flow.min_share > 0, -flow.min_share, np.inf), periods)
        typical_use = np.full(board.blackouts, 1e-3)
        np.maximum.at(typical_use, self.tables.uses["slot"], self.tables.uses["amount"] / 2)
        scale[: board.blackouts], scale[board.link_values : board.wip] = 1 / typical_use, breach.LINK
        scale[board.wip : board.share] = np.repeat(breach.wip_weight(flow.full_rate), periods)
        scale[board.share :] = breach.SHARE
        by_queue = np.repeat(parts.of_queue, periods)
        part = np.concatenate(
            [parts.of_slot[self.slots.real], parts.of_tool, self._part_of[board.links["before"]], by_queue, by_queue]
        )
        binding = np.flatnonzero(most < np.inf)
        rules = np.zeros(len(binding), dtype=RULE)
        rules["limit"], rules["part"], rules["least"] = binding, part[binding], scale[binding]
        rules["soft"] = self.domain.elastic & (binding >= board.link_values)
        board.limits["weight"][binding] = scale[binding] * np.where(rules["soft"], BREACH_WEIGHT, FIRST_WEIGHT)
        return rules

    def _peers(self) -> tuple[np.ndarray, np.ndarray]:
        """For each task, the tasks of its queue and those of its crew, packed as `Course` describes."""
        groups: dict[tuple[str, int], list[int]] = defaultdict(list)
        keys = []
        for place, task in enumerate(self.tables.order.tolist()):
            queue, crew = ("queue", int(self.plant.flow.queue_of[self.plant.tool_of[task]])), self.parts.crew_of[task]
            keys += [queue, queue if crew < 0 else ("crew", crew)]
            for key in dict.fromkeys(keys[-2:]):
                groups[key].append(place)
        firsts = dict(zip(groups, np.cumsum([0, *map(len, groups.values())]).tolist(), strict=False))
        slices = np.array([(firsts[key], len(groups[key])) for key in keys], dtype=PEERS)
        return slices, np.array([place for group in groups.values() for place in group], dtype=np.int64)


def _nearest(starts: list[int], period: int) -> int:
    return period if period in starts else min(starts, key=lambda start: abs(start - period))


def _allow_pinned(plant: Plant, most: np.ndarray, blackouts: int) -> None:
    pinned = Score(plant, [own.reach()[0] if own.pinned else own.deferred for own in plant.starts])
    load = np.zeros(blackouts)
    for job in pinned.jobs:
        load[list(job.footprint.usage)] += list(job.footprint.usage.values())
        most[blackouts + job.tool] += bool(plant.blackouts_hit(job.tool, job.footprint))
    most[:blackouts] = np.maximum(most[:blackouts], load)
