"""One team's work, cut into slices of time in which nothing changes, and who fills which post in each."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from scheduler.model.horizon import Interval
from scheduler.model.teams import Team

IDLE = -1


class Work(NamedTuple):
    """When a job needs its crew, in hours, and how many of each resource."""

    hours: Sequence[Interval]
    resources: Mapping[str, float]


class Stint(NamedTuple):
    """A person in one place of the job with this number, without a break."""

    begin: float
    job: int
    skill: str
    end: float
    person: str


class Board:
    """A post is the ``places`` of one ``skill`` in one ``job``. Those arrays, by post, end in an entry for `IDLE`.

    Attributes
    ----------
    who
        By slice and person, the post that they fill. This is all that changes.
    can
        By slice, skill and person, whether they could fill a place.
    heads
        By slice and skill, the most places that may be filled.
    open
        By slice, the posts to fill.
    slices
        By job, the slices of its work.
    duty
        By person, the hours on duty from the start of the horizon to its end, or to that of the work.
    """

    def __init__(self, team: Team, jobs: Sequence[Work], length: float) -> None:
        self.team = team
        posts = [
            (number, team.skills.index(name), round(places))
            for number, job in enumerate(jobs)
            for name, places in job.resources.items()
            if name in team.skills
        ]
        self.job, self.skill, self.places = np.array([*posts, (IDLE, 0, 0)]).T

        # In whole seconds, so that times which are meant to be the same are.
        work = {job: np.rint(np.maximum(jobs[job].hours, 0) * 3600).reshape(-1, 2) for job, _, _ in posts}
        changes = np.rint(np.array(team.edges) * 3600)
        marks = np.concatenate([[0, round(length * 3600)], *(own.ravel() for own in work.values())])
        edges = np.union1d(marks, changes[(changes > 0) & (changes < marks.max())])
        self.edges, self.hours = edges / 3600, np.diff(edges) / 3600
        self.slices = {
            job: [t for first, stop in np.searchsorted(edges, own).tolist() for t in range(first, stop)]
            for job, own in work.items()
        }
        self.open: list[list[int]] = [[] for _ in self.hours]
        for post, (job, _, _) in enumerate(posts):
            for t in self.slices[job]:
                self.open[t].append(post)

        steps = np.clip(np.searchsorted(changes, edges[:-1], side="right") - 1, 0, len(team.holders) - 1)
        size = len(team.people) // 8 + 1
        packed = b"".join(bits.to_bytes(size, "little") for holders in team.holders for bits in holders)
        by_step = np.frombuffer(packed, np.uint8).reshape(-1, len(team.skills), size)
        self.can = np.unpackbits(by_step[steps], axis=2, count=len(team.people), bitorder="little").astype(bool)
        self.heads = team.heads[steps].astype(int)
        self.duty = np.maximum(self.hours @ self.can.any(axis=1), 1 / 3600)
        self.who = np.full((len(self.hours), len(team.people)), IDLE)

    def stints(self) -> Iterator[Stint]:
        for person, posts in zip(self.team.people, self.who.T.tolist(), strict=True):
            first = 0
            for post, run in groupby(posts):
                stop = first + len(list(run))
                if post != IDLE:
                    skill = self.team.skills[self.skill[post]]
                    yield Stint(self.edges[first], int(self.job[post]), skill, self.edges[stop], person)
                first = stop
