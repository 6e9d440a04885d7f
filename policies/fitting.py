"""Lifetimes fitted to failure data by maximum likelihood, and what they say about today's PM interval.

scipy supplies the distributions and the optimiser. Its own `fit` has no late entry, so the likelihood is written here:
a failure at age t adds log f(t), a unit still working adds log R(t), and one first seen at age e subtracts log R(e).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize

from policies.age import AgeModel
from policies.errors import PolicyError
from policies.lifetime import SHAPED
from policies.markov import Floats

FAMILIES = ("weibull", "lognormal", "gamma", "exponential")

_Z = 1.959963984540054  # a 95% interval, in standard errors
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
    _covariance: Floats = field(repr=False, compare=False)  # of the logs of the scale and, if there is one, the shape

    @property
    def parameters(self) -> dict[str, Any]:
        """The values that give a model this lifetime."""
        return {"distribution": self.distribution, "shape": self.shape, "scale": self.scale}

    def describe(self) -> str:
        parts = [f"scale {self.scale:.5g} ({_span(self.scale_interval)})"]
        if self.shape_interval:
            parts.insert(0, f"shape {self.shape:.3g} ({_span(self.shape_interval)})")
        return (
            f"{self.distribution.capitalize()} lifetime with {' and '.join(parts)}, with 95% intervals; "
            f"failures: {self.failures}, still working: {self.censored}."
        )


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


@dataclass(frozen=True)
class _Sample:
    times: Floats
    failed: NDArray[np.bool_]
    entry: Floats


def fit_lifetime(
    times: ArrayLike, failed: ArrayLike | None = None, entry: ArrayLike | None = None, *, distribution: str = "best"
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
    sample = _read_sample(times, failed, entry)
    fits = {family: fit for family in FAMILIES if (fit := _fit(family, sample))}
    if name != "best" and name not in fits:
        raise PolicyError(
            f"these data do not fix a {name} lifetime: it needs more failures, at different ages",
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
    if fit.shape is None:
        return [replace(model, scale=scale) for scale in fit.scale_interval]
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    factors = np.exp(_Z * np.linalg.cholesky(fit._covariance) @ [np.cos(angles), np.sin(angles)])
    scales = np.clip(fit.scale * factors[0], 1e-15, 1e15)
    shapes = np.clip(fit.shape * factors[1], 0.05, 10 if fit.distribution == "lognormal" else _SHAPES[1])
    return [replace(model, scale=scale, shape=shape) for scale, shape in zip(scales, shapes, strict=True)]


def _read_sample(times: ArrayLike, failed: ArrayLike | None, entry: ArrayLike | None) -> _Sample:
    try:
        ages = np.asarray(times, dtype=float)
        flags = np.ones(ages.shape) if failed is None else np.asarray(failed, dtype=float)
        entries = np.zeros(ages.shape) if entry is None else np.asarray(entry, dtype=float)
    except (TypeError, ValueError):
        raise PolicyError("times and entry must be lists of numbers, and failed a list of true or false") from None
    if ages.ndim != 1 or not ages.shape == flags.shape == entries.shape:
        raise PolicyError("times, failed and entry must be lists of the same length")
    for bad, problem in (
        (~np.isin(flags, (0, 1)), "failed must be true or false"),
        (~((ages >= 0) & (ages <= 1e15)), "the age must be a finite number, at least 0"),
        (~((entries >= 0) & (entries <= ages)), "the entry age must lie between 0 and the age"),
        ((flags == 1) & (entries == ages), "a failure must come after age 0 and after the entry age"),
    ):
        if bad.any():
            raise PolicyError(f"record {np.argmax(bad) + 1}: {problem}")
    if not flags.any():
        raise PolicyError("a lifetime cannot be fitted without a failure")
    return _Sample(ages, flags == 1, entries)


def _fit(family: str, sample: _Sample) -> LifetimeFit | None:
    failures = int(sample.failed.sum())
    mean = float((sample.times - sample.entry).sum() / failures)
    if family == "exponential":
        return _report(family, sample, np.log([mean]), np.array([[1 / failures]]), -failures * (math.log(mean) + 1))
    if len(np.unique(sample.times[sample.failed])) < 2:
        return None
    unit = sample.times.max()  # the search is then the same in every unit of time
    loss = _negative_log_likelihood(SHAPED[family], _Sample(sample.times / unit, sample.failed, sample.entry / unit))
    start = np.array([math.log(mean / unit), 0])
    options = {"xatol": 1e-8, "fatol": 1e-10 * failures, "maxiter": 600, "initial_simplex": start + np.eye(3, 2) / 2}
    with np.errstate(all="ignore"):
        found = optimize.minimize(loss, start, method="Nelder-Mead", options=options)
        information = _hessian(loss, found.x)
    settled = found.success and abs(found.x[0]) < 20 and _SHAPES[0] < math.exp(found.x[1]) < _SHAPES[1]
    if not (settled and np.isfinite(information).all() and np.linalg.eigvalsh(information).min() > 1e-3):
        return None
    logs, covariance = found.x + np.array([math.log(unit), 0]), np.linalg.inv(information).astype(float)
    return _report(family, sample, logs, covariance, -found.fun - failures * math.log(unit))


def _negative_log_likelihood(family: Any, sample: _Sample) -> Callable[[Floats], float]:
    failures = sample.times[sample.failed]
    survived = np.concatenate([sample.times[~sample.failed], sample.entry[sample.entry > 0]])
    signs = np.where(np.arange(len(survived)) < (~sample.failed).sum(), 1, -1)

    def loss(logs: Floats) -> float:
        scale, shape = np.exp(logs)
        total = family.logpdf(failures, shape, scale=scale).sum() + signs @ family.logsf(survived, shape, scale=scale)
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


def _report(family: str, sample: _Sample, logs: Floats, covariance: Floats, log_likelihood: float) -> LifetimeFit:
    errors = _Z * np.sqrt(np.diag(covariance))
    intervals = [(math.exp(log - error), math.exp(log + error)) for log, error in zip(logs, errors, strict=True)]
    scale, shape = math.exp(logs[0]), math.exp(logs[1]) if family in SHAPED else None
    return LifetimeFit(
        distribution=family,
        shape=shape,
        scale=scale,
        shape_interval=intervals[1] if shape else None,
        scale_interval=intervals[0],
        mean_life=scale * float(SHAPED[family].mean(shape)) if shape else scale,
        log_likelihood=float(log_likelihood),
        aic=float(2 * len(logs) - 2 * log_likelihood),
        failures=int(sample.failed.sum()),
        censored=int((~sample.failed).sum()),
        alternatives={},
        _covariance=covariance,
    )


def _span(interval: tuple[float, float]) -> str:
    low, high = interval
    return f"{low:.4g} to {high:.4g}".replace("inf", "never")
