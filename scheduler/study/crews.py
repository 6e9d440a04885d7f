"""A plan that levels the crews' load, and the crew sizes that it needs."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from random import Random

from scheduler.model import Capacity, InputError, Problem, Schedule, due_date_schedule, evaluate
from scheduler.model.breach import link_excess
from scheduler.model.horizon import Horizon
from scheduler.model.problem import plant_of
from scheduler.model.schedule import periods_of, schedule_from

LEVELLING_PASSES = 4
MOST_SLACK = 100


def check_slack(slack: float) -> None:
    if not 0 <= slack <= MOST_SLACK:
        raise InputError(f"The crew slack must be from 0 to {MOST_SLACK} (0.1 is 10% more people), not {slack:g}.")


def level_plan(problem: Problem, weekend_share: float, random: Random) -> Schedule:
    """A plan that keeps windows and links, defers what it may, and spreads the rest evenly over each crew.

    From the due dates, each task in turn moves to the start that adds least to the sum of squared loads.
    """
    plant, horizon = plant_of(problem), problem.horizon
    weights = [1 / weekend_share if weekend else 1.0 for weekend in _weekends(horizon)]
    starts = periods_of(problem, due_date_schedule(problem))
    loads: dict[str, list[float]] = defaultdict(lambda: [0.0] * horizon.periods)
    links = defaultdict(list)
    for link in plant.links:
        links[link[0]].append(link)
        links[link[1]].append(link)

    def periods(task: int, start: int) -> range:
        length = math.ceil(plant.starts[task].pm.duration_hours / horizon.period_hours)
        return range(start, min(start + length, horizon.periods))

    def book(task: int, sign: int) -> None:
        for crew, people in plant.starts[task].pm.resources.items():
            for period in periods(task, starts[task]):
                loads[crew][period] += sign * people

    def price(task: int, start: int) -> tuple[int, float]:
        starts[task] = start
        broken = sum(link_excess(starts[one], starts[other], gap, horizon.periods) for one, other, gap in links[task])
        needs, span = plant.starts[task].pm.resources.items(), periods(task, start)
        return broken, sum((loads[crew][t] + people / 2) * people * weights[t] for crew, people in needs for t in span)

    tasks = list(range(len(starts)))
    for task in tasks:
        book(task, 1)
    for _ in range(LEVELLING_PASSES):
        random.shuffle(tasks)
        for task in tasks:
            first, last = plant.starts[task].reach()
            book(task, -1)
            starts[task] = min(range(first, last + 1), key=partial(price, task))
            book(task, 1)
    return schedule_from(problem, starts)


def crew_sizes(problem: Problem, plan: Schedule, *, slack: float, smaller_at_weekends: bool) -> Iterator[Capacity]:
    """The most people that ``plan`` uses at once, on weekdays and at weekends, and the share ``slack`` more."""
    horizon = problem.horizon
    weekends = [weekend and smaller_at_weekends for weekend in _weekends(horizon)]
    peaks: dict[tuple[str, bool], float] = defaultdict(lambda: 1.0)
    for load in evaluate(problem, plan).loads:
        key = load.resource, weekends[load.period]
        peaks[key] = max(peaks[key], load.used)
    sizes = {key: math.ceil(peak) + math.floor(peak * slack + 0.5) for key, peak in peaks.items()}
    for crew in sorted({crew for crew, _ in sizes}):
        yield Capacity(resource=crew, capacity=sizes[crew, False])
        for weekend, run in itertools.groupby(range(horizon.periods), weekends.__getitem__):
            if weekend:
                periods = list(run)
                start, end = horizon.period_start(periods[0]), horizon.period_start(periods[-1] + 1)
                yield Capacity(resource=crew, capacity=sizes[crew, True], start=start, end=end)


def _weekends(horizon: Horizon) -> list[bool]:
    """Whether each period is in the last two days of a week that begins with the horizon."""
    return [period * horizon.period_hours % 168 >= 120 for period in range(horizon.periods)]
