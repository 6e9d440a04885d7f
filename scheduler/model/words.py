"""Figures and lists as they stand in a sentence."""

import math
from collections.abc import Sequence
from datetime import datetime

from scheduler.model.horizon import Horizon, clock
from scheduler.model.items import Task


def money(amount: float) -> str:
    """Whole units for large sums, and three significant digits for small ones, whatever the scale of the prices."""
    if amount == 0 or abs(amount) >= 100:
        return f"{amount + 0.0:,.0f}"
    decimals = min(2 - math.floor(math.log10(abs(amount))), 15)
    return f"{amount:.{decimals}f}".rstrip("0").rstrip(".")


def loss_amount(amount: float, priced: bool) -> str:
    """With no prices, an hour of any tool is worth 1, and the figure says so."""
    return money(amount) if priced else f"{amount:,.1f} tool hours"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Sequence[str], most: int = 4) -> str:
    """Names joined by commas and a last "and"; those past the first ``most`` are only counted."""
    shown = list(names) if len(names) <= most + 1 else [*names[:most], f"{len(names) - most:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def first_few(sentences: Sequence[str], most: int, where: str = "") -> list[str]:
    """Sentences, of which those past the first ``most`` are only counted. ``where`` says where they all are."""
    rest = len(sentences) - most
    return [*sentences[:most], f"And {rest:,} more{where}."] if rest > 1 else list(sentences)


def duration(hours: float) -> str:
    return f"{hours:.3g} h" if hours < 48 else f"{hours / 24:,.1f} days"


def short_by(
    name: str,
    needed: float,
    there: float,
    start: datetime,
    end: datetime,
    *,
    in_hours: bool = False,
    shared: bool = False,
) -> str:
    """A shortage, in the same words wherever it is said, so that reports can leave out a repeat.

    ``shared`` is for several skills that have too few people between them.
    """
    figures = f"{needed:g} needed, {there:g} available"
    if shared:
        figures = f"{needed:g} places, and {there:g} on duty with any of these skills"
    amount = f"{needed - there:g}{' labour hours' * in_hours}"
    return f"{name}: short by {amount} from {clock(start)} to {clock(end)} ({figures})"


def label(task: Task) -> str:
    return f"{task.name} ({task.pm} on {task.tool})"


def starting(horizon: Horizon, period: int) -> str:
    """A start as the subject of a sentence."""
    return "deferring it" if period == horizon.periods else f"starting {clock(horizon.period_start(period))}"


def sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."
