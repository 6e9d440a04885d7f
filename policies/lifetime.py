"""Lifetimes and durations: named families, and the integrals that the models need from any distribution."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from policies.errors import PolicyError
from policies.markov import Floats
from policies.model import Model
from policies.parameters import About
from policies.wear import Hazard

Family = Literal["weibull", "lognormal", "gamma", "exponential", "uniform", "constant"]

SHAPED = {"weibull": stats.weibull_min, "lognormal": stats.lognorm, "gamma": stats.gamma}

_NODES, _WEIGHTS = special.roots_sh_legendre(10)  # on [0, 1]
_TAIL = np.geomspace(1e-15, 0.01, 60, endpoint=False)
_HALF = np.concatenate([[0], _TAIL, np.linspace(0.01, 0.5, 99)])  # probabilities from either end to the median
_MAX_AGES = 20_000


class Lifetime:
    """A random time, from any frozen `scipy.stats` distribution on the non-negative numbers.

    Integrals use Gauss-Legendre panels between quantiles, so they follow the distribution's own scale and tails.
    """

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution
        with np.errstate(all="ignore"):
            self.mean = float(distribution.mean())
        if not (0 < self.mean < 1e100 and distribution.support()[0] >= 0):
            raise PolicyError("a lifetime cannot be negative, and needs a finite mean above 0", parameter="shape")

    @classmethod
    def named(cls, family: str, shape: float | None, scale: float) -> "Lifetime":
        """A family in scipy's form: the lognormal's scale is its median, and the uniform runs from 0 to its scale."""
        if family in SHAPED:
            return cls(SHAPED[family](shape, scale=scale))
        if family == "constant":
            return cls(stats.rv_discrete(values=([scale], [1])))
        return cls((stats.expon if family == "exponential" else stats.uniform)(scale=scale))

    @classmethod
    def with_mean(cls, family: str, mean: float, cv: float) -> "Lifetime":
        """A family by its mean and its coefficient of variation, which `exponential` and `constant` ignore."""
        if family == "exponential":
            return cls.named(family, None, mean)
        if family == "constant" or cv < 1e-3:
            return cls.named("constant", None, mean)
        if family == "uniform":
            reach = min(np.sqrt(3) * cv, 1) * mean
            return cls(stats.uniform(mean - reach, 2 * reach))
        spread = np.log1p(cv**2)
        shape = {"gamma": cv**-2, "lognormal": np.sqrt(spread)}.get(family) or optimize.brentq(
            lambda k: special.gammaln(1 + 2 / k) - 2 * special.gammaln(1 + 1 / k) - spread, 0.05, 1e4
        )
        return cls.named(family, shape, mean / SHAPED[family].mean(shape))

    @cached_property
    def knots(self) -> Floats:
        """Ages from 0 that cover the distribution densely, tails included."""
        ages = np.concatenate([[0], self.distribution.ppf(_HALF[1:]), self.distribution.isf(_HALF[1:])])
        return np.unique(ages[np.isfinite(ages)])

    @cached_property
    def longest(self) -> float:
        """The age that one in a million outlives."""
        return float(self.distribution.isf(1e-6))

    def failure_probability(self, age: ArrayLike) -> Floats:
        """The chance of failing before an age. A failure at exactly that age comes too late."""
        just_before = np.nextafter(np.minimum(age, 1e200), -np.inf)
        with np.errstate(over="ignore"):
            return self.distribution.cdf(just_before)

    def mean_uptime(self, age: ArrayLike) -> Floats:
        """E[min(lifetime, age)]: the integral of the survival function up to an age, which may be infinite."""
        ages = np.minimum(age, self.knots[-1])
        panel = np.searchsorted(self.knots, ages, side="right") - 1
        uptime = self._uptime_at_knots[panel] + self._survival_integral(self.knots[panel], ages)
        return np.where(np.isinf(age), self.mean, uptime)

    def quadrature(self) -> tuple[Floats, Floats]:
        """Times and weights such that E[f(time)] is the weighted sum of f(times)."""
        widths = np.diff(_HALF)[:, None]
        chances, weights = (_HALF[:-1, None] + widths * _NODES).ravel(), (widths * _WEIGHTS).ravel()
        times = np.concatenate([self.distribution.ppf(chances), self.distribution.isf(chances)])
        distinct, index = np.unique(np.clip(times, *self.knots[[0, -1]]), return_inverse=True)
        return distinct, np.bincount(index, np.tile(weights, 2)).astype(float)

    def hazards(self, step: float) -> Floats:
        """The chance of failing in each step of age, having survived so far. The last holds for all later steps."""
        rare, negligible = self.longest / step, self.distribution.isf(1e-12) / step
        if rare > _MAX_AGES:
            raise PolicyError(
                f"the lifetime spans {rare:,.0f} steps of age, and at most {_MAX_AGES:,} can be solved; "
                "raise period or jobs_per_age",
                parameter="scale",
            )
        count = max(int(np.ceil(max(rare, min(negligible, 500)))), 1)
        with np.errstate(all="ignore"):
            chances = -np.expm1(np.diff(self.distribution.logsf(step * np.arange(count + 1))))
        chances = np.nan_to_num(chances, nan=1) + 0.0
        changing = np.flatnonzero(~np.isclose(chances, chances[-1], rtol=1e-10, atol=0))
        return chances[: changing[-1] + 2 if len(changing) else 1]

    @cached_property
    def hazard(self) -> Hazard:
        ages = np.union1d(self.knots, np.nextafter(self.distribution.support()[0], 0))
        with np.errstate(all="ignore"):
            return Hazard(ages, np.minimum(-self.distribution.logsf(ages), 1e3))

    @cached_property
    def _uptime_at_knots(self) -> Floats:
        return np.concatenate([[0], np.cumsum(self._survival_integral(self.knots[:-1], self.knots[1:]))])

    def _survival_integral(self, start: Floats, end: Floats) -> Floats:
        width = end - start
        return width * (self.distribution.sf(start[..., None] + width[..., None] * _NODES) @ _WEIGHTS)


@dataclass(frozen=True, kw_only=True)
class LifetimeModel(Model):
    """A model of a machine with a random lifetime. In Python, `lifetime` takes any frozen scipy distribution."""

    distribution: Annotated[Family, About("The family of the lifetime.")] = "weibull"
    shape: Annotated[
        float | None, About("Weibull or gamma shape, or lognormal sigma.", minimum=0.01, maximum=10_000)
    ] = None
    scale: Annotated[
        float | None,
        About("Weibull or gamma scale, lognormal median, exponential mean, or longest life.", unit="time", above=0),
    ] = None
    lifetime: Any = None

    @cached_property
    def _life(self) -> Lifetime:
        if self.lifetime is not None:
            if not hasattr(self.lifetime, "isf") or getattr(self.lifetime, "numargs", None):
                raise PolicyError("lifetime must be a frozen scipy.stats distribution", parameter="lifetime")
            if self.shape is not None or self.scale is not None:
                raise PolicyError("give either lifetime, or shape and scale", parameter="lifetime")
            return Lifetime(self.lifetime)
        if self.scale is None:
            raise PolicyError("the lifetime needs a value for scale", parameter="scale")
        if (self.shape is None) == (self.distribution in SHAPED):
            problem = "needs a value for shape" if self.shape is None else "takes no shape"
            raise PolicyError(f"the {self.distribution} lifetime {problem}", parameter="shape")
        return Lifetime.named(self.distribution, self.shape, self.scale)
