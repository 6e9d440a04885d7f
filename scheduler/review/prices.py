"""What each start of a job would cost, and which rules bar it."""

from collections.abc import Iterator, Sequence

from scheduler.compiled.delta import DeltaEvaluator
from scheduler.compiled.problem import CompiledProblem
from scheduler.constraints import compile_problem
from scheduler.evaluator import periods_of
from scheduler.model import Evaluation, InputError
from scheduler.model.errors import suggestion
from scheduler.model.horizon import clock
from scheduler.model.starts import StartWindow
from scheduler.review.findings import StartPrice
from scheduler.review.reasons import SAME_COST, obstacles


def start_prices(evaluation: Evaluation, names: Sequence[str]) -> list[StartPrice]:
    """See `scheduler.price_starts`."""
    compiled = compile_problem(evaluation.problem)
    tasks = _tasks_named(compiled, names)
    plan = DeltaEvaluator(compiled, periods_of(evaluation.problem, evaluation.schedule))
    if len({(compiled.tool_of[task], plan.periods[task]) for task in tasks}) > 1:
        raise InputError("Tasks that move together must start together, on one tool.")
    changes = plan.placings(tasks)
    prices = []
    for period, cost in enumerate(changes.loss.tolist()):
        outside = [text for task in tasks for text in _outside(compiled.windows[task], period, len(tasks) > 1)]
        prices.append(
            StartPrice(
                start=compiled.horizon.period_start(period) if period < compiled.deferred else None,
                cost=cost if abs(cost) > SAME_COST * abs(evaluation.loss) else 0.0,
                in_window=not outside,
                obstacles=(*outside, *obstacles(compiled, changes, period, tasks, period)),
            )
        )
    return prices


def _tasks_named(compiled: CompiledProblem, names: Sequence[str]) -> list[int]:
    known = [task.name for task in compiled.problem.tasks]
    for name in names:
        if name not in known:
            raise InputError(f"There is no task '{name}'.{suggestion(name, known)}")
        if name not in compiled.task_index:
            raise InputError(f"'{name}' has begun, so it has no other start.")
    return [compiled.task_index[name] for name in dict.fromkeys(names)]


def _outside(window: StartWindow, period: int, named: bool) -> Iterator[str]:
    task = window.task
    subject = task.name if named else "it"
    if period < window.first and task.earliest:
        yield f"{subject} may not start before {clock(task.earliest)}"
    elif period > window.last and task.latest:
        yield f"{subject} must start by {clock(task.latest)}"
