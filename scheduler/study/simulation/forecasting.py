"""What a few runs from today's lots tell a plan: the next arrivals, the bottlenecks, and what counts as a lull."""

import math
from collections.abc import Sequence

import numpy as np

from scheduler.evaluator import due_date_schedule, score_of
from scheduler.model import Forecast, Lot, Problem, QueueForecast, Release
from scheduler.model.problem import detached
from scheduler.sheets.declarations.simulation import Conditions, conditions_of
from scheduler.study.simulation.crews import Steps
from scheduler.study.simulation.fab import Fab, count_lots
from scheduler.study.simulation.random_streams import RandomStreams

RUNS, MOST_HOURS = 3, 336
SEED = -1
"""No simulation that judges a plan has it."""
TRUSTED_HOURS, FADED_HOURS, SMOOTHED_HOURS = 24, 72, 3
QUANTILES = np.array([0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6])
MOST_TOOLS, SLOT_HOURS = 8, 8
NEAR_BEST = 0.6
"""The highest limit is taken that gives up no more than this share of what the best saves over a limit of 0."""


def forecast(problem: Problem, conditions: Conditions | None = None) -> Problem:
    """The problem with a `Forecast` from simulating its routes. One without routes comes back as it is.

    `read` does this itself, under the input's ``conditions``. The runs start every PM when it is due, and always draw
    the same random numbers.
    """
    if not problem.routes:
        return problem
    conditions = conditions or conditions_of(problem)
    conditions.check(problem)
    bare = detached(problem).replace(forecast=None, congestion=False)
    count_lots(bare, conditions)
    score = score_of(bare, due_date_schedule(bare))
    periods = min(math.ceil(MOST_HOURS / bare.period_hours), bare.horizon.periods)
    fabs = [Fab(bare, conditions, RandomStreams(seed=SEED, replication=number)) for number in range(RUNS)]
    logs = [_Log(fab, math.ceil(periods * bare.period_hours)) for fab in fabs]
    for fab in fabs:
        fab.follow(score, periods, {})
        fab.advance(periods)
    runs, routed = _Runs(fabs, logs), {step.queue for step in problem.routes}
    queues = [runs.of_queue(q) for q, name in enumerate(score.compiled.queues.names) if name in routed]
    queues.sort(key=lambda row: -row.held_up)
    return problem.replace(forecast=Forecast(start=problem.start, fab_wip=runs.fab_wip, queues=tuple(queues)))


class _Log:
    """A run as it stands at the beginning of each hour, by hour and queue or tool."""

    def __init__(self, fab: Fab, hours: int) -> None:
        self.arrived, self.ready = np.zeros((2, hours, len(fab.production.queues)))
        self.own, self.idle_hours = np.zeros((2, hours, len(fab.machines)))
        fab.env.process(self._keep(fab))

    def _keep(self, fab: Fab) -> Steps:
        production = fab.production
        yield fab.env.timeout(1e-6)
        for hour in range(len(self.ready)):
            self.arrived[hour], self.ready[hour] = production.queues["arrived"], production.queues["ready"]
            self.own[hour], self.idle_hours[hour] = production.tools["own"], production.idle_hours()
            yield fab.env.timeout(1)


class _Runs:
    """``means`` are the `Totals` of the mean run for each hour. ``fab_wip`` and ``output`` are in wafers."""

    def __init__(self, fabs: Sequence[Fab], logs: Sequence[_Log]) -> None:
        self._fab, self._logs, problem = fabs[0], logs, fabs[0].problem
        totals = [fab.production.totals() for fab in fabs]
        self.means = {name: np.mean([own[name] for own in totals], axis=0) / fabs[0].env.now for name in totals[0]}
        rows: list[Lot | Release] = [*problem.lots, *problem.releases]
        wafers = np.mean([row.wafers for row in rows] or [0.0])
        self.fab_wip, self.output = (float(self.means[name].sum() * wafers) for name in ("fab_hours", "lots_out"))

    def of_queue(self, q: int) -> QueueForecast:
        fab, logs, queues = self._fab, self._logs, self._fab.compiled.queues
        tools, hours = np.flatnonzero(queues.queue_of == q), fab.problem.period_hours
        busy, up, made = (float(self.means[name][tools].mean()) for name in ("busy_hours", "up_hours", "throughput"))
        broken = sum(
            (1 - fab.machines[own.tool].table[own.state]) / (1 + own.row.mtbf_hours / own.row.mttr_hours)
            for own in fab.failure_modes
            if queues.queue_of[own.tool] == q
        )
        rate = made / busy if busy else 0.0
        idle = np.diff([log.idle_hours[:, tools].sum(axis=1) for log in logs], prepend=0.0).clip(0)
        held_up = rate * np.array([_hours_to_recover(own) for own in idle])
        # By Little's law, all of the fab's WIP waiting for an hour loses an hour's output. No queue can cost more.
        mean_held_up = min(float(held_up.mean()), self.fab_wip / max(busy * len(tools), 1))
        ready, own = np.array([log.ready[:, q] for log in logs]), np.array([log.own[:, tools].T for log in logs])
        come = np.r_[queues.opening[q], queues.supply[q].cumsum()]
        expected = np.interp(np.arange(FADED_HOURS + 1), np.arange(len(come)) * hours, come)
        return QueueForecast(
            queue=queues.names[q],
            surplus=_surplus(np.mean([log.arrived[:, q] for log in logs], axis=0), expected),
            utilisation=busy,
            availability=up,
            rate=rate * max(1 - broken / len(tools), 0.0),
            waiting_wafers=float(ready.mean() + own.sum(axis=1).mean()),
            held_up=mean_held_up,
            output_per_hour=mean_held_up * self.output / self.fab_wip if self.fab_wip else 0.0,
            lull_wafers=_lull(ready, own if own.any() else own[:, :1], held_up),
        )


def _surplus(arrived: np.ndarray, expected: np.ndarray) -> tuple[float, ...]:
    """From the wafers that have come, and should have, by each hour. A few runs are noisy, so hours are averaged."""
    hours = min(len(arrived), len(expected))
    surplus = np.pad(np.diff(arrived[:hours] - expected[:hours]), (0, FADED_HOURS + 1 - hours))
    surplus = np.convolve(surplus, np.full(SMOOTHED_HOURS, 1 / SMOOTHED_HOURS), "same")
    return tuple((surplus * np.interp(np.arange(FADED_HOURS), [TRUSTED_HOURS, FADED_HOURS], [1, 0])).round(2).tolist())


def _hours_to_recover(idle: np.ndarray) -> np.ndarray:
    """From each hour, the time until a queue has had one more tool hour to spare, given that of each hour.

    Until then, the wafers of a lost hour wait. After the run, hours are spare at their mean rate.
    """
    spare, hours = np.r_[0, idle.cumsum()], len(idle)
    wanted = spare[:-1] + 1
    after = np.searchsorted(spare, wanted).clip(1, hours)
    inside = after - 1 + (wanted - spare[after - 1]) / np.maximum(idle[after - 1], 1e-9)
    beyond = hours + (wanted - spare[-1]) / max(idle.mean(), 1 / hours)
    return np.where(wanted <= spare[-1], inside, beyond) - np.arange(hours)


def _lull(ready: np.ndarray, own: np.ndarray, held_up: np.ndarray) -> float:
    """The limit on waiting wafers with which a PM holds up least, over all slots in the runs.

    It starts in the first hour with no more than the limit, or else as the slot ends. The figures are by run and hour,
    and the wafers that wait for their ``own`` tool by run, tool and hour.
    """
    own, hours = own[:, :: math.ceil(own.shape[1] / MOST_TOOLS)], np.arange(ready.shape[1])
    seen, cost = ((part[:, None] + own).reshape(1, -1, len(hours)) for part in (ready, held_up))
    seen = seen.clip(0).round()
    limits = np.unique(np.r_[0, np.quantile(seen, QUANTILES, method="lower")])
    lull = np.where(seen <= limits[:, None, None], hours, hours[-1])
    lull = np.minimum.accumulate(lull[..., ::-1], axis=2)[..., ::-1]
    starts = np.minimum(lull, hours + SLOT_HOURS)[..., : max(len(hours) - SLOT_HOURS, 1)]
    means = np.take_along_axis(cost, starts, 2).mean(axis=(1, 2))
    return float(limits[means <= means.min() + NEAR_BEST * (means[0] - means.min())].max())
