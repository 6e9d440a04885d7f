"""What the routes and orders ask of each tool family in the long run."""

import dataclasses
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from scheduler.model import Step
from scheduler.model.routing import Flow, queue_flows, step_flows
from scheduler.study.smt2020.families import Calendar, Family

SPARE_TIME_FOR_SETUPS = 0.5


@dataclass(frozen=True, kw_only=True)
class FamilyLoad:
    """The ``wafers`` that reach a family in an hour, and the tool hours that they take, in process and in setups."""

    family: Family
    wafers: float
    process_hours: float
    setup_hours: float = 0.0

    @property
    def rate(self) -> float:
        """Wafers an hour of one tool that is up and has work, at the fab's mix of steps."""
        return self.wafers / (self.process_hours + self.setup_hours) if self.process_hours else 0.0

    @property
    def calendars(self) -> list[Calendar]:
        """The PMs that ever fall due. Without work, no wafers are counted."""
        return [calendar for calendar in self.family.calendars if self.rate or not calendar.by_wafers]

    @property
    def busy_share(self) -> float:
        return (self.process_hours + self.setup_hours) / self.family.tools

    @property
    def pm_share(self) -> float:
        return sum(calendar.duration_hours * self.frequency(calendar) for calendar in self.calendars)

    @property
    def breakdown_share(self) -> float:
        return sum(mode.mttr_hours / (mode.mtbf_hours + mode.mttr_hours) for mode in self.family.failures)

    @property
    def spare_share(self) -> float:
        """Below 0 for a family that cannot keep up."""
        return 1 - self.busy_share - self.pm_share - self.breakdown_share

    def frequency(self, calendar: Calendar) -> float:
        """How often in an hour a PM falls due on one tool."""
        return (self.wafers / self.family.tools if calendar.by_wafers else 1) / calendar.interval


def family_loads(families: Mapping[str, Family], steps: Sequence[Step], rates: dict[str, Flow]) -> list[FamilyLoad]:
    """The load of every family that is not a dummy."""
    flows = defaultdict(Flow, queue_flows(steps, rates))
    setups: dict[str | None, dict[Step, float]] = defaultdict(dict)
    for step, flow in step_flows(steps, rates):
        if step.setup and flow.lots:
            setups[step.queue][step] = flow.lots
    return [
        _with_setups(
            FamilyLoad(family=family, wafers=flows[name].wafers, process_hours=flows[name].tool_hours), setups[name]
        )
        for name, family in families.items()
        if not family.dummy
    ]


def _with_setups(load: FamilyLoad, lots_by_step: Mapping[Step, float]) -> FamilyLoad:
    """An estimate, since the number of changes depends on dispatching.

    With a least run, a tool chooses its next setup after each run, by the setups' shares of the lots. Without one, a
    lot causes a change only if no tool of the family is in its setup. Runs grow longer as a family gets busier, so
    changes take no more than a share of its spare time.
    """
    tools, total = load.family.tools, sum(lots_by_step.values())
    shares: dict[str | None, float] = defaultdict(float)
    for step, lots in lots_by_step.items():
        shares[step.setup] += lots / total
    changes = 0.0
    for step, lots in lots_by_step.items():
        other = max(1 - shares[step.setup], 0.0)
        changes += lots * step.setup_hours * (other / step.min_run if step.min_run else other**tools)
    spare = max(load.spare_share * tools, 0.0)
    return dataclasses.replace(load, setup_hours=min(changes, spare * SPARE_TIME_FOR_SETUPS))
