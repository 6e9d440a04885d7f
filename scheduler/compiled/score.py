"""The arithmetic of the evaluator: start periods in, arrays and totals out."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from scheduler.compiled.base import Alternative
from scheduler.compiled.constraint import Constraint, Overload, PlanView, excess
from scheduler.compiled.problem import CompiledProblem
from scheduler.compiled.queues import closing_wip
from scheduler.model.horizon import INSTANT
from scheduler.model.jobs import Job


def jobs_on(compiled: CompiledProblem, tool: int, periods: Sequence[int]) -> list[Job]:
    """The planned jobs on a tool in order of start, given every task's start period."""
    together: dict[int, list[int]] = defaultdict(list)
    for task in compiled.tasks_on[tool]:
        together[periods[task]].append(task)
    return [job for period in sorted(together) for job in compiled.jobs_at(together[period], period)]


def _on_tool(compiled: CompiledProblem, tool: int, periods: Sequence[int]) -> tuple[list[Job], np.ndarray]:
    """A tool's jobs and `Uptime.of_jobs`. Most plans that are scored differ from the last on only a few tools."""
    starts, known = [periods[task] for task in compiled.tasks_on[tool]], compiled.last_scored.get(tool)
    if known is None or known[0] != starts:
        jobs = jobs_on(compiled, tool, periods)
        known = compiled.last_scored[tool] = starts, jobs, compiled.uptimes[tool].of_jobs(jobs)
    return list(known[1]), known[2]


class Score:
    """Every figure of a plan. ``chosen`` holds, for each group of opportunities, the one that serves it best."""

    def __init__(self, compiled: CompiledProblem, periods: Sequence[int]) -> None:
        self.compiled, self.periods, queues = compiled, [int(period) for period in periods], compiled.queues
        by_tool = [_on_tool(compiled, tool, self.periods) for tool in range(len(compiled.uptimes))]
        self.jobs_by_tool = [jobs for jobs, _ in by_tool]
        self.jobs = [job for jobs in self.jobs_by_tool for job in jobs]
        lasts = compiled.last_periods(self.jobs)
        self.last_periods = [lasts.get(task, period) for task, period in enumerate(self.periods)]
        self.availability, self.lowest = np.stack([levels for _, levels in by_tool], axis=1)
        self.chosen = self._choose_opportunities()

        self.wip = queues.wip(self.availability)
        self.wip_excess = excess(self.wip, compiled.max_wip.level[:, None])
        self.share_missing = excess(-queues.by_queue(self.lowest, queues.share), -compiled.min_share.level[:, None])
        self.load = compiled.load_of(self.jobs) + compiled.fixed_load
        self.load_excess = excess(self.load, compiled.capacity)

        self._add_costs()
        self.downtime_loss = float(compiled.period_value @ (compiled.idle_availability - self.availability).sum(axis=1))
        self.wip_loss = float((queues.wip_price * (self.wip - queues.wip(compiled.idle_availability))).sum())
        self.loss = self.downtime_loss + self.wip_loss + self.job_costs + self.timing + self.carry_over + self.moves
        self.congestion = float(compiled.congestion.by_queue(self.availability).sum())
        self.congestion_loss = self.congestion - float(compiled.congestion.idle_cost.sum())
        self.loss += self.margin + self.congestion_loss
        self.undeclared = sum(
            rule.undeclared_breach(self.load.item, np.flatnonzero(self.load).tolist())
            for rule in compiled.incomplete_rules
        )
        self.breach = float(
            self.undeclared
            + sum(compiled.start_breach(task, period) for task, period in enumerate(self.periods))
            + sum(link.breach(self.periods, self.last_periods) for link in compiled.precedences)
            + compiled.weight @ self.load_excess
            + compiled.max_wip.weight @ self.wip_excess.sum(axis=1)
            + compiled.min_share.weight @ self.share_missing.sum(axis=1)
        )

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better: the least breach first, then the least loss."""
        return round(self.breach, 7), self.loss

    @cached_property
    def view(self) -> PlanView:
        """The plan as its rules see it, to put what it breaks into words."""
        jobs = [list(own) for own in self.jobs_by_tool]
        for job in reversed(self.compiled.running):
            jobs[job.tool].insert(0, job)
        return PlanView(self.periods, jobs, self._overloads(), self.wip_excess, self.share_missing)

    def _overloads(self) -> dict[Constraint, list[Overload]]:
        compiled, runs = self.compiled, list[list[int]]()
        for row in np.flatnonzero(self.load_excess).tolist():
            same_limit = runs and compiled.locate(row)[0] is compiled.locate(runs[-1][-1])[0]
            if same_limit and compiled.span(row)[0] <= compiled.span(runs[-1][-1])[1] + INSTANT:
                runs[-1].append(row)
            else:
                runs.append([row])
        run_of = {row: number for number, run in enumerate(runs) for row in run}
        users: list[list[Job]] = [[] for _ in runs]
        for job in [*self.jobs, *compiled.running] if runs else ():
            usage = compiled.usage(job.tool, job.job_type, job.footprint)
            for number in {run_of[row] for row, _ in usage if row in run_of}:
                users[number].append(job)
        overloads = defaultdict(list)
        for run, jobs in zip(runs, users, strict=True):
            limit, worst = compiled.locate(run[0])[0], max(run, key=self.load_excess.item)
            begin, end = compiled.span(run[0])[0], max(compiled.span(row)[1] for row in run)
            over = Overload(limit, begin, end, jobs, self.load.item(worst), compiled.capacity.item(worst))
            overloads[compiled.rule_of[limit]].append(over)
        return overloads

    def _add_costs(self) -> None:
        compiled = self.compiled
        deferred = [task for task, period in enumerate(self.periods) if period == compiled.deferred]
        paid = [(job.tool, job.job_type, job.footprint.end) for job in self.jobs]
        waiting = [(compiled.tool_of[task], compiled.alone[task], None) for task in deferred]
        running = [(job.tool, job.job_type, job.footprint.end) for job in compiled.running]
        premiums = sum(job.footprint.premium for job in self.jobs)
        self.job_costs = float(premiums + sum(job_type.cost for _, job_type, _ in [*paid, *waiting]))
        self.carry_over = sum(compiled.carry_over(*job) for job in [*paid, *running, *waiting])
        costs, starts = compiled.start_costs, (np.arange(len(self.periods)), np.array(self.periods, dtype=int))
        self.timing_costs: list[float] = costs.timing(*starts).tolist()
        self.timing, self.moves = float(sum(self.timing_costs)), float(costs.moves(*starts).sum())
        self.margin = float(costs.margin(*starts).sum())
        self.margin += sum(compiled.finish_margin_cost(job.job_type, job.footprint.begin) for job in self.jobs)

    def _choose_opportunities(self) -> list[Alternative]:
        """Groups that share a queue affect each other, so they choose in turn until none changes."""
        compiled = self.compiled
        gains = {
            option: compiled.uptimes[option.tool].of_jobs(self.jobs_by_tool[option.tool], [option.span])[0]
            - self.availability[option.tool]
            for group in compiled.alternatives
            for option in group
        }
        chosen = [group[0] for group in compiled.alternatives]
        for option in chosen:
            self.availability[option.tool] += gains[option]
        changed = bool(chosen)
        while changed:
            changed = False
            for number, group in enumerate(compiled.alternatives):
                held = chosen[number]
                self.availability[held.tool] -= gains[held]
                capacity = compiled.queues.by_queue(self.availability, compiled.queues.rate)
                worth = {option: self._worth(option.tool, gains[option], capacity) for option in group}
                best = max(group, key=worth.__getitem__)
                if worth[best] > (worth[held][0], worth[held][1] * (1 + 1e-9)):
                    chosen[number], changed = best, True
                self.availability[chosen[number].tool] += gains[chosen[number]]
        return chosen

    def _worth(self, tool: int, gain: np.ndarray, capacity: np.ndarray) -> tuple[float, float]:
        """The breach and the money that more availability on a tool saves."""
        queues, (most, weight) = self.compiled.queues, self.compiled.max_wip
        q = queues.queue_of[tool]
        both = np.array([capacity[q], capacity[q] + queues.rate[tool] * gain])
        before, after = closing_wip(queues.supply[q], both)
        fewer = excess(before, most[q]).sum() - excess(after, most[q]).sum()
        money = self.compiled.period_value[tool] * gain.sum() + queues.wip_price[q] @ (before - after)
        money -= np.diff(self.compiled.congestion.cost(q, np.arange(len(gain)), both).sum(axis=1)).item()
        return round(float(fewer * weight[q]), 9), max(float(money), 0.0)
