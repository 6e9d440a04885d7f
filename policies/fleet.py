"""PM ages for identical machines whose yield falls with age and who share crews (Berk and Moinzadeh 2000)."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from scipy import optimize

from policies.curves import RARE, lowest_point, priced_window, tolerance_range
from policies.errors import PolicyError
from policies.fleet_rates import Rates, constant_pm, constant_pm_age, exponential_pm
from policies.markov import Floats
from policies.model import Model
from policies.parameters import About
from policies.wear import Wear
from policies.window import ToolState, Window

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True)
class FleetPolicy:
    """Trigger ages for 1, 2... machines running (infinite: wait), and their long-run figures per unit of time."""

    ages: tuple[float, ...]
    profit_rate: float
    throughput: float
    machines_running: float
    pm_rate: float


@dataclass(frozen=True, kw_only=True)
class FleetResult(FleetPolicy):
    """The best policy, with the paper's four side by side.

    P1 is the best; P2 the best with one age; P3 the age that is best for a machine that never waits for a crew; P4
    starts a PM whenever a crew is free. `running_probabilities` holds the best policy's share of the time with 0, 1...
    machines running, and `given_running_probabilities` that of the given one.
    """

    running_probabilities: tuple[float, ...]
    given_running_probabilities: tuple[float, ...] | None
    policies: dict[str, FleetPolicy]
    given: FleetPolicy | None


@dataclass(frozen=True, kw_only=True)
class FleetModel(Model):
    """Identical machines never fail, but their yield falls with age, and they share the crews that restore them.

    Finds the age at which the oldest should leave for PM, for each number running, so that the profit is highest
    (P1). Compares one age for all (P2), the age that ignores waiting for crews (P3), and keeping the crews busy (P4).

    Example: fleet machines=4 pm_time=1 decay_rate=0.1 unit_cost=0.3 pm_cost=0.25
    """

    machines: Annotated[int, About("Machines in the fleet.", minimum=1, maximum=200)]
    crews: Annotated[int, About("Crews, each on one PM at a time.", minimum=1)] = 1
    pm_time: Annotated[float, About("Mean length of a PM.", unit="time", above=0)]
    pm_distribution: Annotated[Literal["exponential", "constant"], About("The family of the PM time.")] = "exponential"
    output_rate: Annotated[float, About("Units that a machine makes per unit of time.", unit="rate", above=0)] = 1.0
    initial_yield: Annotated[float, About("The share of good units after a PM.", above=0, maximum=1)] = 1.0
    decay_rate: Annotated[float, About("The yield falls as exp(-decay_rate * age).", unit="rate", above=0)]
    revenue: Annotated[float, About("Revenue per good unit.", above=0)] = 1.0
    unit_cost: Annotated[float, About("Cost per unit made, good or not.", minimum=0)]
    pm_cost: Annotated[float, About("Cost of one PM.", minimum=0)]
    given_ages: Annotated[
        tuple[float, ...],
        About("Ages to price: one, or one each for 1, 2... machines running.", unit="time", minimum=0, infinite=True),
    ] = ()

    def _check(self) -> None:
        if self.unit_cost >= self.revenue * self.initial_yield:
            raise PolicyError("unit_cost must be below revenue * initial_yield, or nothing pays", parameter="unit_cost")
        if not 1e-7 <= self.decay_rate * self.pm_time <= 1e3:
            raise PolicyError("decay_rate * pm_time must lie between 1e-7 and 1000", parameter="decay_rate")
        if ages := self.given_ages:
            if len(ages) not in (1, self.machines) or list(ages) != sorted(ages, reverse=True) or math.isinf(ages[-1]):
                problem = f"given_ages needs 1 or {self.machines} ages that do not rise, the last of them finite"
                raise PolicyError(problem, parameter="given_ages")
            if self._constant and self._crews > 1 and len(set(ages)) > 1:
                problem = "with constant PM times and several crews, given_ages must be one age"
                raise PolicyError(problem, parameter="given_ages")

    def solve(self) -> FleetResult:
        policies = {name: self._priced(ages) for name, ages in self._policies.items()}
        given = self._priced(self._same(self.given_ages)) if self.given_ages else None
        return FleetResult(
            **vars(policies["P1"]),
            running_probabilities=self._shares(policies["P1"]),
            given_running_probabilities=self._shares(given) if given else None,
            policies=policies,
            given=given,
        )

    def plot(self, axes: "Axes") -> None:
        policies = self.solve().policies
        ages = np.linspace(0, 2.5 * max(policies["P2"].ages[0], policies["P3"].ages[0]), 200)
        axes.plot(ages, -self._common_loss(ages), label="one age for all")
        for name, label in (("P2", "P2: the best single age"), ("P3", "P3: ignoring the wait for crews")):
            axes.plot(policies[name].ages[0], policies[name].profit_rate, "o", label=label)
        axes.axhline(policies["P1"].profit_rate, color="black", linestyle="--", label="P1: ages by machines running")
        axes.axhline(policies["P4"].profit_rate, color="grey", linestyle=":", label="P4: crews always busy")
        axes.set(xlabel="Age at PM", ylabel="Profit per unit of time", xlim=(0, ages[-1]))
        axes.legend()

    def wear(self) -> Wear:
        earned = self.output_rate * self.revenue * self.initial_yield
        return Wear(
            paces=(0.0,),
            pm_times=(self.pm_time,),
            pm_costs=(self.pm_cost + (earned - self.output_rate * self.unit_cost) * self.pm_time,),
            running_costs=(earned,),
            decay_rate=self.decay_rate,
        )

    def _window(self, state: ToolState | None, tolerance: float) -> Window | None:
        now, down = (state.age, state.machines_down or 0) if state else (0.0, 0)
        if down >= self.machines:
            raise PolicyError(
                f"{down} other machines cannot be in PM in a fleet of {self.machines}", parameter="machines"
            )
        ages, spent = self._policies["P1"], -math.log(RARE) / self.decay_rate  # next to no yield is left
        if ages[-1] >= max(spent, self._break_even if self.unit_cost else 0):
            return None
        usual = min(max(ages[-1], (self.machines / self._crews - 1) * self.pm_time), spent)  # crews must keep up
        if tolerance not in self._ranges:
            common = self._policies["P2"]
            floor = self._profit(common) - tolerance * abs(self._profit(common))
            grid = np.append(0, self._grid[self._grid < spent])
            self._ranges[tolerance] = tolerance_range(lambda age: floor + self._common_loss(age), common[0], grid)
        earliest, latest = self._ranges[tolerance]
        reason = f"highest profit at age {usual:.5g}, and within {100 * tolerance:g}% of it in the window"
        wait = max(down + 1 - self._crews, 0) * self.pm_time / self._crews
        due = now + wait if wait and now + wait > usual else usual
        if wait and now + wait > min(earliest, usual):
            earliest = now + wait
            reason += f"; with {down} in PM today, a crew is expected to be free in {wait:.3g}"
        price = partial(self._forgone, due=usual)
        return priced_window(min(earliest, due), due, max(latest, due), price=price, now=now, reason=reason)

    @cached_property
    def _ranges(self) -> dict[float, tuple[float, float]]:
        """By tolerance, the ages at which one age for all keeps the profit within it."""
        return {}

    def _forgone(self, age: Any, due: float) -> Any:
        """What a PM at this age loses, if a machine's time is worth what it earns at the due age."""
        at_due, shift = math.exp(-self.decay_rate * due), age - due
        earned = (at_due - np.exp(-self.decay_rate * age)) / self.decay_rate
        return self.revenue * self.output_rate * self.initial_yield * (at_due * shift - earned)

    @property
    def _constant(self) -> bool:
        return self.pm_distribution == "constant"

    @property
    def _crews(self) -> int:
        return min(self.crews, self.machines)

    @property
    def _far(self) -> float:
        """An age that serves for infinity: the yield is gone, and no machine waits that long for a crew."""
        return 40 / self.decay_rate + 100 * self.machines * self.pm_time

    @property
    def _break_even(self) -> float:
        """The age at which a machine stops covering its unit cost."""
        ratio = self.revenue * self.initial_yield / self.unit_cost if self.unit_cost else math.inf
        return math.log(ratio) / self.decay_rate

    @cached_property
    def _grid(self) -> Floats:
        return np.geomspace(1e-6 * min(self.pm_time, self._break_even), self._far, 240)

    def _same(self, ages: Any) -> Floats:
        return np.broadcast_to(np.asarray(ages, dtype=float), self.machines)

    def _rates(self, ages: Floats) -> Rates:
        if self._constant:
            age = constant_pm_age(ages, self.pm_time)
            return constant_pm(age, self.machines, self._crews, self.pm_time, self.decay_rate)
        finite = np.where(np.isinf(ages), ages[np.isfinite(ages)][0] + self._far, ages)
        return exponential_pm(finite, self._crews, self.pm_time, self.decay_rate)

    def _earnings(self, rates: Rates) -> float:
        margin = self.revenue * self.initial_yield * rates.output - self.unit_cost * rates.running
        return float(self.output_rate * margin - self.pm_cost * rates.pm_rate)

    def _profit(self, ages: Floats) -> float:
        return self._earnings(self._rates(ages))

    def _common_loss(self, age: Any) -> Floats:
        return -np.vectorize(lambda one: self._profit(self._same(one)))(age)

    def _shares(self, policy: FleetPolicy) -> tuple[float, ...]:
        return tuple(self._rates(np.array(policy.ages)).shares.tolist())

    def _priced(self, ages: Floats) -> FleetPolicy:
        rates = self._rates(ages)
        return FleetPolicy(
            ages=tuple(ages.tolist()),
            profit_rate=self._earnings(rates),
            throughput=float(self.output_rate * self.initial_yield * rates.output),
            machines_running=float(rates.running),
            pm_rate=float(rates.pm_rate),
        )

    @cached_property
    def _policies(self) -> dict[str, Floats]:
        alone = np.vectorize(lambda age: -self._earnings(constant_pm(age, 1, 1, self.pm_time, self.decay_rate)))
        common, spare = self._same(lowest_point(self._common_loss, self._grid)), self.machines - self._crews
        if self._constant:
            busy = self._same(spare * self.pm_time / self._crews)
        else:
            busy = np.where(np.arange(self.machines) < spare, np.inf, 0)
        rivals = [common] if self._constant or not spare else [self._best_ages(common[0]), common]
        best = max([*rivals, busy], key=self._profit)
        return {"P1": best, "P2": common, "P3": self._same(lowest_point(alone, self._grid)), "P4": busy}

    def _best_ages(self, common: float) -> Floats:
        """Search the ages at which a crew is free, as log ratios so that they cannot rise.

        A machine that would only queue should run for as long as it covers its unit cost. Where the fleet loses money
        that no longer holds, and the age for queueing is searched too.
        """
        spare, ceiling = self.machines - self._crews, min(self._break_even, self._far)
        scale = abs(self._profit(self._same(common))) or self.revenue * self.output_rate

        def ages(logs: Floats) -> Floats:
            return np.repeat(ceiling * np.exp(-np.cumsum(logs)), [spare] + [1] * self._crews)

        def search(start: Floats, first: tuple[float, float]) -> Floats:
            bounds, options = [first] + [(0, 30)] * self._crews, {"ftol": 1e-15, "gtol": 1e-9, "maxiter": 200}
            return optimize.minimize(
                lambda logs: -self._profit(ages(logs)) / scale, start, jac="3-point", bounds=bounds, options=options
            ).x

        logs = np.zeros(self._crews + 1)
        logs[1] = max(math.log(ceiling / common), 0)
        logs = search(logs, (0, 0))
        if self._profit(ages(logs)) < 0:
            return ages(search(logs, (math.log(ceiling / self._far), 30)))
        return np.where(np.arange(self.machines) < spare, self._break_even, ages(logs))
