"""The step from rules, history and policies to a problem with dated tasks."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial

from scheduler.model.errors import Fault, InputError
from scheduler.model.items import BEGUN, Task
from scheduler.model.problem import Problem
from scheduler.windows.assignment import Cadences
from scheduler.windows.policy.failures import assign_failures, clock_doubts
from scheduler.windows.policy.joint import with_joint_starts
from scheduler.windows.policy.sheet import PolicyReport, read_policies
from scheduler.windows.rows import Failure, History, PolicyValue, Reading, Rule, Signal, moment
from scheduler.windows.rules.cadence import Grid
from scheduler.windows.rules.checks import history_doubts, history_faults, listed_doubts, rule_doubts
from scheduler.windows.rules.gaps import with_shortest_gaps
from scheduler.windows.rules.last_done import Past, read_past
from scheduler.windows.rules.orders import closed_in_time, with_rule_windows
from scheduler.windows.rules.rule_book import Family, ReadRule, read_rules
from scheduler.windows.rules.series import Series
from scheduler.windows.rules.supersession import Later, TaskBuilder
from scheduler.windows.rules.timing import with_default_timing
from scheduler.windows.signals import Signals, signal_faults
from scheduler.windows.wearing import Upkeep, Wearings, wearing


@dataclass(frozen=True, kw_only=True)
class Windows:
    """What the rules ask for.

    Attributes
    ----------
    problem
        The problem with its listed tasks, followed by the ``derived`` ones. Each of those has its reason as ``note``.
    replaces
        By task name, the PMs that the task stands in for.
    later
        When each PM next falls due after those tasks, the soonest first.
    doubts
        Entries that can be used but may not say what their author meant.
    wearing
        Gives what wears between the PMs, for a simulation.
    """

    problem: Problem
    derived: tuple[Task, ...] = ()
    replaces: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    later: tuple[Later, ...] = ()
    policies: tuple[PolicyReport, ...] = ()
    doubts: tuple[Fault, ...] = ()
    wearing: Callable[[], Wearings] = field(default=tuple, compare=False, repr=False)


def derive_windows(
    problem: Problem,
    *,
    rules: Sequence[Rule] = (),
    history: Sequence[History] = (),
    policies: Sequence[PolicyValue] = (),
    failures: Sequence[Failure] = (),
    signals: Sequence[Signal] = (),
    readings: Sequence[Reading] = (),
) -> Windows:
    """Adds a task for every occurrence of a rule in the horizon, unless the problem lists one for it already.

    Raises
    ------
    InputError
        With the sheet, row and column of every fault that was found.
    """
    faults = [*history_faults(problem, history), *signal_faults(problem, rules, signals, readings)]
    failures = assign_failures(problem, rules, policies, failures, faults)
    specs = read_policies(policies, failures, faults)
    families = read_rules(problem, rules, [name for name, spec in specs.items() if spec.rows], faults)
    if faults:
        raise InputError(dict.fromkeys(faults))
    read = [rule for by_type in families.values() for family in by_type for rule in family.rules]
    read.sort(key=lambda rule: rule.index)
    grid = Grid(problem.horizon)
    cadences = Cadences(problem, grid, read, specs)
    by_name = {(problem.tools[tool].name, rules[index].pm): own for (index, tool), own in cadences.by_pair.items()}
    windowed = with_rule_windows(problem, grid, by_name)
    run = _Run(problem, windowed, grid, cadences, history, Signals(problem, grid, signals, readings))
    for index, tool in enumerate(problem.tools):
        for family in families.get(tool.type, ()):
            run.add(index, family)
    if run.faults:
        raise InputError(dict.fromkeys(run.faults))
    builder = run.builder
    listed = [builder.changed.get(task.name, task) for task in windowed]
    listed = closed_in_time(grid, problem.tasks, listed, builder.late)
    derived = with_default_timing(problem, builder.derived, rules, cadences.by_pair, builder.whole_days)
    joint = {(rules[index].type, rules[index].pm) for (index, _), own in cadences.by_pair.items() if own.tools > 1}
    derived = with_joint_starts(problem, derived, joint)
    problem = with_shortest_gaps(problem.replace(tasks=[*listed, *derived]), grid, builder.min_gaps)
    doubts = [
        *cadences.doubts,
        *clock_doubts(failures),
        *rule_doubts(read, run.troubles),
        *history_doubts(problem, rules, history),
        *listed_doubts(problem, grid, rules, builder.late),
    ]
    return Windows(
        problem=problem,
        derived=tuple(problem.tasks[len(listed) :]),
        replaces=builder.replaces,
        later=tuple(sorted(builder.later, key=lambda later: later.due)),
        policies=tuple(cadences.reports),
        doubts=tuple(dict.fromkeys(doubts)),
        wearing=lambda: tuple(wearing(run.upkeep, run.signals)),
    )


class _Run:
    """Turns the series of each tool into tasks. ``troubles`` lists the tools for each (rule's index, trouble)."""

    def __init__(
        self,
        problem: Problem,
        tasks: Sequence[Task],
        grid: Grid,
        cadences: Cadences,
        history: Sequence[History],
        signals: Signals,
    ) -> None:
        self._problem, self._grid, self._cadences, self.signals = problem, grid, cadences, signals
        self._joint: dict[int, Past] = {}
        self.upkeep: list[Upkeep] = []
        in_order = sorted(enumerate(history), key=lambda entry: moment(entry[1].last_done or datetime.min))
        self._history = {(row.tool, row.pm): (index, row) for index, row in in_order}
        self._listed: dict[tuple[str, str, bool], list[Task]] = defaultdict(list)
        for task in tasks:
            self._listed[task.tool, task.pm, task.status in BEGUN].append(task)
        self.builder = TaskBuilder(grid, tasks)
        self.troubles: dict[tuple[int, str], list[str]] = defaultdict(list)
        self.faults: list[Fault] = []

    def add(self, tool: int, family: Family) -> None:
        name, series = self._problem.tools[tool].name, dict(self._series(tool, family))
        self.builder.add_family(name, list(series.values()), family.replaced)
        for index, one in series.items():
            for trouble in sorted(one.troubles):
                self.troubles[index, trouble].append(name)

    def _series(self, index: int, family: Family) -> Iterator[tuple[int, Series]]:
        tool = self._problem.tools[index].name
        for read in family.rules:
            pm, cadence = read.rule.pm, self._cadences.by_pair[read.index, index]
            own, place = self._past(index, family, read), 0
            past = self._joint_past(family, read) if cadence.tools > 1 else own
            if cadence.tools > 1 and own.origin:
                place, own = (
                    self._cadences.tools_of[read.rule.type].index(index),
                    dataclasses.replace(own, own=past.own),
                )
            self.upkeep.append(Upkeep(tool, read.rule, tuple(family.counting_for(pm)), cadence, own, place))
            listed, moved = self._listed.get((tool, pm, False), ()), partial(self.signals.moved, tool, pm, own.origin)
            try:
                yield read.index, Series(self._grid, tool, read.rule, cadence, past, listed, moved)
            except InputError as error:  # the policy does not know the state that the history gives
                line, row = self._history.get((past.own.tool if past.own else tool, pm), (None, None))
                column = "condition" if row and row.machines_down is None else "machines_down"
                self.faults += [
                    dataclasses.replace(f, sheet="history", index=line, column=column) for f in error.faults
                ]

    def _past(self, index: int, family: Family, read: ReadRule) -> Past:
        tool, pm = self._problem.tools[index], read.rule.pm
        keys = [(tool.name, name) for name in family.counting_for(pm)]
        rows = [self._history[key][1] for key in keys if key in self._history]
        begun = [task for key in keys for task in self._listed.get((*key, True), ())]
        return read_past(self._grid, self._cadences.by_pair[read.index, index], tool.rate, pm, rows, begun)

    def _joint_past(self, family: Family, read: ReadRule) -> Past:
        """Tools that are repaired together count from the middle one of their dates, and share what any has seen."""
        if read.index not in self._joint:
            pasts = [self._past(tool, family, read) for tool in self._cadences.tools_of[read.rule.type]]
            dated = [past for past in pasts if past.origin] or pasts
            middle = sorted(dated, key=lambda past: past.origin.hours if past.origin else 0)[(len(dated) - 1) // 2]
            seen = [past.own for past in pasts if past.own and past.own.machines_down is not None]
            own = max(seen, key=lambda row: row.machines_down or 0, default=middle.own)
            self._joint[read.index] = dataclasses.replace(middle, own=own)
        return self._joint[read.index]
