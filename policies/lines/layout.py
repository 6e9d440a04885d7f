"""How machines and buffers are connected. Machines count from 0 here, and from 1 in parameters and messages."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

from policies.errors import PolicyError


@dataclass(frozen=True, kw_only=True)
class Buffer:
    """A store that one machine fills and another empties."""

    upstream: int
    downstream: int
    capacity: int
    level: int


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Connected machines. Each takes one part from every buffer before it and puts one in every buffer after it."""

    machines: int
    buffers: tuple[Buffer, ...]
    names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for number, buffer in enumerate(self.buffers, 1):
            if buffer.upstream == buffer.downstream:
                raise PolicyError(f"buffer {number} leads from {self.name(buffer.upstream)} to itself")
            if buffer.level > buffer.capacity:
                message = f"buffer {number} holds {buffer.level}, more than its capacity of {buffer.capacity}"
                raise PolicyError(message, parameter="levels")
        if loose := sorted(set(range(self.machines)) - self.joined_to(0, among=range(self.machines))):
            raise PolicyError(f"no buffers connect {self.name(loose[0])} to {self.name(0)}")
        if loop := _deadlock(self.buffers):
            names = ", ".join(self.name(machine) for machine in loop)
            raise PolicyError(f"{names} wait for each other's parts or space, so the line can never run")

    def name(self, machine: int) -> str:
        """What messages call the machine."""
        return self.names[machine] if self.names else f"machine {machine + 1}"

    def joined_to(self, machine: int, *, among: Container[int]) -> set[int]:
        """The machines that a chain of buffers joins to this one, passing only machines in `among`."""
        links = [{b.upstream, b.downstream} for b in self.buffers if b.upstream in among and b.downstream in among]
        reached = {machine}
        while more := [link for link in links if len(link & reached) == 1]:
            reached.update(*more)
        return reached

    @cached_property
    def inputs(self) -> list[list[int]]:
        """The buffers that each machine takes from."""
        return [[b for b, buffer in enumerate(self.buffers) if buffer.downstream == m] for m in range(self.machines)]

    @cached_property
    def outputs(self) -> list[list[int]]:
        """The buffers that each machine fills."""
        return [[b for b, buffer in enumerate(self.buffers) if buffer.upstream == m] for m in range(self.machines)]

    @cached_property
    def ends(self) -> list[int]:
        """Where output is counted: the machines that fill no buffer, or else the last machine."""
        return [m for m in range(self.machines) if not self.outputs[m]] or [self.machines - 1]

    @cached_property
    def last_to_first(self) -> list[int] | None:
        """Every machine after those that it feeds, or None if the flow runs in a closed loop."""
        feeds = {m: [self.buffers[b].downstream for b in self.outputs[m]] for m in range(self.machines)}
        try:
            return list(TopologicalSorter(feeds).static_order())
        except CycleError:
            return None

    @property
    def is_serial(self) -> bool:
        """Whether buffer k leads from machine k to machine k + 1, and there are no others."""
        return [(b.upstream, b.downstream) for b in self.buffers] == [(m, m + 1) for m in range(self.machines - 1)]


def _deadlock(buffers: Sequence[Buffer]) -> list[int]:
    """Machines that wait for each other in a circle, through empty and full buffers; empty if there are none."""
    waits = TopologicalSorter[int]()
    for buffer in buffers:
        if buffer.level == 0:
            waits.add(buffer.downstream, buffer.upstream)
        if buffer.level == buffer.capacity:
            waits.add(buffer.upstream, buffer.downstream)
    try:
        waits.prepare()
    except CycleError as error:
        return sorted(set(error.args[1]))
    return []


def serial_layout(capacities: Sequence[int], levels: Sequence[int]) -> Layout:
    """Machines in a row, with these buffers between them."""
    buffers = tuple(
        Buffer(upstream=b, downstream=b + 1, capacity=capacity, level=level)
        for b, (capacity, level) in enumerate(zip(capacities, levels, strict=True))
    )
    return Layout(machines=len(buffers) + 1, buffers=buffers)
