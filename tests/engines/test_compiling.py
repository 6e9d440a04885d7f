"""Compiling is announced and is outside the limit, and trouble with the cache ends no search."""

import os
import subprocess
import sys
import time

import pytest
from typer.testing import CliRunner

from scheduler import plan, write
from scheduler.cli.app import app
from scheduler.cli.progress import COMPILING
from scheduler.engines import auto
from scheduler.study.generator import generate_case

LIMIT = 600
KERNEL = """
from scheduler.engines.kernels.jit import announcing_compilation, kernel
from scheduler.runtime.channel import Channel

@kernel
def double(x):
    return 2 * x

with announcing_compilation(Channel(lambda kind, value: print(kind, value))):
    print(double(21))
"""
COMPILED, LOADED = "compiling True\n42\ncompiling False\n", "42\n"


def compiles(channel, **_):
    with channel.compiling():
        time.sleep(1)
        channel.send("loaded", None)
    channel.send("warning", str(channel.wait_for_go()[0].deadline))


@pytest.fixture
def slow_compiler(monkeypatch):
    for name in ("ANNEAL", "PROVE"):
        monkeypatch.setattr(auto, name, "tests.engines.test_compiling:compiles")


@pytest.mark.filterwarnings("ignore::scheduler.InputWarning")
def test_the_deadline_moves_on_by_the_time_spent_compiling(slow_compiler):
    problem, reports = generate_case("module"), []
    began = time.monotonic()
    result = plan(problem, time_limit=LIMIT, progress=reports.append)
    deadline = float(result.evaluation.warnings[0])
    assert result.compile_seconds > 0 and deadline > began + LIMIT + result.compile_seconds - 0.1
    assert result.seconds + result.compile_seconds <= time.monotonic() - began
    assert sum(report.compiling for report in reports) == 1


def test_the_command_says_that_it_compiles(slow_compiler, tmp_path):
    write(generate_case("module"), tmp_path / "in.xlsx")
    outcome = CliRunner().invoke(app, ["plan", str(tmp_path / "in.xlsx"), "--json", str(tmp_path / "plan.json")])
    assert outcome.stderr.count(COMPILING) == 1


def run(folder, script=KERNEL):
    (folder / "script.py").exists() or (folder / "script.py").write_text(script)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    return subprocess.run(
        [sys.executable, folder / "script.py"], env=environment, capture_output=True, text=True
    ).stdout


def test_a_damaged_cache_is_written_anew(tmp_path):
    assert run(tmp_path) == COMPILED
    for path in (tmp_path / "cache").rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:40])
    assert [run(tmp_path), run(tmp_path)] == [COMPILED, LOADED]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_kernel_still_runs_when_the_disk_is_full(tmp_path):
    assert run(tmp_path, "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))" + KERNEL) == COMPILED


def test_a_kernel_still_runs_where_there_is_no_place_for_a_cache():
    """numba finds none for a function that has no file, just as in a read-only install with no home."""
    assert subprocess.run([sys.executable, "-c", KERNEL], capture_output=True, text=True).stdout == COMPILED
