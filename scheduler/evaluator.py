"""The one evaluator. It knows no solver, and scores any schedule, also one made by hand."""

from collections.abc import Iterator, Sequence

import numpy as np

from scheduler.compiled.problem import CompiledProblem
from scheduler.compiled.score import Score
from scheduler.constraints import Crews, Windows, compile_problem
from scheduler.model import Evaluation, InputError, Job, Opportunity, Placement, Problem, Schedule, Terms, jobs
from scheduler.model.errors import suggestion
from scheduler.model.evaluation import State
from scheduler.model.horizon import INSTANT


def evaluate(problem: Problem, schedule: Schedule) -> Evaluation:
    """Score a schedule, and list the rules that it breaks.

    A start inside a period counts from the beginning of that period, or of the next if it is a bare date or if only
    that keeps it in its window.

    Raises
    ------
    InputError
        If the schedule names a task that the problem lacks.
    """
    return evaluation_of(problem, score_of(problem, schedule), schedule)


def score_of(problem: Problem, schedule: Schedule) -> Score:
    """A schedule's figures, without the words and lists of an evaluation."""
    return Score(compile_problem(problem), periods_of(problem, schedule))


def evaluation_of(problem: Problem, score: Score, asked: Schedule | None = None) -> Evaluation:
    """The evaluation of a plan that is scored already. ``asked`` has the starts as a person wrote them."""
    compiled, view = score.compiled, score.view
    known, formed = compiled.last_listed, {(job.period, job.tasks): job for job in [*compiled.running, *score.jobs]}
    compiled.last_listed = known = {key: known.get(key) or _job(compiled, job) for key, job in formed.items()}
    listed = list(known.values())
    output = compiled.queues.supply - np.diff(score.wip, axis=1, prepend=0.0)
    profit_terms, loss_terms = _terms(score, output)
    starts = [asked.starts.get(task.name) if asked else None for task in compiled.tasks]
    broken = [violation for rule in compiled.rules for violation in rule.violations(view)]
    return Evaluation(
        problem=problem,
        schedule=Schedule(schedule_from(problem, score.periods).starts, triggers=asked.triggers if asked else {}),
        profit_terms=profit_terms,
        loss_terms=loss_terms,
        placements=tuple(_placements(problem, score, listed)),
        jobs=tuple(sorted(listed, key=lambda job: job.start)),
        availability=score.availability,
        queues=compiled.queues.names,
        output=np.maximum(output, 0.0),
        wip=score.wip,
        loads=tuple(compiled.rule(Crews).loads(score.load)),
        opportunities=tuple(_opportunities_used(problem, score)),
        violations=(*compiled.rule(Windows).past_starts(view, starts), *broken),
        breach=score.breach,
        warnings=tuple(warning for rule in compiled.rules for warning in rule.warnings(view)),
    )


def planned_schedule(problem: Problem) -> Schedule | None:
    """The planner's own plan, from the tasks' ``planned`` starts; None if no open task has one."""
    if not any(task.planned for task in problem.tasks if task.status == "open"):
        return None
    return Schedule({task.name: task.planned for task in compile_problem(problem).tasks})


def due_date_schedule(problem: Problem) -> Schedule:
    """Every task at the start nearest to its due date (or the middle of its window) that its window allows."""
    periods = []
    for window in compile_problem(problem).windows:
        first, last = window.reach()
        aim = (first + last) / 2 if window.due is None else window.due / window.horizon.period_hours
        inside = min(last, window.deferred - 1) if aim < window.deferred else last
        periods.append(max(first, min(int(np.floor(aim + 0.5)), inside)))
    return schedule_from(problem, periods)


def schedule_from(problem: Problem, periods: Sequence[int] | np.ndarray) -> Schedule:
    """The schedule with these start periods, given in the order of `CompiledProblem.tasks`."""
    compiled = compile_problem(problem)
    times = [*map(compiled.horizon.period_start, range(compiled.deferred)), None]
    return Schedule({task.name: times[period] for task, period in zip(compiled.tasks, periods, strict=True)})


def periods_of(problem: Problem, schedule: Schedule) -> list[int]:
    """The start period of each of `CompiledProblem.tasks`. Raises `InputError` for a name that the problem lacks."""
    if not isinstance(schedule, Schedule):
        raise TypeError(f"A Schedule is needed, not a {type(schedule).__name__}: Schedule({{task: start, ...}}).")
    known = {task.name for task in problem.tasks}
    if unknown := [name for name in schedule.starts if name not in known]:
        hint = suggestion(unknown[0], known)
        raise InputError(
            f"The schedule has tasks that the problem lacks ({len(unknown)}), such as '{unknown[0]}'.{hint}"
        )
    return [window.period_for(schedule.starts.get(window.task.name)) for window in compile_problem(problem).windows]


def _terms(score: Score, output: np.ndarray) -> tuple[Terms, Terms]:
    compiled = score.compiled
    costs = {"jobs": score.job_costs, "timing": score.timing, "carry_over": score.carry_over, "moves": score.moves}
    costs["margin"] = score.margin
    if compiled.throughput:
        earned = {"throughput": compiled.queues.wafer_value @ output.sum(axis=1)}
        lost = {"throughput": score.wip_loss}
    else:
        wip_cost = (compiled.queues.wip_price * score.wip).sum()
        earned = {"availability": compiled.period_value @ score.availability.sum(axis=1), "wip": 0.0 - wip_cost}
        earned["congestion"] = 0.0 - score.congestion
        lost = {"availability": score.downtime_loss, "wip": score.wip_loss, "congestion": score.congestion_loss}
    earned |= {name: 0.0 - cost for name, cost in costs.items()}
    return (
        Terms(**{name: float(money) for name, money in earned.items()}),
        Terms(**{name: float(money) for name, money in (lost | costs).items()}),
    )


def _job(compiled: CompiledProblem, job: jobs.Job) -> Job:
    time, tasks = compiled.horizon.time, [compiled.jobs.tasks[task] for task in job.tasks]
    *_, job_type, footprint = job
    return Job(
        tool=tasks[0].tool,
        tasks=tuple(task.name for task in tasks),
        pms=tuple(task.pm for task in tasks),
        chambers=job_type.chambers,
        start=time(footprint.begin),
        end=time(footprint.end),
        work=tuple((time(begin), time(end)) for begin, end in footprint.work),
        resources=job_type.resources,
        cost=0.0 if footprint.in_progress else job_type.cost + footprint.premium,
        in_progress=footprint.in_progress,
        preparation_hours=job_type.preparation_hours,
        parts=job_type.parts,
    )


def _placements(problem: Problem, score: Score, listed: list[Job]) -> Iterator[Placement]:
    compiled = score.compiled
    job_of = {name: job for job in listed for name in job.tasks}
    for task in problem.tasks:
        index, job = compiled.task_index.get(task.name), job_of.get(task.name)
        assert task.status != "cancelled"
        state: State = "scheduled" if task.status == "open" else task.status
        if index is not None and job is None:
            window = compiled.windows[index]
            state = "deferred" if min(window.last, window.last_in_time) == compiled.deferred else "undone"
        timing_cost = 0.0 if index is None else score.timing_costs[index]
        chambers = compiled.jobs.single(task).chambers
        planned = task if index is None else compiled.tasks[index]
        yield Placement(task=planned, state=state, chambers=chambers, job=job, timing_cost=timing_cost)


def _opportunities_used(problem: Problem, score: Score) -> Iterator[Opportunity]:
    compiled = score.compiled
    chosen = {option.opportunity for option in score.chosen}
    for index, row in enumerate(problem.opportunities):
        tool, begin, end = (
            compiled.tool_index[row.tool],
            compiled.horizon.hours(row.start),
            compiled.horizon.hours(row.end),
        )
        stops = [job.footprint[:2] for job in score.view.jobs[tool]]
        hides = any(min(end, high) - max(begin, low, 0.0) > INSTANT for low, high in stops)
        if hides and (row.group is None or index in chosen):
            yield row
