"""The parameters that describe a line as it stands now, shared by the two window models."""

from dataclasses import dataclass
from typing import Annotated

from policies.errors import PolicyError
from policies.lines.checks import machine_indices, one_each
from policies.lines.layout import Buffer, Layout
from policies.model import Model
from policies.parameters import About

MOST_MACHINES = 200


@dataclass(frozen=True, kw_only=True)
class LineModel(Model):
    """Machines and buffers count from 1. Buffer k follows machine k, unless `upstream` and `downstream` are given."""

    capacities: Annotated[tuple[int, ...], About("Parts that each buffer can hold.", minimum=1, maximum=1e9)]
    levels: Annotated[tuple[int, ...], About("Parts in each buffer now.", minimum=0)]
    upstream: Annotated[
        tuple[int, ...], About("The machine that fills each buffer, if the line is not serial.", minimum=1)
    ] = ()
    downstream: Annotated[tuple[int, ...], About("The machine that empties each buffer.", minimum=1)] = ()
    failed: Annotated[tuple[int, ...], About("Machines that have failed.", minimum=1)] = ()

    def _make_layout(self, name: str, given: int) -> Layout:
        """The layout, where the parameter `name` has `given` values: one for each machine, or one for all."""
        if len(self.upstream) != len(self.downstream):
            raise PolicyError("upstream and downstream must each name a machine for every buffer", parameter="upstream")
        serial = max(len(self.capacities), len(self.levels)) + 1
        machines = given if given > 1 else max(self.upstream + self.downstream, default=serial)
        if machines > MOST_MACHINES:
            raise PolicyError(f"a line may have at most {MOST_MACHINES} machines, not {machines}", parameter=name)
        upstream = machine_indices("upstream", self.upstream or range(1, machines), machines)
        downstream = machine_indices("downstream", self.downstream or range(2, machines + 1), machines)
        capacities = one_each("capacities", self.capacities, len(upstream), "buffer")
        levels = one_each("levels", self.levels, len(upstream), "buffer")
        buffers = tuple(
            Buffer(upstream=u, downstream=d, capacity=capacity, level=level)
            for u, d, capacity, level in zip(upstream, downstream, capacities, levels, strict=True)
        )
        return Layout(machines=machines, buffers=buffers)

    def _failures(self, layout: Layout, downtimes: tuple[float, ...]) -> list[tuple[int, float]]:
        """Each failed machine's index, with its downtime."""
        if bool(self.failed) != bool(downtimes):
            missing = "downtimes" if self.failed else "failed"
            raise PolicyError(f"failed and downtimes go together: give {missing} as well", parameter=missing)
        machines = machine_indices("failed", self.failed, layout.machines)
        return list(zip(machines, one_each("downtimes", downtimes, len(machines), "failure"), strict=True))
