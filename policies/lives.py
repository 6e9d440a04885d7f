"""Observed lives, and what they say of a lifetime before any family is assumed."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from policies.errors import PolicyError
from policies.markov import Floats


@dataclass(frozen=True, eq=False)
class Lives:
    """Each record stands for `counts` units. A failure came at `times`, or after `last_ok` if that is sooner."""

    times: Floats
    failed: NDArray[np.bool_]
    entry: Floats
    last_ok: Floats
    counts: Floats

    @classmethod
    def of(cls, times: ArrayLike, *optional: ArrayLike | None) -> Self:
        """From the fields in order. Raises `PolicyError` for the first record that cannot be."""
        try:
            ages = np.asarray(times, dtype=float)
            flags, entries, seen, counts = (
                np.full(ages.shape, default) if given is None else np.asarray(given, dtype=float)
                for given, default in zip(optional, (1.0, 0.0, np.nan, 1.0), strict=True)
            )
        except (TypeError, ValueError):
            raise PolicyError("times and entry must be lists of numbers, and failed a list of true or false") from None
        if ages.ndim != 1 or any(column.shape != ages.shape for column in (flags, entries, seen, counts)):
            raise PolicyError("times, failed, entry, last_ok and counts must be lists of the same length")
        seen = np.where(np.isnan(seen) | (flags == 0), ages, seen)
        for bad, problem in (
            (~np.isin(flags, (0, 1)), "failed must be true or false"),
            (~((ages >= 0) & (ages <= 1e15)), "the age must be a finite number, at least 0"),
            (~((entries >= 0) & (entries <= ages)), "the entry age must lie between 0 and the age"),
            ((flags == 1) & (entries == ages), "a failure must come after age 0 and after the entry age"),
            (~((seen >= entries) & (seen <= ages)), "last_ok must lie between the entry age and the age"),
            (~((counts >= 0) & (counts <= 1e12) & (counts == np.round(counts))), "a count must be a whole number"),
        ):
            if bad.any():
                raise PolicyError(f"record {np.argmax(bad) + 1}: {problem}")
        if not flags @ counts:
            raise PolicyError("a lifetime cannot be fitted without a failure")
        kept = counts > 0
        return cls(ages[kept], flags[kept] == 1, entries[kept], seen[kept], counts[kept])

    @property
    def exact(self) -> NDArray[np.bool_]:
        """The failures whose age is known."""
        return self.failed & (self.last_ok == self.times)

    def scaled(self, factor: float) -> Self:
        return replace(self, times=self.times * factor, entry=self.entry * factor, last_ok=self.last_ok * factor)

    def plotting_positions(self) -> tuple[Floats, Floats]:
        """The ages of failures, and the share failed by each: Kaplan and Meier's, or Turnbull's for intervals.

        A failure of known age stands halfway up its step. One in an interval is spread over it until nothing changes.
        """
        ages, failed, counts = np.unique(self.times[self.failed]), self.failed, self.counts
        stop = np.searchsorted(ages, self.times, side="right")
        first = np.where(self.exact, stop - 1, np.searchsorted(ages, self.last_ok, side="right"))

        def by_age(places: NDArray[np.intp], weights: Floats) -> Floats:
            return np.cumsum(np.bincount(places, weights, len(ages) + 1), dtype=float)[:-1]

        watched = by_age(np.searchsorted(ages, self.entry, side="right"), counts) - by_age(stop, counts * ~failed)
        masses = np.full(len(ages), 1 / len(ages))
        for _ in range(1 if self.exact[failed].all() else 1000):
            sums = np.append(0, np.cumsum(masses))
            weights = counts * failed / np.maximum(sums[stop] - sums[first], 1e-12)
            deaths = masses * (by_age(first, weights) - by_age(stop, weights))
            alive = np.cumprod(1 - np.clip(deaths / np.maximum(watched - np.cumsum(deaths) + deaths, 1e-12), 0, 1))
            masses = np.maximum(-np.diff(alive, prepend=1), 1e-9)
        shares = 1 - alive - masses / 2 * np.isin(ages, self.times[self.exact])
        shown = (masses > 1e-6) & (shares < 1 - 1e-6)
        return ages[shown], shares[shown]
