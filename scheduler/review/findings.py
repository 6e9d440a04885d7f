"""What a review says about a plan. Every ``text`` is plain text in whole sentences."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from scheduler.model import Advice, Evaluation
from scheduler.model.items import CountedIn

Change = Literal["moved", "deferred", "brought_in", "added", "removed"]
ShortageKind = Literal["crew", "skill", "part"]
ReasonKind = Literal["best", "tied", "blocked", "preferred", "only", "improvable", "breaks", "fixed"]


@dataclass(frozen=True, kw_only=True)
class Move:
    """A task that two plans treat differently. A start is None where a plan lacks the task or leaves it for later."""

    task: str
    tool: str
    pm: str
    change: Change
    before: datetime | None
    after: datetime | None

    @property
    def hours(self) -> float | None:
        """How much later the task starts; below 0 if earlier."""
        return (self.after - self.before).total_seconds() / 3600 if self.before and self.after else None


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """Another plan for the same problem, set beside the one under review.

    Attributes
    ----------
    label
        A heading, such as "Your own plan".
    evaluation
        The other plan. Its ``violations`` are the rules that it breaks.
    gain
        Its loss, less that of the plan under review, like for like: without the tasks that only one of the two does,
        and without the price of the safety margin. It can be below 0, above all if the other plan breaks rules.
    compared_loss
        Its loss, counted in the same way.
    moves
        From the other plan to the one under review.
    """

    label: str
    evaluation: Evaluation
    gain: float
    moves: tuple[Move, ...]
    text: str
    compared_loss: float | None = None

    @property
    def gain_share(self) -> float | None:
        """The gain as a share of the other plan's loss."""
        loss = self.evaluation.loss if self.compared_loss is None else self.compared_loss
        return self.gain / loss if loss > 0 else None


@dataclass(frozen=True, kw_only=True)
class Reason:
    """Why a task is where it is, with every other task staying put.

    Attributes
    ----------
    kind
        ``best``: every other start costs more. ``tied``: another costs the same. ``blocked``: a rule bars a cheaper
        one. ``only``: every other breaks a rule. ``improvable``: a better start exists. ``breaks``: the task is
        outside its window. ``fixed``: it is pinned, in progress or done. ``preferred``: a slightly cheaper start would
        mean night work or one more trip.
    start, cost
        The other start that ``text`` is about (None: deferring, or there is none), and what it would add to the loss.
    """

    kind: ReasonKind
    text: str
    start: datetime | None = None
    cost: float | None = None


@dataclass(frozen=True, kw_only=True)
class StartPrice:
    """One start that a job could take, with every other task staying put. A ``start`` of None defers it.

    ``cost`` is what it would add to the plan's loss. ``obstacles`` says which rules the job would break there, its
    window among them, and is empty if that start is allowed.
    """

    start: datetime | None
    cost: float
    in_window: bool
    obstacles: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Shortage:
    """A time in which ``resource`` is short by ``amount`` if ``tasks`` keep their windows.

    By ``kind``, that is a counted crew, a skill or several that share too few people ("etch and pvd"), or a part.
    Only a crew can be ``counted_in`` labour hours.
    """

    resource: str
    start: datetime
    end: datetime
    amount: float
    capacity: float
    counted_in: CountedIn
    tasks: tuple[str, ...]
    text: str
    kind: ShortageKind = "crew"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Review:
    """A plan, explained.

    Attributes
    ----------
    due_dates
        The plan that starts every PM on its due date; None if there is no open task.
    baseline
        The planner's own plan, or the earlier one when replanning; None if there is neither.
    reasons
        By task name, for every task.
    affected
        The tasks that have a part in a broken rule. Like ``shortages`` and ``advice``, empty for a valid plan.
    """

    evaluation: Evaluation
    due_dates: Comparison | None
    baseline: Comparison | None
    reasons: Mapping[str, Reason]
    affected: tuple[str, ...] = ()
    shortages: tuple[Shortage, ...] = ()
    advice: tuple[Advice, ...] = ()

    def __repr__(self) -> str:
        return f"<Review: {len(self.reasons)} tasks, {len(self.affected)} affected, {len(self.shortages)} shortages>"
