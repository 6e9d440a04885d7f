"""One team's work, cut into slices of time in which nothing changes, and who fills which post in each."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from scheduler.model.groups import linked_groups
from scheduler.model.horizon import Interval
from scheduler.model.teams import Team

IDLE = -1

HANDOVER, LEAVING, NEWCOMER = 900.0, 30.0, 1.0
"""What a naming pays for each person who leaves a job unfinished, who leaves a place that they could have kept, and who
works on a job at all. The last brings a person back to the job of the day before. `Board.unevenness` is below 1."""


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
        By slice and person, the post that they fill. Nothing else changes.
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
            (number, team.skills.index(name), min(round(places), len(team.people)))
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

        self._work = np.array([-1, *(job * len(edges) + t for job, own in self.slices.items() for t in own), -1])

        steps = np.clip(np.searchsorted(changes, edges[:-1], side="right") - 1, 0, len(team.holders) - 1)
        size = len(team.people) // 8 + 1
        packed = b"".join(bits.to_bytes(size, "little") for holders in team.holders for bits in holders)
        by_step = np.frombuffer(packed, np.uint8).reshape(-1, len(team.skills), size)
        self.can = np.unpackbits(by_step[steps], axis=2, count=len(team.people), bitorder="little").astype(bool)
        self.heads = team.heads[steps].astype(int)
        self.duty = np.maximum(self.hours @ self.can.any(axis=1), 1 / 3600)
        self.who = np.full((len(self.hours), len(team.people)), IDLE)

    def beside(self, slices: np.ndarray, jobs: np.ndarray, step: int) -> np.ndarray:
        """For slices of some jobs' work, the next (``step`` 1) or the one before (-1), across any pause; or else -1."""
        place = np.searchsorted(self._work[:-1], jobs * len(self.edges) + slices)
        other, found = np.divmod(self._work[place + step], len(self.edges))
        return np.where(other == jobs, found, -1)

    def changes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each time that someone gives up a post before its work ends: the job, its next slice, and the price."""
        t, person = np.nonzero(self.who != IDLE)
        post = self.who[t, person]
        then = self.beside(t, self.job[post], 1)
        left = (then >= 0) & (self.who[then, person] != post)
        then, person, post = then[left], person[left], post[left]
        gone = self.job[self.who[then, person]] != self.job[post]
        return self.job[post], then, HANDOVER * gone + LEAVING * self.can[then, self.skill[post], person]

    def load(self) -> np.ndarray:
        """By person, the hours of work."""
        return self.hours @ (self.who != IDLE)

    def price(self) -> float:
        t, person = np.nonzero(self.who != IDLE)
        faces = np.unique(self.job[self.who[t, person]] * len(self.duty) + person)
        return float(self.changes()[2].sum() + NEWCOMER * len(faces))

    def unevenness(self) -> float:
        """For any total of work, this is least if the loads are in proportion to the hours on duty."""
        return float((self.load() ** 2 / self.duty).sum() / self.duty.sum())

    def clusters(self) -> Iterator[list[int]]:
        """The slices of jobs that work at the same time, directly or through others."""
        worked = [own for own in self.slices.values() if own]
        for group in linked_groups(worked):
            yield sorted({t for place in group for t in worked[place]})

    def seats(self, slices: Sequence[int]) -> int:
        """The number of ways to put someone in a post in one of some slices."""
        return sum(int(self.can[t, self.skill[self.open[t]]].sum()) for t in slices)

    def stints(self) -> Iterator[Stint]:
        for person, posts in zip(self.team.people, self.who.T.tolist(), strict=True):
            first = 0
            for post, run in groupby(posts):
                stop = first + len(list(run))
                if post != IDLE:
                    skill = self.team.skills[self.skill[post]]
                    yield Stint(self.edges[first], int(self.job[post]), skill, self.edges[stop], person)
                first = stop
