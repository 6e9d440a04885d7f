"""The examples of the manual, through the command line."""

import json
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from scheduler.cli.app import app

MANUAL = (Path(__file__).parents[3] / "docs" / "lines.md").read_text(encoding="utf-8").replace("\\\n", "")


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("passive-window", {"total_idle": 200, "critical_downtimes": [200, 150, 145, 74, 70, 0]}),
        ("active-window", {"windows": [6.316, 3.158]}),
        ("degradation", {"control_limit_rate": 0.88479, "optimal_rate": 0.89767}),
        ("resilience", {"parts_per_cycle": 2.84219}),
    ],
)
def test_the_first_example_of_each_model(model, expected, tmp_path):
    arguments = re.search(f"pmsched (policy {model} .*)", MANUAL)[1].split()
    outputs = ["--json", str(tmp_path / "out.json"), "--plot", str(tmp_path / "out.svg")]
    assert CliRunner().invoke(app, arguments + outputs, catch_exceptions=False).exit_code == 0
    result = json.loads((tmp_path / "out.json").read_text())
    for name, value in expected.items():
        assert result[name] == pytest.approx(value, rel=1e-4)
    assert "<svg" in (tmp_path / "out.svg").read_text(encoding="utf-8")
