"""A plan that levels the crews' load, and the crew sizes that it needs."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from random import Random

from scheduler.model import Capacity, Problem, Schedule, evaluate
from scheduler.model.horizon import Horizon

LEVELLING_PASSES = 4


def level_plan(problem: Problem, weekend_share: float, random: Random) -> Schedule:
    """A plan inside the windows that defers what it may, and spreads the rest evenly over each crew.

    Each task in turn moves to the start that adds least to the sum of squared loads.
    """
    horizon = problem.horizon
    weights = [1 / weekend_share if weekend else 1.0 for weekend in _weekends(horizon)]
    type_of = {tool.name: tool.type for tool in problem.tools}
    pms = {(pm.type, pm.name): pm for pm in problem.pms}
    loads: dict[str, list[float]] = defaultdict(lambda: [0.0] * horizon.periods)
    work = []
    for task in problem.tasks:
        if task.earliest and task.latest and task.latest < horizon.end:
            pm = pms[type_of[task.tool], task.pm]
            ((crew, people),) = pm.resources.items()
            window = range(max(horizon.period_from(task.earliest), 0), horizon.period_of(task.latest) + 1)
            work.append((task.name, window, math.ceil(pm.duration_hours / horizon.period_hours), people, loads[crew]))
    starts: dict[str, int] = {}
    for _ in range(LEVELLING_PASSES):
        random.shuffle(work)
        for name, window, length, people, load in work:
            if name in starts:
                _add(load, starts[name], length, -people)
            reach = range(window.start, min(window.stop + length, horizon.periods))
            prices = [(load[period] + people / 2) * weights[period] for period in reach]
            starts[name] = window[min(range(len(window)), key=lambda shift: sum(prices[shift : shift + length]))]
            _add(load, starts[name], length, people)
    names = (task.name for task in problem.tasks)
    return Schedule({name: horizon.period_start(starts[name]) if name in starts else None for name in names})


def crew_sizes(problem: Problem, plan: Schedule, *, slack: float, smaller_at_weekends: bool) -> Iterator[Capacity]:
    """The most people that ``plan`` uses at once, on weekdays and at weekends, and the share ``slack`` more."""
    horizon = problem.horizon
    weekends = [weekend and smaller_at_weekends for weekend in _weekends(horizon)]
    peaks: dict[tuple[str, bool], float] = defaultdict(lambda: 1.0)
    for load in evaluate(problem, plan).loads:
        key = load.resource, weekends[load.period]
        peaks[key] = max(peaks[key], load.used)
    sizes = {key: math.ceil(round(peak * (1 + slack), 6)) for key, peak in peaks.items()}
    for crew in sorted({crew for crew, _ in sizes}):
        yield Capacity(resource=crew, capacity=sizes[crew, False])
        for weekend, run in itertools.groupby(range(horizon.periods), weekends.__getitem__):
            if weekend:
                periods = list(run)
                start, end = horizon.period_start(periods[0]), horizon.period_start(periods[-1] + 1)
                yield Capacity(resource=crew, capacity=sizes[crew, True], start=start, end=end)


def _add(load: list[float], start: int, length: int, people: float) -> None:
    load[start : start + length] = [used + people for used in load[start : start + length]]


def _weekends(horizon: Horizon) -> list[bool]:
    """Whether each period is in the last two days of a week that begins with the horizon."""
    return [period * horizon.period_hours % 168 >= 120 for period in range(horizon.periods)]
