"""Jobs: what tasks become when they start, and the mark that each leaves on its tool and on the crews."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from scheduler.model.items import PM, Consolidation
from scheduler.model.matrix import Matrix
from scheduler.model.staffing import Interval, Needs, Staffing


@dataclass(frozen=True, kw_only=True, eq=False)
class Kind:
    """A PM or a consolidation, ready to be placed. ``state`` is what it takes down, as in `Matrix`."""

    pms: tuple[str, ...]
    chambers: tuple[str, ...]
    state: int
    duration_hours: float
    qualification_hours: float
    pausable: bool
    cost: float
    resources: Mapping[str, float]
    needs: Needs


class Footprint(NamedTuple):
    """A kind of job at one start. Times are in hours, and ``usage`` is by slot."""

    begin: float
    end: float
    work: tuple[Interval, ...]
    usage: dict[int, float]


def kind_of(source: PM | Consolidation, pms: Sequence[PM], matrix: Matrix, resources: Sequence[str]) -> Kind:
    """The kind of job that a row of ``pms`` or ``consolidations`` describes; ``pms`` are the PMs that it does."""
    whole_tool = any(not pm.chambers for pm in pms)
    chambers = () if whole_tool else tuple(dict.fromkeys(name for pm in pms for name in pm.chambers))
    qualification = source.qualification_hours
    needed = {name: float(amount) for name, amount in source.resources.items() if amount}
    return Kind(
        pms=tuple(pm.name for pm in pms),
        chambers=chambers,
        state=matrix.state(chambers),
        duration_hours=source.duration_hours,
        qualification_hours=max(pm.qualification_hours or 0 for pm in pms) if qualification is None else qualification,
        pausable=all(pm.pausable for pm in pms) if source.pausable is None else source.pausable,
        cost=source.cost,
        resources=needed,
        needs=tuple((resources.index(name), amount) for name, amount in needed.items()),
    )


def footprint(kind: Kind, start: float, staffing: Staffing, hours: float | None = None) -> Footprint:
    """The footprint of a job that starts at some hour, with ``hours`` of work (default: its duration) to do."""
    hours = kind.duration_hours if hours is None else hours
    pauses = kind.pausable and kind.needs
    work = staffing.paused_work(kind.needs, start, hours) if pauses else ((start, start + hours),)
    return Footprint(start, work[-1][1] + kind.qualification_hours, work, staffing.usage(kind.needs, work))


def consolidate(pms: Sequence[str], rows: Sequence[Kind]) -> Iterator[tuple[Kind | None, tuple[int, ...]]]:
    """Splits PMs that start together into jobs, each a row (None: a PM by itself) and its places in ``pms``.

    ``rows`` are in order of precedence. Of several tasks of one PM, the first is matched first.
    """
    left = list(range(len(pms)))
    for row in rows:
        while len(left) >= len(row.pms) and (members := _match(row.pms, pms, left)):
            left = [place for place in left if place not in members]
            yield row, tuple(sorted(members))
    for place in left:
        yield None, (place,)


def _match(wanted: Sequence[str], pms: Sequence[str], places: list[int]) -> list[int]:
    members: list[int] = []
    for name in wanted:
        found = next((place for place in places if pms[place] == name and place not in members), None)
        if found is None:
            return []
        members.append(found)
    return members
