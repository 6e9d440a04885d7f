from datetime import datetime, timedelta

import pytest

from scheduler.compiled.score import Score
from scheduler.constraints import compile_problem
from scheduler.evaluator import periods_of
from scheduler.model import PM, Problem, Schedule, Task, Tool
from scheduler.sheets.declarations.simulation import Conditions
from scheduler.study.simulation.fab import Fab, run_plan
from scheduler.study.simulation.findings import NAMES
from scheduler.study.simulation.random_streams import RandomStreams


class Kit:
    """Small problems, with times in hours from a Monday midnight, and single runs of them."""

    start = datetime(2027, 1, 4)
    calm = Conditions().without_randomness()

    def at(self, hours):
        return self.start + timedelta(hours=hours)

    def problem(self, **fields):
        usual = {
            "start": self.start,
            "period_hours": 1,
            "periods": 72,
            "tools": [Tool(name=name, type="T") for name in "ABC"],
            "pms": [PM(type="T", name="clean", duration_hours=4, resources={"techs": 1})],
        }
        return Problem(**usual | fields)

    def task(self, name, due=0, earliest=0, latest=70, pm="clean", **more):
        """A task on the tool that its name begins with."""
        window = {"earliest": self.at(earliest), "due": self.at(due), "latest": self.at(latest)}
        return Task(name=name, tool=name[0], pm=pm, **window, **more)

    def schedule(self, **hours):
        return Schedule({name: self.at(start) for name, start in hours.items()})

    def score(self, problem, schedule=None):
        return Score(compile_problem(problem), periods_of(problem, schedule or Schedule({})))

    def sample(self, problem, schedule=None, conditions=calm, replication=0, wearing=()):
        streams, triggers = RandomStreams(seed=0, replication=replication), schedule.triggers if schedule else {}
        return run_plan(problem, self.score(problem, schedule), triggers, conditions, streams, wearing)

    def totals(self, *arguments, **options):
        return dict(zip(NAMES, self.sample(*arguments, **options).total, strict=True))

    def fab(self, problem, schedule=None, conditions=calm, replication=0):
        """A fab that is ready to run."""
        fab = Fab(problem, conditions, RandomStreams(seed=0, replication=replication))
        fab.follow(self.score(problem, schedule), problem.periods, schedule.triggers if schedule else {})
        return fab

    def spans(self, problem, schedule=None, **options):
        """The hours at which each task really started and ended."""
        fab = self.fab(problem, schedule, **options)
        fab.advance(problem.periods)
        return {task.name: (order.started, order.ended) for order in fab.orders for task in order.tasks}


@pytest.fixture(scope="session")
def kit():
    return Kit()
