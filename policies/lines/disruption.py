"""A serial-parallel line that loses one machine for a while (Gu, sections 5.2 to 5.4)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from policies.lines.buffer_chain import BufferChain
from policies.lines.checks import TooLargeError, refuse_large
from policies.lines.exponential_integrator import Array, Settled, settle
from policies.lines.layout import serial_layout

MOST_DECOMPOSED_STATES = 600
MOST_CYCLES = 50_000
DIGITS = 9
"""Times are counted in normal cycles, and are equal if they agree to this many decimals."""


@dataclass(frozen=True, kw_only=True)
class Disruption:
    """One machine of `stage`, counted from 0, is out for `cycles`.

    The line stands still for `standstill` at each end of that time, and in between stage i has the cycle time
    `cycle_times[i]`. All three are measured in normal cycles.
    """

    stage: int
    cycles: float
    cycle_times: tuple[float, ...]
    standstill: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Damage:
    """Gu's PL in parts, and his TRT and TUT in normal cycles."""

    production_loss: float
    recovery_cycles: float
    underproduction_cycles: float


def machines_up(count: int, reliability: float, width: int) -> Array:
    """The chances that 0, 1, ..., `width` machines are up, of `count` that are there."""
    chances = [math.comb(count, j) * reliability**j * (1 - reliability) ** (count - j) for j in range(count + 1)]
    return np.array(chances + [0.0] * (width - count))


class _Decomposition:
    """Procedure 5.2. A state lists, buffer after buffer, the chances of holding at least 1, 2, ... parts."""

    def __init__(self, capacities: Sequence[int]) -> None:
        refuse_large("decomposition", sum(capacities), MOST_DECOMPOSED_STATES, "count parts in lots")
        self._ends = np.cumsum(capacities)[:-1]
        self.start = np.concatenate([np.arange(capacity) < capacity / 2 for capacity in capacities]).astype(float)

    def slot(self, ups: Array, states: Array) -> tuple[Array, Array]:
        width = ups.shape[1] - 1
        # From here on row j of an array is the chance of at least j + 1, so the lesser of two counts is a product.
        able = np.cumsum(ups.reshape(len(ups), width + 1, -1)[:, :0:-1], axis=1)[:, ::-1]
        stocks = np.split(states, self._ends)
        fed = [able[0], *(able[b + 1] * _first_rows(stock, width) for b, stock in enumerate(stocks))]
        takes, moved = able[-1], []
        for b in reversed(range(len(stocks))):
            size = len(stocks[b])
            padded = np.vstack([stocks[b], np.zeros((width, states.shape[1]))])
            left = sum(chance * padded[j : j + size] for j, chance in enumerate(_exactly(takes)))
            padded = np.vstack([np.ones((width, states.shape[1])), left])
            moved.append(
                sum(chance * padded[width - j : width - j + size] for j, chance in enumerate(_exactly(fed[b])))
            )
            takes = able[b] * (1 - padded[: -width - 1 : -1])
        return np.vstack(moved[::-1]), fed[-1].sum(axis=0)


def _first_rows(rows: Array, count: int) -> Array:
    return rows[:count] if len(rows) >= count else np.vstack([rows, np.zeros((count - len(rows), rows.shape[1]))])


def _exactly(at_least: Array) -> list[Array]:
    return [1 - at_least[0], *(at_least[:-1] - at_least[1:]), at_least[-1]]


class ParallelLine:
    """Stages of `width` equal machines that work in step, with a buffer between each two."""

    def __init__(self, reliabilities: Sequence[float], width: int, capacities: Sequence[int], *, exact: bool) -> None:
        self.reliabilities, self.width = reliabilities, width
        self._ups = np.array([machines_up(width, reliability, width) for reliability in reliabilities])
        self._model: BufferChain | _Decomposition
        # Machines that never fail leave the buffers as they find them, and the decomposition is then exact.
        if exact and min(reliabilities) < 1:
            self._model = BufferChain(serial_layout(capacities, [0] * len(capacities)), self._ups)
        else:
            self._model = _Decomposition(capacities)

    @cached_property
    def _steady(self) -> tuple[Array, float]:
        if isinstance(self._model, BufferChain):
            return self._model.steady[:2]
        end = settle(partial(self._model.slot, self._ups), self._model.start[:, None])
        return end.states[:, 0], float(end.rate[0])

    @property
    def rate(self) -> float:
        """Parts per cycle in the steady state."""
        return self._steady[1]

    def damage(self, disruptions: Sequence[Disruption], tolerance: float) -> list[Damage]:
        """Eq. (5.13), (5.16) and (5.17) for each disruption, all followed side by side."""
        timetables = [self._timetable(disruption) for disruption in disruptions]
        longest = max(len(times) for times, _ in timetables)
        if isinstance(self._model, BufferChain):
            self._model.refuse_long(longest, len(disruptions))
        acting = np.zeros((longest, len(self._ups), len(disruptions)), bool)
        for d, (times, stages) in enumerate(timetables):
            acting[: len(times), :, d] = stages
        ups = np.repeat(self._ups[:, :, None], len(disruptions), axis=2)
        for d, disruption in enumerate(disruptions):
            ups[disruption.stage, :, d] = machines_up(self.width - 1, self.reliabilities[disruption.stage], self.width)
        resting = np.eye(self.width + 1, 1)

        states = np.repeat(self._steady[0][:, None], len(disruptions), axis=1)
        made = np.zeros((longest, len(disruptions)))
        for event, stages in enumerate(acting):
            states, made[event] = self._model.slot(np.where(stages[:, None, :], ups, resting), states)
        low = (1 - tolerance) * self.rate
        after = self._recover(states, low)

        damages = []
        for d, (disruption, (times, _)) in enumerate(zip(disruptions, timetables, strict=True)):
            length = max(disruption.cycles, 2 * disruption.standstill)
            periods = math.ceil(round(length, DIGITS))
            by_period = np.bincount(np.ceil(times).astype(int) - 1, made[: len(times), d], periods)
            recovery = after.last_low_slot[d] + (length - disruption.cycles)
            damages.append(
                Damage(
                    production_loss=float(length * self.rate - by_period.sum() + after.loss[d]),
                    recovery_cycles=float(recovery),
                    underproduction_cycles=float(_short_time(by_period, length, low) + after.low_slots[d]),
                )
            )
        return damages

    def _timetable(self, disruption: Disruption) -> tuple[Array, Array]:
        """Eq. (5.1): the times at which any stage ends a cycle during the disruption, and which stages do."""
        span = max(0.0, disruption.cycles - 2 * disruption.standstill)
        if (
            most := max(span / min(disruption.cycle_times), disruption.cycles, 2 * disruption.standstill)
        ) > MOST_CYCLES:
            raise TooLargeError(
                f"the disruption lasts {most:,.0f} cycles, and at most {MOST_CYCLES:,} can be followed; check that "
                "all times are in one unit, or count parts in lots"
            )
        ends = [
            np.round(disruption.standstill + cycle * np.arange(1, math.floor(round(span / cycle, DIGITS)) + 1), DIGITS)
            for cycle in disruption.cycle_times
        ]
        times = np.unique(np.concatenate(ends))
        return times, np.stack([np.isin(times, stage) for stage in ends], axis=1)

    def _recover(self, states: Array, low: float) -> Settled:
        if not isinstance(self._model, BufferChain):
            return settle(partial(self._model.slot, self._ups), states, low=low)
        steady, rate, losses = self._model.steady
        loss, low_slots, last_low_slot = losses @ states, *np.zeros((2, states.shape[1]), int)
        slot = 0
        # The distance from the steady distribution never grows, and bounds how far the rate can still stray.
        while np.abs(states - steady[:, None]).sum(axis=0).max() * self.width / 2 > rate - low:
            slot += 1
            self._model.refuse_long(slot, states.shape[1])
            states, made = self._model.slot(self._ups, states)
            low_slots += made < low
            last_low_slot[made < low] = slot
        return Settled(
            states=states, rate=np.full_like(loss, rate), loss=loss, low_slots=low_slots, last_low_slot=last_low_slot
        )


def _short_time(made: Array, length: float, low: float) -> float:
    """The time in periods that made too little. A last, partial period is held to its share."""
    spans = np.minimum(1, length - np.arange(len(made)))
    return float(np.round(spans[made < low * spans].sum(), DIGITS))


def respond(
    line: ParallelLine, policy: str, stage: int, cycles: float, *, speedup: float, reconfiguration: float
) -> Disruption:
    """The disruption as it runs under policy O (do nothing), A (speed the stage up) or B (share out its work)."""
    stages, width = len(line.reliabilities), line.width
    if policy == "B":
        others = width * stages / (width * stages - 1)
        own, standstill = others * (width - 1) / width, reconfiguration
    else:
        others, standstill = 1.0, 0.0
        own = max(1 - speedup, (width - 1) / width) if policy == "A" else 1.0
    cycle_times = tuple(own if i == stage else others for i in range(stages))
    return Disruption(stage=stage, cycles=cycles, cycle_times=cycle_times, standstill=standstill)
