"""The work in progress on one week of one input, and the file that it survives in. Times are ISO 8601 text."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from scheduler.desk.changes import Change

FORMAT_VERSION = 1
MOST_STEPS, MOST_STARTS = 200, 30_000
"""Beyond either, the oldest steps become one, so that saving a move stays quick. A fab's search has 2,500 starts."""

Starts = dict[str, str | None]


@dataclass(frozen=True, kw_only=True)
class Run:
    """A search: the ``figures`` of its result, its plan's ``breach``, and the input and the pins that it had.

    Its bounds hold while it ``proves``, which ends when a pin or a what-if makes the problem an easier one.
    """

    figures: dict[str, Any]
    breach: float
    digest: str
    pins: list[str]
    proves: bool = True


@dataclass(frozen=True, kw_only=True)
class Step:
    """One thing to undo. It has the ``starts`` that it set, and everything else as it stood afterwards."""

    label: str = ""
    starts: Starts = field(default_factory=dict)
    pins: list[str] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    run: Run | None = None
    by_hand: bool = True


@dataclass(frozen=True, kw_only=True)
class Trial:
    """A what-if: the ``starts`` found with its ``change``, and the ``control`` that the same search finds without.

    ``doubt`` is how much better than these two the best plans could be, in money, if that is known.
    """

    change: Change
    starts: Starts
    control: Starts
    run: Run
    doubt: float | None


@dataclass(kw_only=True)
class Work:
    """The first ``done`` of the ``steps`` count, and the others can be redone.

    Attributes
    ----------
    planned
        The input's own planned starts, as they were when it was last read.
    ticks, counts
        What is typed in for the roll: by task and column, and by meter.
    exports
        The copies of fresh exports, by name.
    rolled
        Whether the input came from a roll at the desk, whose plan is kept beside the work.
    """

    steps: list[Step] = field(default_factory=lambda: [Step()])
    done: int = 1
    trial: Trial | None = None
    planned: Starts | None = None
    ticks: dict[str, dict[str, str]] = field(default_factory=dict)
    counts: dict[str, str] = field(default_factory=dict)
    exports: list[str] = field(default_factory=list)
    rolled: bool = False

    @property
    def step(self) -> Step:
        return self.steps[self.done - 1]

    @property
    def starts(self) -> Starts:
        return {name: start for step in self.steps[: self.done] for name, start in step.starts.items()}

    def take(self, label: str, starts: Starts, **changed: Any) -> None:
        """Adds a step, in the place of any that could be redone."""
        self.steps[self.done :] = [replace(self.step, label=label, starts=starts, **changed)]
        while len(self.steps) > MOST_STEPS or (
            len(self.steps) > 2 and sum(len(step.starts) for step in self.steps[1:]) > MOST_STARTS
        ):
            first, second = self.steps[:2]
            self.steps[:2] = [replace(second, starts=first.starts | second.starts)]
        self.go_to(len(self.steps))

    def go_to(self, done: int) -> None:
        self.done, self.trial = max(1, min(done, len(self.steps))), None

    def to_bytes(self) -> bytes:
        return json.dumps({"format_version": FORMAT_VERSION, **vars(self)}, default=vars).encode()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Work":
        """Raises `ValueError` if it is damaged, or from a later release."""
        try:
            fields = json.loads(content)
            if fields.pop("format_version") != FORMAT_VERSION:
                raise ValueError("another format")
            work = cls(**_nested(fields))
            if not 1 <= work.done <= len(work.steps):
                raise ValueError("no such step")
            times_of(work.starts)
        except (TypeError, KeyError, AttributeError) as error:
            raise ValueError("damaged") from error
        return work


def _nested(fields: dict[str, Any]) -> dict[str, Any]:
    """The fields of a class, with those that hold other classes made into them."""
    kinds = {"steps": Step, "trial": Trial, "run": Run, "changes": Change, "change": Change}

    def made(kind: type, own: Any) -> Any:
        return [made(kind, item) for item in own] if isinstance(own, list) else kind(**_nested(own))

    return fields | {name: made(kind, fields[name]) for name, kind in kinds.items() if fields.get(name)}


def texts_of(starts: Mapping[str, datetime | None]) -> Starts:
    return {name: start.isoformat() if start else None for name, start in starts.items()}


def times_of(starts: Starts) -> dict[str, datetime | None]:
    return {name: datetime.fromisoformat(start) if start else None for name, start in starts.items()}
