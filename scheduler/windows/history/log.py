"""Sorts the rows of history into events, and keeps those that still count."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from functools import partial
from itertools import pairwise
from typing import Any

from policies.units import Unit
from scheduler.model.errors import Fault
from scheduler.model.problem import Problem
from scheduler.windows.history.counters import STATE, counts_of, without_overtaken
from scheduler.windows.history.lifetime import HOUR, Count, LifetimeMeter, room
from scheduler.windows.history.meters import LEEWAY, Meters, spoken
from scheduler.windows.rows import History, is_bare, moment
from scheduler.windows.rules.cadence import shown

Key = tuple[str, str]
"""A tool and a PM."""


@dataclass(frozen=True, kw_only=True)
class Record:
    """What the history says about one PM on one tool.

    Attributes
    ----------
    row, index
        Its last completion, its first due date and the tool's state since, and the row that gives that state.
    completions
        Each time that it was done, oldest first.
    counts, ceilings
        The last reading of each counter since it was done, and since an earlier time that it was.
    afresh
        The units of those counts that run from whichever PM came last before they were read.
    estimated, named_at
        The units of those counts that were not read, and the time as of which the row's ``next_task`` holds.
    counted_in
        If the first due date is a ``next_due``, the day up to which that has taken completions into account.
    """

    row: History
    index: int
    completions: tuple[History, ...]
    counts: Mapping[Unit, Count]
    ceilings: Mapping[Unit, Count]
    afresh: frozenset[Unit]
    estimated: frozenset[Unit]
    named_at: datetime
    counted_in: date | None


class Log:
    """``counting`` gives, for a tool and a PM, the PMs that count as that one when they are done.

    Attributes
    ----------
    records, lifetime
        By tool and PM; and by tool, its meters that are never reset.
    doubts
        One for each reading that cannot be true, with its unit.
    """

    def __init__(
        self, problem: Problem, history: Sequence[History], meters: Meters, counting: Mapping[Key, Sequence[str]]
    ) -> None:
        history = without_overtaken(history, problem.start)
        self.meters, self._start, self._history, self.counting = meters, problem.start, history, counting
        self._tools = {tool.name: tool for tool in problem.tools}
        self.doubts: list[tuple[Unit, Fault]] = []
        rows: dict[Key, list[int]] = defaultdict(list)
        self._since: dict[Key, dict[Unit, list[Count]]] = defaultdict(lambda: defaultdict(list))
        for_life: dict[tuple[str, Unit], list[Count]] = defaultdict(list)
        for index, row in enumerate(history):
            for unit, count, is_for_life in self._counts_in(index, row):
                (for_life[row.tool, unit] if is_for_life else self._since[row.tool, row.pm or ""][unit]).append(count)
            if row.pm:
                rows[row.tool, row.pm].append(index)
        self.lifetime: dict[str, dict[Unit, LifetimeMeter]] = defaultdict(dict)
        for (name, unit), counts in for_life.items():
            rollover, fastest = meters.on(self._tools[name], unit).rollover, meters.fastest(self._tools[name], unit)
            self.lifetime[name][unit] = LifetimeMeter(counts, rollover, fastest, partial(self._doubt, unit))
        self._pms: dict[str, list[str]] = defaultdict(list)
        for name, pm in rows:
            self._pms[name].append(pm)
        self._done = {key: _completions([history[index] for index in own]) for key, own in rows.items()}
        self.records = {key: self._record(key, own) for key, own in rows.items()}

    def observed_rate(self, tool: str, pm: str, unit: Unit, *, also: Unit | None = None) -> float | None:
        """The count in an hour: over the meter's recent life, or since this PM, or since another on the tool."""
        if (meter := self.lifetime[tool].get(unit)) and meter.rate is not None:
            return meter.rate
        for name in (unit, also or unit):
            if (rate := self._rate_since((tool, pm), name)) is not None:
                return rate
        return max(filter(None, (self._rate_since((tool, other), unit) for other in self._pms[tool])), default=None)

    def is_credible(self, tool: str, unit: Unit, count: Count, since: datetime) -> bool:
        return count.value <= self.meters.fastest(self._tools[tool], unit) * room(since, count.at)

    def _rate_since(self, key: Key, unit: Unit) -> float | None:
        """By the latest count that has run for a day or more, even if the PM has been done again since."""
        current = self.records[key].counts.get(unit) if key in self.records else None
        for count in sorted(self._since.get(key, {}).get(unit, ()), reverse=True):
            row = self._history[count.row]
            since = _done_at(row) if row.last_done else self._reset_before(key, count.at)
            if (row.read_at or count == current) and since > datetime.min and (count.at - since) / HOUR >= 24:
                return count.value / ((count.at - since) / HOUR)
        return None

    def _reset_before(self, key: Key, at: datetime) -> datetime:
        """When the PM, or one that replaces it, was last done."""
        rows = (row for pm in self.counting.get(key, key[1:]) for row in self._done.get((key[0], pm), ()))
        return max((done for row in rows if (done := _done_at(row)) <= at), default=datetime.min)

    def _counts_in(self, index: int, row: History) -> Iterator[tuple[Unit, Count, bool]]:
        """Each count of a row, with whether it runs over the meter's life."""
        for name, column, value in counts_of(row):
            unit = self.meters.unit(name)
            is_for_life = self.meters.is_for_life(self._tools[row.tool], name, column)
            at = row.read_at or (_done_at(row) if is_for_life and row.last_done else self._start)
            yield unit, Count(at, row.new_meter, value, index, column), is_for_life

    def _read_at(self, row: History) -> datetime:
        return row.read_at or self._start

    def _doubt(self, unit: Unit, count: Count, message: str) -> None:
        self.doubts.append((unit, Fault(sheet="history", index=count.row, column=count.column, message=message)))

    def _record(self, key: Key, indices: Sequence[int]) -> Record:
        completions, history = self._done[key], self._history
        last = completions[-1] if completions else History(tool=key[0], pm=key[1])
        counts, ceilings = {}, {}
        for unit, readings in self._since[key].items():
            current = sorted(count for count in readings if _counts_from(history[count.row], last))
            if believed := self._believed(key, unit, current, last):
                counts[unit] = believed
            if older := [count for count in set(readings) - set(current) if count.at >= _done_at(last)]:
                ceilings[unit] = max(older)
        seen = [i for i in indices if _counts_from(history[i], last) and not _is_before(history[i].read_at, last)]
        state: dict[str, Any] = {}
        index = indices[-1]
        for name in STATE:
            values = [(history[i].read_at or self._start, getattr(history[i], name), i) for i in seen]
            if found := [entry for entry in values if entry[1] is not None]:
                _, state[name], index = max(found)
        dated = [history[i] for i in indices if history[i].first_due] or [
            history[i] for i in indices if history[i].next_due
        ]
        first = max(dated, key=lambda row: (_done_at(row), _order_of(row.first_due or row.next_due)), default=last)
        row = History(tool=key[0], pm=key[1], last_done=last.last_done, task=last.task, due=last.due)
        named = max((history[i] for i in reversed(indices) if history[i].next_task), key=self._read_at, default=row)
        state |= {"next_task": named.next_task, "estimated_since": last.estimated_since}
        state["first_due"] = first.first_due or first.next_due
        afresh = {unit for unit, own in counts.items() if history[own.row].read_at and not history[own.row].last_done}
        return Record(
            row=replace(row, **state),
            index=index,
            completions=completions,
            counts=counts,
            ceilings=ceilings,
            afresh=frozenset(afresh),
            estimated=frozenset(unit for unit, own in counts.items() if history[own.row].estimated_since),
            named_at=self._read_at(named),
            counted_in=_done_at(first).date() if first.next_due and not first.first_due else None,
        )

    def _believed(self, key: Key, unit: Unit, readings: Sequence[Count], last: History) -> Count | None:
        """The last of some counts since a PM that can be true."""
        if last.last_done is None:
            return max(readings, default=None)
        done, kept, early = _done_at(last), [], []
        for count in readings:
            most = self.meters.fastest(self._tools[key[0]], unit) * room(done, count.at)
            read_at = self._history[count.row].read_at
            if _is_before(read_at, last) or (count.value > most and read_at and read_at.date() == done.date()):
                early.append(count)
                continue
            # Any other count is judged by a rate, which may be what is wrong, and a PM too soon is the smaller harm.
            left_out = unit == "process_hours" and count.value > LEEWAY * most
            if count.value > most:
                self._doubt(unit, count, _too_high(unit, count, done, left_out))
            kept += [] if left_out else [count]
        for count in early:
            if self._history[count.row].last_done or (count is early[-1] and not kept):
                self._doubt(
                    unit, count, f"This was read before the last '{key[1]}', on {shown(done)}, so it is left out."
                )
        for before, after in pairwise(kept):
            if after.at == before.at and after.value > before.value:
                self._doubt(
                    unit, before, f"Another row has {after.value:,.12g} for the same time. The higher is counted."
                )
            elif after.value < before.value and self._reset_before(key, after.at).date() < before.at.date():
                fall = f"{after.value:,.12g} is less than the {before.value:,.12g} of {shown(before.at)}"
                self._doubt(unit, after, f"{fall}, with no '{key[1]}' in between. The later reading is counted.")
        return max(kept, default=None)


def _too_high(unit: Unit, count: Count, done: datetime, left_out: bool) -> str:
    hours = max((count.at - done) / HOUR, 0)
    return (
        f"{count.value:,.12g} {spoken(unit)} in the {hours:,.0f} hours since the PM is more than the tool can run. "
        f"{'It is left out' if left_out else 'It is counted as it stands'}. Is it a meter that never resets? Then "
        f"list '{unit}' in the sheet meters with lifetime yes, and give what it showed at the PM too."
    )


def _done_at(row: History) -> datetime:
    return moment(row.last_done) if row.last_done else datetime.min


def _order_of(when: date | None) -> tuple[datetime, bool]:
    return (moment(when), not is_bare(when)) if when else (datetime.min, False)


def _is_same(one: History, other: History) -> bool:
    """Whether two rows tell of one completion, as a typed date and the finish of that day's order do."""
    if not (one.last_done and other.last_done) or _done_at(one).date() != _done_at(other).date():
        return False
    vague = is_bare(one.last_done) or is_bare(other.last_done) or bool(one.task) != bool(other.task)
    return vague or one.last_done == other.last_done


def _completions(rows: Sequence[History]) -> tuple[History, ...]:
    kept: list[History] = []
    for row in sorted(rows, key=lambda row: (_order_of(row.last_done), _order_of(row.due), row.task or "")):
        if row.last_done:
            row = row if row.task else replace(row, due=None)
            same = kept.pop() if kept and _is_same(kept[-1], row) else row
            kept.append(row if row.task else replace(row, task=same.task, due=same.due))
    return tuple(kept)


def _counts_from(row: History, last: History) -> bool:
    """Whether what a row has seen is counted from the last completion, and not from one before."""
    same_day = _done_at(row).date() == _done_at(last).date()
    return row.last_done is None or _is_same(row, last) or (same_day and bool(last.task))


def _is_before(read_at: datetime | None, last: History) -> bool:
    """A reading at midnight may have a bare date, and then is not before anything on that day."""
    done = _done_at(last)
    return read_at is not None and read_at < (datetime.combine(done, time()) if read_at.time() == time() else done)
