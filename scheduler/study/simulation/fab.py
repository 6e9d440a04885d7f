"""One replication of one plan: the SimPy environment, all that is in it, and its books."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from functools import partial

import numpy as np
import simpy

from scheduler.compiled.base import GRACE
from scheduler.compiled.problem import CompiledProblem
from scheduler.compiled.score import Score
from scheduler.constraints import compile_problem
from scheduler.model.errors import Fault, InputError
from scheduler.model.evaluation import Trigger
from scheduler.model.horizon import INSTANT, Interval
from scheduler.model.items import Task
from scheduler.model.jobs import Job
from scheduler.model.problem import Problem
from scheduler.model.routing import long_run_flows
from scheduler.model.starts import StartWindow
from scheduler.sheets.declarations.simulation import Conditions
from scheduler.study.simulation.ageing import Ageing
from scheduler.study.simulation.crews import Crews, Steps
from scheduler.study.simulation.findings import Sample, Totals, measured
from scheduler.study.simulation.floor import Floor
from scheduler.study.simulation.machines import Production
from scheduler.study.simulation.random_streams import RandomStreams
from scheduler.study.simulation.route_tables import release_count
from scheduler.study.simulation.work import FailureMode, Labour, Order, Slot, carry_out, hold
from scheduler.windows.wearing import Wearings

ON_TIME = 1 / 3600
"""Hours. A start this soon after the latest is not late."""

MOST_LOTS = 50_000_000
"""Lots at queues in one replication. A whole fab has about 8 million in a year."""
MOST_LOTS_AT_ONCE = 2_000_000

WEAR_BOOKS = ("failures", "failure_cost", "wear_cost")
BOOKS = ("late_pms", "pms", "crew_wait_hours", "work_left_hours", "timing_cost", "pm_costs", *WEAR_BOOKS)


class Fab:
    """The tools, lots and crews of a problem over its whole horizon, taking orders from one plan after another.

    Of the problem's tasks, only those in progress count; the rest come through `follow`.
    """

    def __init__(
        self, problem: Problem, conditions: Conditions, streams: RandomStreams, wearing: Wearings = ()
    ) -> None:
        self.problem, self.conditions, self.streams = problem, conditions, streams
        self.compiled = compiled = compile_problem(problem)
        self.env = env = simpy.Environment()
        self.period = 0
        self.orders: list[Order] = []
        self.production = Production(env, compiled, conditions, streams)
        self.machines = self.production.machines
        self.crews = crews = Crews(env, compiled.jobs.staffing, conditions.overtime_hours)
        self.floor = Floor(problem, crews)
        preparations = {row.preparation_hours for rows in (problem.pms, problem.consolidations) for row in rows}
        crews.review_at(change - hours for hours in preparations if hours for change in crews.changes)
        self._occurrences: Counter[tuple[int, str]] = Counter()
        self._books = {name: np.zeros(len(self.machines)) for name in BOOKS}
        self._pending: dict[int, list[Order]] = defaultdict(list)
        self._marks: list[tuple[float, Totals]] = []
        self._order_of: dict[str, Order] = {}
        self._followed = compiled
        self.failure_modes = self._add_failure_modes()
        self.ageing = Ageing(wearing, self.production, self._books, streams)
        self.struck_out: set[str] = set()
        self._add_opening_state()
        self.mark()

    def follow(self, score: Score, periods: int, triggers: Mapping[str, Trigger]) -> None:
        """Takes the jobs that may start in the next ``periods`` from a plan that starts now."""
        compiled, now = score.compiled, self.env.now
        self._followed, last = compiled, compiled.horizon.period_start(periods)
        own = {task: triggers[row.name] for task, row in enumerate(compiled.tasks) if row.name in triggers}
        own = {task: trigger for task, trigger in own.items() if trigger.start < last}
        jobs = [job for job in score.jobs if job.period < periods or job.tasks[0] in own]
        for task in sorted((t for t in own if score.periods[t] == compiled.deferred), key=lambda t: own[t].until):
            opens = max(compiled.horizon.period_of(own[task].start), 0)
            jobs += [job._replace(period=compiled.deferred) for job in compiled.jobs_at([task], opens)]
        for job in _in_turn(compiled, jobs):
            self._issue(compiled, job, own.get(job.tasks[0]))
        for _, tool, (begin, end) in score.chosen:
            span = (now + begin, now + min(end, periods * compiled.horizon.period_hours))
            self.env.process(hold(self.machines[tool], self.machines[tool].opportunities, 0, span))

    def advance(self, periods: int) -> None:
        """Runs on for some periods, and through all that happens at their very end."""
        for period in range(self.period, self.period + periods):
            self.production.run_period(period)
        self.period += periods

    def withdraw_unstarted(self) -> None:
        """Takes back the jobs that still wait to start, for the next plan to place anew."""
        for order in self.orders:
            if order.started is None and not (order.inherited or order.struck_out):
                order.withdrawn = True
                if order.call is not None:
                    self.crews.waiting.remove(order.call)
                self._books["crew_wait_hours"][order.tool] += max(self.env.now - order.slot.until, 0.0)
                self._occurrences.subtract((order.tool, task.pm) for task in order.tasks)
        self.orders = [order for order in self.orders if not order.withdrawn]
        self._order_of = {name: order for name, order in self._order_of.items() if not order.withdrawn}

    def mark(self) -> None:
        """Ends a step of the timeline."""
        self._marks.append((self.env.now, self._totals()))

    def close(self, unstarted: Iterable[Task]) -> Sample:
        """The measures of the run. The last step is charged for the ``unstarted`` tasks and for unfinished work."""
        for task in unstarted:
            if task.name not in self.struck_out:
                self._charge_unstarted(task)
        for order in self.orders:
            if order.ended is None:
                self._charge_unfinished(order)
        self._marks[-1] = (self.env.now, totals := self._totals())
        steps = [
            measured({name: after[name] - before[name] for name in after}, end - begin, pooled=True)
            for (begin, before), (end, after) in zip(self._marks, self._marks[1:], strict=False)
        ]
        hours = self.env.now
        return Sample(measured(totals, hours, pooled=True), measured(totals, hours, pooled=False), np.array(steps).T)

    def _add_failure_modes(self) -> list[FailureMode]:
        by_type = self.compiled.jobs.matrices
        rows = {name: self.conditions.breakdowns_of(name) for name in by_type}
        modes = []
        for index, tool in enumerate(self.problem.tools):
            for number, row in enumerate(rows[tool.type]):
                needs = self.crews.staffing.needs({row.resource: row.crew} if row.resource else {})
                stream = self.streams.stream("breakdowns", tool.name, number)
                modes.append(FailureMode(index, row, by_type[tool.type].state(row.chambers), needs, stream))
                self.env.process(modes[-1].run(self.machines[index], self.crews))
        return modes

    def _add_opening_state(self) -> None:
        for machine, uptime in zip(self.machines, self.compiled.uptimes, strict=True):
            for begin, end, state in uptime.outages:
                self.env.process(hold(machine, machine.stops, state, (begin, end)))
            for span in uptime.opportunities:
                self.env.process(hold(machine, machine.opportunities, 0, span))
        for job in self.compiled.running:
            self._issue(self.compiled, job)

    def _issue(self, compiled: CompiledProblem, job: Job, trigger: Trigger | None = None) -> None:
        """Orders a job whose footprint counts from now. What lies before now is done already."""
        tool, _, _, job_type, mark = job
        tasks = tuple((compiled.jobs.tasks if mark.in_progress else compiled.tasks)[task] for task in job.tasks)
        hours = sum(max(end - max(begin, 0.0), 0.0) for begin, end in mark.work)
        now, begin = self.env.now, max(mark.begin, 0.0)
        slot = Slot(now + mark.begin, now + mark.begin)
        if trigger:
            opens, until = map(self.compiled.horizon.hours, (trigger.start, trigger.until))
            slot = Slot(opens, until, trigger.max_waiting_wafers, trigger.max_tools_down)
        order = Order(
            tool=tool,
            tasks=tasks,
            job_type=job_type,
            labour=Labour(self.crews, job_type.needs, hours, self._factor(tool, tasks), job_type.pausable),
            planned=now + mark.begin,
            slot=slot,
            down_hours=mark.end - mark.begin,
            preparation_hours=max(min(mark.begin + job_type.preparation_hours, mark.work[0][0]) - begin, 0.0),
            qualification_hours=max(mark.end - max(mark.work[-1][1], 0.0), 0.0),
            urgency=min(self._last_start(task, mark.end - mark.begin) for task in tasks),
            claims=frozenset((rule.title, thing) for rule in compiled.rules for thing in rule.claims(job_type)),
            begun=self.env.event(),
            over=self.env.event(),
            down_first=mark.work[0][0] > begin + INSTANT or (mark.in_progress and (job_type.pausable or not hours)),
        )
        self.orders.append(order)
        self._pending[tool] = [other for other in self._pending[tool] if other.ended is None and not other.withdrawn]
        ahead, gaps = ([], []) if order.inherited else self._waits_of(order)
        self._pending[tool].append(order)
        self._order_of |= {task.name: order for task in tasks}
        self.env.process(self._carry_out(order, ahead, gaps))

    def _last_start(self, task: Task, down_hours: float) -> float:
        hours = self.compiled.horizon.hours
        in_time = hours(task.finish_by) - down_hours if task.finish_by else np.inf
        return min(hours(task.latest), in_time) if task.latest else in_time

    def _waits_of(self, order: Order) -> tuple[list[Order], list[tuple[Order, float]]]:
        """The jobs that must be over first, and those that must have begun some hours before.

        A job waits only for those ordered before it, so no two wait for each other.
        """
        earlier = self._order_of
        ahead = [other for other in self._pending[order.tool] if other.claims & order.claims]
        ahead += [earlier[name] for task in order.tasks for name in task.after if name in earlier]
        gaps = [(earlier[task.follows], task.min_gap_hours or 0.0) for task in order.tasks if task.follows in earlier]
        return ahead, [(other, hours) for other, hours in gaps if not other.inherited]

    def _carry_out(self, order: Order, ahead: list[Order], gaps: list[tuple[Order, float]]) -> Steps:
        is_needless = partial(self.ageing.is_needless, planned_at=self.env.now)
        yield from carry_out(order, self.machines[order.tool], self.floor, ahead, gaps, self._book_start, is_needless)
        if order.struck_out:
            self.struck_out.update(task.name for task in order.tasks)
        if order.ended is not None:
            self.ageing.end(order)
            self._book_end(order, order.ended, order.labour.spells)

    def _factor(self, tool: int, tasks: tuple[Task, ...]) -> float:
        """Each PM overruns alike under every plan. A consolidation takes their mean, weighted by duration."""
        weights, factors = [self.compiled.jobs.single(task).duration_hours for task in tasks], []
        for task in tasks:
            self._occurrences[tool, task.pm] += 1
            factors.append(
                self.streams.pm_factor(self.conditions, task.tool, task.pm, self._occurrences[tool, task.pm])
            )
        return sum(weight * factor for weight, factor in zip(weights, factors, strict=True)) / sum(weights)

    def _book_start(self, order: Order) -> None:
        self.ageing.begin(order)
        if order.inherited:
            return
        self._books["pm_costs"][order.tool] += order.job_type.cost
        self._books["crew_wait_hours"][order.tool] += max(self.env.now - order.slot.until, 0.0)
        self._books["pms"][order.tool] += len(order.tasks)
        order.late = {task.name for task in order.tasks if self._past(task.latest, self.env.now, ON_TIME)}
        self._books["late_pms"][order.tool] += len(order.late)
        for task in order.tasks:
            self._book_timing(task, order.tool)

    def _book_end(self, order: Order, end: float, work: Sequence[Interval]) -> None:
        """The shift premiums, and the tasks that started in time but miss their ``finish_by``."""
        if not order.inherited:
            late = {task.name for task in order.tasks if self._past(task.finish_by, end, GRACE)}
            self._books["late_pms"][order.tool] += len(late - order.late)
            self._books["pm_costs"][order.tool] += self.crews.staffing.premium(order.labour.needs, work)

    def _past(self, deadline: datetime | None, hour: float, grace: float) -> bool:
        return deadline is not None and hour > self.compiled.horizon.hours(deadline) + grace

    def _book_timing(self, task: Task, tool: int) -> None:
        """For a task that starts now or, at the end, has not started."""
        start = np.array([[self._followed.task_index[task.name]], [self._window_now(task)[1]]])
        self._books["timing_cost"][tool] += self._followed.start_costs.due_dates.at(*start).item()

    def _window_now(self, task: Task) -> tuple[StartWindow, int]:
        """A task's window in the plan that is being followed, and the period that this plan has reached."""
        followed: CompiledProblem = self._followed
        period = min(followed.horizon.period_of(self.compiled.horizon.time(self.env.now)), followed.horizon.periods)
        return followed.windows[followed.task_index[task.name]], period

    def _charge_unstarted(self, task: Task) -> None:
        tool, job_type = self.compiled.tool_index[task.tool], self.compiled.jobs.single(task)
        window, period = self._window_now(task)
        self._book_timing(task, tool)
        late = self._past(task.latest, self.env.now, ON_TIME / 2) or period > window.last_in_time
        self._books["late_pms"][tool] += late
        self._books["work_left_hours"][tool] += job_type.down_hours
        self._books["pm_costs"][tool] += job_type.cost + self.compiled.carry_over(tool, job_type, None)

    def _charge_unfinished(self, order: Order) -> None:
        """A job ends no sooner than the rest of its work allows, nor than it would have without waiting."""
        now, labour, work = self.env.now, order.labour, order.labour.worked()
        if order.worked_until is None:
            left = max(labour.real_hours - labour.worked_hours(), 0.0)
            ready = (order.started or 0.0) + order.preparation_hours
            soonest = max(min(order.planned, order.started or 0.0), 0.0) + order.preparation_hours
            ways = [(max(now, ready), left), (soonest, labour.real_hours)]
            footprint = self.compiled.jobs.footprint_from
            rest, unhindered = (footprint(order.job_type, *way, begun=order.inherited) for way in ways)
            if unhindered.end > rest.end:
                work, rest = [], unhindered
            end, work = rest.end, [*work, *rest.work]
            left += max(ready - now, 0.0) + order.qualification_hours
        else:
            end = order.worked_until + order.qualification_hours
            left = end - now
        self._book_end(order, end, work)
        self._books["work_left_hours"][order.tool] += left
        self._books["pm_costs"][order.tool] += self.compiled.carry_over(order.tool, order.job_type, end)

    def _totals(self) -> Totals:
        compiled, queues = self.compiled, self.compiled.queues
        self.ageing.settle()
        totals = {name: values.copy() for name, values in self._books.items()} | self.production.totals()
        if compiled.throughput:
            production = queues.wafer_value[queues.queue_of] * totals["throughput"]
        else:
            wip_cost = queues.wip_price[queues.queue_of, 0] / compiled.horizon.period_hours
            production = compiled.hourly_value * totals["up_hours"] - wip_cost * totals["wip_hours"]
        totals["profit"] = production - totals.pop("pm_costs")
        return totals


def _in_turn(compiled: CompiledProblem, jobs: Sequence[Job]) -> list[Job]:
    """Jobs in order of start, but each behind those that it comes ``after``, even if the plan has it before them.

    One that comes after a task which is left for later is left too. Of jobs that come after each other in a circle, the
    one that is planned first goes first.
    """
    jobs, job_of = sorted(jobs, key=lambda job: job.period), {task: job for job in jobs for task in job.tasks}
    before = [[compiled.task_index[name] for name in t.after if name in compiled.task_index] for t in compiled.tasks]
    while left := [job for job in jobs if any(other not in job_of for task in job.tasks for other in before[task])]:
        jobs = [job for job in jobs if job not in left]
        job_of = {task: job for job in jobs for task in job.tasks}
    ordered: list[Job] = []
    held: list[Job] = []
    for number, job in enumerate(jobs, start=1):
        held.append(job)
        while held:
            free = (own for own in held if all(job_of.get(o, own) is own for task in own.tasks for o in before[task]))
            if (turn := next(free, held[0] if number == len(jobs) else None)) is None:
                break
            held.remove(turn)
            ordered.append(turn)
            for task in turn.tasks:
                del job_of[task]
    return ordered


def count_lots(problem: Problem, conditions: Conditions) -> float:
    """About how often a lot joins a queue in one replication. Raises `InputError` if that is too often."""
    lots = compile_problem(problem).queues.listed / conditions.lot_size
    if lots.sum() > MOST_LOTS or lots.sum(axis=0).max() > MOST_LOTS_AT_ONCE:
        raise InputError(
            f"With a lot_size of {conditions.lot_size:g}, a replication would have {lots.sum():,.0f} lots. The limits "
            f"are {MOST_LOTS:,} in all and {MOST_LOTS_AT_ONCE:,} in a period. Raise lot_size in settings."
        )
    released = [row.lots * release_count(row, problem.horizon)[1] for row in problem.releases]
    moves = sum(flow.lots for flow in long_run_flows(problem).values()) * problem.horizon.length
    if sum(released) > MOST_LOTS_AT_ONCE or moves > MOST_LOTS:
        message = (
            f"The releases come to {sum(released):,.0f} lots and {moves:,.0f} moves. The limits are "
            f"{MOST_LOTS_AT_ONCE:,} and {MOST_LOTS:,}."
        )
        raise InputError([Fault(sheet="releases", index=int(np.argmax(released)), column="lots", message=message)])
    return float(lots.sum() + moves)


def run_plan(
    problem: Problem,
    score: Score,
    triggers: Mapping[str, Trigger],
    conditions: Conditions,
    streams: RandomStreams,
    wearing: Wearings = (),
) -> Sample:
    """One replication of one plan over its own horizon, with a step for each period."""
    fab = Fab(problem, conditions, streams, wearing)
    fab.follow(score, problem.horizon.periods, triggers)
    for _ in range(problem.horizon.periods):
        fab.advance(1)
        fab.mark()
    fab.withdraw_unstarted()
    started = {task.name for order in fab.orders for task in order.tasks}
    return fab.close(task for task in score.compiled.tasks if task.name not in started)
