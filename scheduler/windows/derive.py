"""The step from rules, history and policies to a problem with dated tasks."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from policies.units import meter_key
from scheduler.model.errors import Fault, InputError
from scheduler.model.items import BEGUN, Task
from scheduler.model.problem import Problem, detached
from scheduler.windows.assignment import Cadences
from scheduler.windows.history.checks import history_doubts, history_faults, listed_doubts
from scheduler.windows.history.last_done import Past, read_past
from scheduler.windows.history.log import Key, Log
from scheduler.windows.history.meters import Meters, meter_faults
from scheduler.windows.policy.failures import assign_failures, clock_doubts
from scheduler.windows.policy.joint import with_joint_starts
from scheduler.windows.policy.sheet import PolicyReport, read_policies
from scheduler.windows.rows import Failure, History, Meter, PolicyValue, Reading, Rule, Signal, moment
from scheduler.windows.rules.cadence import Cadence, Grid
from scheduler.windows.rules.checks import rule_doubts
from scheduler.windows.rules.gaps import with_shortest_gaps
from scheduler.windows.rules.naming import SerialName
from scheduler.windows.rules.orders import closed_in_time, with_rule_windows
from scheduler.windows.rules.rule_book import Family, ReadRule, read_rules, with_types
from scheduler.windows.rules.seasons import SeasonalCadence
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
    upkeep, first_names
        What is known of each rule on each tool; and by tool and PM, the name of its first occurrence.
    """

    problem: Problem
    derived: tuple[Task, ...] = ()
    replaces: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    later: tuple[Later, ...] = ()
    policies: tuple[PolicyReport, ...] = ()
    doubts: tuple[Fault, ...] = ()
    wearing: Callable[[], Wearings] = field(default=tuple, compare=False, repr=False)
    upkeep: Sequence[Upkeep] = field(default=(), compare=False, repr=False)
    first_names: Mapping[Key, SerialName] = field(default_factory=dict, compare=False, repr=False)


def derive_windows(
    problem: Problem,
    *,
    rules: Sequence[Rule] = (),
    history: Sequence[History] = (),
    policies: Sequence[PolicyValue] = (),
    failures: Sequence[Failure] = (),
    signals: Sequence[Signal] = (),
    readings: Sequence[Reading] = (),
    meters: Sequence[Meter] = (),
) -> Windows:
    """Adds a task for every occurrence of a rule in the horizon, unless the problem lists one for it already.

    Raises
    ------
    InputError
        With the sheet, row and column of every fault that was found.
    """
    problem = detached(problem)
    rules, named = with_types(problem, rules), Meters(meters, history)
    faults = [
        *history_faults(problem, history, named),
        *meter_faults(problem.tools, meters),
        *signal_faults(problem, rules, signals, readings),
    ]
    failures = assign_failures(problem, rules, policies, failures, faults)
    specs = read_policies(policies, failures, faults)
    read, families = read_rules(problem, rules, [name for name in specs if specs[name].rows], named.names, faults)
    if faults:
        raise InputError(dict.fromkeys(faults))
    counting = {
        (tool.name, pm): family.counting_for(pm)
        for tool, own in zip(problem.tools, families, strict=True)
        for family in own
        for pm in family.replaced
    }
    grid, log = Grid(problem.horizon), Log(problem, history, named, counting)
    cadences = Cadences(problem, grid, read, specs, log)
    by_name = cadences.by_name
    ruled = {(problem.tools[tool].name, own.rule.pm): own for own in read for tool in own.tools}
    windowed = with_rule_windows(problem, grid, by_name)
    run = _Run(problem, windowed, grid, by_name, log, Signals(problem, grid, signals, readings))
    for index, own in enumerate(families):
        for family in own:
            run.add(index, family)
    if run.faults:
        raise InputError(dict.fromkeys(run.faults))
    builder = run.builder
    listed = [builder.changed.get(task.name, task) for task in windowed]
    listed = closed_in_time(grid, problem.tasks, listed, builder.late)
    derived = with_default_timing(
        problem, builder.derived, {key: own.rule for key, own in ruled.items()}, by_name, builder.whole_days
    )
    joint = {key: own.index for key, own in ruled.items() if by_name[key].tools > 1}
    derived = with_joint_starts(problem, derived, joint)
    problem = with_shortest_gaps(problem.replace(tasks=[*listed, *derived]), grid, builder.min_gaps)
    used = {meter_key(name) for own in by_name.values() for name in (*own.meters, own.own_meter) if name}
    doubts = [
        *cadences.doubts,
        *clock_doubts(failures),
        *rule_doubts(read, run.troubles),
        *history_doubts(problem, log, history, used),
        *listed_doubts(problem, grid, log, builder.late),
    ]
    return Windows(
        problem=problem,
        derived=tuple(problem.tasks[len(listed) :]),
        replaces=builder.replaces,
        later=tuple(sorted(builder.later, key=lambda later: later.due)),
        policies=tuple(cadences.reports),
        doubts=tuple(dict.fromkeys(doubts)),
        wearing=lambda: tuple(wearing(run.upkeep, run.signals)),
        upkeep=run.upkeep,
        first_names=run.first_names,
    )


class _Run:
    """Turns the series of each tool into tasks. ``troubles`` lists the tools for each (rule's index, trouble)."""

    def __init__(
        self,
        problem: Problem,
        tasks: Sequence[Task],
        grid: Grid,
        cadences: Mapping[Key, Cadence],
        log: Log,
        signals: Signals,
    ) -> None:
        self._problem, self._grid, self._cadences, self._log, self.signals = problem, grid, cadences, log, signals
        self._joint: dict[int, Past] = {}
        self.upkeep: list[Upkeep] = []
        self.first_names: dict[Key, SerialName] = {}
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
            if one.first_name:
                self.first_names[name, one.rule.pm] = one.first_name
            for trouble in sorted(one.troubles):
                self.troubles[index, trouble].append(name)

    def _series(self, index: int, family: Family) -> Iterator[tuple[int, Series]]:
        tool = self._problem.tools[index].name
        for read in family.rules:
            pm, cadence = read.rule.pm, self._cadences[tool, read.rule.pm]
            own, place = self._past(index, pm), 0
            past = self._joint_past(read) if cadence.tools > 1 else own
            if cadence.tools > 1 and own.origin:
                place, own = read.tools.index(index), dataclasses.replace(own, own=past.own)
            self.upkeep.append(Upkeep(tool, read.rule, tuple(self._log.counting[tool, pm]), cadence, own, place))
            listed, moved = self._listed.get((tool, pm, False), ()), partial(self.signals.moved, tool, pm, own.origin)
            fixed = read.rule.counted_from == "schedule"
            if fixed and not (listed or read.validity) and self._skips((tool, pm), own, cadence):
                self.troubles[read.index, "skipped"].append(tool)
            if read.validity:
                cadence = SeasonalCadence(self._grid, cadence, read.validity, fixed)
            try:
                yield read.index, Series(self._grid, tool, read.rule, cadence, past, listed, moved)
            except InputError as error:  # the policy does not know the state that the history gives
                record = self._log.records.get((past.own.tool if past.own else tool, pm))
                column = "condition" if record and record.row.machines_down is None else "machines_down"
                line = record.index if record else None
                self.faults += [
                    Fault(sheet="history", index=line, column=column, message=f.message) for f in error.faults
                ]

    def _skips(self, key: Key, past: Past, cadence: Cadence) -> bool:
        """Whether a system's next due date lies too long after the last PM, as when an order was cancelled."""
        record = self._log.records.get(key)
        if not (record and record.counted_in and record.row.first_due and past.origin) or cadence.is_dated:
            return False
        return self._grid.horizon.hours(moment(record.row.first_due)) - past.origin.hours > 1.5 * cadence.mean_hours()

    def _past(self, index: int, pm: str) -> Past:
        tool = self._problem.tools[index]
        cadences = {name: self._cadences[tool.name, name] for name in self._log.counting[tool.name, pm]}
        begun = [task for name in cadences for task in self._listed.get((tool.name, name, True), ())]
        return read_past(self._grid, self._log, tool, cadences, begun)

    def _joint_past(self, read: ReadRule) -> Past:
        """Tools that are repaired together count from the middle one of their dates, and share what any has seen."""
        if read.index not in self._joint:
            pasts = [self._past(tool, read.rule.pm) for tool in read.tools]
            dated = [past for past in pasts if past.origin] or pasts
            middle = sorted(dated, key=lambda past: past.origin.hours if past.origin else 0)[(len(dated) - 1) // 2]
            seen = [past.own for past in pasts if past.own and past.own.machines_down is not None]
            own = max(seen, key=lambda row: row.machines_down or 0, default=middle.own)
            self._joint[read.index] = dataclasses.replace(middle, own=own)
        return self._joint[read.index]
