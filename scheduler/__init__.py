"""Preventive maintenance (PM) scheduling for semiconductor cluster tools.

    problem = scheduler.read("week.xlsx")
    result = scheduler.plan(problem)
    scheduler.write(result, "plan.xlsx")

Each name is loaded when it is first used, so importing the package takes no time.
"""

import importlib
import logging
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scheduler.api import explain, read, replan, write
    from scheduler.engines import export_model, plan, solver_names
    from scheduler.evaluator import due_date_schedule, evaluate, planned_schedule
    from scheduler.model import (
        PM,
        Arrival,
        Blackout,
        Capacity,
        Configuration,
        Consolidation,
        Evaluation,
        Holiday,
        InputError,
        InputWarning,
        Opportunity,
        Outage,
        Problem,
        Queue,
        Result,
        Schedule,
        Shift,
        Status,
        Task,
        Tool,
    )
    from scheduler.review import Review
    from scheduler.study.comparison import compare_solvers
    from scheduler.study.generator import generate_case
    from scheduler.study.simulation import Breakdown, Conditions, Simulation, simulate

__all__ = [
    "PM",
    "Arrival",
    "Blackout",
    "Breakdown",
    "Capacity",
    "Conditions",
    "Configuration",
    "Consolidation",
    "Evaluation",
    "Holiday",
    "InputError",
    "InputWarning",
    "Opportunity",
    "Outage",
    "Problem",
    "Queue",
    "Result",
    "Review",
    "Schedule",
    "Shift",
    "Simulation",
    "Status",
    "Task",
    "Tool",
    "compare_solvers",
    "due_date_schedule",
    "evaluate",
    "explain",
    "export_model",
    "generate_case",
    "plan",
    "planned_schedule",
    "read",
    "replan",
    "simulate",
    "solver_names",
    "write",
]

_HOMES = {
    "scheduler.api": ("explain", "read", "replan", "write"),
    "scheduler.engines": ("export_model", "plan", "solver_names"),
    "scheduler.evaluator": ("due_date_schedule", "evaluate", "planned_schedule"),
    "scheduler.review": ("Review",),
    "scheduler.study.comparison": ("compare_solvers",),
    "scheduler.study.generator": ("generate_case",),
    "scheduler.study.simulation": ("Breakdown", "Conditions", "Simulation", "simulate"),
}
"""Where the exports live that are not in `scheduler.model`."""

logging.getLogger(__name__).addHandler(logging.NullHandler())  # a library prints nothing unless it is asked to


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("pmsched")
    if name not in __all__:
        raise AttributeError(f"module 'scheduler' has no attribute {name!r}")
    home = next((module for module, names in _HOMES.items() if name in names), "scheduler.model")
    globals()[name] = value = getattr(importlib.import_module(home), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
