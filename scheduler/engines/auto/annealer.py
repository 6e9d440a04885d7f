"""Simulated annealing over start periods.

Hard limits may be exceeded on the way, each at a weight of its own that rises while it is broken and falls while it is
kept. The weights settle near the limits' shadow prices, which lets the search pass through plans where crews have no
slack at all.
"""

from collections import defaultdict
from collections.abc import Sequence
from random import Random

import numpy as np

from scheduler.engines.auto.board import ENTRY, LIMIT, LINK, MOVE, PLACE, Board
from scheduler.engines.auto.moves import PEERS, RULE, Course, anneal
from scheduler.engines.auto.physics import LOOSE
from scheduler.engines.auto.tables import Tables, tables_of
from scheduler.engines.domain import Domain
from scheduler.engines.money import in_units
from scheduler.model import breach
from scheduler.model.plant import Plant
from scheduler.model.score import Score

import os
P = lambda k, d: float(os.environ.get(k, d))
HOT, COLD = P("HOT", 150), P("COLD", 2)
PAIRS = P("PAIRS", 0.3)
RISE = P("RISE", 0.02)
FALL0, FALL1 = P("FALL0", 0.3), P("FALL1", 0.02)
FIRST_WEIGHT = 50.0


class Annealer:
    """Anneals from a plan. ``loss_weight`` and ``breach_weight`` mix the two into the cost of an elastic domain."""

    def __init__(
        self,
        plant: Plant,
        domain: Domain,
        unit: float,
        start: Score,
        *,
        seed: int,
        loss_weight: float = 1.0,
        breach_weight: float = 0.0,
    ) -> None:
        self.plant, self.domain, self._seed = plant, domain, seed
        self._breach_weight = breach_weight
        chosen = {option.tool: [option.span] for option in start.chosen}
        self.tables = tables = tables_of(plant, domain, unit / loss_weight, chosen)
        if domain.elastic:
            windows = [(plant.starts[task], domain.starts[task]) for task in tables.order]
            tables.start_costs[:] += breach_weight * np.array([own.breach(t) for own, ts in windows for t in ts])
        self.movable = np.flatnonzero(tables.tasks["first"] < tables.tasks["last"])
        self.sweep = max(len(self.movable), 100)
        self._board = self._new_board(in_units(plant.flow.wip_price, unit / loss_weight))
        rules, (peers, peer_tasks) = self._new_rules(), _peers(plant, tables)
        self._course = Course(
            rules=rules,
            rule_count=len(rules),
            peers=peers,
            peer_tasks=peer_tasks,
            movable=self.movable,
            movable_count=len(self.movable),
            best=np.zeros(len(tables.tasks), dtype=np.int64),
            pairs=PAIRS,
            **dict.fromkeys(["fresh", "sweeps", "moves", "broken"], 0),
            **dict.fromkeys(["temperature", "rise", "fall", "cost", "best_cost"], 0.0),
        )
        self.restart(start.periods)

    @property
    def best_cost(self) -> float:
        """The cost of `best_plan`, in units and up to a constant; infinite while there is none."""
        return self._course.best_cost

    @property
    def broken(self) -> int:
        """How many hard limits the present plan exceeds."""
        return self._course.broken

    def best_plan(self) -> list[int]:
        """The best plan within the hard limits since the last restart."""
        return self._in_plant_order(self._course.best)

    def present_plan(self) -> list[int]:
        return self._in_plant_order(self._board.places["start"])

    def restart(self, periods: Sequence[int]) -> None:
        """Goes on from a plan, with any start outside the domain moved to the nearest inside. The weights stay."""
        board, tables = self._board, self.tables
        starts = np.array([_nearest(self.domain.starts[task], periods[task]) for task in tables.order], dtype=np.int64)
        wip = np.cumsum(self.plant.flow.supply, axis=1).ravel()
        board.cells[:] = 0.0
        board.cells[board.wip : board.share] = wip
        board.places["start"], board.places["job"] = starts, LOOSE
        cost = tables.start_costs[tables.tasks["costs"] + starts].sum() + board.wip_price @ wip
        self._course.fresh, self._course.cost, self._course.best_cost = 1, cost, np.inf
        self._run(1, 0, 0.0, 0.0, 0.0)

    def run(self, sweeps: int, cooled: float, heat: float = 1.0) -> None:
        """Some sweeps at a point, from 0 to 1, of a cooling that began at ``heat`` times the usual temperature."""
        hot = max(HOT * heat, COLD)
        fall = FALL0 * (FALL1 / FALL0) ** cooled
        self._run(sweeps, self.sweep, hot * (COLD / hot) ** cooled, RISE, RISE * fall)

    def quench(self, sweeps: int) -> None:
        """Some sweeps in the cold, in which weights only rise."""
        self._run(sweeps, self.sweep, COLD / 10, 5 * RISE, 0.0)

    def _run(self, sweeps: int, moves: int, temperature: float, rise: float, fall: float) -> None:
        course = self._course
        course.sweeps, course.moves = sweeps, moves * bool(len(self.movable))
        course.temperature, course.rise, course.fall = temperature, rise, fall
        anneal(self._board, course)

    def _in_plant_order(self, starts: np.ndarray) -> list[int]:
        periods = np.zeros(len(starts), dtype=np.int64)
        periods[self.tables.order] = starts
        return periods.tolist()

    def _new_board(self, wip_price: np.ndarray) -> Board:
        plant, tables = self.plant, self.tables
        tasks, periods, by_queue = len(tables.tasks), tables.periods, wip_price.size
        by_tool, shared = len(tables.tools) * periods, bool(plant.flow.min_share.any())
        sizes = [len(self.domain.room), 1, len(plant.links), by_queue, by_queue, by_queue, by_tool, by_tool * shared]
        blackouts, links, wip, share, capacity, mean, lowest, size = np.cumsum(sizes).tolist()
        place = np.argsort(tables.order)
        ordered = np.array(sorted((place[a], place[b], gap) for a, b, gap in plant.links), dtype=LINK)
        most_tasks = max(map(len, plant.tasks_on)) + 1
        most_uses = int((tables.jobs["use_to"] - tables.jobs["use_from"]).max(initial=0))
        return Board(
            tables=tables,
            cells=np.zeros(size),
            places=np.zeros(tasks, dtype=PLACE),
            limits=np.array([(np.inf, 0.0)] * capacity, dtype=LIMIT),
            blackouts=blackouts,
            link_values=links,
            wip=wip,
            share=share,
            capacity=capacity,
            mean=mean,
            lowest=lowest if shared else -1,
            supply=plant.flow.supply.ravel().copy(),
            wip_price=wip_price.ravel(),
            links=ordered,
            link_pointers=np.searchsorted(ordered["before"], np.append(tables.tools["task_from"], tasks)),
            journal=np.zeros(2 * (most_tasks * (2 * most_uses + 6) + 5 * periods), dtype=ENTRY),
            touched=np.zeros(2 * most_tasks, dtype=np.int64),
            moves=np.zeros(most_tasks, dtype=MOVE),
            dirty=np.zeros(periods, dtype=np.bool_),
            members=np.zeros(most_tasks, dtype=np.int64),
            formed=np.zeros(most_tasks, dtype=np.int64),
            ends=np.zeros(most_tasks),
            cost=0.0,
            penalty=0.0,
            random=Random(self._seed).getrandbits(62) | 1,
            **dict.fromkeys(["entries", "touched_count", "move_count", "first_dirty", "last_dirty"], 0),
        )

    def _new_rules(self) -> np.ndarray:
        """Sets the limits. An elastic domain keeps crews and blackouts hard, beyond what pinned work already breaks."""
        board, flow, periods, elastic = self._board, self.plant.flow, self.tables.periods, self.domain.elastic
        most, scale = board.limits["most"], np.ones(len(board.limits))
        most[: board.blackouts], most[board.blackouts : board.wip] = self.domain.room, 0.0
        if elastic:
            _allow_pinned(self.plant, most, board.blackouts)
        most[board.wip : board.share] = np.repeat(flow.wip_limit, periods)
        most[board.share :] = np.repeat(np.where(flow.min_share > 0, -flow.min_share, np.inf), periods)
        typical_use = np.ones(board.blackouts)
        np.maximum.at(typical_use, self.tables.uses["slot"], self.tables.uses["amount"] / 2)
        scale[: board.blackouts], scale[board.link_values : board.wip] = 1 / typical_use, breach.LINK
        scale[board.wip : board.share] = np.repeat(breach.wip_weight(flow.full_rate), periods)
        scale[board.share :] = breach.SHARE
        binding = np.flatnonzero(most < np.inf)
        rules = np.zeros(len(binding), dtype=RULE)
        rules["limit"], rules["soft"] = binding, elastic & (binding >= board.link_values)
        rules["least"] = scale[binding]
        board.limits["weight"][binding] = scale[binding] * (self._breach_weight if elastic else FIRST_WEIGHT)
        return rules


def _nearest(starts: list[int], period: int) -> int:
    return period if period in starts else min(starts, key=lambda start: abs(start - period))


def _allow_pinned(plant: Plant, most: np.ndarray, blackouts: int) -> None:
    pinned = Score(plant, [own.reach()[0] if own.pinned else own.deferred for own in plant.starts])
    load = np.zeros(blackouts)
    for job in pinned.jobs:
        load[list(job.footprint.usage)] += list(job.footprint.usage.values())
        most[blackouts] += bool(plant.blackouts_hit(job.tool, job.footprint))
    most[:blackouts] = np.maximum(most[:blackouts], load)


def _peers(plant: Plant, tables: Tables) -> tuple[np.ndarray, np.ndarray]:
    """For each task, the tasks of its queue and those of its crew, packed as `Course` describes."""
    groups: dict[tuple[str, int], list[int]] = defaultdict(list)
    keys = []
    for place, task in enumerate(tables.order.tolist()):
        tool, needs = plant.tool_of[task], plant.kinds[task].needs
        queue = ("queue", int(plant.flow.queue_of[tool]))
        keys += [queue, ("crew", needs[0][0]) if needs else queue]
        for key in set(keys[-2:]):
            groups[key].append(place)
    firsts = dict(zip(groups, np.cumsum([0, *map(len, groups.values())]).tolist(), strict=False))
    slices = np.array([(firsts[key], len(groups[key])) for key in keys], dtype=PEERS)
    return slices, np.array([place for group in groups.values() for place in group], dtype=np.int64)
