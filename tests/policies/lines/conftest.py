import json

import pytest


@pytest.fixture(scope="session")
def line_values(shared):
    """Gu's figures, recomputed."""
    return json.loads((shared / "reference" / "line_values.json").read_text())
