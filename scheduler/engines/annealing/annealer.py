"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) with adaptive penalties.

Hard limits may be exceeded on the way. Each row has a price for every unit used, which drifts towards the one at which
the row is just full, and each limit has a weight on its excess, which rises while it is broken and falls while it is
kept. Early in a cooling the weights are kept low and the prices do the work, so tasks move freely even where crews have
no slack. Late in it the weights take over and the plan becomes valid.

Queues that share no limit and no precedence, directly or through others, are in different parts, and each part keeps
its own best plan.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from itertools import groupby
from random import Random

import numpy as np

from scheduler.compiled.score import Score
from scheduler.engines.annealing.moves import LIMITED, MIX, PART, PEERS, PHASE, SearchControl, anneal
from scheduler.engines.annealing.parameters import AnnealingParameters, Cooling, Phase
from scheduler.engines.annealing.state import LOOSE, new_state, size_journal
from scheduler.engines.domain import Domain
from scheduler.engines.kernels.tables import Catalogue
from scheduler.model.groups import linked_groups

USUAL = AnnealingParameters()


class Annealer:
    """Anneals the plans of a domain, with the opportunities that a first plan has chosen.

    With ``tolerant``, whatever that plan breaks is allowed, but no more.
    """

    def __init__(
        self,
        domain: Domain,
        unit: float,
        start: Score,
        *,
        seed: int,
        tolerant: bool = False,
        parameters: AnnealingParameters = USUAL,
    ) -> None:
        self.domain, self.compiled, self.parameters = domain, domain.compiled, parameters
        unit /= parameters.loss_weight if domain.elastic else 1.0
        self._catalogue = catalogue = Catalogue(domain, unit, {own.tool: [own.span] for own in start.chosen})
        self.tables, self._options_seen = catalogue.tables, 0
        if domain.elastic:
            self.tables.start_costs[:] += parameters.breach_weight * catalogue.start_breaches()
        self._state = new_state(catalogue, unit, Random(seed).getrandbits(62) | 1)
        self._control = self._new_control()
        self.focus(np.ones(self._control.part_count, dtype=bool))
        if tolerant:
            self.restart(start.periods)
            most = self._state.penalties["most"]
            most[:] = np.maximum(most, self._state.cells[: len(most)])
        self.restart(start.periods)

    @property
    def solved(self) -> np.ndarray:
        """By part, whether it has had a plan within the hard limits."""
        return self._control.parts["best_cost"] < np.inf

    @property
    def best_cost(self) -> tuple[int, float]:
        """How many parts are not solved, and the cost of the rest, in units and up to a constant."""
        return int((~self.solved).sum()), float(self._control.parts["best_cost"][self.solved].sum())

    @property
    def broken(self) -> np.ndarray:
        """By part, whether the present plan exceeds a hard limit."""
        return (self._control.parts["broken"] > 0) & self._focus

    @property
    def movable(self) -> int:
        return self._control.movable_count

    @property
    def sweep(self) -> int:
        """The moves between two changes of the weights."""
        return max(self.movable, 100)

    @property
    def prices(self) -> np.ndarray:
        return self._state.penalties["price"][: self._state.link_values].copy()

    def best_plan(self, otherwise: Sequence[int]) -> list[int]:
        """Each part's best plan so far. A part that is not solved takes its starts from another plan."""
        periods, known = np.array(otherwise, dtype=np.int64), self.solved[self._part_of]
        periods[self.tables.order[known]] = self._control.best[known]
        return periods.tolist()

    def focus(self, parts: np.ndarray) -> None:
        """Moves only the tasks of some parts from now on."""
        self._focus = parts
        self._move_only(parts)

    def restart(self, periods: Sequence[int]) -> None:
        """Goes on from a plan, with any start outside the domain moved to the nearest inside."""
        state, tables, parts, order = self._state, self.tables, self._control.parts, self._catalogue.order
        starts = [_nearest(self.domain.starts[task], periods[task]) for task in order]
        groups: dict[tuple[int, int], list[int]] = defaultdict(list)
        for task, cluster, start in zip(order, tables.tasks["cluster"].tolist(), starts, strict=True):
            groups[cluster, start].append(task)
        self._catalogue.add(group for (_, start), group in groups.items() if len(group) > 1 and start < tables.periods)
        # With no tool up yet, all that comes stays in its queue. The kernel then brings the tools in one by one.
        wip = np.cumsum(self.compiled.queues.supply, axis=1)
        state.cells[:] = 0.0
        state.cells[state.wip : state.share] = wip.ravel()
        state.places["start"], state.places["option"] = starts, LOOSE
        start_costs = tables.start_costs[tables.tasks["costs"] + state.places["start"]]
        parts["cost"] = np.bincount(self._part_of, start_costs, len(parts))
        parts["cost"] += np.bincount(self._part_of_queue, (state.wip_price.reshape(wip.shape) * wip).sum(1), len(parts))
        self._control.fresh = 1
        self._run(Phase(0.0), sweeps=1, moves=0)

    def thaw(self, prices: np.ndarray | None = None) -> None:
        """Makes the hard limits light again for a new cooling, perhaps with new prices for the rows."""
        self._weigh(self.parameters.first_weight)
        if prices is not None:
            self._state.penalties["price"][: len(prices)] = prices

    def cool(self, cooling: Cooling, done: float, sweeps: int, all_sweeps: float) -> None:
        """Some sweeps at a point, from 0 to 1, of a cooling that will have about ``all_sweeps``."""
        usual, haste = self.parameters.cooling, min(max(self.parameters.adapted_sweeps / all_sweeps, 1.0), 10.0)
        temperature = cooling.heat * (cooling.cold / cooling.heat) ** done
        lenience = cooling.lenience * (self.parameters.last_lenience / cooling.lenience) ** done
        # A weight holds steady when its limit is broken in ``lenience`` sweeps for each one in which it is kept.
        rise = usual.rise * haste
        fall, drift, repair = 1 - (1 + rise) ** -lenience, usual.drift * haste * 0.1**done, usual.repair * done**4
        self._run(Phase(temperature, rise, fall, drift, repair), sweeps, self.sweep)

    def mend(self) -> int:
        """Some short sweeps of the broken parts, in which the prices turn into weights. Gives the number of moves."""
        self._harden(0.1)
        self._move_only(self.broken)
        sweeps, moves = 10, max(self.movable // 4, 100)
        self._run(self.parameters.mending, sweeps, moves)
        self._move_only(self._focus)
        return sweeps * moves

    def freeze(self, done: float, sweeps: int) -> None:
        """Some sweeps at a point, from 0 to 1, of the end of a cooling, in which weights only rise."""
        self._harden(0.3)
        phase = self.parameters.freezing
        self._run(phase._replace(temperature=phase.temperature**done), sweeps, self.sweep)

    def polish(self, temperature: float, sweeps: int) -> None:
        """Some sweeps with no prices, in which no hard limit is newly exceeded."""
        self._weigh(self.parameters.barring_weight)
        self._state.penalties["price"] = 0.0
        self._run(Phase(temperature), sweeps, self.sweep)

    def _move_only(self, parts: np.ndarray) -> None:
        tasks, control = self.tables.tasks, self._control
        movable = np.flatnonzero((tasks["first"] < tasks["last"]) & parts[self._part_of])
        control.movable[: len(movable)], control.movable_count = movable, len(movable)

    def _weigh(self, weight: float) -> None:
        self._state.penalties["weight"][self._hard["cell"]] = weight * self._hard["least"]

    def _harden(self, part: float) -> None:
        penalties = self._state.penalties
        penalties["weight"] += part * penalties["price"]
        penalties["price"] *= 1 - part

    def _run(self, phase: Phase, sweeps: int, moves: int) -> None:
        control, state, sizes = self._control, self._state, self._catalogue.sizes
        if len(new := self.tables.options[self._options_seen : sizes["options"]]) or not len(state.journal):
            first = int(new["use_from"].min(initial=sizes["uses"]))
            uses = self.tables.uses[first : sizes["uses"]]
            rows = np.append(0, np.cumsum(uses["row_to"] - uses["row_from"]))
            size_journal(state, int((rows[new["use_to"] - first] - rows[new["use_from"] - first]).max(initial=0)))
            self._options_seen = sizes["options"]
        control.phase[0], control.sweeps, control.moves = tuple(phase), sweeps, moves * bool(self.movable)
        anneal(state, control)
        wanted, state.wanted_count = state.wanted[: state.wanted_count].tolist(), 0
        groups, options = [], 0
        for ended, places in groupby(wanted, key=lambda place: place < 0):
            if not ended and options < self.parameters.options_at_a_time and sizes["uses"] < self.parameters.most_uses:
                groups.append([self._catalogue.order[place] for place in places])
                options += len(self.domain.span(groups[-1]))
        self._catalogue.add(groups)

    def _new_control(self) -> SearchControl:
        compiled, tables, rows = self.compiled, self.tables, self._catalogue.rows
        # The parts go by limits and not by rows, so that the annealers of all domains agree on them.
        finite = {limit: number for number, limit in enumerate(compiled.limits) if np.min(limit.capacity) < np.inf}
        needs = [
            [
                finite[limit]
                for job_type in (compiled.alone[task], *compiled.jobs.consolidations(task))
                for limit, _ in compiled.demands(compiled.tool_of[task], job_type)
                if limit in finite
            ]
            for task in self._catalogue.order
        ]
        queue_of = compiled.queues.queue_of[tables.tasks["tool"]].tolist()
        limits_of: list[set[int]] = [set() for _ in compiled.queues.names]
        for queue, own in zip(queue_of, needs, strict=True):
            limits_of[queue].update(own)
        shared: list[list[Hashable]] = [list(own) for own in limits_of]
        for link in compiled.precedences:
            for task in link[:2]:
                shared[compiled.queues.queue_of[compiled.tool_of[task]]].append(link)
        parts = linked_groups(shared)
        self._part_of_queue, part_of_limit = (
            np.zeros(len(limits_of), np.int64),
            np.zeros(len(compiled.limits), np.int64),
        )
        for number, queues in enumerate(parts):
            self._part_of_queue[queues] = part_of_limit[[limit for q in queues for limit in limits_of[q]]] = number
        self._part_of = self._part_of_queue[queue_of]
        limited = self._limit_cells(part_of_limit[rows.limit])
        self._hard = limited[limited["soft"] == 0]
        peers, peer_tasks = _peers(queue_of, needs)
        return SearchControl(
            mix=np.array([tuple(self.parameters.moves)], dtype=MIX),
            phase=np.zeros(1, dtype=PHASE),
            limited=limited,
            limited_count=len(limited),
            peers=peers,
            peer_tasks=peer_tasks,
            movable=np.zeros(tables.task_count, dtype=np.int64),
            troubled=np.zeros(tables.task_count, dtype=np.int64),
            part_of_tool=self._part_of_queue[compiled.queues.queue_of],
            parts=np.array([(0, 0, 0.0, 0.0, np.inf)] * len(parts), dtype=PART),
            part_count=len(parts),
            best=np.zeros(tables.task_count, dtype=np.int64),
        )

    def _limit_cells(self, part_of_row: np.ndarray) -> np.ndarray:
        """Sets the penalties. An elastic domain keeps the rows hard, beyond what pinned work already breaks."""
        compiled, state, rows, parameters = self.compiled, self._state, self._catalogue.rows, self.parameters
        room, links, periods = rows.room, self.tables.links, self.tables.periods
        if self.domain.elastic:
            pinned = Score(compiled, [own.reach()[0] if own.pinned else own.deferred for own in compiled.windows])
            room = np.maximum(room, (pinned.load - compiled.fixed_load)[rows.source])
        half_demand = self._catalogue.largest_uses() / 2
        by_row = np.where(rows.unary, parameters.unary_weight, 1 / np.where(half_demand > 0, half_demand, 0.5))

        def cells(of_rows: np.ndarray, of_links: np.ndarray, of_wip: np.ndarray, of_share: np.ndarray) -> np.ndarray:
            return np.concatenate([of_rows, of_links, np.repeat(of_wip, periods), np.repeat(of_share, periods)])

        share = np.where(compiled.min_share.level > 0, -compiled.min_share.level, np.inf)
        state.penalties["most"] = cells(room, np.zeros(len(links)), compiled.max_wip.level, share)
        by_link = links["weight"] if self.domain.elastic else np.ones(len(links))
        scale = cells(by_row, by_link, compiled.max_wip.weight, compiled.min_share.weight)
        part = cells(part_of_row, self._part_of[links["before"]], self._part_of_queue, self._part_of_queue)
        binding = np.flatnonzero(state.penalties["most"] < np.inf)
        limited = np.zeros(len(binding), dtype=LIMITED)
        limited["cell"], limited["part"], limited["least"] = binding, part[binding], scale[binding]
        limited["soft"], limited["priced"][: len(room)] = self.domain.elastic & (binding >= len(room)), ~rows.unary
        weights = np.where(limited["soft"], parameters.breach_weight, parameters.first_weight)
        state.penalties["weight"][binding] = scale[binding] * weights
        return limited


def _peers(queue_of: Sequence[int], needs: Sequence[Sequence[int]]) -> tuple[np.ndarray, np.ndarray]:
    """For each task, the tasks of its queue and those of its crew: the most used of the limits that it needs."""
    users = Counter(limit for own in needs for limit in set(own))
    groups: dict[Hashable, list[int]] = defaultdict(list)
    keys: list[Hashable] = []
    for place, (queue, own) in enumerate(zip(queue_of, needs, strict=True)):
        keys += [("queue", queue), max(own, key=users.__getitem__) if own else ("queue", queue)]
        for key in dict.fromkeys(keys[-2:]):
            groups[key].append(place)
    firsts = dict(zip(groups, np.cumsum([0, *map(len, groups.values())]).tolist(), strict=False))
    slices = np.array([(firsts[key], len(groups[key])) for key in keys], dtype=PEERS)
    return slices, np.array([place for group in groups.values() for place in group], dtype=np.int64)


def _nearest(starts: list[int], period: int) -> int:
    return period if period in starts else min(starts, key=lambda start: abs(start - period))
