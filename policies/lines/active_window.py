"""Active maintenance opportunities: how long buffers can hide a planned stop (Gu, chapter 3)."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal

from policies.errors import PolicyError
from policies.lines.checks import one_each
from policies.lines.decomposition import MOST_DECOMPOSED_STATES, Decomposition
from policies.lines.exact_chain import ExactChain
from policies.lines.layout import Layout
from policies.lines.line_model import LineModel
from policies.lines.stops import Outage, Stops, best_stops
from policies.lines.two_machines import balanced_windows, solve_two_machines
from policies.parameters import About

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BALANCED = 0.02
"""The spread of reliabilities up to which a line passes for balanced."""


@dataclass(frozen=True, kw_only=True)
class ActiveWindows:
    """Times are in slots and losses in parts; a negative loss is a gain. The heuristic gives only the windows.

    Attributes
    ----------
    windows
        The longest stop of each machine, if no other stops. For two machines it is the mean time until the buffer
        reaches one of the `resume_levels`; otherwise it is `whole_slots`.
    whole_slots
        The longest stop of a length fixed beforehand.
    rate, mean_levels
        The line's steady state.
    stop_losses
        The loss of the given `stop`, for each machine.
    """

    windows: list[float]
    whole_slots: list[int] | None
    method: str
    resume_levels: tuple[int, int] | None = None
    rate: float | None = None
    mean_levels: list[float] | None = None
    loss_without_stop: float | None = None
    stop_losses: list[float] | None = None
    caution: str | None = None


@dataclass(frozen=True, kw_only=True)
class ActiveWindowModel(LineModel):
    """How long each machine of a line can stop now without losing output, one machine at a time.

    Time runs in slots of one cycle, and in each slot a machine is up with a fixed probability. Output is measured
    against the steady rate for ever, or against a required rate over a horizon. Machines and buffers count from 1.
    A single value in a list stands for all. Source: Gu, chapter 3.

    Example: active-window reliabilities=0.95,0.95 capacities=20 levels=15
    """

    reliabilities: Annotated[
        tuple[float, ...], About("The chance that each machine is up in a slot.", minimum=0.001, maximum=1)
    ]
    allowed_loss: Annotated[
        float, About("Parts that may be lost; negative to make up for an earlier loss.", minimum=-1e6, maximum=1e6)
    ] = 0.0
    horizon: Annotated[int | None, About("Count output over this many slots only.", minimum=1, maximum=1e7)] = None
    required_rate: Annotated[
        float | None, About("Parts a slot needed over the horizon; the steady rate if left out.", above=0, maximum=1)
    ] = None
    downtimes: Annotated[
        tuple[int, ...],
        About("Slots until each failed machine is back. What that loses anyway is allowed.", minimum=0, maximum=1e7),
    ] = ()
    stop: Annotated[int | None, About("Also price a stop of this many slots.", minimum=0, maximum=1e7)] = None
    method: Annotated[
        Literal["auto", "exact", "decomposition", "heuristic"],
        About("auto is exact where that is quick, and else the decomposition. The heuristic can promise too much."),
    ] = "auto"

    def _check(self) -> None:
        if self.required_rate is not None and self.horizon is None:
            raise PolicyError("required_rate needs a horizon, in slots", parameter="horizon")
        steady = not self._outages and self.horizon is None
        if self.method == "heuristic" and not (self._layout.is_serial and steady and not self.allowed_loss):
            message = "the heuristic takes only a serial line, with no allowed_loss, horizon or failure"
            raise PolicyError(message, parameter="method")

    @cached_property
    def _layout(self) -> Layout:
        return self._make_layout("reliabilities", len(self.reliabilities))

    @cached_property
    def _chances(self) -> list[float]:
        return one_each("reliabilities", self.reliabilities, self._layout.machines, "machine")

    @cached_property
    def _outages(self) -> list[Outage]:
        failures = self._failures(self._layout, self.downtimes)
        return [Outage(machine=machine, slots=int(slots)) for machine, slots in failures]

    @cached_property
    def _solved(self) -> tuple[Stops, list[int]]:
        given: dict[str, Any] = {"horizon": self.horizon, "required_rate": self.required_rate, "outages": self._outages}
        if self.method == "auto":
            return best_stops(self._layout, self._chances, self.allowed_loss, **given)
        # One buffer leaves nothing to decompose, so there the decomposition is exact, and quicker over long times.
        line = ExactChain if self.method == "exact" and len(self._layout.buffers) > 1 else Decomposition
        stops = Stops(line=line(self._layout, self._chances), **given)
        return stops, stops.longest(self.allowed_loss)

    @property
    def _stops(self) -> Stops:
        return self._solved[0]

    def solve(self) -> ActiveWindows:
        if self.method == "heuristic":
            return self._by_heuristic()
        pair = self._layout.is_serial and self._layout.machines == 2
        if pair and self.method != "decomposition" and self.horizon is None and not self._outages:
            return self._in_closed_form()
        slots, exact = self._solved[1], self._stops.is_exact and self.method != "decomposition"
        return ActiveWindows(
            windows=list(slots),
            whole_slots=slots,
            method="exact" if exact else "decomposition",
            rate=self._stops.steady[0],
            mean_levels=self._stops.steady[1],
            loss_without_stop=self._stops.loss_without_stop,
            stop_losses=self._stop_losses(),
            caution=self._stops.caution(),
        )

    def _stop_losses(self) -> list[float] | None:
        machines = range(self._layout.machines)
        return None if self.stop is None else self._stops.losses(machines, [self.stop] * len(machines)).tolist()

    def _in_closed_form(self) -> ActiveWindows:
        (buffer,), (first, second) = self._layout.buffers, self._chances
        line = solve_two_machines(first, second, buffer.capacity, buffer.level)
        return ActiveWindows(
            windows=list(line.windows(buffer.level, self.allowed_loss)),
            whole_slots=self._solved[1] if buffer.capacity <= MOST_DECOMPOSED_STATES else None,
            method="exact",
            resume_levels=line.resume_levels(buffer.level, self.allowed_loss),
            rate=line.rate,
            mean_levels=[line.mean_level],
            loss_without_stop=line.loss(buffer.level, buffer.level),
            stop_losses=self._stop_losses(),
        )

    def _by_heuristic(self) -> ActiveWindows:
        buffers = self._layout.buffers
        slots = balanced_windows(self._chances[0], [b.capacity for b in buffers], [b.level for b in buffers])
        caution = "the heuristic is not conservative: a window can be some slots too long, and then loses output"
        if max(self._chances) - min(self._chances) > BALANCED:
            caution = "this line is not balanced, so the heuristic can be far out; use method=decomposition"
        return ActiveWindows(windows=list(slots), whole_slots=slots, method="heuristic", caution=caution)

    def plot(self, axes: "Axes") -> None:
        longest = max(self._solved[1])
        lengths = sorted({round(step * max(5, 1.5 * longest) / 12) for step in range(13)})
        for machine in range(self._layout.machines):
            losses = self._stops.losses([machine] * len(lengths), lengths)
            axes.plot(lengths, losses, marker=".", label=f"machine {machine + 1}")
        axes.axhline(self._stops.limit(self.allowed_loss), color="grey", linestyle="--", label="allowed")
        axes.set(xlabel="slots stopped", ylabel="parts lost", title="The loss from stopping one machine now")
        axes.legend()
