"""What the routes and orders ask of each tool family in the long run."""

import dataclasses
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from scheduler.study.smt2020.families import Calendar, Family
from scheduler.study.smt2020.orders import Flow
from scheduler.study.smt2020.routes import Route, Setup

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


def family_loads(
    families: Mapping[str, Family], routes: Mapping[str, Route], releases: Mapping[str, Flow]
) -> list[FamilyLoad]:
    """The load of every family that is not a dummy."""
    flows: dict[str, Flow] = defaultdict(Flow)
    hours: dict[str, float] = defaultdict(float)
    setups: dict[str, dict[Setup, float]] = defaultdict(lambda: defaultdict(float))
    for part, release in releases.items():
        for step in routes[part].values():
            lots, wafers = release.lots * step.visits, release.wafers * step.visits
            flows[step.family].add(lots, wafers)
            hours[step.family] += lots * step.lot_hours + wafers * step.wafer_hours
            if step.setup and lots:
                setups[step.family][step.setup] += lots
    return [
        _with_setups(FamilyLoad(family=family, wafers=flows[name].wafers, process_hours=hours[name]), setups[name])
        for name, family in families.items()
        if not family.dummy
    ]


def _with_setups(load: FamilyLoad, lots_by_setup: Mapping[Setup, float]) -> FamilyLoad:
    """An estimate, since the number of changes depends on dispatching.

    With a least run, a tool chooses its next setup after each run, by the setups' shares of the lots. Without one, a
    lot causes a change only if no tool of the family is in its setup. Runs grow longer as a family gets busier, so
    changes take no more than a share of its spare time.
    """
    tools, total = load.family.tools, sum(lots_by_setup.values())
    shares: dict[str, float] = defaultdict(float)
    for setup, lots in lots_by_setup.items():
        shares[setup.name] += lots / total
    always = changes = 0.0
    for setup, lots in lots_by_setup.items():
        other = max(1 - shares[setup.name], 0.0)
        if setup.always:
            always += lots * setup.hours
        else:
            changes += lots * setup.hours * (other / setup.least_run if setup.least_run else other**tools)
    spare = max(load.spare_share * tools - always, 0.0)
    return dataclasses.replace(load, setup_hours=always + min(changes, spare * SPARE_TIME_FOR_SETUPS))
