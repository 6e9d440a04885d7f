"""What a job needs before it may start, apart from its crew: parts, room in its tool groups, and no blackout."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from scheduler.compiled.constraint import SLACK
from scheduler.model.horizon import INSTANT, Interval
from scheduler.model.items import Part, turnarounds
from scheduler.model.problem import Problem
from scheduler.study.simulation.crews import Crews


class Stock:
    """The parts on the shelf: those delivered or back from cleaning by now, less those that jobs have taken."""

    def __init__(self, problem: Problem, crews: Crews) -> None:
        self._crews, self._horizon = crews, problem.horizon
        self._turnaround = turnarounds(problem.parts)
        self._shelf = dict.fromkeys((row.name for row in problem.parts), 0.0)
        self._coming: list[tuple[float, str, float]] = []
        for row in problem.parts:
            self._expect(self._horizon.hours(row.start) if row.start else 0.0, row.name, row.quantity)

    def has(self, parts: Mapping[str, float]) -> bool:
        self._shelve()
        return all(amount <= self._shelf[name] + SLACK for name, amount in parts.items())

    def take(self, parts: Mapping[str, float], *, kits_only: bool = False) -> None:
        for name, amount in parts.items():
            if name in self._turnaround or not kits_only:
                self._shelf[name] -= amount

    def hand_back(self, parts: Mapping[str, float], work_ended: float) -> None:
        """Kits go to be cleaned. Other parts are used up."""
        for name, amount in parts.items():
            if name in self._turnaround:
                self._expect(work_ended + self._turnaround[name], name, amount)

    def rows(self, in_use: Mapping[str, float]) -> Iterator[Part]:
        """The sheet ``parts`` as it stands. It counts the kits that are ``in_use`` among those owned."""
        self._shelve()
        for name, amount in self._shelf.items():
            held = in_use.get(name, 0.0) if name in self._turnaround else 0.0
            yield Part(name=name, quantity=max(amount + held, 0.0), turnaround_hours=self._turnaround.get(name))
        for hour, name, amount in self._coming:
            yield Part(name=name, quantity=amount, start=self._horizon.time(hour))

    def _expect(self, hour: float, name: str, amount: float) -> None:
        self._coming.append((hour, name, amount))
        self._crews.review_at([hour])

    def _shelve(self) -> None:
        for row in [row for row in self._coming if row[0] <= self._crews.env.now + INSTANT]:
            self._coming.remove(row)
            self._shelf[row[1]] += row[2]


class Floor:
    """The ``stock``, the blackouts, and the number of ``jobs`` that each tool has, by its name."""

    def __init__(self, problem: Problem, crews: Crews) -> None:
        self._env, self._groups, hours = crews.env, problem.tool_groups, problem.horizon.hours
        self.stock, self.jobs = Stock(problem, crews), Counter[str]()
        self._blackouts: dict[str | None, list[Interval]] = defaultdict(list)
        for row in problem.blackouts:
            self._blackouts[row.tool or None].append((hours(row.start), hours(row.end)))
        crews.review_at(hours(row.end) for row in problem.blackouts)

    def admits(self, tool: str, parts: Mapping[str, float], down_hours: float) -> bool:
        """Whether a job may start now."""
        now, blackouts = self._env.now, [*self._blackouts[None], *self._blackouts[tool]]
        if any(begin < now + down_hours - INSTANT and now < end - INSTANT for begin, end in blackouts):
            return False
        return self.stock.has(parts) and all(
            sum(self.jobs[other] > 0 for other in set(group.tools) - {tool}) < group.max_down
            for group in self._groups
            if tool in group.tools
        )
