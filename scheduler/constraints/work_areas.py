"""With ``overlap`` no, two jobs that share a work area are never down at the same time.

Jobs that start together there have become one visit by then: see `JobTypes.form`.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

from scheduler.compiled.constraint import Limit, PlanView
from scheduler.constraints.exclusion import Exclusion
from scheduler.model import Advice
from scheduler.model.groups import linked_groups
from scheduler.model.horizon import INSTANT
from scheduler.model.jobs import ALL_AREAS, JobType
from scheduler.model.words import listed


class WorkAreas(Exclusion):
    title = "work areas"
    labels = {"work_area": "two jobs in one work area"}
    clash = "are in {} at the same time"

    def claims(self, job_type: JobType) -> Sequence[str]:
        return [f"work area {area}" for area in _named_first(job_type.areas)] if self.problem.overlap is False else ()

    def warnings(self, plan: PlanView) -> list[str]:
        """Where the input does not say whether jobs may overlap, those that do are named."""
        clashes = list(self._clashes(plan)) if self.problem.overlap is None else []
        advice = (
            "This plan works on two jobs in one area of a tool at once, which a crew may not be able to do. In "
            "settings, set overlap to no to keep such jobs apart, or to yes to allow it."
        )
        return [advice, *clashes] if clashes else []

    def _clashes(self, plan: PlanView) -> Iterator[str]:
        for jobs in plan.jobs:
            pairs: list[list[tuple[int, int]]] = [[] for _ in jobs]
            areas: list[frozenset[str]] = [frozenset()] * len(jobs)
            for (first, one), (second, other) in combinations(enumerate(jobs), 2):
                begin = max(one.footprint.begin, other.footprint.begin, 0.0)
                at_once = begin < min(one.footprint.end, other.footprint.end) - INSTANT
                for place in (first, second) if at_once and (both := one.job_type.areas & other.job_type.areas) else ():
                    pairs[place].append((first, second))
                    areas[place] |= both
            for group in linked_groups(pairs):
                if len(group) > 1:
                    names = _named_first(frozenset().union(*(areas[place] for place in group)))
                    yield self.describe([jobs[place] for place in group], f"work area {'+'.join(names)}").message

    def obstacle(self, task: int, period: int, row: tuple[Limit, int] | None) -> str:
        return f"two jobs would be in {row[0].name if row else 'one work area'} at once"

    def cause(self, task: int, periods: Sequence[int]) -> str:
        return "work that is pinned, frozen or in progress is in its work area. Release that work, or widen the window."

    def remedies(self, plan: PlanView) -> Iterator[Advice]:
        for violation in self.violations(plan):
            text = (
                f"Change the windows so that {listed(violation.tasks)} can start together, as one visit, or one after "
                "the other. If crews can do them side by side, give their PMs a different work_area."
            )
            yield Advice(text=text, tasks=violation.tasks)


def _named_first(areas: frozenset[str]) -> list[str]:
    """In a fixed order, so that a seed repeats its plan, and with ``all`` last, since it tells a reader least."""
    return sorted(areas, key=lambda area: (area == ALL_AREAS, area))
