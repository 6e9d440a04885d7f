"""What the default engine runs, and in which order."""

import time
from dataclasses import replace
from typing import Any

from scheduler.engines.construction import construct
from scheduler.engines.team import Team
from scheduler.model import Problem, planned_schedule
from scheduler.model.schedule import periods_of

JOBS = "scheduler.engines.auto.jobs"
MIP = "scheduler.engines.mip.stages:solve_mip"

TINY, SMALL, MEDIUM = 150, 400, 1200
"""Starts to choose from, over all tasks. The MIP alone settles a small problem, and may yet prove a medium one."""

AMPLE_WORK = 5.0
"""No work limit can cut the MIP's first node short, so with less than this only a tiny problem goes to the MIP."""

PATIENCE = 1.5
"""Seconds that the MIP has a small problem to itself, before anything is compiled."""

OVERTIME = 0.4
"""Seconds past the deadline that the first plan may take to become valid."""

MARGIN = 0.05
MARGIN_PER_TASK = 1.2e-4
"""Seconds before the deadline at which the annealers end, so that their last plans are scored in time."""

LAST_SCORINGS = 2
"""What follows the search, in scorings of a whole plan: a plan that arrives last, and the evaluation."""


def run_auto(problem: Problem, team: Team) -> None:
    incumbent, limits = team.incumbent, team.limits
    options, clocked = sum(len(own) for own in incumbent.domain.starts if len(own) > 1), limits.work is None
    ample = limits.work is None or limits.work >= AMPLE_WORK
    small = options <= (SMALL if ample else TINY)
    team.warm_up(2 if clocked and not small else 1)
    if planned := planned_schedule(problem):
        incumbent.offer(periods_of(problem, planned))
    built = construct(
        incumbent.plant, incumbent.domain, incumbent.unit, replace(limits, deadline=limits.deadline + OVERTIME)
    )
    incumbent.offer(built)
    limits = replace(limits, deadline=limits.deadline - incumbent.seconds_for(LAST_SCORINGS))

    def start(job: str, **arguments: Any) -> None:
        first = incumbent.best.periods if incumbent.best else built
        team.start(job, problem=problem, start=first, relax=incumbent.relax, **arguments)

    margin = min(MARGIN + MARGIN_PER_TASK * len(built), limits.seconds_left / 5)
    shorter = replace(limits, deadline=limits.deadline - margin)
    if not limits.seconds_left:
        return
    if small:
        start(MIP, solver="highs", limits=limits, printed=False)
        team.wait(min(time.monotonic() + PATIENCE, limits.deadline) if clocked else None)
        if team.settled or not limits.seconds_left:
            return
    elif clocked:
        start(f"{JOBS}:anneal", limits=shorter)
    start(f"{JOBS}:prove", limits=shorter, mip=ample and not small and options <= MEDIUM, partner=clocked and not small)
    team.wait(limits.deadline)


def compile_kernels() -> None:
    """Compiles the kernels in this process, or loads them, so that they are cached before a run is timed."""
    from datetime import datetime

    from scheduler.engines.auto.annealer import Annealer
    from scheduler.engines.auto.network import Network
    from scheduler.engines.domain import strict_domain
    from scheduler.model import PM, Tool
    from scheduler.model.problem import plant_of
    from scheduler.model.score import Score

    tools, pms = [Tool(name="tool", type="type")], [PM(type="type", name="pm", duration_hours=1)]
    plant = plant_of(Problem(start=datetime(2027, 1, 4), period_hours=8, periods=1, tools=tools, pms=pms))
    Annealer(plant, strict_domain(plant), 1.0, Score(plant, []), seed=0)
    Network(plant, strict_domain(plant), 1.0).columns_of([])
