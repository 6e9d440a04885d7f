"""What needs attention, with which the workbook and the page open."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from scheduler.model import Evaluation, Result, Violation
from scheduler.model.words import counted, first_few, listed
from scheduler.report.labels import verdict
from scheduler.report.summary import Section
from scheduler.review import Review

MOST_POINTS = 5
_WHAT_TO_TRY = {
    True: "Plan again without --no-relax. That gives the plan that breaks least, says which "
    "PMs and resources are at fault, and what would fix it.",
    False: "Plan again with a longer --time-limit, or with the default solver, which builds a plan before it searches.",
}


@dataclass(frozen=True)
class Attention:
    """A ``headline`` in a banner of some ``look``, and the first few of each kind of matter."""

    headline: str
    look: Literal["good", "caution", "bad"]
    sections: Sequence[Section]

    def shows(self, texts: Iterable[str]) -> bool:
        """Whether none of these is among those that are only counted."""
        return {point for section in self.sections for point in section.points}.issuperset(texts)


def attention(result: Result, review: Review | None) -> Attention:
    """The plan's own warnings, which name the PMs that are overdue or put off, are never buried under the input's."""
    evaluation, warnings = result.evaluation, all_warnings(result)
    of_input = set(result.problem.current_warnings)
    sections = [
        *(_trouble(evaluation, review) if evaluation else ()),
        _some("Warnings about the plan", [text for text in warnings if text not in of_input], "Warnings"),
        _some("Warnings about the input", [text for text in warnings if text in of_input], "Warnings"),
    ]
    sections = [section for section in sections if section.points]
    if evaluation is None:
        what_to_try = Section("What to try", paragraphs=[_WHAT_TO_TRY[result.status == "infeasible"]])
        return Attention(verdict(result), "bad", [what_to_try, *sections])
    if not evaluation.valid:
        return Attention(verdict(result), "bad", sections)
    if warnings:
        return Attention(
            f"The plan keeps every rule, but has {counted(len(warnings), 'warning')}.", "caution", sections
        )
    return Attention("Nothing needs attention: the plan keeps every rule, and puts off no PM that is due.", "good", ())


def all_warnings(result: Result) -> list[str]:
    """Those of the solvers, without their tracebacks, and those about the input and the plan."""
    return [*(failure.partition("\n")[0] for failure in result.failures), *result.warnings]


def with_tasks(violation: Violation) -> str:
    """The message, with the PMs that have a part in it if it is about a crew or a queue."""
    about_others = violation.tasks and (violation.resource or violation.queue)
    return f"{violation.message} PMs: {listed(violation.tasks)}." if about_others else violation.message


def further_shortages(review: Review) -> list[str]:
    """The shortages that no broken rule already states."""
    stated = tuple(violation.message.removesuffix(".") for violation in review.evaluation.violations)
    return [shortage.text for shortage in review.shortages if not shortage.text.startswith(stated)]


def _trouble(evaluation: Evaluation, review: Review | None) -> Iterator[Section]:
    yield _some("Broken rules", [with_tasks(row) for row in evaluation.violations if row.rule != "overdue"], "Problems")
    yield _some("Overdue", [row.message for row in evaluation.violations if row.rule == "overdue"], "Problems")
    if review:
        yield _some("What is short", further_shortages(review), "Problems")
        yield _some("What would fix it", [row.text for row in review.advice], "Problems")


def _some(heading: str, points: Sequence[str], rest: str) -> Section:
    return Section(heading, points=first_few(points, MOST_POINTS, f", listed under {rest}"))
