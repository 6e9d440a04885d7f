"""Which resource is short, by how much and when."""

from collections import defaultdict

from scheduler.model import Evaluation, Load
from scheduler.model.breach import SLACK
from scheduler.model.horizon import clock
from scheduler.review.findings import Shortage
from scheduler.review.words import listed


def find_shortages(repaired: Evaluation, strays: set[str]) -> tuple[Shortage, ...]:
    """The overloads of a plan, in order of time. ``strays``, the tasks that had no room, are named first."""
    runs: dict[str, list[list[Load]]] = defaultdict(list)
    for load in repaired.loads:
        if _excess(load) > SLACK:
            earlier = runs[load.resource]
            if earlier and _continues(earlier[-1][-1], load):
                earlier[-1].append(load)
            else:
                earlier.append([load])
    shortages = [_shortage(run, repaired, strays) for of_resource in runs.values() for run in of_resource]
    return tuple(sorted(shortages, key=lambda shortage: shortage.start))


def _excess(load: Load) -> float:
    return 0.0 if load.capacity is None else load.used - load.capacity


def _continues(last: Load, load: Load) -> bool:
    return last.end == load.start and (last.used, last.capacity) == (load.used, load.capacity)


def _shortage(run: list[Load], repaired: Evaluation, strays: set[str]) -> Shortage:
    """Labour hours add up over the run of periods; heads do not."""
    load, start, end = run[0], run[0].start, run[-1].end
    in_hours = load.counted_in == "hours"
    used, capacity = (amount * (len(run) if in_hours else 1) for amount in (load.used, load.capacity or 0.0))
    users = [
        name
        for job in repaired.jobs
        if load.resource in job.resources and any(begin < end and start < finish for begin, finish in job.work)
        for name in job.tasks
    ]
    tasks = tuple(sorted(users, key=lambda name: name not in strays))
    wanting = [name for name in tasks if name in strays] or tasks
    text = (
        f"{load.resource}: short by {used - capacity:g}{' labour hours' * in_hours} from {clock(start)} to "
        f"{clock(end)} ({used:g} needed, {capacity:g} available), for {listed(wanting)}."
    )
    return Shortage(
        resource=load.resource,
        start=start,
        end=end,
        amount=used - capacity,
        capacity=capacity,
        counted_in=load.counted_in,
        tasks=tasks,
        text=text,
    )
