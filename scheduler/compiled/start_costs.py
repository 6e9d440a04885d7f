"""What a task pays for its start, whichever job it is in. If it is deferred, that is all that it costs."""

from functools import cached_property

import numpy as np

from scheduler.compiled.base import IndexedProblem
from scheduler.compiled.look_ahead import LookAhead
from scheduler.model.margin import Ramp
from scheduler.model.starts import TimingCosts


class StartCosts:
    """Each method takes an array of tasks and one of their starts. A deferred task starts as the horizon ends."""

    def __init__(self, base: IndexedProblem) -> None:
        self._base, self.due_dates, self._look_ahead = (
            base,
            TimingCosts(base.windows, base.timing_weights),
            LookAhead(base),
        )
        self._planned = np.array([-1 if own.planned is None else own.planned for own in base.windows], dtype=int)

    def total(self, tasks: np.ndarray, periods: np.ndarray) -> np.ndarray:
        waiting = np.where(periods == self._base.deferred, self._if_deferred[0, tasks], 0.0)
        return self.timing(tasks, periods) + self.moves(tasks, periods) + self.margin(tasks, periods) + waiting

    def timing(self, tasks: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """For being early or late, and for what the start gains merely because the horizon ends."""
        return self.due_dates.at(tasks, periods) + self._look_ahead.charges(tasks, periods)

    def moves(self, tasks: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """For leaving a planned start."""
        planned = self._planned[tasks]
        return self._base.problem.move_cost * ((planned >= 0) & (planned != periods)).astype(float)

    def margin(self, tasks: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """For starting inside the safety margin."""
        if not self._base.problem.safety_margin_hours:
            return np.zeros(len(tasks))
        stake, safe, last = self._ramps[:, tasks]
        risk = Ramp(safe, last).risk(periods * self._base.horizon.period_hours)
        return stake * risk + np.where(periods == self._base.deferred, self._if_deferred[1, tasks], 0.0)

    @cached_property
    def _ramps(self) -> np.ndarray:
        base = self._base
        ramps = map(base.safety_margin.to_start, base.windows, base.alone)
        return np.array([(base.stake(task), *ramp) for task, ramp in enumerate(ramps)]).reshape(-1, 3).T

    @cached_property
    def _if_deferred(self) -> np.ndarray:
        """By task, the cost of its job, and the price of the margin before its ``finish_by``."""
        base = self._base
        costs = [base.job_cost(tool, job, None) for tool, job in zip(base.tool_of, base.alone, strict=True)]
        return np.array([costs, [base.finish_margin_cost(job, base.horizon.length) for job in base.alone]], dtype=float)
