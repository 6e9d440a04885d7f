"""Problems, schedules and results as plain data, and the checks of a problem."""

from scheduler.model.errors import Fault, InputError, InputWarning
from scheduler.model.evaluation import (
    Advice,
    Assignment,
    Evaluation,
    Job,
    Load,
    Placement,
    Schedule,
    Terms,
    Trigger,
    Violation,
)
from scheduler.model.forecast import Forecast, QueueForecast
from scheduler.model.items import (
    PM,
    Absence,
    Arrival,
    Blackout,
    Capacity,
    Configuration,
    Consolidation,
    Holiday,
    Opportunity,
    Outage,
    Part,
    Person,
    Queue,
    Shift,
    Task,
    Tool,
    ToolGroup,
    end_of_day,
)
from scheduler.model.lots import Lot, Release, Step
from scheduler.model.problem import Problem
from scheduler.model.result import Ending, Progress, Result, Status
