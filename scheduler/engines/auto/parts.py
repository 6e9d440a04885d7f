"""The parts of a plant that share no queue and no limited resource, and so can be planned apart."""

import numpy as np

from scheduler.model.plant import Plant


class Parts:
    """The part, numbered from 0 to ``count - 1``, of each queue, tool, task and resource slot.

    ``crew_of`` is, for each task, the first limited resource that it needs, or -1.
    """

    def __init__(self, plant: Plant) -> None:
        queues, slots = len(plant.flow.names), plant.staffing.slots
        limited = {slot.resource for slot in slots if slot.capacity < np.inf}
        leaders = list(range(queues + len(plant.staffing.names)))

        def leader(member: int) -> int:
            while leaders[member] != member:
                leaders[member] = leaders[leaders[member]]
                member = leaders[member]
            return member

        for kind, tool in zip(plant.kinds, plant.tool_of, strict=True):
            for resource in limited.intersection(
                need for own in (kind, *plant.joinable[tool]) for need, _ in own.needs
            ):
                leaders[leader(queues + resource)] = leader(int(plant.flow.queue_of[tool]))
        found, numbers = np.unique([leader(member) for member in range(len(leaders))], return_inverse=True)
        self.count, self.of_queue = len(found), numbers[:queues]
        self.of_tool = self.of_queue[plant.flow.queue_of]
        self.of_task = self.of_tool[np.array(plant.tool_of, dtype=np.int64)]
        self.of_slot = numbers[np.array([queues + slot.resource for slot in slots], dtype=np.int64)]
        self.crew_of = [next((need for need, _ in kind.needs if need in limited), -1) for kind in plant.kinds]
