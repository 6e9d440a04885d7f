"""The shapes of the generated cases: their sizes, tools and PMs, and the tasks that fall due."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from random import Random

from scheduler.model import PM, Configuration, Consolidation, Task, Tool
from scheduler.model.horizon import Horizon


@dataclass(frozen=True, kw_only=True)
class Shape:
    """A kind of case, at scale 1.

    Attributes
    ----------
    queues
        How many queues the tools are pooled into.
    tasks_per_tool, tolerance_hours
        For cluster tools: the mean number of tasks, and the range of the time allowed on each side of ``due``.
    families
        Whether the tools are whole-tool families with recurring PMs and a crew for each area, not cluster tools.
    utilisation, swing
        The ranges of a queue's mean arrivals as a share of its capacity, and of their waves as a share of the mean.
    weekend_share
        The weekend crew as a share of the weekday crew.
    crew_slack
        The default for the share of people beyond those that the planted plan needs.
    """

    tools: int
    queues: int
    period_hours: float = 8
    periods: int = 42
    tasks_per_tool: float = 0
    tolerance_hours: tuple[float, float] = (24, 72)
    families: bool = False
    utilisation: tuple[float, float] = (0.72, 0.86)
    swing: tuple[float, float] = (0.15, 0.35)
    weekend_share: float = 0.6
    crew_slack: float = 0.1


SHAPES = {
    "week": Shape(tools=11, queues=11, period_hours=24, periods=7, tasks_per_tool=2.3, tolerance_hours=(24, 48)),
    "dense": Shape(tools=11, queues=11, tasks_per_tool=11, tolerance_hours=(32, 72), utilisation=(0.7, 0.83)),
    "module": Shape(tools=40, queues=5, tasks_per_tool=5.7, crew_slack=0.05),
    "hourly": Shape(
        tools=11,
        queues=1,
        period_hours=1,
        periods=168,
        tasks_per_tool=3.2,
        tolerance_hours=(12, 36),
        utilisation=(0.8, 0.85),
        weekend_share=0.4,
    ),
    "area": Shape(tools=400, queues=50, tasks_per_tool=5.5, weekend_share=0.67, crew_slack=0.02),
    "fab": Shape(
        tools=1040,
        queues=105,
        families=True,
        utilisation=(0.55, 0.83),
        swing=(0.05, 0.2),
        weekend_share=1,
        crew_slack=0.15,
    ),
}


CLUSTER_TYPE = "Deposition"
CLUSTER_CREW = "technicians"

# A wafer visits one chamber of each stage. A stage's throughput is given by how many of its chambers are up.
STAGES = {("A", "B"): (0, 0.55, 1), ("C",): (0, 1), ("D", "E"): (0, 0.75, 1)}

# Name, chambers, hours, cost, people.
CLUSTER_PMS = (
    ("A wipe", "A", 7, 800, 1),
    ("B wipe", "B", 7, 800, 1),
    ("C lamp", "C", 5, 650, 1),
    ("D wipe", "D", 6, 550, 1),
    ("E wipe", "E", 6, 550, 1),
    ("A liner", "A", 19, 3600, 2),
    ("B liner", "B", 19, 3600, 2),
    ("D shield", "D", 13, 5200, 2),
    ("E shield", "E", 13, 5200, 2),
    ("Leak check", "", 3, 350, 1),
    ("Pump service", "", 11, 1500, 1),
)
CLUSTER_CONSOLIDATIONS = (
    (("A wipe", "A liner"), 21, 3900, 2),
    (("B wipe", "B liner"), 21, 3900, 2),
    (("D wipe", "D shield"), 15, 5450, 2),
    (("E wipe", "E shield"), 15, 5450, 2),
    (("Leak check", "Pump service"), 12, 1650, 1),
)

AREAS_PER_TOOL = 11 / 1040
# Name, days between two, hours as a multiple of the family's shortest PM, people.
FAMILY_PMS = (("weekly", 7, 1, 1), ("monthly", 30, 2, 2), ("quarterly", 91, 4, 2))
SHARE_WITH_WEEKLY_PM = 0.85
TOLERANCE = 0.1


@dataclass(kw_only=True)
class Equipment:
    """The sheets of a problem that describe tools and work."""

    tools: list[Tool] = field(default_factory=list)
    configurations: list[Configuration] = field(default_factory=list)
    pms: list[PM] = field(default_factory=list)
    consolidations: list[Consolidation] = field(default_factory=list)
    tasks: list[Task] = field(default_factory=list)

    def add_task(self, horizon: Horizon, tool: Tool, pm: PM, due: float, tolerance: float) -> None:
        """Add a task whose window is ``tolerance`` hours on each side of hour ``due``."""
        earliest, middle, latest = (horizon.time(due + side * tolerance) for side in (-1, 0, 1))
        name = f"T{len(self.tasks) + 1:05}"
        self.tasks.append(Task(name=name, tool=tool.name, pm=pm.name, earliest=earliest, due=middle, latest=latest))


def cluster_tools(shape: Shape, horizon: Horizon, random: Random) -> Equipment:
    """Five-chamber tools that share one crew. Each PM falls due at most once on a tool."""
    equipment = Equipment(configurations=list(_matrix()))
    equipment.pms = [
        _pm(CLUSTER_TYPE, name, hours, cost, {CLUSTER_CREW: people}, early_cost=cost / 50, chambers=tuple(chambers))
        for name, chambers, hours, cost, people in CLUSTER_PMS
    ]
    equipment.consolidations = [
        Consolidation(type=CLUSTER_TYPE, pms=pms, duration_hours=hours, cost=cost, resources={CLUSTER_CREW: people})
        for pms, hours, cost, people in CLUSTER_CONSOLIDATIONS
    ]
    for index in range(shape.tools):
        queue = f"Q{index * shape.queues // shape.tools + 1:03}"
        equipment.tools.append(
            Tool(name=f"DEP{index + 1:03}", type=CLUSTER_TYPE, queue=queue, rate=22, availability_value=450)
        )
    pairs = list(itertools.product(equipment.tools, equipment.pms))
    step = horizon.period_hours
    narrowest, widest = (round(hours / step) for hours in shape.tolerance_hours)
    for index in sorted(random.sample(range(len(pairs)), round(shape.tasks_per_tool * shape.tools))):
        due, tolerance = random.randrange(horizon.periods), random.randint(narrowest, widest)
        equipment.add_task(horizon, *pairs[index], due * step, tolerance * step)
    return equipment


def tool_families(shape: Shape, horizon: Horizon, random: Random) -> Equipment:
    """Families of like tools with recurring whole-tool PMs, in areas of unequal size that each have a crew."""
    equipment = Equipment()
    areas = range(1, max(1, round(shape.tools * AREAS_PER_TOOL)) + 1)
    area_weights = [random.lognormvariate(0, 0.9) for _ in areas]
    for index, size in enumerate(_family_sizes(shape, random)):
        area = areas[index] if index < len(areas) else random.choices(areas, area_weights)[0]
        family, rate = f"F{index + 1:03}", round(random.lognormvariate(math.log(30), 0.6), 1)
        tools = [
            Tool(name=f"{family}-{number + 1:02}", type=family, queue=family, rate=rate, availability_value=450)
            for number in range(size)
        ]
        equipment.tools += tools
        for pm, interval in _family_pms(family, f"crew {area:02}", random):
            equipment.pms.append(pm)
            for tool in tools:
                due = random.uniform(0, interval)
                while due < horizon.length:
                    equipment.add_task(horizon, tool, pm, round(due * 4) / 4, round(TOLERANCE * interval))
                    due += interval
    return equipment


def _family_sizes(shape: Shape, random: Random) -> list[int]:
    sizes = [1] * shape.queues
    weights = [random.lognormvariate(0, 0.9) for _ in sizes]
    for family in random.choices(range(shape.queues), weights, k=shape.tools - shape.queues):
        sizes[family] += 1
    return sizes


def _family_pms(family: str, crew: str, random: Random) -> Iterator[tuple[PM, float]]:
    """Each PM of a family, and the hours between two of them."""
    shortest, pace = random.uniform(5.5, 13), random.uniform(0.9, 1.1)
    for name, days, length, people in FAMILY_PMS[random.random() > SHARE_WITH_WEEKLY_PM :]:
        hours = round(shortest * length, 2)
        cost = round(110 * hours)
        # Doing a PM a day early wastes one day's share of what it costs, downtime included.
        early_cost = round((cost + 450 * hours) / days)
        yield _pm(family, name, hours, cost, {crew: people}, early_cost=early_cost), 24 * days * pace


def _pm(
    type: str,
    name: str,
    hours: float,
    cost: float,
    crew: dict[str, int],
    *,
    early_cost: float,
    chambers: tuple[str, ...] = (),
) -> PM:
    return PM(
        type=type,
        name=name,
        chambers=chambers,
        duration_hours=hours,
        cost=cost,
        early_cost=early_cost,
        late_cost=2 * early_cost,
        resources=crew,
    )


def _matrix() -> Iterator[Configuration]:
    chambers = list(itertools.chain(*STAGES))
    for stage in STAGES:
        down = {name: 0 if name in stage else None for name in chambers}
        yield Configuration(type=CLUSTER_TYPE, chambers=down, availability=0)
    for state in itertools.product((1, 0), repeat=len(chambers)):
        up = dict(zip(chambers, state, strict=True))
        if slowest := min(speeds[sum(up[name] for name in stage)] for stage, speeds in STAGES.items()):
            yield Configuration(type=CLUSTER_TYPE, chambers=up, availability=slowest)
