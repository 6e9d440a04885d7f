import time

import pytest


@pytest.fixture
def wait_until():
    """A function that waits for a condition, for up to a minute, and says whether it came true."""

    def wait(condition):
        deadline = time.monotonic() + 60
        while not condition() and time.monotonic() < deadline:
            time.sleep(0.05)
        return condition()

    return wait
