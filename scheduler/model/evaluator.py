"""The one evaluator. It knows no solver, and scores any schedule, also one made by hand."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from scheduler.model.evaluation import Evaluation, Job, Load, Placement, State, Terms
from scheduler.model.horizon import INSTANT
from scheduler.model.items import Opportunity, Task
from scheduler.model.jobs import Footprint, Kind
from scheduler.model.plant import Plant
from scheduler.model.problem import Problem, plant_of
from scheduler.model.schedule import Schedule, periods_of, schedule_from
from scheduler.model.score import Score
from scheduler.model.violations import find_violations


def evaluate(problem: Problem, schedule: Schedule) -> Evaluation:
    """Score a schedule, and list the rules that it breaks.

    A start inside a period counts from the beginning of that period, or of the next if it is a bare date or if only
    that keeps it in its window.

    Raises
    ------
    InputError
        If the schedule names a task that the problem lacks.
    """
    return evaluation_of(problem, Score(plant_of(problem), periods_of(problem, schedule)), schedule)


def evaluation_of(problem: Problem, score: Score, schedule: Schedule) -> Evaluation:
    """The evaluation of a schedule that is scored already."""
    plant = score.plant
    jobs = [_job(plant, job.tasks, job.kind, job.footprint) for job in plant.running]
    jobs += [_job(plant, [plant.tasks[task] for task in job.tasks], job.kind, job.footprint) for job in score.jobs]
    output = plant.flow.supply - np.diff(score.wip, axis=1, prepend=0.0)
    profit_terms, loss_terms = _terms(score, output)
    return Evaluation(
        problem=problem,
        schedule=schedule_from(problem, score.periods),
        profit_terms=profit_terms,
        loss_terms=loss_terms,
        placements=tuple(_placements(problem, score, jobs)),
        jobs=tuple(sorted(jobs, key=lambda job: job.start)),
        availability=score.availability,
        queues=plant.flow.names,
        output=np.maximum(output, 0.0),
        wip=score.wip,
        loads=tuple(_loads(score)),
        opportunities=tuple(_opportunities_used(problem, score)),
        violations=find_violations(score, schedule),
        breach=score.breach,
    )


def _terms(score: Score, output: np.ndarray) -> tuple[Terms, Terms]:
    plant = score.plant
    costs = {"jobs": score.job_costs, "timing": score.timing, "carry_over": score.carry_over, "moves": score.moves}
    if plant.throughput:
        earned = {"throughput": plant.flow.wafer_value @ output.sum(axis=1)}
        lost = {"throughput": score.wip_loss}
    else:
        wip_cost = (plant.flow.wip_price * score.wip).sum()
        earned = {"availability": plant.period_value @ score.availability.sum(axis=1), "wip": 0.0 - wip_cost}
        lost = {"availability": score.downtime_loss, "wip": score.wip_loss}
    earned |= {name: 0.0 - cost for name, cost in costs.items()}
    return (
        Terms(**{name: float(money) for name, money in earned.items()}),
        Terms(**{name: float(money) for name, money in (lost | costs).items()}),
    )


def _job(plant: Plant, tasks: Sequence[Task], kind: Kind, footprint: Footprint) -> Job:
    time, in_progress = plant.horizon.time, tasks[0].status == "in_progress"
    return Job(
        tool=tasks[0].tool,
        tasks=tuple(task.name for task in tasks),
        pms=tuple(task.pm for task in tasks),
        chambers=kind.chambers,
        start=time(footprint.begin),
        end=time(footprint.end),
        work=tuple((time(begin), time(end)) for begin, end in footprint.work),
        resources=kind.resources,
        cost=0.0 if in_progress else kind.cost,
        in_progress=in_progress,
    )


def _placements(problem: Problem, score: Score, jobs: list[Job]) -> Iterator[Placement]:
    plant = score.plant
    job_of = {name: job for job in jobs for name in job.tasks}
    for task in problem.tasks:
        index, job = plant.task_index.get(task.name), job_of.get(task.name)
        state: State = "scheduled" if task.status == "open" else task.status
        if index is not None and job is None:
            state = "undone" if plant.starts[index].breach(score.periods[index]) else "deferred"
        timing_cost = 0.0 if index is None else score.timing_costs[index]
        chambers = plant.kind_alone(task).chambers
        yield Placement(task=task, state=state, chambers=chambers, job=job, timing_cost=timing_cost)


def _loads(score: Score) -> Iterator[Load]:
    staffing, time = score.plant.staffing, score.plant.horizon.time
    for slot, used in zip(staffing.slots, score.load.tolist(), strict=True):
        yield Load(
            resource=staffing.names[slot.resource],
            period=slot.period,
            start=time(slot.begin),
            end=time(slot.end),
            used=used,
            capacity=slot.capacity if math.isfinite(slot.capacity) else None,
            counted_in="hours" if staffing.rosters[slot.resource].in_hours else "heads",
        )


def _opportunities_used(problem: Problem, score: Score) -> Iterator[Opportunity]:
    plant = score.plant
    chosen = {option.opportunity for option in score.chosen}
    for index, row in enumerate(problem.opportunities):
        tool, begin, end = plant.tool_index[row.tool], plant.horizon.hours(row.start), plant.horizon.hours(row.end)
        stops = [job.footprint[:2] for job in score.jobs_by_tool[tool]]
        stops += [stop[:2] for stop in plant.uptimes[tool].in_progress]
        hides = any(min(end, high) - max(begin, low, 0.0) > INSTANT for low, high in stops)
        if hides and (row.group is None or index in chosen):
            yield row
