"""The sizes of the generated cases."""

from dataclasses import dataclass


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
