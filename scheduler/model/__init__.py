"""The problem, the schedule, and the one evaluator."""

from scheduler.model.errors import Fault, InputError, InputWarning
from scheduler.model.evaluation import Evaluation, Job, Load, Placement, Terms, Violation
from scheduler.model.evaluator import evaluate
from scheduler.model.items import (
    PM,
    Arrival,
    Blackout,
    Capacity,
    Configuration,
    Consolidation,
    Holiday,
    Opportunity,
    Outage,
    Queue,
    Shift,
    Task,
    Tool,
    end_of_day,
)
from scheduler.model.problem import Problem
from scheduler.model.result import Progress, Result, Status
from scheduler.model.schedule import Schedule, due_date_schedule, planned_schedule

__all__ = [
    "PM",
    "Arrival",
    "Blackout",
    "Capacity",
    "Configuration",
    "Consolidation",
    "Evaluation",
    "Fault",
    "Holiday",
    "InputError",
    "InputWarning",
    "Job",
    "Load",
    "Opportunity",
    "Outage",
    "Placement",
    "Problem",
    "Progress",
    "Queue",
    "Result",
    "Schedule",
    "Shift",
    "Status",
    "Task",
    "Terms",
    "Tool",
    "Violation",
    "due_date_schedule",
    "end_of_day",
    "evaluate",
    "planned_schedule",
]
