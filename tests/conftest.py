from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")

# Hypothesis mixes in constants from whichever of our modules are loaded, so its seeded examples would depend on the
# order of the tests, and a failure under xdist would not repeat by itself. It has no setting for this.
if hasattr(providers, "_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture(scope="session")
def shared():
    """The folder of reference cases beside the checkout. It is not distributed, so tests skip without it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "cases").is_dir():
        pytest.skip("the reference material is not beside this checkout")
    return folder
