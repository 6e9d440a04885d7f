import csv
import json

import pytest


@pytest.fixture(scope="session")
def reference(shared):
    """Values recomputed from the papers by independent programs."""
    return json.loads((shared / "reference" / "policy_values.json").read_text())


@pytest.fixture(scope="session")
def iravani_rows(shared):
    return list(csv.DictReader((shared / "reference" / "iravani_tables.csv").read_text().splitlines()))
