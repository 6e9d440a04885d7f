"""Problems, schedules and results as plain data, and the checks of a problem."""

from scheduler.model.errors import Fault, InputError, InputWarning
from scheduler.model.evaluation import Advice, Evaluation, Job, Load, Placement, Schedule, Terms, Violation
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
