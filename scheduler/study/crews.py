"""A plan that levels the crews' load, and the crew sizes that it needs."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from random import Random

from scheduler.compiled.loaded_plan import LoadedPlan
from scheduler.constraints import Crews, compile_problem
from scheduler.evaluator import due_date_schedule, evaluate, periods_of, schedule_from
from scheduler.model import Capacity, InputError, Problem, Schedule
from scheduler.model.horizon import Horizon

LEVELLING_PASSES = 4
MOST_SLACK = 100


def check_slack(slack: float) -> None:
    if not 0 <= slack <= MOST_SLACK:
        raise InputError(f"The crew slack must be from 0 to {MOST_SLACK} (0.1 is 10% more people), not {slack:g}.")


def level_plan(problem: Problem, weekend_share: float, random: Random, stride: int = 1) -> Schedule:
    """A plan that keeps every rule but the crews', as far as it can, and spreads its work evenly over each crew.

    From the due dates, each task in turn moves to the start that breaks least and then adds least to the sum of squared
    loads. So it is deferred if it may be. A task tries its own start, its last, and those ``stride`` periods apart.
    """
    compiled = compile_problem(problem)
    plan, crews = LoadedPlan(compiled, periods_of(problem, due_date_schedule(problem))), compiled.rule(Crews).limits
    weekends, rows = (
        _weekends(problem.horizon),
        (limit.first_row + row for limit in crews for row in range(len(limit.capacity))),
    )
    weights = {
        row: 1 / weekend_share if weekends[problem.horizon.touched(*compiled.span(row))[0]] else 1.0 for row in rows
    }

    def price(task: int, start: int) -> tuple[float, float]:
        broken, squares = float(sum(periods for _, periods in plan.precedence_excess(task, start))), 0.0
        for row, amount in plan.usage_change(*plan.joining([task], start)).items():
            if row in weights:
                squares += (plan.load[row] + amount / 2) * amount * weights[row]
            elif (over := plan.load[row] - plan.capacity[row]) + amount > 0 or over > 0:
                broken += max(over + amount, 0) - max(over, 0)
        return broken, squares

    tasks = list(range(len(compiled.tasks)))
    for _ in range(LEVELLING_PASSES):
        random.shuffle(tasks)
        for task in tasks:
            first, last = compiled.windows[task].reach()
            own = {min(max(plan.periods[task], first), last), last}
            plan.move(task, compiled.deferred)
            plan.move(task, min(sorted({*range(first, last + 1, stride), *own}), key=partial(price, task)))
    return schedule_from(problem, plan.periods)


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
