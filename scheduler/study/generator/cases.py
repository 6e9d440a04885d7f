"""A whole case from a shape and a seed."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from random import Random

from scheduler.model import Arrival, Capacity, InputError, Problem, Queue, Schedule, Tool
from scheduler.model.errors import suggestion
from scheduler.model.horizon import Horizon
from scheduler.model.items import Objective
from scheduler.study.crews import check_slack, crew_sizes, level_plan
from scheduler.study.generator.equipment import SHAPES, Shape, cluster_tools, tool_families

MONDAY_MORNING = datetime(2027, 3, 1, 6)
MOST_TOOLS = 150_000
"""With more, the arrivals or the tasks of some shapes would not fit on a sheet."""

LARGEST_SCALE = 1000


def generate_case(
    shape: str,
    *,
    seed: int = 0,
    scale: float = 1.0,
    crew_slack: float | None = None,
    objective: Objective = "availability",
) -> Problem:
    """A synthetic problem that has a valid plan, with ``overlap`` off. The same arguments give the same problem.

    Parameters
    ----------
    shape
        ``week``, ``dense``, ``module``, ``hourly``, ``area`` or ``fab``.
    scale
        Multiplies the number of tools and queues, and with them tasks and crews.
    crew_slack
        The share of people beyond those that a well-levelled plan needs; 0 is none. The default depends on the shape.

    Raises
    ------
    InputError
        For an unknown shape, or a scale or slack that is out of range.
    """
    return generate_case_with_plan(shape, seed=seed, scale=scale, crew_slack=crew_slack, objective=objective)[0]


def generate_case_with_plan(
    shape: str,
    *,
    seed: int = 0,
    scale: float = 1.0,
    crew_slack: float | None = None,
    objective: Objective = "availability",
) -> tuple[Problem, Schedule]:
    """`generate_case`, and the valid plan that the crews were sized for. That plan pays no heed to cost."""
    size = _scaled(shape, scale)
    slack = size.crew_slack if crew_slack is None else crew_slack
    check_slack(slack)
    random = Random(f"{shape} {seed}")
    horizon = Horizon(MONDAY_MORNING, size.period_hours, size.periods)
    equipment = (tool_families if size.families else cluster_tools)(size, horizon, random)
    queues, arrivals = _flows(size, horizon, equipment.tools, random)
    crews = sorted({crew for pm in equipment.pms for crew in pm.resources})
    draft = Problem(
        start=horizon.start,
        period_hours=horizon.period_hours,
        periods=horizon.periods,
        overlap=False,
        resources=[Capacity(resource=crew, capacity=0) for crew in crews],
        **vars(equipment),
    )
    plan = level_plan(draft, size.weekend_share, random)
    resources = list(crew_sizes(draft, plan, slack=slack, smaller_at_weekends=size.weekend_share < 1))
    return draft.replace(objective=objective, resources=resources, queues=queues, arrivals=arrivals), plan


def _scaled(name: str, scale: float) -> Shape:
    if name not in SHAPES:
        raise InputError(f"There is no shape '{name}'.{suggestion(name, SHAPES)} The shapes are {', '.join(SHAPES)}.")
    shape = SHAPES[name]
    largest = min(LARGEST_SCALE, MOST_TOOLS // shape.tools)
    if not 0 < scale <= largest:
        raise InputError(f"The scale of {name} must be above 0 and at most {largest:,}, not {scale:g}.")
    tools, queues = (max(1, round(count * scale)) for count in (shape.tools, shape.queues))
    return dataclasses.replace(shape, tools=tools, queues=queues)


def _flows(shape: Shape, horizon: Horizon, tools: Sequence[Tool], random: Random) -> tuple[list[Queue], list[Arrival]]:
    """Queues whose arrivals come in waves of a few days, so that the timing of a PM matters."""
    rates: dict[str, float] = defaultdict(float)
    for tool in tools:
        rates[tool.queue_name] += tool.rate
    queues, arrivals = [], []
    for name, rate in rates.items():
        queues.append(Queue(name=name, wip=round(rate * random.uniform(0, 7)), wip_cost=1, wafer_value=55))
        mean = rate * horizon.period_hours * random.uniform(*shape.utilisation)
        wavelength, phase, height = random.uniform(60, 170), random.random(), random.uniform(*shape.swing)
        for period in range(horizon.periods):
            wave = 1 + height * math.sin(math.tau * (phase + period * horizon.period_hours / wavelength))
            wafers = round(mean * wave * random.uniform(0.85, 1.15))
            arrivals.append(Arrival(queue=name, time=horizon.period_start(period), wafers=wafers))
    return queues, arrivals
