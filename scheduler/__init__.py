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
    from scheduler.api import derive_windows as derive_windows
    from scheduler.api import explain as explain
    from scheduler.api import price_starts as price_starts
    from scheduler.api import read as read
    from scheduler.api import replan as replan
    from scheduler.api import roll as roll
    from scheduler.api import what_to_start as what_to_start
    from scheduler.api import write as write
    from scheduler.api import write_calendars as write_calendars
    from scheduler.api import write_orders as write_orders
    from scheduler.engines import export_model as export_model
    from scheduler.engines import plan as plan
    from scheduler.engines import solver_names as solver_names
    from scheduler.evaluator import due_date_schedule as due_date_schedule
    from scheduler.evaluator import evaluate as evaluate
    from scheduler.evaluator import planned_schedule as planned_schedule
    from scheduler.model import PM as PM
    from scheduler.model import Absence as Absence
    from scheduler.model import Arrival as Arrival
    from scheduler.model import Blackout as Blackout
    from scheduler.model import Capacity as Capacity
    from scheduler.model import Configuration as Configuration
    from scheduler.model import Consolidation as Consolidation
    from scheduler.model import Ending as Ending
    from scheduler.model import Evaluation as Evaluation
    from scheduler.model import Forecast as Forecast
    from scheduler.model import Holiday as Holiday
    from scheduler.model import InputError as InputError
    from scheduler.model import InputWarning as InputWarning
    from scheduler.model import Lot as Lot
    from scheduler.model import Opportunity as Opportunity
    from scheduler.model import Outage as Outage
    from scheduler.model import Part as Part
    from scheduler.model import Person as Person
    from scheduler.model import Problem as Problem
    from scheduler.model import Queue as Queue
    from scheduler.model import Release as Release
    from scheduler.model import Result as Result
    from scheduler.model import Schedule as Schedule
    from scheduler.model import Shift as Shift
    from scheduler.model import Status as Status
    from scheduler.model import Step as Step
    from scheduler.model import Task as Task
    from scheduler.model import Tool as Tool
    from scheduler.model import ToolGroup as ToolGroup
    from scheduler.model import Trigger as Trigger
    from scheduler.model.week import Rolled as Rolled
    from scheduler.model.week import TaskOutcome as TaskOutcome
    from scheduler.review import Review as Review
    from scheduler.review import StartPrice as StartPrice
    from scheduler.study.comparison import compare_solvers as compare_solvers
    from scheduler.study.generator import generate_case as generate_case
    from scheduler.study.simulation import Breakdown as Breakdown
    from scheduler.study.simulation import Conditions as Conditions
    from scheduler.study.simulation import Simulation as Simulation
    from scheduler.study.simulation import forecast as forecast
    from scheduler.study.simulation import simulate as simulate
    from scheduler.study.simulation.rule_of_thumb import rule_of_thumb as rule_of_thumb
    from scheduler.windows.derive import Windows as Windows
    from scheduler.windows.rows import Failure as Failure
    from scheduler.windows.rows import History as History
    from scheduler.windows.rows import Meter as Meter
    from scheduler.windows.rows import PolicyValue as PolicyValue
    from scheduler.windows.rows import Reading as Reading
    from scheduler.windows.rows import Rule as Rule
    from scheduler.windows.rows import Signal as Signal

_EXPORTS = {
    "api": "derive_windows explain price_starts read replan roll what_to_start write write_calendars write_orders",
    "engines": "export_model plan solver_names",
    "evaluator": "due_date_schedule evaluate planned_schedule",
    "model": "PM Absence Arrival Blackout Capacity Configuration Consolidation Ending Evaluation Forecast Holiday "
    "InputError InputWarning Lot Opportunity Outage Part Person Problem Queue Release Result Schedule Shift Status "
    "Step Task Tool ToolGroup Trigger",
    "model.week": "Rolled TaskOutcome",
    "review": "Review StartPrice",
    "study.comparison": "compare_solvers",
    "study.generator": "generate_case",
    "study.simulation": "Breakdown Conditions Simulation forecast simulate",
    "study.simulation.rule_of_thumb": "rule_of_thumb",
    "windows.derive": "Windows",
    "windows.rows": "Failure History Meter PolicyValue Reading Rule Signal",
}
_HOMES = {name: f"scheduler.{module}" for module, names in _EXPORTS.items() for name in names.split()}
__all__ = sorted(_HOMES)

logging.getLogger(__name__).addHandler(logging.NullHandler())  # a library prints nothing unless it is asked to


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("pmsched")
    if name not in __all__:
        raise AttributeError(f"module 'scheduler' has no attribute {name!r}")
    globals()[name] = value = getattr(importlib.import_module(_HOMES[name]), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
