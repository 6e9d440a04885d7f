"""Policy models as the source of windows. Only this module imports `policies`, and it loads only when one is used."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

from policies.catalogue import build_model, model_class
from policies.errors import PolicyError
from policies.model import Model
from policies.window import DEFAULT_TOLERANCE, ToolState, Window
from scheduler.model.errors import Fault, InputError
from scheduler.windows.policy.sheet import Lives, PolicyReport, PolicySpec
from scheduler.windows.rows import History, Rule
from scheduler.windows.rules.cadence import Cadence, Origin, Span
from scheduler.windows.rules.intervals import LONGEST_HOURS, read_tolerance
from scheduler.windows.rules.rule_book import ReadRule

_OWN_PARAMETERS = ("model", "tolerance", "failures")
_STATE_SHEETS = {"condition": "history", "machines_down": "history", "wip": "queues"}
_BLIND_TO_WIP = ("age", "fleet", "group")
_SHORTEST_CYCLE = 1 / 60
_AGE_STEP = 1.25
_MONEY = re.compile(r"[$€£¥]|\b(?:usd|eur|gbp|jpy)\b", re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:[,' ]\d{3})+(?![\d,])")


class Policy:
    """One policy of the sheet, built and, if it has failure data, fitted. Raises `InputError` with the row at fault."""

    def __init__(self, spec: PolicySpec) -> None:
        self.spec, self.fit = spec, None
        self._family = str(spec.values.get("distribution", "best"))
        values = {name: value for name, value in spec.values.items() if name not in _OWN_PARAMETERS}
        with self.blamed():
            self.model_name = str(spec.values["model"]).strip().lower().replace("_", "-")
            parameters = model_class(self.model_name).parameters()
            if name := min((values.keys() & _STATE_SHEETS) - {parameter.name for parameter in parameters}, default=""):
                raise PolicyError(f"give today's {name} in the {_STATE_SHEETS[name]} sheet", parameter=name)
            for parameter in parameters:
                if parameter.kind in (int, float) and isinstance(text := values.get(parameter.name), str):
                    values[parameter.name] = _plain(text, parameter.many)
            if spec.lives:
                self._check_fitting(values)
                self.fit = _fitted(spec.lives, self._family)
                values |= self.fit.parameters
            self.model = _model(self.model_name, tuple(sorted((key, _frozen(value)) for key, value in values.items())))
            self.shares = self._read_shares()

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Turns a model's error into one that points to the policy's row."""
        try:
            yield
        except PolicyError as error:
            raise InputError([self.spec.fault(error.parameter, str(error))]) from None

    def window(self, state: ToolState, tolerance: float) -> Window | None:
        """Tools that the model cannot tell apart share one answer."""
        return _window(self.model, replace(state, wip=0.0) if self.model_name in _BLIND_TO_WIP else state, tolerance)

    def report(self, rule: Rule | None, today_hours: float | None, wip: float) -> PolicyReport:
        """The best interval, beside today's if the rule gives one."""
        with self.blamed():
            window = self.window(ToolState(wip=wip), max(self.shares or [0]) or DEFAULT_TOLERANCE)
            costs = _costs(self.model, self.spec.lives, self._family, today_hours) if self.model_name == "age" else {}
        return PolicyReport(
            policy=self.spec.name,
            model=self.model_name,
            type=rule.type if rule else None,
            pm=rule.pm if rule else None,
            best_hours=window.due if window else None,
            today_hours=today_hours,
            fit=self.fit,
            **costs,
        )

    def _check_fitting(self, values: dict[str, Any]) -> None:
        if "distribution" not in {parameter.name for parameter in model_class(self.model_name).parameters()}:
            raise PolicyError(f"the {self.model_name} model has no lifetime to fit to failures", parameter="model")
        for name in ("shape", "scale"):
            if name in values:
                raise PolicyError(f"{name} is fitted to the failures, so remove either it or them", parameter=name)

    def _read_shares(self) -> list[float]:
        """The policy's own tolerance on the early and the late side, if it has one."""
        with suppress(ValueError):
            lengths = [length for side in read_tolerance(self.spec.values.get("tolerance")) for length in side]
            if all(length.unit == "share" for length in lengths):
                return [length.amount for length in lengths]
        raise PolicyError("tolerance must be a share of the best cost, such as 5%", parameter="tolerance")


def fit_alone(spec: PolicySpec) -> PolicyReport:
    """The report on failure data that no policy takes."""
    try:
        return PolicyReport(policy=spec.name, fit=_fitted(spec.lives, "best"))
    except PolicyError as error:
        raise InputError([spec.fault(None, str(error))]) from None


class PolicyCadence(Cadence):
    """The next PM follows from the tool's state today, and later ones from a tool as new with today's WIP."""

    def __init__(self, policy: Policy, rule: ReadRule, wip: float) -> None:
        given = [{length.measure: length.size for length in side} for side in rule.tolerance]
        self._policy, self._state = policy, ToolState(wip=wip)
        self._shares = policy.shares or [side.get("share", DEFAULT_TOLERANCE) for side in given]
        self._reach = [side.get("calendar", math.inf) for side in given]
        for side, (own, other) in enumerate([given, given[::-1]]):
            if own.get("share") == 0 and own != other:  # as in -10%, which holds beside the policy's own tolerance
                self._reach[side] = 0.0
        with policy.blamed():
            self._fresh = self._window(self._state)
        self.meters = {}
        self.is_restless = self._fresh is not None and self._fresh.due < _SHORTEST_CYCLE
        source = f", fitted to {policy.fit.failures} failures" if policy.fit else ""
        instead = f", in place of every {rule.every}" if rule.intervals else ""
        self.description = f"Policy '{policy.spec.name}' ({policy.model_name} model{source}; in hours){instead}."

    def observes(self, row: History) -> bool:
        return row.condition is not None or row.machines_down is not None

    def upcoming(self, origin: Origin, observed: History | None) -> Span | None:
        state = replace(self._state, age=max(-origin.hours, 0.0))
        if observed and self.observes(observed):
            state = replace(state, condition=observed.condition, machines_down=observed.machines_down)
        elif self._fresh is None or state.age <= self._fresh.latest:
            return _span(self._fresh, origin)
        else:  # an age only says how far the overdue tool's price curve must run, so a few round ones serve all tools
            state = replace(state, age=_AGE_STEP ** math.ceil(math.log(state.age, _AGE_STEP)))
        try:
            return _span(self._window(state), origin)
        except PolicyError as error:
            raise InputError([Fault(message=f"Policy '{self._policy.spec.name}': {error}.")]) from None

    def after(self, origin: Origin) -> Span | None:
        return None if self.is_restless else _span(self._fresh, origin)

    def longest_gap(self, origin: Origin, start: float) -> float:
        return self._fresh.latest if self._fresh else math.inf

    def shortest_gap(self, origin: Origin, start: float) -> float:
        return self._fresh.earliest if self._fresh else 0.0

    def leap(self, origin: Origin, until: float) -> tuple[Origin, int]:
        if self._fresh is None or self.is_restless:
            return origin, 0
        steps = max(math.floor((until - origin.hours - self._fresh.latest) / self._fresh.due) - 1, 0)
        return Origin(origin.hours + steps * self._fresh.due), steps

    def mean_hours(self) -> float:
        return self._fresh.due if self._fresh and not self.is_restless else math.inf

    def _window(self, state: ToolState) -> Window | None:
        window = self._policy.window(state, widest := max(self._shares))
        if window is None or window.due > LONGEST_HOURS:
            return None
        on_time = replace(window, earliest=window.due, latest=window.due)
        early, late = (
            window if share == widest else (self._policy.window(state, share) if share else None) or on_time
            for share in self._shares
        )
        earliest, latest = window.due - self._reach[0], window.due + self._reach[1]
        return replace(window, earliest=max(early.earliest, earliest), latest=min(late.latest, latest))


def _span(window: Window | None, origin: Origin) -> Span | None:
    if window is None:
        return None
    return Span(
        earliest=origin.hours + window.earliest,
        due=origin.hours + window.due,
        latest=origin.hours + window.latest,
        onward=Origin(origin.hours + window.due),
        curve=tuple((origin.hours + age, money) for age, money in window.timing_cost),
        reason=f"{window.reason[:1].upper()}{window.reason[1:]}.",
    )


def _plain(text: str, many: bool) -> str:
    """A cell's text as a model reads it: with no currency or thousands separators, and with commas in a list."""
    text = _MONEY.sub("", text).strip()
    if many:
        return text.replace(",", ".").replace(";", ",") if ";" in text else text
    grouped = _THOUSANDS.match(text)
    return re.sub(r"\D", "", grouped[0]) + text[grouped.end() :] if grouped else text


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if hasattr(value, "__len__") and not isinstance(value, str) else value


@lru_cache(maxsize=256)
def _model(name: str, values: tuple[tuple[str, Any], ...]) -> Model:
    """A model keeps its solution, so equal policies are solved once, also from one call to the next."""
    return build_model(name, dict(values))


@lru_cache(maxsize=8192)
def _window(model: Model, state: ToolState, tolerance: float) -> Window | None:
    return model.window(state, tolerance)


@lru_cache(maxsize=256)
def _fitted(lives: Lives, distribution: str) -> Any:
    from policies.fitting import fit_lifetime

    ages, failed, entries = zip(*lives, strict=True)
    try:
        return fit_lifetime(ages, failed, entries, distribution=distribution)
    except PolicyError as error:
        raise PolicyError(str(error), parameter=error.parameter or "failures") from None


@lru_cache(maxsize=256)
def _costs(model: Any, lives: Lives, distribution: str, today_hours: float | None) -> dict[str, Any]:
    costs = {"best_cost_rate": model.solve().cost_rate}
    if today_hours:
        costs["today_cost_rate"] = today = model.cost_rate(today_hours)
        costs["saving"] = 1 - costs["best_cost_rate"] / today if today else 0.0
    if lives:
        from policies.fitting import review_interval

        review = review_interval(_fitted(lives, distribution), model, today_hours or math.inf)
        costs["best_hours_interval"] = review.best_age_interval
        costs["saving_interval"] = review.saving_interval if today_hours else None
    return costs
