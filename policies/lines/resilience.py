"""What a long disruption costs a serial-parallel line, and which design is cheapest over its life (Gu, chapter 5)."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np

from policies.errors import PolicyError
from policies.lines.checks import TooLargeError, one_each, rows_of
from policies.lines.designs import MACHINE_TYPES, Design, annuities, cheapest_by_life, disruption_cost, split_buffer
from policies.lines.disruption import ParallelLine, respond
from policies.model import Model
from policies.parameters import About

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_DISRUPTIONS = 20_000


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What losing one machine of a stage for a while does under a policy: Gu's PL (in parts), TRT and TUT."""

    duration: float
    stage: int
    policy: str
    production_loss: float
    recovery_time: float
    underproduction_time: float


@dataclass(frozen=True, kw_only=True)
class ResilienceResult:
    """`parts_per_cycle` and `disruptions` are those of the one line given, or else of the best design.

    `best_by_life` holds the number of the cheapest design for a life of 1, 2, ... years.
    """

    parts_per_cycle: float
    disruptions: list[Outcome]
    best_design: int | None
    best_by_life: list[int]
    designs: list[Design]


@dataclass(frozen=True, kw_only=True)
class _Candidate:
    configuration: int
    capacities: tuple[int, ...]
    machines: int
    cycle_time: float
    parts_per_cycle: float
    outcomes: list[Outcome]


@dataclass(frozen=True, kw_only=True)
class ResilienceModel(Model):
    """The output lost, and the time to recover, when one machine of a serial-parallel line is out for long.

    Policy O does nothing, A speeds up the rest of the stage, and B stops twice to share out the work anew. Give
    `demand`, `frequencies` and prices to choose among designs: every configuration (one value each of stages,
    machines_per_stage and cycle_time) with every total buffer and every type of machine that has a price. A single
    value in a list stands for all. Source: Gu, chapter 5.

    Example: resilience stages=2 machines_per_stage=3 cycle_time=150 reliabilities=0.95 capacities=20 durations=1800
    reconfiguration_time=300
    """

    stages: Annotated[tuple[int, ...], About("Stages in a row, by configuration.", minimum=2, maximum=50)]
    machines_per_stage: Annotated[tuple[int, ...], About("Equal machines in each stage.", minimum=1, maximum=50)]
    cycle_time: Annotated[tuple[float, ...], About("A machine's time for a part.", unit="time", above=0)]
    reliabilities: Annotated[
        tuple[float, ...], About("The chance that a machine is up in a cycle, by stage.", minimum=0.001, maximum=1)
    ]
    durations: Annotated[tuple[float, ...], About("How long each kind of disruption lasts.", unit="time", above=0)]
    capacities: Annotated[tuple[int, ...], About("Parts that each buffer can hold.", minimum=1)] = ()
    total_buffers: Annotated[
        tuple[int, ...], About("Instead of capacities: totals to choose from, each split evenly.", minimum=1)
    ] = ()
    speedup: Annotated[float, About("The share by which policy A can cut a cycle.", minimum=0, below=1)] = 0.2
    reconfiguration_time: Annotated[
        float, About("The line's standstill at each end of policy B.", unit="time", minimum=0)
    ] = 0.0
    shortfall: Annotated[
        float, About("The share below the steady rate from which the line underproduces.", minimum=1e-4, below=1)
    ] = 0.02
    method: Annotated[Literal["decomposition", "exact"], About("For two stages both are exact.")] = "decomposition"
    demand: Annotated[float | None, About("Parts a year. Give it to choose a design.", above=0)] = None
    frequencies: Annotated[
        tuple[float, ...],
        About("Disruptions of each duration per running time, configuration by configuration.", unit="rate", minimum=0),
    ] = ()
    dedicated_price: Annotated[tuple[float, ...], About("Price of a machine with policy O only.", minimum=0)] = ()
    redundant_price: Annotated[tuple[float, ...], About("Price of a machine that allows policy A.", minimum=0)] = ()
    flexible_price: Annotated[tuple[float, ...], About("Price of a machine that allows policy B.", minimum=0)] = ()
    buffer_price: Annotated[float, About("Price of room for one part.", minimum=0)] = 0.0
    running_cost: Annotated[tuple[float, ...], About("Money per running time.", unit="rate", minimum=0)] = (0.0,)
    lost_part_cost: Annotated[float, About("Money per part lost.", minimum=0)] = 0.0
    recovery_cost: Annotated[float, About("Money per recovery time.", unit="rate", minimum=0)] = 0.0
    underproduction_cost: Annotated[float, About("Money per underproduction time.", unit="rate", minimum=0)] = 0.0
    years: Annotated[int, About("The line's life.", minimum=1, maximum=200)] = 10
    discount: Annotated[float, About("What money a year later is worth.", above=0, maximum=1)] = 1.0

    def _check(self) -> None:
        if bool(self.capacities) == bool(self.total_buffers):
            raise PolicyError("give either capacities or total_buffers", parameter="capacities")
        if self.total_buffers and min(self.total_buffers) < max(self.stages) - 1:
            raise PolicyError("total_buffers must leave each buffer room for a part", parameter="total_buffers")
        lines = self._configurations * max(1, len(self.total_buffers))
        if self.demand is None and (lines > 1 or self._prices or self.frequencies):
            raise PolicyError("choosing among designs needs demand, in parts a year", parameter="demand")
        if self.demand is not None and not (self._prices and self.frequencies):
            message = "choosing a design needs frequencies, and dedicated_price, redundant_price or flexible_price"
            raise PolicyError(message, parameter="dedicated_price" if self.frequencies else "frequencies")
        if (count := 3 * lines * max(self.stages) * len(self.durations)) > MOST_DISRUPTIONS:
            raise TooLargeError(f"there are {count:,} disruptions to follow, and at most {MOST_DISRUPTIONS:,} can be")

    @property
    def _configurations(self) -> int:
        return max(len(self.stages), len(self.machines_per_stage), len(self.cycle_time))

    def _by_configuration(self, name: str) -> list:
        return one_each(name, getattr(self, name), self._configurations, "configuration")

    @cached_property
    def _prices(self) -> dict[str, list[float]]:
        priced = [kind for kind in MACHINE_TYPES if getattr(self, f"{kind}_price")]
        return {kind: self._by_configuration(f"{kind}_price") for kind in priced}

    @cached_property
    def _candidates(self) -> list[_Candidate]:
        columns = (self._by_configuration(name) for name in ("stages", "machines_per_stage", "cycle_time"))
        candidates = []
        for configuration, (stages, width, cycle_time) in enumerate(zip(*columns, strict=True)):
            reliabilities = one_each("reliabilities", self.reliabilities, stages, "stage")
            splits = [split_buffer(total, stages - 1) for total in self.total_buffers]
            for capacities in splits or [tuple(one_each("capacities", self.capacities, stages - 1, "buffer"))]:
                line = ParallelLine(reliabilities, width, capacities, exact=self.method == "exact" or stages == 2)
                candidates.append(
                    _Candidate(
                        configuration=configuration,
                        capacities=capacities,
                        machines=stages * width,
                        cycle_time=cycle_time,
                        parts_per_cycle=line.rate,
                        outcomes=self._outcomes(line, cycle_time),
                    )
                )
        return candidates

    def _outcomes(self, line: ParallelLine, cycle_time: float) -> list[Outcome]:
        # Policy B keeps every stage at work, which it cannot if a stage has lost its only machine.
        cases = list(product(self.durations, range(len(line.reliabilities)), "OAB" if line.width > 1 else "OA"))
        reconfiguration = self.reconfiguration_time / cycle_time
        disruptions = [
            respond(line, policy, stage, duration / cycle_time, speedup=self.speedup, reconfiguration=reconfiguration)
            for duration, stage, policy in cases
        ]
        return [
            Outcome(
                duration=duration,
                stage=stage + 1,
                policy=policy,
                production_loss=damage.production_loss,
                recovery_time=damage.recovery_cycles * cycle_time,
                underproduction_time=damage.underproduction_cycles * cycle_time,
            )
            for (duration, stage, policy), damage in zip(cases, line.damage(disruptions, self.shortfall), strict=True)
        ]

    def _cost(self, outcome: Outcome) -> float:
        return (
            self.lost_part_cost * outcome.production_loss
            + self.recovery_cost * outcome.recovery_time
            + self.underproduction_cost * outcome.underproduction_time
        )

    @cached_property
    def _designs(self) -> list[tuple[Design, _Candidate]]:
        """Eq. (5.27) and (5.28), with disruptions only while the line runs."""
        if self.demand is None:
            return []
        kinds, count = len(self.durations), self._configurations
        frequencies = rows_of("frequencies", self.frequencies, kinds, count, "configuration")
        running_costs, annuity = self._by_configuration("running_cost"), annuities(self.years, self.discount)[-1]
        designs: list[tuple[Design, _Candidate]] = []
        for c, machine_type in product(range(count), self._prices):
            for line in (candidate for candidate in self._candidates if candidate.configuration == c):
                costs = {
                    policy: np.reshape([self._cost(o) for o in line.outcomes if o.policy == policy], (kinds, -1))
                    for policy in {outcome.policy for outcome in line.outcomes}
                }
                cost_rate = running_costs[c] + disruption_cost(costs, MACHINE_TYPES[machine_type], frequencies[c])
                yearly_cost = cost_rate * self.demand * line.cycle_time / line.parts_per_cycle
                investment = line.machines * self._prices[machine_type][c] + self.buffer_price * sum(line.capacities)
                design = Design(
                    design=len(designs) + 1,
                    configuration=c + 1,
                    machine_type=machine_type,
                    total_buffer=sum(line.capacities),
                    investment=investment,
                    yearly_cost=yearly_cost,
                    lifetime_cost=float(investment + annuity * yearly_cost),
                )
                designs.append((design, line))
        return designs

    def solve(self) -> ResilienceResult:
        designs = [design for design, _ in self._designs]
        best_by_life = cheapest_by_life(designs, self.years, self.discount) if designs else []
        line = self._designs[best_by_life[-1] - 1][1] if designs else self._candidates[0]
        return ResilienceResult(
            parts_per_cycle=line.parts_per_cycle,
            disruptions=line.outcomes,
            best_design=best_by_life[-1] if designs else None,
            best_by_life=best_by_life,
            designs=designs,
        )

    def plot(self, axes: "Axes") -> None:
        result = self.solve()
        if result.designs:
            for c, kind in product(range(1, self._configurations + 1), self._prices):
                alike = [d for d in result.designs if (d.configuration, d.machine_type) == (c, kind)]
                points = sorted((design.total_buffer, design.lifetime_cost) for design in alike)
                axes.plot(*zip(*points, strict=True), marker="o", label=f"configuration {c}, {kind}")
            axes.set(xlabel="total buffer", ylabel="lifetime cost", title=f"Designs over {self.years} years")
        else:
            for stage, policy in sorted({(outcome.stage, outcome.policy) for outcome in result.disruptions}):
                outcomes = [o for o in result.disruptions if (o.stage, o.policy) == (stage, policy)]
                durations, losses = zip(*sorted((o.duration, o.production_loss) for o in outcomes), strict=True)
                style = f"C{'OAB'.index(policy)}{'osv^D'[stage % 5]}-"
                axes.plot(durations, losses, style, fillstyle="none", label=f"stage {stage}, policy {policy}")
            axes.set(xlabel="duration of the disruption", ylabel="parts lost", title="Production loss")
        axes.legend()
