"""The cheapest schedule of each tool at given prices: a shortest path through its network.

A tool with a queue of its own pays for that queue's WIP exactly. Its search keeps, at each node, the labels (cost, WIP)
that no other beats. If there are too many, two become one with the better half of each, which keeps the result a bound.
This is the labelling method for shortest paths with resources (Irnich and Desaulniers, 2005).
"""

import numpy as np

from scheduler.engines.kernels.bundle import Bundle
from scheduler.engines.kernels.jit import greater, kernel, lesser, step
from scheduler.engines.kernels.tables import record

LABEL = record("arc parent", "cost wip")

STAGE = record("", "mean_price lowest_price busy_price supply wip_price wip_ahead wip_floor")
"""A tool in a period. After it, one more wafer costs at most ``wip_ahead``, and all WIP at least ``wip_floor``."""

SEARCH = record("wanted nodes with_wip", "rate wip_limit ceiling cost")
"""``cost`` is the result: that of the cheapest path, or ``ceiling`` if a search with WIP finds none below that."""


class Paths(Bundle):
    """``stages`` and the resulting ``path`` are by tool and layer. A path that was not found begins with -1."""

    width: int
    tool_count: int
    arcs: np.ndarray
    layers: np.ndarray
    group_price: np.ndarray
    stages: np.ndarray
    searches: np.ndarray
    path: np.ndarray
    ahead: np.ndarray
    next_arc: np.ndarray
    labels: np.ndarray
    labels_per_node: int
    label_counts: np.ndarray


@step
def _look_ahead(paths: Paths, tool: int) -> None:
    """The cheapest way on from each node, WIP apart."""
    layers = tool * (paths.width + 1)
    for node in range(paths.searches[tool].nodes):
        paths.ahead[node] = np.inf
    if paths.layers[layers + paths.width - 1] < paths.layers[layers + paths.width]:
        paths.ahead[paths.searches[tool].nodes - 1] = 0.0
    for back in range(paths.width):
        layer = paths.width - 1 - back
        stage = paths.stages[tool * paths.width + layer]
        for number in range(paths.layers[layers + layer], paths.layers[layers + layer + 1]):
            arc = paths.arcs[number]
            cost = paths.group_price[arc.group] - stage.mean_price * arc.level - stage.lowest_price * arc.lowest
            cost += stage.busy_price * arc.busy
            if cost + paths.ahead[arc.target] < paths.ahead[arc.source]:
                paths.ahead[arc.source], paths.next_arc[arc.source] = cost + paths.ahead[arc.target], number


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
def _search_with_wip(paths: Paths, tool: int) -> None:
    search, layers = paths.searches[tool], tool * (paths.width + 1)
    for node in range(search.nodes):
        paths.label_counts[node] = node == 0
    paths.labels[0].cost, paths.labels[0].wip = 0.0, 0.0
    for layer in range(paths.width):
        stage = paths.stages[tool * paths.width + layer]
        for number in range(paths.layers[layers + layer], paths.layers[layers + layer + 1]):
            arc = paths.arcs[number]
            if not paths.label_counts[arc.source]:
                continue
            price = paths.group_price[arc.group] - stage.mean_price * arc.level - stage.lowest_price * arc.lowest
            price += stage.busy_price * arc.busy
            most = search.ceiling - paths.ahead[arc.target] - stage.wip_floor
            first = arc.source * paths.labels_per_node
            for parent in range(first, first + paths.label_counts[arc.source]):
                wip = greater(paths.labels[parent].wip + stage.supply - search.rate * arc.level, 0.0)
                cost = paths.labels[parent].cost + price + stage.wip_price * wip
                if cost < most and wip <= search.wip_limit:
                    _add_label(paths, number, parent, cost, wip, stage.wip_ahead)
    search.cost, label = search.ceiling, (search.nodes - 1) * paths.labels_per_node
    if paths.label_counts[search.nodes - 1]:
        search.cost = paths.labels[label].cost
        for back in range(paths.width):
            paths.path[(tool + 1) * paths.width - 1 - back], label = paths.labels[label].arc, paths.labels[label].parent


@kernel
def find_paths(paths: Paths) -> None:
    """Searches the network of each tool that is wanted."""
    for tool in range(paths.tool_count):
        search, node = paths.searches[tool], 0
        paths.path[tool * paths.width] = -1
        if not search.wanted:
            continue
        _look_ahead(paths, tool)
        search.cost = paths.ahead[0]
        if search.cost < np.inf and search.with_wip:
            _search_with_wip(paths, tool)
        elif search.cost < np.inf:
            for layer in range(paths.width):
                paths.path[tool * paths.width + layer] = paths.next_arc[node]
                node = paths.arcs[paths.next_arc[node]].target
