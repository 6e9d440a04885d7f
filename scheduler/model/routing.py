"""What routes and releases ask of each queue in the long run."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from scheduler.model.items import ProblemData, Tool
from scheduler.model.lots import Release, Step

LEAST_SPAN_HOURS = 168.0


@dataclass(kw_only=True)
class Flow:
    """Lots and wafers an hour, and the tool hours that they take without setups."""

    lots: float = 0.0
    wafers: float = 0.0
    tool_hours: float = 0.0


def routes_of(steps: Sequence[Step]) -> dict[str, list[Step]]:
    routes = defaultdict(list)
    for step in steps:
        routes[step.product].append(step)
    return dict(routes)


def visits(route: Sequence[Step]) -> list[float]:
    """How often the average lot takes each step, worked out from the last one back.

    Every lot moves on from a step once more than it is sent back over that step, and may be sent back repeatedly.
    """
    places = {step.name: place for place, step in enumerate(route)}
    passes, sent_back, returning = [0.0] * len(route), 0.0, [0.0] * len(route)
    for place, step in reversed(list(enumerate(route))):
        chance = step.rework * step.sampling
        passes[place] = (1 + sent_back) / (1 - chance)
        returning[places[step.rework_to or step.name]] += passes[place] * chance
        sent_back += passes[place] * chance - returning[place]
    return [count * step.sampling for count, step in zip(passes, route, strict=True)]


def release_rates(releases: Sequence[Release], start: datetime) -> dict[str, Flow]:
    """By product. A row that repeats counts unless it is over, and single ones count over the time that they cover."""
    single = [row for row in releases if not row.every_hours and (row.time or start) >= start]
    times = sorted({row.time or start for row in single})
    # From the first release to the last, and the mean wait for the next.
    span = (times[-1] - times[0]).total_seconds() / 3600 * len(times) / (len(times) - 1) if times[1:] else 0.0
    rates: dict[str, Flow] = defaultdict(Flow)
    for row in [*single, *(row for row in releases if row.every_hours and (row.end is None or row.end > start))]:
        lots = row.lots / (row.every_hours or max(span, LEAST_SPAN_HOURS))
        rates[row.product].lots += lots
        rates[row.product].wafers += lots * row.wafers
    return dict(rates)


def step_flows(steps: Sequence[Step], rates: dict[str, Flow]) -> Iterator[tuple[Step, Flow]]:
    """What comes to each step of the products that are released. Batches are taken to be full."""
    for product, route in routes_of(steps).items():
        for step, count in zip(route, visits(route), strict=True) if product in rates else ():
            lots, wafers = rates[product].lots * count, rates[product].wafers * count
            runs = min(wafers / step.batch_size, lots) if step.batch_size else lots
            yield step, Flow(lots=lots, wafers=wafers, tool_hours=runs * step.hours + wafers * step.wafer_hours)


def queue_flows(steps: Sequence[Step], rates: dict[str, Flow]) -> dict[str, Flow]:
    """What comes to each queue that is on a route."""
    flows = {step.queue: Flow() for step in steps if step.queue}
    for step, flow in step_flows(steps, rates):
        if step.queue:
            flows[step.queue].lots += flow.lots
            flows[step.queue].wafers += flow.wafers
            flows[step.queue].tool_hours += flow.tool_hours
    return flows


def long_run_flows(problem: ProblemData) -> dict[str, Flow]:
    return queue_flows(problem.routes, release_rates(problem.releases, problem.start))


def opening_wip(problem: ProblemData) -> dict[str, float]:
    """The wafers at each queue at the start: its ``wip``, and the lots that wait for one of its steps."""
    wip = {queue.name: queue.wip for queue in problem.queues}
    queue_at = {(step.product, step.name): step.queue for step in problem.routes}
    for lot in problem.lots:
        if queue := queue_at[lot.product, lot.step]:
            wip[queue] = wip.get(queue, 0.0) + lot.wafers
    return wip


def with_route_rates(problem: ProblemData) -> tuple[Tool, ...]:
    """The tools, of which those on a route that have no rate get that of the mix of steps.

    The mix is that of the releases, or else of one usual lot of every product.
    """
    if all(tool.rate for tool in problem.tools):
        return tuple(problem.tools)
    even = queue_flows(problem.routes, {step.product: Flow(lots=1, wafers=Release.wafers) for step in problem.routes})
    mixes = [*even.items(), *long_run_flows(problem).items()]
    rates = {queue: flow.wafers / flow.tool_hours for queue, flow in mixes if flow.tool_hours}
    return tuple(tool if tool.rate else replace(tool, rate=rates.get(tool.queue_name, 0.0)) for tool in problem.tools)
