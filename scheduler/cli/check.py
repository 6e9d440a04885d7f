"""``pmsched check``."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scheduler.cli.console import plain, say, say_list, warn
from scheduler.cli.guard import NOT_VALID
from scheduler.cli.inputs import Input, Json, read_input
from scheduler.cli.outputs import check_outputs, write_json

if TYPE_CHECKING:
    from scheduler.review import Review

MOST = 100


def check(
    source: Input,
    earlier: Annotated[
        Path | None,
        typer.Option("--from", metavar="PLAN", help="Score this output, edited or not, instead.", readable=False),
    ] = None,
    json: Json = None,
) -> None:
    """Score your own plan, and list the rules that it breaks.

    The plan is the planned column of the tasks sheet; a task that has none is not done. The exit code is 0 if the
    plan keeps every rule, 1 if it breaks any, and 2 for bad input.
    """
    from scheduler import Schedule, evaluate, explain
    from scheduler.cli.summary import say_handover
    from scheduler.model.words import first_few
    from scheduler.replanning.handover import hand_over
    from scheduler.report.json_result import evaluation_document

    problem = read_input(source, "check")
    handover = hand_over(problem, earlier, start=None, freeze_hours=0, move_cost=0) if earlier else None
    problem = handover.problem if handover else problem
    check_outputs([json], [source, earlier])
    evaluation = evaluate(problem, Schedule({task.name: task.planned for task in problem.tasks}))
    review = dataclasses.replace(explain(evaluation), baseline=None)
    if evaluation.warnings:
        warn(" ".join(first_few(evaluation.warnings, MOST)))
    if json:
        write_json(json, evaluation_document(evaluation, review))
    if handover and (handover.done or handover.running):
        say_handover(handover)
    _say_verdict(review)
    if json:
        say(f"Wrote {plain(json)}")
    if not evaluation.valid:
        raise typer.Exit(NOT_VALID)


def _say_verdict(review: "Review") -> None:
    from scheduler.cli.summary import loss_text, say_trouble, tally
    from scheduler.model.words import counted
    from scheduler.report.attention import with_tasks

    evaluation = review.evaluation
    open_tasks = [task for task in evaluation.problem.tasks if task.status == "open"]
    unplanned = bool(open_tasks) and not any(task.planned for task in open_tasks)
    if unplanned:
        say("The input can be read, but no open task has a start in the planned column, so none is done.")
    broken = counted(len(evaluation.violations), "broken rule")
    say("The plan keeps every rule." if evaluation.valid else f"The plan has {broken}.")
    say(f"Loss {loss_text(evaluation.problem, evaluation.loss)}. {tally(evaluation)}")
    if unplanned:
        say_list(with_tasks(violation) for violation in evaluation.violations if violation.rule != "undone")
        say("Fill in planned to score a plan of your own, or run pmsched plan to get one.")
        return
    if review.due_dates:
        say(review.due_dates.text)
    say_trouble(review, MOST)
