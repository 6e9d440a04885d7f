"""Routes, lots and releases as the records of `lot_flow`."""

import math

import numpy as np

from scheduler.compiled.problem import CompiledProblem
from scheduler.model.horizon import INSTANT, Horizon
from scheduler.model.lots import Release
from scheduler.study.simulation.lot_flow import DRAWS, LOT, NONE, RECIPE, ROUNDING, STEP
from scheduler.study.simulation.random_streams import RandomStreams


class RouteTables:
    """``steps`` begins with one for each queue, which is the whole route of the wafers that are listed for it."""

    def __init__(self, compiled: CompiledProblem) -> None:
        self._compiled, routes = compiled, compiled.problem.routes
        queue_index = {name: index for index, name in enumerate(compiled.queues.names)}
        self._place = place = {(step.product, step.name): len(queue_index) + n for n, step in enumerate(routes)}
        self.steps = steps = np.zeros(len(queue_index) + len(routes), dtype=STEP)
        for name in ("next", "recipe", "setup", "chain"):
            steps[name] = NONE
        steps["queue"] = [*queue_index.values(), *(queue_index.get(step.queue or "", NONE) for step in routes)]
        own = steps[len(queue_index) :]
        for name in ("hours", "wafer_hours", "transfer_hours", "setup_hours", "min_run", "sampling", "rework"):
            own[name] = [getattr(step, name) for step in routes]
        own["routed"], own["rework_to"] = 1, [place[step.product, step.rework_to or step.name] for step in routes]
        self._first: dict[str, int] = {}
        self._chains: dict[str, list[int]] = {}
        last: dict[str, int] = {}
        setups: dict[str, int] = {}
        recipes: dict[object, tuple[int, float]] = {}
        for number, step in enumerate(routes, start=len(queue_index)):
            if self._first.setdefault(step.product, number) != number:
                steps[last[step.product]].next = number
            last[step.product], row = number, steps[number]
            if step.setup:
                row.setup = setups.setdefault(step.setup, len(setups))
            if step.batch_size:
                entry = len(recipes), (step.min_batch or step.batch_size) - ROUNDING
                row.recipe = recipes.setdefault((step.queue, step.recipe or number), entry)[0]
                row.batch_size = step.batch_size
            if step.same_tool_as:
                first, chains = steps[place[step.product, step.same_tool_as]], self._chains.setdefault(step.product, [])
                if first.chain == NONE:
                    first.chain = len(chains)
                    chains.append(first.queue)
                row.chain, row.bound = first.chain, 1
        self.chains = max(map(len, self._chains.values()), default=0)
        self.recipes = np.array([(least, 0.0) for _, least in recipes.values()], dtype=RECIPE)

    def lots(self, streams: RandomStreams) -> np.ndarray:
        """The lots in process, and then all that are released in the horizon."""
        problem = self._compiled.problem
        opening = np.zeros(len(problem.lots), dtype=LOT)
        opening["step"] = [self._place[lot.product, lot.step] for lot in problem.lots]
        opening["wafers"], opening["priority"] = (
            [lot.wafers for lot in problem.lots],
            [lot.priority for lot in problem.lots],
        )
        parts = [opening]
        for row in problem.releases:
            times = np.repeat(release_times(row, problem.horizon), int(row.lots))
            parts.append(new := np.zeros(len(times), dtype=LOT))
            new["step"], new["arrived"] = self._first[row.product], times
            new["wafers"], new["priority"] = row.wafers, row.priority
        lots = np.concatenate(parts, dtype=LOT)
        walks = np.random.default_rng(streams.key("routes")).integers(DRAWS, size=(len(lots), 2))
        lots["draw"], lots["stride"] = walks[:, 0], walks[:, 1] | 1
        return lots

    def dedications(self) -> np.ndarray:
        """By lot in process and chain, the tool that it must go back to."""
        compiled = self._compiled
        memory = np.full((len(compiled.problem.lots), self.chains), NONE)
        for number, lot in enumerate(compiled.problem.lots):
            for tool in map(compiled.tool_index.__getitem__, lot.dedicated_to):
                for chain, queue in enumerate(self._chains.get(lot.product, ())):
                    if queue == compiled.queues.queue_of[tool]:
                        memory[number, chain] = tool
        return memory


def release_count(row: Release, horizon: Horizon) -> tuple[float, int]:
    """The hour of a row's first release in the horizon, and how many it has there."""
    first = horizon.hours(row.time) if row.time else 0.0
    if not row.every_hours:
        return first, int(0 <= first < horizon.length)
    first += max(math.ceil(-first / row.every_hours - INSTANT), 0) * row.every_hours
    end = min(horizon.hours(row.end), horizon.length) if row.end else horizon.length
    return max(first, 0.0), max(math.ceil((end - first) / row.every_hours - INSTANT), 0)


def release_times(row: Release, horizon: Horizon) -> np.ndarray:
    first, count = release_count(row, horizon)
    return first + np.arange(count) * (row.every_hours or 0.0)
