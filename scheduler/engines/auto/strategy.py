"""What the default engine runs, and in which order."""

from scheduler.engines.construction import construct
from scheduler.engines.team import Team
from scheduler.model import Problem, planned_schedule
from scheduler.model.schedule import periods_of


def run_auto(problem: Problem, team: Team) -> None:
    incumbent, limits = team.incumbent, team.limits
    team.warm_up(1)
    if planned := planned_schedule(problem):
        incumbent.offer(periods_of(problem, planned))
    incumbent.offer(construct(incumbent.plant, incumbent.domain, incumbent.unit, limits))
    start = incumbent.best.periods if incumbent.best else None
    job = "scheduler.engines.mip.stages:solve_mip"
    team.start(job, problem=problem, solver="highs", limits=limits, start=start, relax=incumbent.relax, printed=False)
    team.wait()
