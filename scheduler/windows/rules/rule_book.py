"""Reads and checks the rules, and orders those that replace each other."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import get_args

from scheduler.model.errors import Fault, suggestion
from scheduler.model.problem import Problem
from scheduler.windows.rows import CountedFrom, Rule
from scheduler.windows.rules.intervals import (
    COUNTERS,
    Interval,
    Length,
    Tolerance,
    intervals_of,
    read_every,
    read_tolerance,
)


@dataclass(frozen=True, kw_only=True)
class ReadRule:
    """A sound rule, with its place in the sheet."""

    index: int
    rule: Rule
    intervals: tuple[Interval, ...]
    tolerance: Tolerance

    @property
    def every(self) -> str:
        return " or ".join(str(interval.every) for interval in self.intervals)

    @property
    def text(self) -> str:
        return f"Every {self.every}, {self.tolerance}".removesuffix(", ") + "."

    def fault(self, column: str, message: str) -> Fault:
        return Fault(sheet="rules", index=self.index, column=column, message=message)


@dataclass(frozen=True)
class Family:
    """Rules of one type that are tied by ``replaces``, the replacing ones first.

    ``replaced`` gives for each PM all that it stands in for, directly or by way of another.
    """

    rules: tuple[ReadRule, ...]
    replaced: dict[str, frozenset[str]]

    def counting_for(self, pm: str) -> list[str]:
        """The PMs that count as this one when they are done: itself, and those that replace it."""
        return [pm, *(other for other, names in self.replaced.items() if pm in names)]


def read_rules(
    problem: Problem, rules: Sequence[Rule], policies: Collection[str], faults: list[Fault]
) -> dict[str, list[Family]]:
    """The families of rules by tool type. Adds to ``faults``."""
    pms: dict[str, set[str]] = defaultdict(set)
    for pm in problem.pms:
        pms[pm.type].add(pm.name)
    read: dict[str, dict[str, ReadRule]] = defaultdict(dict)
    seen = set()
    for index, rule in enumerate(rules):
        found = list(_name_faults(rule, pms, policies))
        if (rule.type, rule.pm) in seen:
            found.append(
                ("pm", f"'{rule.pm}' has a rule already. Join the intervals in one, as '30 d or 2000 wafers'.")
            )
        seen.add((rule.type, rule.pm))
        intervals, tolerance = _lengths(rule, found)
        faults += [Fault(sheet="rules", index=index, column=column, message=text) for column, text in found]
        if not found:
            read[rule.type][rule.pm] = ReadRule(index=index, rule=rule, intervals=intervals, tolerance=tolerance)
    return {name: _families(by_pm, faults) for name, by_pm in read.items()}


def _name_faults(rule: Rule, pms: dict[str, set[str]], policies: Collection[str]) -> Iterator[tuple[str, str]]:
    if rule.type not in pms:
        yield "type", f"'{rule.type}' is not a type in the pms sheet.{suggestion(str(rule.type), pms)}"
    elif isinstance(rule.replaces, str):
        yield "replaces", "replaces must be a list of names."
    else:
        for column, name in [("pm", rule.pm), *(("replaces", name) for name in rule.replaces)]:
            if name not in pms[rule.type]:
                yield column, f"'{name}' is not in the pms sheet for this type.{suggestion(str(name), pms[rule.type])}"
    if rule.counted_from not in get_args(CountedFrom):
        yield "counted_from", f"counted_from must be completion or schedule, not '{rule.counted_from}'."
    if rule.policy and rule.policy not in policies:
        yield "policy", f"'{rule.policy}' is not in the policies sheet.{suggestion(str(rule.policy), policies)}"
    if rule.policy and rule.counted_from == "schedule":
        yield "counted_from", "A policy goes by the time since the last PM, so it cannot be counted from the schedule."


def _lengths(rule: Rule, found: list[tuple[str, str]]) -> tuple[tuple[Interval, ...], Tolerance]:
    every: tuple[Length, ...] = ()
    try:
        if rule.every is not None and str(rule.every).strip():
            every = read_every(rule.every)
        elif not rule.policy:
            raise ValueError("A rule needs an interval in every, such as '30 d', or else a policy.")
    except ValueError as error:
        found.append(("every", str(error)))
    try:
        tolerance = read_tolerance(rule.tolerance)
        if rule.policy and any(length.unit in COUNTERS for side in tolerance for length in side):
            raise ValueError("With a policy, the tolerance is a share of the best cost, such as 5%, or a time.")
        return (intervals_of(every, tolerance) if every else ()), tolerance
    except ValueError as error:
        found.append(("tolerance", str(error)))
    return (), Tolerance()


def _families(rules: dict[str, ReadRule], faults: list[Fault]) -> list[Family]:
    direct = {pm: [name for name in read.rule.replaces if name in rules] for pm, read in rules.items()}
    try:
        smallest_first = list(TopologicalSorter(direct).static_order())
    except CycleError as error:
        circle = error.args[1]
        faults.append(rules[circle[0]].fault("replaces", f"Following replaces from '{circle[0]}' leads back to it."))
        return []
    replaced: dict[str, frozenset[str]] = {}
    groups: list[set[str]] = []
    for pm in smallest_first:
        replaced[pm] = frozenset(direct[pm]).union(*(replaced[name] for name in direct[pm]))
        tied = [group for group in groups if group & replaced[pm]]
        groups = [*(group for group in groups if group not in tied), {pm}.union(*tied)]
    orders = [sorted(group, key=lambda pm: (-len(replaced[pm]), rules[pm].index)) for group in groups]
    return [Family(tuple(rules[pm] for pm in order), {pm: replaced[pm] for pm in order}) for order in orders]
