"""The numbers that tune the annealer. Temperatures and weights are in units, of which an average task costs 1,000."""

from dataclasses import dataclass
from typing import NamedTuple


class Cooling(NamedTuple):
    """The first and last temperature of a cooling, and the first odds that a limit is broken rather than kept."""

    heat: float
    cold: float
    lenience: float


class Phase(NamedTuple):
    """How some sweeps run. After each, a broken limit's weight rises by the share ``rise`` and a kept one's falls by
    ``fall``, and prices ``drift``. The share ``repair`` of the moves goes to jobs that overload a row."""

    temperature: float
    rise: float = 0.0
    fall: float = 0.0
    drift: float = 0.0
    repair: float = 0.0


class MoveMix(NamedTuple):
    """The chances of the moves. Those of one choice leave the rest to the last way named."""

    # Where a task goes: a shift nearby, a join to another job on its tool, or else a jump to anywhere.
    shift: float = 0.35
    join: float = 0.25
    # What goes with it: nothing, the tasks that start with it, its chain of precedences, or else its block of downtime.
    alone: float = 0.4
    group: float = 0.25
    chain: float = 0.1
    gather: float = 0.2
    """Those that go with it all take its new start, and do not keep their distances."""
    swap: float = 0.125
    """The tasks at its new start take its old one."""
    eject: float = 0.6
    """If the move would be refused, a rival on another tool is asked to make way."""


HOT, STRICT, WARM, MILD = Cooling(100, 1.5, 15), Cooling(250, 4, 1), Cooling(40, 2, 4), Cooling(15, 1, 5)


@dataclass(frozen=True, kw_only=True)
class AnnealingParameters:
    moves: MoveMix = MoveMix()  # noqa: RUF009

    # Weights, for an excess of half the largest demand on a row.
    first_weight: float = 10.0
    barring_weight: float = 1e6
    unary_weight: float = 300.0
    """The least on a unary limit. An overlap saves much downtime, and would just move on to a lighter row."""
    loss_weight: float = 0.01
    breach_weight: float = 400.0
    """An elastic domain anneals the breach, with the loss to settle its ties."""

    # The phases of one cooling.
    cooling: Phase = Phase(0.0, rise=0.02, drift=0.2, repair=0.3)  # noqa: RUF009
    """The drift fades to a tenth, and the repair grows to this, as the temperature follows the `Cooling`."""
    last_lenience: float = 0.02
    adapted_sweeps: int = 1200
    """In a cooling of fewer sweeps than this, weights and prices change faster."""
    freezing: Phase = Phase(0.01, rise=0.1, repair=0.3)  # noqa: RUF009
    freezing_steps: int = 12
    mending: Phase = Phase(6.0, rise=0.2, fall=0.004, repair=0.5)  # noqa: RUF009
    fine_polish: tuple[float, float] = (6.0, 0.4)
    coarse_polish: tuple[float, float] = (150.0, 1.5)
    """In place of a cooling, for a plan so tight that a valid one, once left behind, may not be found again."""
    freezing_share: float = 0.06
    polishing_share: float = 0.08
    mending_share: float = 0.25
    """Of a cooling's time. Mending is added to it, and only while the plan is not valid."""

    # The restart schedule.
    coolings: tuple[Cooling, ...] = (HOT, WARM, STRICT, HOT, MILD, WARM)
    first_moves: int = 150
    most_moves: int = 12_000
    """For each task, in the first and in the longest cooling."""
    growth: float = 3.0
    moves_per_second: float = 1.1e6
    """Sets the unit of a work limit."""
    moves_at_a_time: int = 10_000

    options_at_a_time: int = 500
    most_uses: int = 20_000_000
    """Groups that the tables lack are added between sweeps, at this pace and up to this size."""
