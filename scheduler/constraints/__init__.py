"""The rules of the model, one in each module."""

from scheduler.compiled.constraint import Constraint
from scheduler.compiled.problem import CompiledProblem
from scheduler.constraints.blackouts import Blackouts
from scheduler.constraints.crews import Crews
from scheduler.constraints.deadlines import Deadlines
from scheduler.constraints.joint_starts import JointStarts
from scheduler.constraints.links import Links
from scheduler.constraints.parts import Parts
from scheduler.constraints.queue_limits import MinShares, WipLimits
from scheduler.constraints.repeats import Repeats
from scheduler.constraints.sequences import Sequences
from scheduler.constraints.skills import Skills
from scheduler.constraints.tool_groups import ToolGroups
from scheduler.constraints.windows import Pins, Windows
from scheduler.constraints.work_areas import WorkAreas
from scheduler.model import Problem

CONSTRAINTS: list[type[Constraint]] = [
    Windows,  # a task starts inside its window
    Pins,  # a pinned task starts where it is planned
    Deadlines,  # a task's chambers are up again by its finish_by
    Links,  # a task starts after the one that it follows, neither too soon nor too long after
    Sequences,  # a task starts when those that it comes after have ended
    JointStarts,  # a task starts together with the one that it starts_with
    Repeats,  # two tasks of one PM on one tool are done one after the other, in order of due date
    WorkAreas,  # no two jobs are in one place on a tool at once
    Blackouts,  # no job keeps a tool down in a blackout
    ToolGroups,  # not too many tools of a group have a job at once
    Crews,  # jobs never need more of a resource than there is
    Skills,  # nobody has to fill two places at once
    Parts,  # no stock falls below zero
    WipLimits,  # no queue grows past its limit
    MinShares,  # enough of each queue's capacity stays up
]


def compile_problem(problem: Problem) -> CompiledProblem:
    """The problem under all the rules. It is compiled once, and kept beside the problem's fields."""
    if not isinstance(problem, Problem):
        raise TypeError(f"A Problem is needed, not a {type(problem).__name__}. scheduler.read makes one from a file.")
    if "_compiled" not in vars(problem):
        vars(problem)["_compiled"] = CompiledProblem(problem, CONSTRAINTS)
    return vars(problem)["_compiled"]


def constraint_of(rule: str) -> type[Constraint]:
    """The constraint that gives a value of `Violation.rule`."""
    return next(constraint for constraint in CONSTRAINTS if rule in constraint.labels)
