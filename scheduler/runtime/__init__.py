"""Worker processes, clocks and interrupts, for plans and studies alike."""

import gc


def collect_rarely() -> None:
    """For a process of our own. A large problem is many small objects that live on, and each collection visits them."""
    gc.set_threshold(100_000)
