"""The cheapest schedule of each tool at given prices: a shortest path through its network.

A tool with a queue of its own pays for that queue's WIP exactly. Its search keeps, at each node, the labels (cost, WIP)
that no other beats. If there are too many, two become one with the better half of each, which keeps the result a bound.
This is the labelling method for shortest paths with resources (Irnich and Desaulniers, 2005).
"""

import numpy as np

from scheduler.engines.kernels.bundle import Bundle, record
from scheduler.engines.kernels.jit import greater, kernel, lesser, step

LABEL = record("arc parent", "cost wip")

STAGE = record("", "mean_price lowest_price busy_price supply wip_price wip_ahead wip_floor")
"""A lane as a period begins. The first three prices are summed over the periods before it. From here on, one more wafer
costs at most ``wip_ahead``, and all WIP at least ``wip_floor``."""

SEARCH = record("tool wanted nodes arc_from arc_to with_wip", "rate wip_limit ceiling cost")
"""That of a lane. The first lanes are those of the tools, in order, and their ``cost`` is the result: that of the
cheapest paths in all the tool's lanes, or ``ceiling`` if a search with WIP finds none below that."""


class Paths(Bundle):
    """``stages`` are by lane and period, ``width`` for each lane, and so is the path that each search finds.

    A path is the ``arc`` in each period and its ``level``. One that was not found begins with the arc -1.
    """

    width: int
    lane_count: int
    arcs: np.ndarray
    group_price: np.ndarray
    stages: np.ndarray
    searches: np.ndarray
    arc: np.ndarray
    level: np.ndarray
    ahead: np.ndarray
    next_arc: np.ndarray
    labels: np.ndarray
    labels_per_node: int
    label_counts: np.ndarray


@step
def _price(paths: Paths, lane: int, number: int) -> float:
    arc = paths.arcs[number]
    first, stop = paths.stages[lane * paths.width + arc.first], paths.stages[lane * paths.width + arc.stop]
    price = paths.group_price[arc.group] + (stop.busy_price - first.busy_price) * arc.busy
    return (
        price - (stop.mean_price - first.mean_price) * arc.level - (stop.lowest_price - first.lowest_price) * arc.lowest
    )


@step
def _take(paths: Paths, lane: int, number: int) -> None:
    """Puts an arc on the lane's path."""
    arc = paths.arcs[number]
    for place in range(lane * paths.width + arc.first, lane * paths.width + arc.stop):
        paths.arc[place], paths.level[place] = number, arc.level


@step
def _look_ahead(paths: Paths, lane: int) -> None:
    """The cheapest way on from each node, WIP apart."""
    search = paths.searches[lane]
    for node in range(search.nodes):
        paths.ahead[node] = np.inf
    for back in range(search.arc_to - search.arc_from):
        number = search.arc_to - 1 - back
        arc = paths.arcs[number]
        if arc.stop == paths.width - 1:
            paths.ahead[arc.target] = 0.0
        cost = _price(paths, lane, number) + paths.ahead[arc.target]
        if cost < paths.ahead[arc.source]:
            paths.ahead[arc.source], paths.next_arc[arc.source] = cost, number


@step
def _add_label(paths: Paths, arc: int, parent: int, cost: float, wip: float, wip_ahead: float) -> None:
    node = paths.arcs[arc].target
    first = node * paths.labels_per_node
    stop, place, nearest = first + paths.label_counts[node], first, first
    while place < stop:
        other = paths.labels[place]
        # A label beats another if it is cheaper even after paying the most that its extra WIP can cost from here on.
        if other.cost + greater(other.wip - wip, 0.0) * wip_ahead <= cost:
            return
        if cost + greater(wip - other.wip, 0.0) * wip_ahead <= other.cost:
            stop, paths.label_counts[node] = stop - 1, paths.label_counts[node] - 1
            last = paths.labels[stop]
            other.arc, other.parent, other.cost, other.wip = last.arc, last.parent, last.cost, last.wip
        else:
            nearest = place if abs(other.wip - wip) < abs(paths.labels[nearest].wip - wip) else nearest
            place += 1
    label = paths.labels[nearest]
    if stop < first + paths.labels_per_node:
        label, paths.label_counts[node] = paths.labels[stop], stop + 1 - first
        label.cost, label.wip = np.inf, np.inf
    if cost < label.cost:
        label.arc, label.parent, label.cost = arc, parent, cost
    label.wip = lesser(label.wip, wip)


@step
def _search_with_wip(paths: Paths, lane: int) -> None:
    search, stages = paths.searches[lane], lane * paths.width
    for node in range(search.nodes):
        paths.label_counts[node] = node == 0
    paths.labels[0].cost, paths.labels[0].wip = search.cost, 0.0
    for number in range(search.arc_from, search.arc_to):
        arc = paths.arcs[number]
        if not paths.label_counts[arc.source]:
            continue
        price, after = _price(paths, lane, number), paths.stages[stages + arc.stop]
        most, first = search.ceiling - paths.ahead[arc.target] - after.wip_floor, arc.source * paths.labels_per_node
        for parent in range(first, first + paths.label_counts[arc.source]):
            cost, wip = paths.labels[parent].cost + price, paths.labels[parent].wip
            for place in range(stages + arc.first, stages + arc.stop):
                wip = greater(wip + paths.stages[place].supply - search.rate * arc.level, 0.0)
                cost += paths.stages[place].wip_price * wip if wip <= search.wip_limit else np.inf
            if cost < most:
                _add_label(paths, number, parent, cost, wip, after.wip_ahead)
    search.cost, end = search.ceiling, paths.arcs[search.arc_to - 1].target
    if paths.label_counts[end]:
        label = end * paths.labels_per_node
        search.cost = paths.labels[label].cost
        while label:
            _take(paths, lane, paths.labels[label].arc)
            label = paths.labels[label].parent


@kernel
def find_paths(paths: Paths) -> None:
    """Searches each lane that is wanted, a tool's side lanes first."""
    for back in range(paths.lane_count):
        lane, node, period = paths.lane_count - 1 - back, 0, 0
        search, paths.arc[lane * paths.width] = paths.searches[lane], -1
        if not search.wanted:
            continue
        _look_ahead(paths, lane)
        if search.with_wip and search.cost + paths.ahead[0] < np.inf:
            _search_with_wip(paths, lane)
            continue
        paths.searches[search.tool].cost += paths.ahead[0]
        while period < paths.width - 1 and paths.searches[search.tool].cost < np.inf:
            _take(paths, lane, paths.next_arc[node])
            node, period = paths.arcs[paths.next_arc[node]].target, paths.arcs[paths.next_arc[node]].stop
