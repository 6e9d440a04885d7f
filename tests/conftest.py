import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "msedge")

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


@pytest.fixture(scope="module")
def browser():
    """Chromium. Without one, tests skip, except under .ci/run, which installs it."""
    from playwright.sync_api import Error, sync_playwright

    with sync_playwright() as playwright:
        try:
            chromium = playwright.chromium.launch(executable_path=next(filter(None, map(shutil.which, BROWSERS)), None))
        except Error:
            if os.environ.get("PMSCHED_NEEDS_BROWSER"):
                raise
            pytest.skip("no Chromium is installed")
        yield chromium
        chromium.close()
