"""The resource slots that the kernels see: the real ones, and then some that are implied by rounding.

Three people cannot work on two jobs that need two each, although they could on one and a half. Saying so as a limit of
its own (a mixed-integer rounding of the real one) gives the bound and the annealer's prices a truer view of small
crews.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from scheduler.engines.domain import Domain
from scheduler.model import breach
from scheduler.model.plant import Plant

SMALL_CREW = 8
"""A crew that has room for this many jobs of a size gains next to nothing from rounding."""

SIZES = 3


class Slots:
    """``room`` is what each slot holds, and ``real`` the slot that it is, or is derived from."""

    def __init__(self, plant: Plant, domain: Domain) -> None:
        sizes: dict[int, set[float]] = defaultdict(set)
        for kind in {*plant.kinds, *(row for tool in set(plant.tool_of) for row in plant.joinable[tool])}:
            for resource, amount in () if domain.elastic else kind.needs:
                sizes[resource].add(amount)
        room, real = domain.room.tolist(), list(range(len(domain.room)))
        self._rounded: dict[int, list[tuple[int, float, float]]] = defaultdict(list)
        for number, slot in enumerate(plant.staffing.slots):
            in_hours = plant.staffing.rosters[slot.resource].in_hours
            for size in () if in_hours else sorted(sizes[slot.resource])[-SIZES:]:
                jobs = (room[number] + 2 * breach.SLACK) / size
                if 1 <= jobs < SMALL_CREW and 0.01 < jobs % 1 < 0.99:
                    self._rounded[number].append((len(room), size, jobs % 1))
                    room.append(math.floor(jobs))
                    real.append(number)
        self.room, self.real = np.array(room, dtype=float), np.array(real, dtype=np.int64)

    def taken(self, usage: Iterable[tuple[int, float]]) -> Iterator[tuple[int, float]]:
        """What a job that takes some amounts of real slots takes of each limited slot."""
        for slot, amount in usage:
            if self.room[slot] < np.inf:
                yield slot, amount
            for derived, size, left in self._rounded.get(slot, ()):
                whole, part = divmod(amount, size)
                if (rounded := whole + max(part / size - left, 0.0) / (1 - left)) > 0:
                    yield derived, rounded
