"""PM by condition for machines that wear as they work, alone and in a serial line (Gu, chapter 4)."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from scipy import sparse

from policies.condition_chain import ConditionChain
from policies.curves import FixedInterval
from policies.errors import PolicyError
from policies.lines.checks import machine_indices, one_each, rows_of
from policies.lines.control_limits import decomposed_rate, exact_rate, limited_states
from policies.lines.policy_map import Departure, PmTiming, PolicyMap
from policies.lines.wearing_line import MOST_STATES, WearingLine
from policies.lines.wearing_machine import Machine
from policies.model import Model
from policies.parameters import About
from policies.wear import Wear
from policies.window import ToolState, Window

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True)
class DegradationResult:
    """Rates are in parts per slot.

    Attributes
    ----------
    control_limits
        The condition at which each machine is maintained: its own best, unless `limits` was given.
    machine_rates
        Each machine's rate by itself, for the limits 2, 3, ... up to its breakdown.
    control_limit_rate
        The line's rate under those limits, by the method asked for.
    decomposition_rate
        The same by decomposition, which tends to be too high.
    optimal_rate, gain
        The best rate of any policy, and the share by which it exceeds `control_limit_rate`.
    states
        The size of the decision process.
    pm_timing, departures
        How often, and where, the optimal policy maintains a machine before or after its control limit.
    """

    control_limits: list[int]
    machine_rates: list[list[float]]
    control_limit_rate: float
    decomposition_rate: float
    optimal_rate: float | None
    gain: float | None
    states: int | None
    pm_timing: list[PmTiming]
    departures: list[Departure]


@dataclass(frozen=True, kw_only=True)
class DegradationModel(Model):
    """The condition at which to maintain a wearing machine, and how a line's buffers and other machines change it.

    Time runs in slots of one cycle. Condition 1 is new. Each part made may worsen the condition by one, and past the
    last condition the machine has broken down. Without capacities there is one machine. If the machines differ, give
    `conditions` and write their lists one after the other. Source: Gu, chapter 4.

    Example: degradation failure_probabilities=0.02,0.05,0.1,0.15 wear_probability=0.01 pm_durations=8,10,15,20
    capacities=6
    """

    failure_probabilities: Annotated[
        tuple[float, ...], About("The chance of missing a slot, in each condition.", minimum=0, maximum=0.999)
    ]
    wear_probability: Annotated[
        tuple[float, ...], About("The chance that a part worsens the condition, by machine.", minimum=1e-9, maximum=1)
    ]
    pm_durations: Annotated[
        tuple[int, ...],
        About("Slots of maintenance begun in condition 2, 3, ...; the last is the repair.", minimum=1, maximum=1e9),
    ]
    capacities: Annotated[tuple[int, ...], About("Parts that each buffer can hold.", minimum=1, maximum=1e9)] = ()
    conditions: Annotated[
        int | None, About("Conditions of each machine, if the lists hold several machines.", minimum=1)
    ] = None
    limits: Annotated[tuple[int, ...], About("Control limits to price instead of the best.", minimum=2)] = ()
    method: Annotated[
        Literal["exact", "control-limit", "decomposition"],
        About("exact finds the optimal policy too. The others price only the control limits, exactly or roughly."),
    ] = "exact"
    machine: Annotated[int, About("The machine whose window or policy map is wanted.", minimum=1)] = 1
    slot_time: Annotated[float, About("The length of a slot, for windows.", unit="time", above=0)] = 1.0
    part_value: Annotated[
        float | None, About("For windows: money for a part. Without it, costs are counted in parts.", minimum=0)
    ] = None
    pm_cost: Annotated[float, About("For windows: what a PM costs beside its slots.", minimum=0)] = 0.0
    failure_cost: Annotated[
        float | None, About("For windows: what a repair costs beside its slots. Without it, as a PM.", minimum=0)
    ] = None
    load: Annotated[float, About("For windows: the share of slots that have work.", above=0, maximum=1)] = 1.0

    def _check(self) -> None:
        machine_indices("machine", [self.machine], len(self._limits))

    @cached_property
    def _machines(self) -> list[Machine]:
        count, length = len(self.capacities) + 1, self.conditions or len(self.failure_probabilities)
        columns = zip(
            rows_of("failure_probabilities", self.failure_probabilities, length, count, "machine"),
            one_each("wear_probability", self.wear_probability, count, "machine"),
            rows_of("pm_durations", self.pm_durations, length, count, "machine"),
            strict=True,
        )
        return [Machine(failure_probabilities=f, wear_probability=q, durations=t) for f, q, t in columns]

    @cached_property
    def _limits(self) -> list[int]:
        if not self.limits:
            return [machine.best_limit for machine in self._machines]
        if max(self.limits) > (broken := self._machines[0].conditions + 1):
            raise PolicyError(f"limits must be at most {broken}, which is to run until breakdown", parameter="limits")
        return one_each("limits", self.limits, len(self._machines), "machine")

    @cached_property
    def _map(self) -> PolicyMap | None:
        """The optimal policy of the line, if there is a line and the method asks for it."""
        if not self.capacities or self.method != "exact":
            return None
        advice = "use method=decomposition to price the control limits approximately"
        if limited_states(self._machines, self._limits, self.capacities) <= MOST_STATES:
            advice += ", or method=control-limit to price them exactly"
        line = WearingLine(self._machines, self.capacities, advice)
        policy = line.optimise([machine.best_limit for machine in self._machines])
        return PolicyMap(machines=self._machines, capacities=self.capacities, limits=self._limits, policy=policy)

    def solve(self) -> DegradationResult:
        line, best = (self._machines, self._limits, self.capacities), self._map
        if self.capacities:
            rate = decomposed_rate(*line) if self.method == "decomposition" else exact_rate(*line)
            roughly = rate if self.method == "decomposition" or len(self.capacities) == 1 else decomposed_rate(*line)
            optimum = best.policy.rate if best else None
        else:
            (alone,) = self._machines
            rate = roughly = alone.rate(self._limits[0])
            optimum = alone.rate(alone.best_limit)
        machines = range(len(self._machines))
        return DegradationResult(
            control_limits=self._limits,
            machine_rates=[[machine.rate(limit) for limit in machine.limits] for machine in self._machines],
            control_limit_rate=rate,
            decomposition_rate=roughly,
            optimal_rate=optimum,
            gain=None if optimum is None else max(0.0, optimum / rate - 1),
            states=best.policy.states if best else None,
            pm_timing=[best.timing(m) for m in machines] if best else [],
            departures=[departure for m in machines for departure in best.departures(m)] if best else [],
        )

    def optimal_limits(self, machine: int, neighbour: int) -> list[list[int]]:
        """The first condition at which the optimal policy maintains `machine`, beside an adjacent one.

        Rows are the levels of the buffer between them, from 0. Columns are the neighbour's conditions, and then its
        slots of maintenance left, from the most down to 1. Other machines are new, and other buffers half full.
        """
        pair = machine_indices("machine", [machine, neighbour], len(self._machines))
        if abs(machine - neighbour) != 1 or min(pair) < 0 or self._map is None:
            raise PolicyError("the policy map needs method=exact and two adjacent machines")
        return self._map.limits_beside(*pair).tolist()

    @property
    def _slot_value(self) -> float:
        return 1.0 if self.part_value is None else self.part_value

    def wear(self) -> Wear:
        machine, value = self._machines[self.machine - 1], self._slot_value
        slots = (machine.durations[0], *machine.durations)
        return Wear(
            paces=(machine.wear_probability / self.slot_time,) * machine.conditions,
            pm_times=tuple(self.slot_time * count for count in slots[:-1]),
            pm_costs=tuple(self.pm_cost + value * count for count in slots[:-1]),
            speeds=tuple(1 - chance for chance in machine.failure_probabilities),
            failure_cost=(self.pm_cost if self.failure_cost is None else self.failure_cost) + value * slots[-1],
            repair_time=self.slot_time * slots[-1],
            repair_cv=0.0,
            load=self.load,
        )

    def _window(self, state: ToolState | None, tolerance: float) -> Window | None:
        (chain, interval), count = self._fixed_dates, self._machines[0].conditions
        if state is None:
            return interval.window(tolerance)
        if state.condition is None:
            return interval.window(tolerance, chain.outlook(chain.survivors(state.age), state.age), now=state.age)
        if state.condition > count + 1:
            message = f"condition must be at most {count + 1}, which is broken down, not {state.condition}"
            raise PolicyError(message, parameter="condition")
        if state.condition > count:
            return Window(earliest=state.age, due=state.age, latest=state.age, reason="the machine has broken down")
        today, reached = chain.outlook(np.eye(count)[state.condition - 1], state.age), self._limit_at(state.wip)
        seen = f"in condition {state.condition}"
        return interval.window_seen(tolerance, today, state=seen, at_once=state.condition >= reached)

    def _limit_at(self, wip: float) -> float:
        """The given limit, or that of the line's policy at today's buffer. Gu's limits take a PM to cost only time."""
        index = self.machine - 1
        if not self.limits and (self.pm_cost or self.failure_cost):
            return np.inf
        if self.limits or self._map is None:
            return self._limits[index]
        levels = [capacity // 2 for capacity in self.capacities]
        if index:
            levels[index - 1] = min(max(round(wip), 0), self.capacities[index - 1])
        return self._map.limit(index, [0] * len(self._machines), levels)

    @cached_property
    def _fixed_dates(self) -> tuple[ConditionChain, FixedInterval]:
        """The cost is that of the PMs and of the slots that the machine misses."""
        wear = self.wear()
        rates = np.multiply(wear.paces, np.minimum(wear.speeds, self.load))
        chain = ConditionChain(
            sparse.csr_array(np.diag(rates[:-1], 1)),
            rates * (np.arange(len(rates)) == len(rates) - 1),
            running=self._slot_value * (1 - np.array(wear.speeds)) / self.slot_time,
            pm=(np.array(wear.pm_costs), np.array(wear.pm_times)),
            repair=(np.array(wear.failure_cost), wear.repair_time or 0.0),
            horizon=15 * float((1 / rates).sum()),
        )
        return chain, FixedInterval(chain.outlook(np.eye(1, len(rates))[0]))

    def plot(self, axes: "Axes") -> None:
        if self._map:
            self._plot_map(axes)
            return
        for number, machine in enumerate(self._machines, 1):
            rates = [machine.rate(limit) for limit in machine.limits]
            axes.plot(machine.limits, rates, marker="o", label=f"machine {number}")
        axes.set(xlabel="condition at which PM begins", ylabel="parts a slot", xticks=self._machines[0].limits)
        axes.set_title("Each machine by itself")
        axes.legend()

    def _plot_map(self, axes: "Axes") -> None:
        neighbour = self.machine - 1 or 2
        other, limit = self._machines[neighbour - 1], self._limits[self.machine - 1]
        shifts = np.array(self.optimal_limits(self.machine, neighbour)) - limit
        reach = max(1, np.abs(shifts).max())
        image = axes.imshow(shifts, origin="lower", aspect="auto", cmap="RdBu_r", vmin=-reach - 0.5, vmax=reach + 0.5)
        key = axes.figure.colorbar(image, ax=axes, label="condition at which PM begins")
        words = {shift: "advanced" if shift < 0 else "postponed" for shift in np.unique(shifts)} | {0: "own limit"}
        key.set_ticks(list(words), labels=[f"{limit + shift}, {word}" for shift, word in words.items()])
        in_pm = range(other.conditions, other.states, max(1, max(other.durations) // 8))
        labels = [*range(1, other.conditions + 1), *(other.states - state for state in in_pm)]
        axes.set_xticks([*range(other.conditions), *in_pm], [str(label) for label in labels])
        axes.axvline(other.conditions - 0.5, color="black")
        axes.set_xlabel(f"machine {neighbour}: its condition | its slots of maintenance left")
        axes.set(ylabel="parts in the buffer between them", title=f"Optimal PM of machine {self.machine}")
