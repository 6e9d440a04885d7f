"""Lifetimes fitted to failure data by maximum likelihood, and what they say about today's PM interval.

scipy supplies the distributions and the optimiser. Its own `fit` has no late entry, so the likelihood is written here:
a failure at age t adds log f(t), a unit still working adds log R(t), and one first seen at age e subtracts log R(e).
A failure between two inspections, at s and t, adds log(R(s) - R(t)).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from policies.age import AgeModel
from policies.errors import PolicyError
from policies.lifetime import SHAPED
from policies.lives import Lives
from policies.markov import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FAMILIES = ("weibull", "lognormal", "gamma", "exponential")

_Z = 1.959963984540054  # a 95% interval, in standard errors
_MARKS = (1e-4, 1e-3, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999)
_SHAPES = (0.03, 3000)  # a search that ends outside has run away, and the data fix no such lifetime


@dataclass(frozen=True, kw_only=True)
class LifetimeFit:
    """A fitted lifetime. Intervals are 95% Wald intervals on the log scale; `alternatives` holds each family's AIC."""

    distribution: str
    shape: float | None
    scale: float
    shape_interval: tuple[float, float] | None
    scale_interval: tuple[float, float]
    mean_life: float
    log_likelihood: float
    aic: float
    failures: int
    censored: int
    alternatives: dict[str, float]
    _covariance: Floats = field(repr=False, compare=False)  # of the logs of the scale and, if it was fitted, the shape
    _lives: Lives = field(repr=False, compare=False)

    @property
    def parameters(self) -> dict[str, Any]:
        """The values that give a model this lifetime."""
        return {"distribution": self.distribution, "shape": self.shape, "scale": self.scale}

    def describe(self) -> str:
        parts = [f"scale {self.scale:.5g} ({_span(self.scale_interval)})"]
        if self.shape_interval:
            parts.insert(0, f"shape {self.shape:.3g} ({_span(self.shape_interval)})")
        elif self.shape:
            parts.insert(0, f"the given shape {self.shape:.3g}")
        return (
            f"{self.distribution.capitalize()} lifetime with {' and '.join(parts)}, with 95% intervals; "
            f"failures: {self.failures}, still working: {self.censored}."
        )

    def scaled(self, factor: float) -> "LifetimeFit":
        """Return the same lifetime in another unit, of which one of this is `factor`."""
        scale, low, high, mean = (factor * value for value in (self.scale, *self.scale_interval, self.mean_life))
        return replace(self, scale=scale, scale_interval=(low, high), mean_life=mean, _lives=self._lives.scaled(factor))

    def plot(self, axes: "Axes") -> None:
        """Draw the probability plot: the failures lie along the straight line if the lifetime fits them."""
        from matplotlib import ticker

        standard = _scipy_family(self.distribution)(self.shape or 1.0)
        ages, shares = self._lives.plotting_positions()
        ends = np.array([min(shares.min(initial=1) / 2, 0.05), max((1 + shares.max(initial=0)) / 2, 0.9)])
        heights = standard.ppf(ends)
        axes.loglog(ages, standard.ppf(shares), "o", markersize=4, label=f"{self.failures:,} failures")
        axes.loglog(self.scale * heights, heights, label=f"fitted {self.distribution.capitalize()}")
        low, high = np.outer(self.scale_interval, heights)
        axes.fill_betweenx(heights, low, high, color="C1", alpha=0.15, linewidth=0, label="95% interval of its scale")
        marks = [share for share in _MARKS if ends[0] <= share <= ends[1]]
        axes.set_yticks(standard.ppf(marks), [f"{100 * share:g}%" for share in marks])
        axes.yaxis.set_minor_locator(ticker.NullLocator())
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high[1] < 1e3 * low[0] else (1,)))
        axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.12g}"))
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
        axes.set(xlabel="Age", ylabel="Share failed", ylim=heights)
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left")


@dataclass(frozen=True, kw_only=True)
class IntervalReview:
    """Today's PM age against the best. `saving` is a share of today's cost; a best age of None is run to failure.

    The intervals carry the fit's uncertainty, at about 95%. An infinite age means that run to failure is plausible.
    """

    current_age: float
    current_cost_rate: float
    best_age: float | None
    best_cost_rate: float
    saving: float
    best_age_interval: tuple[float, float]
    saving_interval: tuple[float, float]

    def describe(self) -> str:
        best = "running to failure" if self.best_age is None else f"PM at {self.best_age:.5g}"
        plausible = f" ({_span(self.best_age_interval)})" if math.isfinite(self.best_age_interval[0]) else ""
        low, high = self.saving_interval
        return (
            f"PM at age {self.current_age:.5g} costs {self.current_cost_rate:.4g} per unit of time; {best}{plausible} "
            f"costs {self.best_cost_rate:.4g}, which saves {self.saving:.1%} ({low:.1%} to {high:.1%})."
        )


def fit_lifetime(
    times: ArrayLike,
    failed: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    *,
    distribution: str = "best",
    last_ok: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    shape: float | None = None,
) -> LifetimeFit:
    """Fit a Weibull, lognormal, gamma or exponential lifetime; `"best"` takes the one with the lowest AIC.

    Parameters
    ----------
    times
        Each unit's age when it failed, or when it was last seen working.
    failed
        False where the unit was still working (right censoring). By default all failed.
    entry
        The age at which each unit came under observation (late entry). By default 0.
    last_ok
        For a failure that an inspection found, the age at the inspection before (interval censoring). None or NaN
        where the age at failure is known.
    counts
        How many units each record stands for. By default 1.
    shape
        A shape that is known, so that only the scale is fitted. With no `distribution`, it is the Weibull's.

    Raises
    ------
    PolicyError
        If the data are invalid, or too few to fix the distribution.
    """
    name = distribution.strip().lower()
    if name not in ("best", *FAMILIES):
        raise PolicyError(
            f"a fitted distribution must be one of best, {', '.join(FAMILIES)}, not {distribution!r}",
            parameter="distribution",
        )
    if shape is not None and (name == "exponential" or not (isinstance(shape, Real) and 0.01 <= shape <= 1e4)):
        raise PolicyError("a known shape is a number from 0.01 to 10,000, and no exponential's", parameter="shape")
    lives = Lives.of(times, failed, entry, last_ok, counts)
    families = ["weibull" if name == "best" else name] if shape else FAMILIES
    fits = {family: fit for family in families if (fit := _fit(family, lives, shape))}
    if not fits or (name != "best" and name not in fits):
        raise PolicyError(
            f"these data do not fix a {'' if name == 'best' else name + ' '}lifetime: it needs more failures, at "
            "different ages",
            parameter="distribution",
        )
    chosen = min(fits.values(), key=lambda fit: fit.aic) if name == "best" else fits[name]
    return replace(chosen, alternatives={family: fit.aic for family, fit in fits.items()})


def review_interval(fit: LifetimeFit, model: AgeModel, current_age: float) -> IntervalReview:
    """Price today's PM age against the best one, with the costs and times of `model` and the lifetime of `fit`."""
    if not current_age > 0:
        raise PolicyError(f"today's interval must be above 0, not {current_age}")
    fitted = replace(model, lifetime=None, **fit.parameters)
    best = fitted.solve()
    best_age = math.inf if best.age is None else best.age
    rivals = [fitted, *_plausible_models(fit, fitted)]
    ages = [math.inf if (age := rival.solve().age) is None else age for rival in rivals]
    savings = [1 - rival.cost_rate(best_age) / now if (now := rival.cost_rate(current_age)) else 0 for rival in rivals]
    return IntervalReview(
        current_age=current_age,
        current_cost_rate=fitted.cost_rate(current_age),
        best_age=best.age,
        best_cost_rate=best.cost_rate,
        saving=savings[0],
        best_age_interval=(min(ages), max(ages)),
        saving_interval=(min(savings), max(savings)),
    )


def _plausible_models(fit: LifetimeFit, model: AgeModel) -> list[AgeModel]:
    """Models on the ellipse of 1.96 standard errors, where a smooth figure takes the ends of its 95% interval."""
    if fit.shape is None or fit.shape_interval is None:
        return [replace(model, scale=scale) for scale in fit.scale_interval]
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    factors = np.exp(_Z * np.linalg.cholesky(fit._covariance) @ [np.cos(angles), np.sin(angles)])
    scales = np.clip(fit.scale * factors[0], 1e-15, 1e15)
    shapes = np.clip(fit.shape * factors[1], 0.05, 10 if fit.distribution == "lognormal" else _SHAPES[1])
    return [replace(model, scale=scale, shape=shape) for scale, shape in zip(scales, shapes, strict=True)]


def _fit(family: str, lives: Lives, shape: float | None) -> LifetimeFit | None:
    """The search is over the logs of the scale and, unless it is known, the shape."""
    shape, failures = 1.0 if family == "exponential" else shape, lives.counts @ lives.failed
    if shape is None and len(np.unique(lives.times[lives.failed])) < 2:
        return None
    unit = lives.times.max()  # the search is then the same in every unit of time
    loss = _negative_log_likelihood(_scipy_family(family), lives.scaled(1 / unit), shape)
    start = np.array([math.log(lives.counts @ (lives.times - lives.entry) / failures / unit), 0][: 1 if shape else 2])
    simplex = start + np.eye(len(start) + 1, len(start)) / 2
    options = {"xatol": 1e-8, "fatol": 1e-10 * failures, "maxiter": 600, "initial_simplex": simplex}
    with np.errstate(all="ignore"):
        found = optimize.minimize(loss, start, method="Nelder-Mead", options=options)
        information = _hessian(loss, found.x)
    settled = found.success and abs(found.x[0]) < 20 and (shape or _SHAPES[0] < math.exp(found.x[1]) < _SHAPES[1])
    if not (settled and np.isfinite(information).all() and np.linalg.eigvalsh(information).min() > 1e-3):
        return None
    covariance, values = np.linalg.inv(information).astype(float), np.exp(found.x) * [unit, 1][: len(start)]
    factors = np.exp(_Z * np.sqrt(np.diag(covariance)))
    intervals = list(zip((values / factors).tolist(), (values * factors).tolist(), strict=True))
    log_likelihood = float(-found.fun - lives.counts @ lives.exact * math.log(unit))
    scale, shape = float(values[0]), shape or float(values[1])
    return LifetimeFit(
        distribution=family,
        shape=shape if family in SHAPED else None,
        scale=scale,
        shape_interval=intervals[1] if len(intervals) > 1 else None,
        scale_interval=intervals[0],
        mean_life=scale * float(_scipy_family(family).mean(shape)),
        log_likelihood=log_likelihood,
        aic=2 * len(start) - 2 * log_likelihood,
        failures=int(failures),
        censored=int(lives.counts @ ~lives.failed),
        alternatives={},
        _covariance=covariance,
        _lives=lives,
    )


def _scipy_family(name: str) -> Any:
    """An exponential lifetime is a Weibull of shape 1."""
    return SHAPED.get(name, SHAPED["weibull"])


def _negative_log_likelihood(family: Any, lives: Lives, known_shape: float | None) -> Callable[[Floats], float]:
    exact, between, late = lives.exact, lives.failed & ~lives.exact, lives.entry > 0
    survived = np.concatenate([lives.last_ok[~exact], lives.entry[late]])
    weights = np.concatenate([lives.counts[~exact], -lives.counts[late]])

    def loss(logs: Floats) -> float:
        scale, shape = np.exp(logs[0]), known_shape or np.exp(logs[1])
        total = lives.counts[exact] @ family.logpdf(lives.times[exact], shape, scale=scale)
        total += weights @ family.logsf(survived, shape, scale=scale)
        if between.any():
            before, after = family.logsf([lives.last_ok[between], lives.times[between]], shape, scale=scale)
            total += lives.counts[between] @ np.log(-np.expm1(after - before))
        return -float(total) if np.isfinite(total) else math.inf

    return loss


def _hessian(loss: Callable[[Floats], float], point: Floats) -> Floats:
    size = 1e-4
    steps = size * np.eye(len(point))
    differences = [
        [loss(point + a + b) - loss(point + a - b) - loss(point - a + b) + loss(point - a - b) for b in steps]
        for a in steps
    ]
    return np.array(differences) / (4 * size**2)


def _span(interval: tuple[float, float]) -> str:
    low, high = interval
    return f"{low:.4g} to {high:.4g}".replace("inf", "never")
