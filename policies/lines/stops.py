"""The longest stop of each Bernoulli machine that loses no more than is allowed (Gu, section 3.4)."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from policies.lines.buffer_chain import MOST_STATES
from policies.lines.checks import TooLargeError
from policies.lines.decomposition import Decomposition
from policies.lines.exact_chain import ExactChain
from policies.lines.exponential_integrator import Array
from policies.lines.layout import Layout

ROUNDING = 1e-7
"""A loss of fewer parts than this cannot be told from none."""

HIDDEN = 0.01
"""An outage never hides a stop entirely, so beside one a stop may add this many parts to the loss."""

ERRORS = 0.05, 0.2
"""What the decomposition's windows lose too much, as shares of a line's buffer places: once in 100, and at worst."""

QUICK_STATE_SLOTS = 10**7
"""Up to this product of joint levels and slots, the exact chain takes no more than some seconds."""


@dataclass(frozen=True, kw_only=True)
class Outage:
    """A machine that is known to be down for so many slots from now."""

    machine: int
    slots: int


@dataclass(frozen=True, kw_only=True)
class Stops:
    """Stops that begin now. Loss is measured against the steady rate for ever, or a required rate over a horizon."""

    line: Decomposition | ExactChain
    horizon: int | None = None
    required_rate: float | None = None
    outages: Sequence[Outage] = ()

    def __post_init__(self) -> None:
        if isinstance(self.line, Decomposition):
            self.line.refuse_long(self.horizon)

    @cached_property
    def steady(self) -> tuple[float, list[float]]:
        """The line's steady rate and mean levels."""
        return self.line.settle(self.line.start[:, None])[:2]

    @property
    def target_rate(self) -> float:
        return self.steady[0] if self.required_rate is None else self.required_rate

    @cached_property
    def loss_without_stop(self) -> float:
        return float(self.losses([0], [0])[0])

    @property
    def is_exact(self) -> bool:
        """One buffer leaves nothing to decompose."""
        return isinstance(self.line, ExactChain) or len(self.line.layout.buffers) == 1

    def caution(self, part: float = 1.0, parts: str = "parts") -> str | None:
        """How far the windows may be out, unless they are exact. A part is so many of what ``parts`` names."""
        layout = self.line.layout
        if self.is_exact:
            return None
        if len(layout.buffers) >= layout.machines:
            return (
                "the decomposition ignores that a loop, or branches that meet again, hold a fixed number of parts, "
                "so a window may be any amount too long"
            )
        rare, most = (share * part * sum(buffer.capacity for buffer in layout.buffers) for share in ERRORS)
        return (
            f"the windows come from the decomposition and may be too long: using one in full may lose up to "
            f"{math.ceil(most):,} {parts} more than is allowed, though seldom over {math.ceil(rare):,}"
        )

    def limit(self, allowed_loss: float) -> float:
        """The largest total loss. What outages lose anyway is not held against a stop, as in eq. (3.22)."""
        return allowed_loss + (max(0.0, self.loss_without_stop) + HIDDEN if self.outages else 0.0)

    def losses(self, machines: Sequence[int], lengths: Sequence[int]) -> Array:
        """The parts lost by each trial, in which one machine stops for a number of slots: eq. (3.19) or (3.23)."""
        line, stopped, until = self.line, np.array(machines), np.array(lengths)
        changes = {0, *lengths, *(outage.slots for outage in self.outages)}
        if self.horizon is not None:
            changes = {slot for slot in changes if slot < self.horizon} | {self.horizon}
        states, made = np.repeat(line.start[:, None], len(until), axis=1), np.zeros(len(until))
        for start, end in pairwise(sorted(changes)):
            up = np.repeat(line.reliabilities[:, None], len(until), axis=1)
            up[stopped[until > start], until > start] = 0
            up[[outage.machine for outage in self.outages if start < outage.slots]] = 0
            states, more = line.run(up, states, end - start)
            made += more
        loss = max(changes) * self.target_rate - made
        return loss if self.horizon is not None else loss + line.settle(states)[2]

    def longest(self, allowed_loss: float) -> list[int]:
        """The longest whole stop of each machine, or 0. All machines are searched in the same few batches."""
        layout, limit = self.line.layout, self.limit(allowed_loss)
        if self.horizon is not None:
            most = self.horizon
        else:
            # Whatever a stop fails to make is lost, except what the buffers give now and spare afterwards.
            stock = sum(buffer.capacity for buffer in layout.buffers) + layout.machines
            most = max(0, math.ceil((limit + 2 * stock) / self.target_rate))
        searches = [_Search(limit=limit + ROUNDING, too_long=most + 1) for _ in range(layout.machines)]
        while trials := [(m, length) for m, search in enumerate(searches) for length in search.trials()]:
            losses = self.losses([machine for machine, _ in trials], [length for _, length in trials])
            for (machine, length), loss in zip(trials, losses, strict=True):
                searches[machine].record(length, loss)
        return [search.fits for search in searches]


def best_stops(layout: Layout, chances: Sequence[float], allowed_loss: float, **given: Any) -> tuple[Stops, list[int]]:
    """The stops of a line and the longest ones: by the exact chain wherever that is quick, or else by decomposition."""
    capacities = [buffer.capacity for buffer in layout.buffers]
    states, down = math.prod(own + 1 for own in capacities), max((own.slots for own in given["outages"]), default=0)
    slots = given["horizon"] or down + (max(allowed_loss, 0) + sum(capacities)) / min(chances)
    if (
        len(capacities) > 1
        and layout.last_to_first
        and states <= MOST_STATES
        and (states + 2000) * slots <= QUICK_STATE_SLOTS
    ):
        with suppress(TooLargeError):
            stops = Stops(line=ExactChain(layout, chances), **given)
            return stops, stops.longest(allowed_loss)
    stops = Stops(line=Decomposition(layout, chances), **given)
    return stops, stops.longest(allowed_loss)


@dataclass(kw_only=True)
class _Search:
    """Narrows one machine's window in few rounds, since a batch of trials costs little more than one."""

    limit: float
    too_long: int
    fits: int = 0
    losses: dict[int, float] = field(default_factory=dict)

    def record(self, length: int, loss: float) -> None:
        self.losses[length] = loss
        if length < self.too_long and loss <= self.limit:
            self.fits = length
        elif length < self.too_long:
            self.too_long = length

    def trials(self) -> list[int]:
        """Lengths to try next, rising: widely spread at first, then around where a parabola meets the limit."""
        width = self.too_long - self.fits
        if width <= 6:
            lengths = list(range(self.fits, self.too_long))
        elif len(self.losses) < 3:
            lengths = [self.fits + 1, *(self.fits + round(width * share) for share in (0.03, 0.08, 0.18, 0.4))]
        else:
            middle = self.fits + width // 2
            near = sorted(self.losses, key=lambda length: abs(length - middle))[:3]
            parabola = Polynomial.fit(near, [self.losses[length] for length in near], 2)
            between = np.linspace(self.fits, self.too_long, 2000)
            guess = int(between[parabola(between) <= self.limit].max(initial=self.fits))
            lengths = [*range(guess - 1, guess + 3), middle]
        return sorted({length for length in lengths if self.fits < length < self.too_long})
